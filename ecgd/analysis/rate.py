"""The heart rate: a reading from the latest beats, and the steadier number that a display shows."""

import math
from collections import deque

from ecgd._core.stream import Stream
from ecgd.analysis.findings import BEATS, LEADS, RATE, Findings
from ecgd.analysis.part import Part

READING_S = 0.3
LONGEST_INTERVAL_S = 6.3
"""Just under 10 bpm."""
STALE_AFTER_S = 4.0
UNMEASURED_S = 8.0
"""How long beats whose intervals are all broken by gaps keep the last rate alive."""
LATE_BEAT_SHARE = 1.15
REPORTING_DELAY_S = 0.5

MEAN_INTERVALS = (12, 6, 4, 2)
"""Whole cycles of bigeminy, and where there is time of trigeminy too."""
MEAN_SPAN_S = 10.5
CHANGE_SHARE = 0.15
CHANGE_INTERVALS = 3
CHANGE_SPAN_S = 2.4
"""So many intervals in a row, so long and so far to one side of those before them, are a new rate."""
CHANGE_SETTLED_INTERVALS = 6

MEDIAN_READINGS = 15
SMOOTHING = 0.15
DEAD_ZONE_BPM = 2.0
JUMP_BPM = 5.0
HOLD_READINGS = round(2.0 / READING_S)
SETTLED_BPM = 0.95
SETTLING_READINGS = round(3.0 / READING_S)
"""An error inside the dead zone is put right too, if it lasts."""


class HeartRate:
    def __init__(self) -> None:
        self.reading_bpm: float | None = None
        """Not smoothed, as alarms must not wait for that."""
        self._intervals_s: deque[float] = deque(maxlen=MEAN_INTERVALS[0])
        self._change: list[float] = []
        self._before_change_s = 0.0
        self.stale_at_s = self._measured_s = 0.0

    def add(self, r_t: float, interval_s: float | None) -> None:
        """A beat, with the interval that it ends if that is known."""
        if interval_s is None:
            self.stale_at_s = min(r_t + STALE_AFTER_S, self._measured_s + UNMEASURED_S)
            return
        self._measured_s, intervals_s = r_t, self._intervals_s
        if interval_s > LONGEST_INTERVAL_S:
            self.forget()
            return
        if len(intervals_s) == 1 and intervals_s[0] > max(STALE_AFTER_S - REPORTING_DELAY_S, 2 * interval_s):
            # That was the standstill from which the heart has recovered.
            intervals_s.clear()
        self._follow_change(interval_s)
        intervals_s.append(interval_s)
        self.stale_at_s = r_t + max(STALE_AFTER_S, LATE_BEAT_SHARE * interval_s + REPORTING_DELAY_S)
        counted = list(intervals_s)
        if len(self._change) >= CHANGE_INTERVALS and sum(self._change) >= CHANGE_SPAN_S:
            counted = self._change
            if len(counted) >= CHANGE_SETTLED_INTERVALS:
                self._intervals_s, self._change = deque(counted, maxlen=MEAN_INTERVALS[0]), []
        for count in MEAN_INTERVALS:
            if count <= len(counted) and ((span_s := sum(counted[-count:])) <= MEAN_SPAN_S or count == 2):
                self.reading_bpm = 60 * count / span_s
                break

    def expire(self, now_s: float) -> None:
        if now_s > self.stale_at_s and self.reading_bpm is not None:
            self.forget()

    def forget(self) -> None:
        self.reading_bpm = None
        self._intervals_s.clear()
        self._change = []

    def _follow_change(self, interval_s: float) -> None:
        if self._change:
            side = 1 if self._change[0] > self._before_change_s else -1
            if side * (interval_s / self._before_change_s - 1) > CHANGE_SHARE:
                self._change.append(interval_s)
                return
        self._change = []
        if self.reading_bpm is not None:
            self._before_change_s = sum(self._intervals_s) / len(self._intervals_s)
            if abs(interval_s / self._before_change_s - 1) > CHANGE_SHARE:
                self._change.append(interval_s)


class RateWatch(Part):
    title = "the heart rate"
    reads = BEATS | LEADS

    def __init__(self, stream: Stream, found: Findings) -> None:
        super().__init__(stream, found)
        self._rate = HeartRate()
        found.hr_bpm = None

    def update(self, found: Findings) -> None:
        rate = self._rate
        for interval in found.intervals:
            rate.add(interval.beat.r_t, interval.rr_s)
        rate.expire(found.now_s)
        if not found.leads.watching:
            rate.forget()
        if rate.reading_bpm != found.hr_bpm:
            found.hr_bpm = rate.reading_bpm
            found.news |= RATE
        self.due_s = math.inf if rate.reading_bpm is None else rate.stale_at_s


class RateDisplay:
    """Median, moving average and dead zone. A large change is held back for 2 s, and then shown at once."""

    def __init__(self) -> None:
        self._shown_bpm: int | None = None
        self._readings: deque[float] = deque(maxlen=MEDIAN_READINGS)
        self._smoothed_bpm = 0.0
        self._held = 0
        self._unsettled = 0

    def show(self, reading_bpm: float | None) -> int | None:
        """Takes a reading each READING_S."""
        if reading_bpm is None:
            self._shown_bpm = None
            return None
        if self._shown_bpm is None:
            return self._jump(reading_bpm)
        change_bpm = reading_bpm - self._shown_bpm
        side = 1 if change_bpm > JUMP_BPM else -1 if change_bpm < -JUMP_BPM else 0
        self._held = self._held + side if self._held * side > 0 else side
        if abs(self._held) > HOLD_READINGS:
            return self._jump(reading_bpm)

        self._readings.append(reading_bpm)
        ordered = sorted(self._readings)
        self._smoothed_bpm += SMOOTHING * (ordered[len(ordered) // 2] - self._smoothed_bpm)
        error_bpm = abs(self._smoothed_bpm - self._shown_bpm)
        self._unsettled = self._unsettled + 1 if error_bpm > SETTLED_BPM else 0
        if not self._held and (error_bpm >= DEAD_ZONE_BPM or self._unsettled >= SETTLING_READINGS):
            self._shown_bpm = round(self._smoothed_bpm)
        return self._shown_bpm

    def _jump(self, reading_bpm: float) -> int:
        self._readings.clear()
        self._readings.append(reading_bpm)
        self._smoothed_bpm = reading_bpm
        self._held = self._unsettled = 0
        self._shown_bpm = round(reading_bpm)
        return self._shown_bpm
