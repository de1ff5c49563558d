"""Measures the sample rate against the monotonic clock."""

import statistics
from collections import deque

from ecgd.source import MAX_RATE_HZ, MIN_RATE_HZ

STEP_S = 0.25
MIN_STEPS = 8
WINDOW_STEPS = 48
STEPS_PER_ESTIMATE = 8
RECENT_STEPS = 16
USUAL_RATES_HZ = (MIN_RATE_HZ, 128.0, 200.0, 250.0, 256.0, 360.0, 500.0, 512.0, MAX_RATE_HZ)
SNAP_SHARE = 0.008


def nominal_rate(measured_hz: float) -> float:
    """The usual rate that the measurement cannot be told from, or else the measurement."""
    nearest = min(USUAL_RATES_HZ, key=lambda rate_hz: abs(rate_hz - measured_hz))
    return nearest if abs(measured_hz / nearest - 1) <= SNAP_SHARE else round(measured_hz, 1)


class RateMeter:
    """Gives a first figure after 2 s of unbroken signal, then one every 2 s over the last 12 s."""

    def __init__(self) -> None:
        self.rate_hz: float | None = None
        self._points: deque[tuple[float, int]] = deque(maxlen=WINDOW_STEPS)
        self._count = 0
        self._steps = 0
        self._step_end_s: float | None = None
        self._best = (0.0, 0)

    def restart(self) -> None:
        """What follows is not continuous with what went before."""
        self._points.clear()
        self._steps = 0
        self._step_end_s = None

    def add(self, now_s: float, count: int, expected_hz: float) -> bool:
        """Notes samples that had arrived by now. Returns whether there is a new figure."""
        self._count += count
        point = (now_s, self._count)
        if self._step_end_s is not None and now_s < self._step_end_s:
            # Samples can be late but never early, so each step is represented by its least late read.
            if self._count - self._best[1] > (now_s - self._best[0]) * (self.rate_hz or expected_hz):
                self._best = point
            return False
        ended, self._best = (None if self._step_end_s is None else self._best), point
        self._step_end_s = max((self._step_end_s or now_s) + STEP_S, now_s + STEP_S / 2)
        if ended is None:
            return False
        self._points.append(ended)
        self._steps += 1
        if self._steps < MIN_STEPS or self._steps % STEPS_PER_ESTIMATE:
            return False
        self._estimate()
        return True

    def narrow(self) -> float:
        """The rate has changed, so only the last 4 s count. Returns their figure."""
        while len(self._points) > RECENT_STEPS:
            self._points.popleft()
        return self._estimate()

    def _estimate(self) -> float:
        points = list(self._points)
        pairs = zip(points, points[len(points) // 2 :], strict=False)
        self.rate_hz = statistics.median((n1 - n0) / (t1 - t0) for (t0, n0), (t1, n1) in pairs)
        return self.rate_hz
