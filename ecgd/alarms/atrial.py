"""The causes of `af` and `irregular`."""

from collections import deque
from statistics import median
from typing import Literal

from ecgd._core.stream import Stream
from ecgd.alarms.cause import Causes
from ecgd.alarms.delay import Delay
from ecgd.analysis.beat import Beat

CONFIRM_S = 30.0
CLEAR_S = 30.0
WINDOW_BEATS = 24
IRREGULAR_CHANGE = 0.125


class AtrialConditions:
    def __init__(self, stream: Stream, causes: Causes) -> None:
        self.rhythm: Literal["af", "irregular"] | None = None
        self._irregular = Delay(causes, "irregular", CONFIRM_S, CLEAR_S)
        self._changes: deque[float] = deque(maxlen=WINDOW_BEATS)
        self._last_rr_ms: float | None = None

    def tick(self, beats: list[Beat]) -> None:
        for beat in beats:
            if beat.rr_ms and self._last_rr_ms:
                self._changes.append(abs(beat.rr_ms / self._last_rr_ms - 1))
                if len(self._changes) == WINDOW_BEATS and median(self._changes) > IRREGULAR_CHANGE:
                    self.rhythm = "irregular"
                    self._irregular.present(beat.r_t, beat.rr_ms / 1000)
                else:
                    self.rhythm = None
                    self._irregular.absent(beat.rr_ms / 1000)
            self._last_rr_ms = beat.rr_ms
