"""The four rate alarms."""

from collections import deque

from ecgd.alarms.cause import Cause, Causes
from ecgd.alarms.limits import Limits
from ecgd.analysis.beat import Beat

BRADY_INTERVALS = 4
TACHY_INTERVALS = 16
# A missed beat must not hide a tachycardia, nor a false one a bradycardia: so many of the longest intervals are left
# out of the one, and the shortest out of the other.
TACHY_LEFT_OUT = 2
# One long interval among ordinary ones is a pause: the mean counts for at most this times the second longest.
BRADY_LEEWAY = 1.15
LIMIT_DELAY_S = 3.0
# An alarm ends soon once the rate is well inside its limit, and late if the rate hovers just inside.
LEAST_HYSTERESIS_BPM = 4
HYSTERESIS_SHARE = 0.06
CLEAR_END_DELAY_S = 3.0
HOVER_END_DELAY_S = 20.0


class RateAlarm:
    """One limit on a rate, with its delays and hysteresis."""

    def __init__(self, causes: Causes, name: str, *, above: bool, delay_s: float) -> None:
        self._causes = causes
        self._name = name
        self._sign = 1 if above else -1
        self._delay_s = delay_s
        self._beyond_since_s: float | None = None
        self._last_beyond_s = 0.0
        self._last_near_s = 0.0

    def update(self, now_s: float, rate_bpm: float, limit_bpm: int, onset_s: float) -> None:
        # Rounded as it is shown, so that no alarm says "120 is above 120".
        shown_bpm = round(rate_bpm)
        excess_bpm = self._sign * (shown_bpm - limit_bpm)
        if excess_bpm > -max(LEAST_HYSTERESIS_BPM, HYSTERESIS_SHARE * limit_bpm):
            self._last_near_s = now_s
        if excess_bpm > 0:
            self._last_beyond_s = now_s
            if self._beyond_since_s is None:
                self._beyond_since_s = onset_s
            cause = self._causes.get(self._name)
            if (cause is None or cause.limit != limit_bpm) and now_s - self._beyond_since_s >= self._delay_s:
                self._causes[self._name] = Cause(self._beyond_since_s, shown_bpm, limit_bpm)
            return
        self._beyond_since_s = None
        if now_s - self._last_near_s >= CLEAR_END_DELAY_S or now_s - self._last_beyond_s >= HOVER_END_DELAY_S:
            self._causes.pop(self._name, None)

    def end(self) -> None:
        self._beyond_since_s = None
        self._causes.pop(self._name, None)


class RateConditions:
    """`hr_low` and `hr_high` follow the heart rate; the extreme alarms count beats."""

    def __init__(self, causes: Causes) -> None:
        self._low = RateAlarm(causes, "hr_low", above=False, delay_s=LIMIT_DELAY_S)
        self._high = RateAlarm(causes, "hr_high", above=True, delay_s=LIMIT_DELAY_S)
        self._brady = RateAlarm(causes, "extreme_brady", above=False, delay_s=0)
        self._tachy = RateAlarm(causes, "extreme_tachy", above=True, delay_s=0)
        self._intervals_s: deque[float] = deque(maxlen=TACHY_INTERVALS)

    def add(self, now_s: float, beat: Beat, hr_bpm: float | None, limits: Limits) -> None:
        if hr_bpm is not None:
            self._low.update(now_s, hr_bpm, limits.hr_low, now_s)
            self._high.update(now_s, hr_bpm, limits.hr_high, now_s)
        # The intervals on both sides of a gap count together, or a cable that keeps losing data would hide the rate.
        if beat.rr_ms is None:
            return
        self._intervals_s.append(beat.rr_ms / 1000)
        intervals_s = list(self._intervals_s)
        if len(intervals_s) >= BRADY_INTERVALS:
            shortest_s, *others_s = sorted(intervals_s[-BRADY_INTERVALS:])
            slow_s = min(sum(others_s) / len(others_s), BRADY_LEEWAY * others_s[-2])
            self._brady.update(now_s, 60 / slow_s, limits.extreme_brady, beat.r_t - shortest_s - sum(others_s))
        if len(intervals_s) == TACHY_INTERVALS:
            counted_s = sorted(intervals_s)[:-TACHY_LEFT_OUT]
            rate_bpm = 60 * len(counted_s) / sum(counted_s)
            self._tachy.update(now_s, rate_bpm, limits.extreme_tachy, beat.r_t - sum(intervals_s))

    def end(self) -> None:
        """There is no rate any more."""
        self._intervals_s.clear()
        for alarm in (self._low, self._high, self._brady, self._tachy):
            alarm.end()
