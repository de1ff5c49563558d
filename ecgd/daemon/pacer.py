"""Lets the loop sleep until the engine's next tick is due.

Each wake-up costs more than the samples that it brings, as the caches have gone cold, and the engine decides nothing
between two ticks. So one read a tick, just after its last sample, is both the cheapest and the quickest.
"""

import math

from ecgd._core.stream import TICK_S, TICKS_PER_S

MARGIN_S = 0.02
"""A USB adapter may hold the tick's last sample for 16 ms."""
CREEP_S = 0.001
"""Samples that come in large clumps do not show how late a read was, so reads creep earlier until one is too early."""
PACE_TOLERANCE = CREEP_S / TICK_S
"""A faster device would outrun the creep."""
RETRY_S, RETRIES = 0.012, 3
"""After a read that was too early."""
ROUNDING_S = 1e-6


class Pacer:
    def __init__(self) -> None:
        self.wake_at = 0.0
        self._signal_t = 0.0
        self._retries = 0

    def note_read(self, now: float, signal_t: float, pace: float) -> None:
        """`pace` is the measured sample rate over the nominal one, or 0. Off pace, the link's own period holds."""
        ticked = _ticks(signal_t) > _ticks(self._signal_t)
        self._signal_t = signal_t
        if ticked and abs(pace - 1) < PACE_TOLERANCE:
            planned = self.wake_at if now - self.wake_at < MARGIN_S else now
            until_tick_s = (_ticks(signal_t) + 1) * TICK_S - signal_t
            self.wake_at = min(now + until_tick_s + MARGIN_S, min(planned, now) + TICK_S - CREEP_S)
            self._retries = RETRIES
        elif self._retries and now >= self.wake_at:
            self._retries -= 1
            self.wake_at = now + RETRY_S


def _ticks(signal_t: float) -> int:
    return math.floor((signal_t + ROUNDING_S) * TICKS_PER_S)
