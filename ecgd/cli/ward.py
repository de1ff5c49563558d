"""`ecgd ward`: sets up the station's machine, enrols a bed there, and joins that bed to the ward."""

import argparse
import contextlib
import os
import sys
from pathlib import Path

from ecgd.config.load import load_settings
from ecgd.durable import replace_file
from ecgd.errors import InputError
from ecgd.ward.broker_files import EXAMPLE_PORT
from ecgd.ward.enrolment import MAX_ENROLMENT_BYTES, join, read_enrolment
from ecgd.ward.hub import FIRST_OPERATOR, Hub
from ecgd.ward.machine import Machine

PIPE = "-"
HIGHEST_PORT = 65535


def add_arguments(parser: argparse.ArgumentParser) -> None:
    steps = parser.add_subparsers(metavar="STEP", required=True)

    def add_step(name: str, job: str) -> argparse.ArgumentParser:
        step = steps.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.")
        step.add_argument("--root", type=Path, default=Path("/"), metavar="DIR", help="write under DIR, for a trial")
        step.set_defaults(step=STEPS[name])
        return step

    init = add_step("init", "on the station: make or renew the certificates, and set up the broker and the station")
    init.add_argument("names", nargs="*", metavar="HOST", help="how beds and browsers reach it (default: found out)")
    init.add_argument("--port", type=int, default=EXAMPLE_PORT, help="the broker's port, the first time (default 8883)")
    enrol = add_step("enrol", "on the station: give a bed a login, in a file for 'join'")
    enrol.add_argument("--output", metavar="FILE", help="write it here, or to stdout with - (default NAME.enrolment)")
    enrol.add_argument("--no-commands", action="store_true", help="the bed is to take no commands")
    joining = add_step("join", "on the bed: take up that file, and restart the monitor")
    joining.add_argument("file", metavar="FILE", help="the enrolment, or - for stdin")
    joining.add_argument("--offline", action="store_true", help="do not try the login first")
    reader = add_step("reader", "on the station: make a login that reads every bed, as for Home Assistant")
    remove = add_step("remove", "on the station: withdraw a login")
    for step in (enrol, reader, remove):
        step.add_argument("name", metavar="NAME", help="the login, which for a bed is its device id")
    for step in (enrol, reader):
        step.add_argument("--replace", action="store_true", help="replace the login of that name")


def run(args: argparse.Namespace) -> int:
    machine = Machine(args.root)
    args.step(machine, args)
    for text in machine.to_do:
        _tell(text)
    return 1 if machine.failed else 0


def _tell(text: str) -> None:
    """Not on stdout, which may carry an enrolment."""
    print(text, file=sys.stderr)


def _init(machine: Machine, args: argparse.Namespace) -> None:
    if not 0 < args.port <= HIGHEST_PORT:
        raise InputError(f"--port must be from 1 to {HIGHEST_PORT}")
    hub = Hub(machine)
    password = hub.set_up(args.names, args.port)
    host, port = hub.names[0], load_settings([hub.station_settings]).station.port
    print(f"The certificates are for {', '.join(hub.names)}.")
    print(f"The station is at https://{f'[{host}]' if ':' in host else host}:{port}/")
    print(f"Have each browser trust {hub.authority_file}.")
    if password:
        print(f"Log in as {FIRST_OPERATOR} with the password {password}, which is shown only this once.")
    print("Next, for each bed: sudo ecgd ward enrol NAME")


def _enrol(machine: Machine, args: argparse.Namespace) -> None:
    hub = Hub(machine)
    enrolment = hub.prepare(args.name, commands=not args.no_commands, replace=args.replace)
    if args.output == PIPE:
        print(enrolment.to_text(), end="", flush=True)
    else:
        path = Path(args.output or f"{args.name}.enrolment")
        if path.is_symlink() or (path.exists() and not path.is_file()):
            raise InputError(f"{path} is no plain file: name one, or give --output - for stdout")
        path.unlink(missing_ok=True)  # An old file would pass its mode on.
        replace_file(path, enrolment.to_text().encode(), 0o600)
        # Whoever ran sudo is to copy it.
        with contextlib.suppress(KeyError, ValueError, PermissionError):
            os.chown(path, int(os.environ["SUDO_UID"]), int(os.environ["SUDO_GID"]))
        print(f"Copy {path} to the bed, and run there: sudo ecgd ward join {path.name}")
        print("It holds the bed's password, so delete both copies afterwards.")
    hub.admit(enrolment)


def _join(machine: Machine, args: argparse.Namespace) -> None:
    with sys.stdin.buffer if args.file == PIPE else Path(args.file).open("rb") as file:
        enrolment = read_enrolment(file.read(MAX_ENROLMENT_BYTES))
    settings_file = join(machine, enrolment, offline=args.offline)
    tried = "The login was not tried" if args.offline else "The broker took the login"
    print(f"This bed is {enrolment.device_id}, as {settings_file} says. {tried}.")


def _reader(machine: Machine, args: argparse.Namespace) -> None:
    hub = Hub(machine)
    login = hub.prepare(args.name, commands=False, replace=args.replace)
    hub.admit(login, reader=True)
    print(f"Log in to {login.hosts[0]}, port {login.port}, as {args.name} with the password {login.password}")
    print(f"Use TLS, and trust {hub.authority_file}.")


def _remove(machine: Machine, args: argparse.Namespace) -> None:
    Hub(machine).remove(args.name)
    print(f"{args.name} has no login any more.")


STEPS = {"init": _init, "enrol": _enrol, "join": _join, "reader": _reader, "remove": _remove}
