"""The four rate alarms."""

from collections import deque

from ecgd.alarms.cause import Cause, Causes
from ecgd.alarms.limits import Limits
from ecgd.analysis.beat import Beat

BRADY_INTERVALS = 4
TACHY_INTERVALS = 16
LIMIT_DELAY_S = 3.0
# An alarm ends soon once the rate is well inside its limit, and late if the rate hovers just inside.
HYSTERESIS_BPM = 3
CLEAR_END_DELAY_S = 3.0
HOVER_END_DELAY_S = 10.0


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
        if excess_bpm > -HYSTERESIS_BPM:
            self._last_near_s = now_s
        if excess_bpm > 0:
            self._last_beyond_s = now_s
            if self._beyond_since_s is None:
                self._beyond_since_s = onset_s
            if self._name not in self._causes and now_s - self._beyond_since_s >= self._delay_s:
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
        self._times_s: deque[float] = deque(maxlen=TACHY_INTERVALS + 1)

    def add(self, now_s: float, beat: Beat, hr_bpm: float | None, limits: Limits) -> None:
        times_s = self._times_s
        if beat.rr_ms is None:
            times_s.clear()
        times_s.append(beat.r_t)
        if hr_bpm is not None:
            self._low.update(now_s, hr_bpm, limits.hr_low, now_s)
            self._high.update(now_s, hr_bpm, limits.hr_high, now_s)
        for alarm, count, limit_bpm in (
            (self._brady, BRADY_INTERVALS, limits.extreme_brady),
            (self._tachy, TACHY_INTERVALS, limits.extreme_tachy),
        ):
            if len(times_s) > count:
                start_s = times_s[-1 - count]
                alarm.update(now_s, 60 * count / (beat.r_t - start_s), limit_bpm, start_s)

    def end(self) -> None:
        """There is no rate any more."""
        for alarm in (self._low, self._high, self._brady, self._tachy):
            alarm.end()
