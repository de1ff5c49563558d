"""The `ecgd` executable: picks the command and turns failures into one line and an exit status."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from ecgd import __version__
from ecgd.errors import EcgdError, InputError, explain_missing
from ecgd.text import printable

# Each is a module of this package with `add_arguments(parser)` and `run(args) -> int`. Only the one asked for is
# imported, so that the daemon does not pay for plots, nor `status` for numpy.
COMMANDS = {
    "run": "monitor, in the foreground",
    "demo": "monitor a simulated patient, with a broker and a live view",
    "simulate": "act as a front end on a pseudo-terminal",
    "analyze": "run the engine over recordings",
    "station": "serve the central station's page, with sound and history",
    "watch": "show what a central station sees",
    "send": "send a station's command to a bed",
    "ward": "set up a ward's broker and station, and enrol its beds",
    "sound": "sound the daemon's alarms at the bed",
    "check": "validate the settings, then try the port and the broker",
    "status": "show the running daemon's state",
    "probe": "find the port, baud rate, protocol and sample rate",
    "calibrate": "derive counts per mV from a known test signal",
}
INTERRUPTED_STATUS = 130
MAX_ERROR_CHARACTERS = 2000


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def _dispatch(words: list[str]) -> int:
    parser = _Parser(prog="ecgd", description="A headless ECG monitor. Not a certified medical device.")
    parser.add_argument("--version", action="version", version=f"ecgd {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, job in COMMANDS.items():
        command = commands.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.")
        if words[:1] == [name]:
            module = importlib.import_module(f"ecgd.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run_command=module.run)
    args = parser.parse_args(words)
    return int(args.run_command(args))


def _allow_any_character(*, may_restart: bool) -> None:
    """In an ASCII locale Python could neither print nor open a name with an accent. Only a new start changes that."""
    if may_restart and sys.getfilesystemencoding() == "ascii":
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Settings are UTF-8, and what is printed may be saved as such.
        encoding = "utf-8" if sys.stdout.encoding == "ascii" else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def main(argv: Sequence[str] | None = None) -> int:
    _allow_any_character(may_restart=argv is None and not sys.flags.utf8_mode)
    # Set before numpy is imported: its BLAS threads would spin on a small board, and nothing here needs them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    try:
        status = _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return INTERRUPTED_STATUS
    except BrokenPipeError:
        # The reader has what it wanted, as with `| head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except EcgdError as error:
        failure = error
    except ImportError as error:
        failure = explain_missing(error)
    except OSError as error:
        failure = EcgdError(f"{error.filename}: {error.strerror}" if error.filename else error)
    print(f"ecgd: {printable(failure, MAX_ERROR_CHARACTERS)}", file=sys.stderr)
    return failure.exit_status
