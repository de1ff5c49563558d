"""Keeps PR and QRS from flickering, and RR as slow as QT."""

import math
from collections import deque

READINGS = 7
SMALL_CHANGE_MS = 10.0
HOLD_S = 1.95  # two seconds, less the rounding of the times of two readings
# After a change of rate, QT makes a small part of its own change at once, and most of the rest within two minutes.
PROMPT_SHARE = 0.2
QT_LAG_S = 50.0


class Smoother:
    """The median of the last readings. A small change in it shows at once, and a large one when it has stood."""

    def __init__(self) -> None:
        self._readings_ms: deque[float] = deque(maxlen=READINGS)
        self._shown_ms: float | None = None
        self._jumped_at_s: float | None = None

    def reset(self) -> None:
        self._readings_ms.clear()
        self._shown_ms = self._jumped_at_s = None

    def update(self, now_s: float, reading_ms: float) -> float:
        self._readings_ms.append(reading_ms)
        ordered = sorted(self._readings_ms)
        middle_ms = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
        if self._shown_ms is not None and abs(middle_ms - self._shown_ms) > SMALL_CHANGE_MS:
            if self._jumped_at_s is None:
                self._jumped_at_s = now_s
            if now_s - self._jumped_at_s < HOLD_S:
                return self._shown_ms
        self._shown_ms, self._jumped_at_s = middle_ms, None
        return middle_ms


class SlowRr:
    """The RR interval to which QT has adapted."""

    def __init__(self) -> None:
        self._last_s = -math.inf
        self._weight = self._mean_ms = 0.0

    def update(self, now_s: float, rr_ms: float) -> float:
        self._weight = 1 + self._weight * math.exp((self._last_s - now_s) / QT_LAG_S)
        self._mean_ms += (rr_ms - self._mean_ms) / self._weight
        self._last_s = now_s
        return self._mean_ms + PROMPT_SHARE * (rr_ms - self._mean_ms)
