"""Whether the wall clock can be trusted."""

import ctypes
import time
from functools import cache

from ecgd.journal import Journal, Level

UNSYNCHRONISED_ERROR_US = 16_000_000
"""The kernel's bound on the clock's error stays here until a time service lowers it; `timedatectl` asks the same."""
CLOCK_STEP_S = 1.0


class _Timex(ctypes.Structure):
    _fields_ = (
        ("modes", ctypes.c_uint),
        ("offset", ctypes.c_long),
        ("freq", ctypes.c_long),
        ("maxerror", ctypes.c_long),
        ("rest", ctypes.c_char * 256),
    )


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def clock_synchronised() -> bool | None:
    """None where the kernel will not say. With no mode set, adjtimex only reads."""
    clock = _Timex()
    if _libc().adjtimex(ctypes.byref(clock)) < 0:
        return None
    return bool(clock.maxerror < UNSYNCHRONISED_ERROR_US)


class ClockWatch:
    """Notes each step of the wall clock, for whoever later wonders at the times in the journal or of alarms."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._offset_s = time.time() - time.monotonic()

    def check(self) -> None:
        earlier_s, self._offset_s = self._offset_s, time.time() - time.monotonic()
        if abs(step_s := self._offset_s - earlier_s) > CLOCK_STEP_S:
            text = f"The clock was stepped by {step_s:+.0f} s; rates, intervals and alarm delays do not depend on it"
            self._journal.log(Level.NOTICE, "clock", text, repeats="clock")
