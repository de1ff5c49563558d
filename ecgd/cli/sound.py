"""`ecgd sound`: sounds the daemon's alarms at the bed, and its absence."""

import argparse
import contextlib
import sys
import time

from ecgd.cli.lifetime import Lifetime, add_seconds_argument, until_signalled
from ecgd.cli.options import add_settings_arguments, settings_from
from ecgd.config.keys import to_toml
from ecgd.config.load import load_settings, salvage_section, salvage_storage_dir, settings_files
from ecgd.config.outputs import StorageSettings
from ecgd.config.settings import Settings
from ecgd.config.sound import SoundSettings
from ecgd.daemon.supervisor import Supervisor
from ecgd.errors import ConfigError, EcgdError
from ecgd.messages.bursts import BURSTS
from ecgd.sounder.call import Call, DaemonWatch
from ecgd.sounder.sounder import Sounder
from ecgd.sounder.speaker import length_s
from ecgd.text import printable

TEST_REST_S = 0.7


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--test", action="store_true", help="sound each priority once, on the pins too, and end")
    add_seconds_argument(parser)
    add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    settings = settings_from(args, read_etc=True) if args.test else _usable_settings(args)
    with until_signalled() as lifetime, contextlib.closing(Sounder(settings.sound)) as sounder:
        lifetime.end_after(args.seconds)
        if args.test:
            _test(sounder, lifetime)
        else:
            _follow(DaemonWatch(settings.storage.dir), sounder, lifetime)
    return 0


def _usable_settings(args: argparse.Namespace) -> Settings:
    """A wrong setting must not leave the bed silent, least of all where it has stopped the daemon."""
    try:
        return settings_from(args, read_etc=True)
    except ConfigError as error:
        print(f"Sounding on the settings that can still be read: {printable(error)}", file=sys.stderr)
    files = settings_files(args.config, read_etc=True)
    sound = SoundSettings()
    chosen: list[str] = []
    # The speaker may be switched off only once a pin is known.
    for key, value in sorted(salvage_section(files, "sound").items(), key=lambda entry: entry[0] == "speaker"):
        with contextlib.suppress(EcgdError):
            assignments = [*chosen, f"sound.{key}={to_toml(value)}"]
            sound, chosen = load_settings([], assignments).sound, assignments
    return Settings(sound=sound, storage=StorageSettings(dir=salvage_storage_dir(files, args.set)))


def _follow(watch: DaemonWatch, sounder: Sounder, lifetime: Lifetime) -> None:
    supervisor, said = Supervisor(), None
    watch.start()
    supervisor.ready()
    while lifetime.going_on():
        now_s = time.monotonic()
        call = watch.call(now_s)
        rest_s = sounder.advance(now_s, call)
        state = "; ".join([f"Sounding {call.priority}: {call.reason}" if call else "Quiet", *sounder.problems])
        if state != said:
            said = state
            print(printable(state), file=sys.stderr, flush=True)
            supervisor.show(printable(state))
        supervisor.alive(now_s)
        time.sleep(rest_s)


def _test(sounder: Sounder, lifetime: Lifetime) -> None:
    for priority, burst in BURSTS.items():
        print(f"{priority} priority: {len(burst.starts_s)} pulses", flush=True)
        end_s = time.monotonic() + length_s(burst) + TEST_REST_S
        while lifetime.going_on() and (time.monotonic() < end_s or sounder.playing):
            time.sleep(sounder.advance(time.monotonic(), Call(priority, "test", frozenset())))
    if sounder.problems:
        raise EcgdError("; ".join(sounder.problems))
