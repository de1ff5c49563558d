"""`ecgd sound`: sounds the daemon's alarms at the bed, and its absence."""

import argparse
import contextlib
import sys
import time
from functools import partial

from ecgd.cli.lifetime import Lifetime, add_seconds_argument, until_signalled
from ecgd.cli.options import add_settings_arguments, settings_from
from ecgd.daemon.last_good import load_or_last_good
from ecgd.daemon.supervisor import Supervisor
from ecgd.errors import EcgdError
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
    # A wrong setting leaves the daemon monitoring on its last good ones, and must not leave the bed silent.
    load = partial(settings_from, args, read_etc=True)
    settings = load() if args.test or args.config else load_or_last_good(load)[0]
    with until_signalled() as lifetime, contextlib.closing(Sounder(settings.sound)) as sounder:
        lifetime.end_after(args.seconds)
        if args.test:
            _test(sounder, lifetime)
        else:
            _follow(DaemonWatch(settings.storage.dir), sounder, lifetime)
    return 0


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
