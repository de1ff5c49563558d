"""Keeps PR and QRS from flickering."""

from collections import deque
from statistics import median

READINGS = 7
SMALL_CHANGE_MS = 10.0
HOLD_S = 1.95  # two seconds, less the rounding of the times of two readings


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
        middle_ms = median(self._readings_ms)
        if self._shown_ms is not None and abs(middle_ms - self._shown_ms) > SMALL_CHANGE_MS:
            if self._jumped_at_s is None:
                self._jumped_at_s = now_s
            if now_s - self._jumped_at_s < HOLD_S:
                return self._shown_ms
        self._shown_ms, self._jumped_at_s = middle_ms, None
        return middle_ms
