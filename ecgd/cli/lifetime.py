"""How `simulate`, `watch` and `demo` end: after `--seconds` or on a signal, and either way by their own clean-up."""

import argparse
import math
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager


def positive_number(text: str) -> float:
    try:
        if 0 < (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")


def add_seconds_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seconds", type=positive_number, default=math.inf, metavar="N", help="end after this long")


class Lifetime:
    def __init__(self) -> None:
        self._signalled = False
        self._deadline_s = math.inf

    def end_after(self, seconds: float) -> None:
        self._deadline_s = time.monotonic() + seconds

    def end(self, *_: object) -> None:
        self._signalled = True

    def going_on(self) -> bool:
        return not self._signalled and time.monotonic() < self._deadline_s


@contextmanager
def until_signalled() -> Iterator[Lifetime]:
    lifetime = Lifetime()
    # A signal that is ignored, as under nohup, stays so.
    endings = [
        each for each in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP) if signal.getsignal(each) != signal.SIG_IGN
    ]
    before = {each: signal.signal(each, lifetime.end) for each in endings}
    try:
        yield lifetime
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
