"""A limit on a quantity of the median beat, which comes every two seconds and is not always measured."""

from collections import deque
from statistics import median

from ecgd.alarms.cause import Cause, Lapsed
from ecgd.analysis.persistence import Persistence

READING_S = 2.0
"""The time that one `measurements` stands for."""
RECOVERY_S = 180.0
"""ST and QT change over minutes, so a shorter spell inside the limit is part of the same episode."""
LAPSE_S = 180.0
"""An alarm whose quantity has not been measured for this long ends, and says so."""


class MeasuredLimit:
    """An upper limit, or with `sign` -1 a lower one."""

    def __init__(self, delay_s: float, break_s: float, worse_by: float, sign: int = 1) -> None:
        """It must be passed for `delay_s` in all, with no break as long as `break_s`."""
        self.cause: Cause | None = None
        self.onset = Persistence(delay_s, break_s)
        self._worse_by, self._sign = worse_by, sign
        self._recent: deque[float] = deque(maxlen=round(delay_s / READING_S))
        self._unknown_s = self._inside_s = 0.0

    def is_passed(self, value: float, limit: float, hysteresis: float) -> bool:
        return self._sign * (value - limit) > (-hysteresis if self.onset.confirmed else 0.0)

    def update(
        self, now_s: float, value: float | None, limit: float, hysteresis: float, text: str | None = None
    ) -> None:
        """Once the limit is passed, the quantity must come back inside it by `hysteresis`."""
        if value is None:
            self._unknown_s += READING_S
            if self._unknown_s >= LAPSE_S and not self.onset.idle:
                self._end(Lapsed(self.onset.onset_s) if self.onset.confirmed else self.cause)
            return
        self._unknown_s = 0.0
        if self.cause and self.onset.confirmed:
            self._follow(self.cause, value, limit, hysteresis, text)
        elif self.is_passed(value, limit, hysteresis):
            self.onset.present(now_s, READING_S)
            if self.onset.confirmed:
                self.cause = Cause(self.onset.onset_s, value, limit, text)
        else:
            self.onset.absent(READING_S)
            self.cause = None

    def _follow(self, cause: Cause, value: float, limit: float, hysteresis: float, text: str | None) -> None:
        if not self.is_passed(value, limit, hysteresis if limit == cause.limit else 0.0):
            self._recent.clear()
            self._inside_s += READING_S
            # Whoever moves the limit past the value means the alarm to end.
            if self._inside_s >= RECOVERY_S or limit != cause.limit:
                self._end(None)
            return
        self._inside_s = 0.0
        self._recent.append(self._sign * value)
        # To count as worse, it must have been so for most of the time that it takes to raise the alarm.
        worse_from = self._sign * (cause.value or 0.0) + self._worse_by
        worse = self._sign * value >= worse_from and len(self._recent) == self._recent.maxlen
        if limit != cause.limit or (worse and median(self._recent) >= worse_from):
            self.cause = Cause(cause.onset_t, value, limit, text)

    def _end(self, cause: Cause | None) -> None:
        self.onset.restart()
        self._recent.clear()
        self.cause, self._inside_s = cause, 0.0


class Baseline:
    """The patient's own value: the median of the first readings."""

    def __init__(self, seconds: float) -> None:
        self._readings: list[float] = []
        self._wanted = round(seconds / READING_S)
        self._value: float | None = None

    def shift(self, reading: float) -> float | None:
        """From the baseline. None while that is being learnt."""
        if self._value is not None:
            return reading - self._value
        self._readings.append(reading)
        if len(self._readings) == self._wanted:
            self._value = median(self._readings)
        return None
