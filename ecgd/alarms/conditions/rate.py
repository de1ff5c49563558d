"""The four rate alarms. `hr_low` and `hr_high` follow the heart rate; the extreme ones count beats."""

from abc import abstractmethod
from collections import deque

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Limit, Standing
from ecgd.analysis.findings import BEATS, NOISE, SILENCE, Findings
from ecgd.analysis.findings.ventricular import SURE_CONFIDENCE, Interval
from ecgd.config.alarms import HIGHEST_BPM, LOWEST_BPM
from ecgd.config.limits import Limits

BRADY_INTERVALS = 4
# One long interval among ordinary ones is a pause: the mean counts for at most this times the second longest.
BRADY_LEEWAY = 1.15
SAME_INTERVAL_SHARE = 0.1
TACHY_INTERVALS = 16
# A missed beat must not hide a tachycardia, so this many of the longest intervals are left out.
TACHY_LEFT_OUT = 2
LIMIT_DELAY_S = 3.0
# An alarm ends soon once the rate is well inside its limit, and late if the rate hovers just inside.
LEAST_HYSTERESIS_BPM = 4
HYSTERESIS_SHARE = 0.06
CLEAR_END_DELAY_S = 3.0
HOVER_END_DELAY_S = 20.0
# An extreme rate that has eased only into the range of the lesser alarm is likely to return.
EXTREME_HOVER_END_DELAY_S = 60.0
# It is counted over few beats, and so swings more than the heart rate does.
EXTREME_CLEAR_END_DELAY_S = 10.0


class RateLimit(Condition):
    """One limit on a rate, with its delays and hysteresis."""

    reads = BEATS | NOISE | SILENCE
    after = ("asystole", "vf")
    sign: int
    delay_s = 0.0
    clear_s, hover_s = CLEAR_END_DELAY_S, HOVER_END_DELAY_S

    def __init__(self) -> None:
        self._beyond_since_s: float | None = None
        self._last_beyond_s = self._last_near_s = 0.0

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if found.noise.unreadable or found.silence.signal_lost or "vf" in standing:
            self.end()
            return None
        for interval in found.intervals:
            # The rate is judged on the beats that can be believed; where they are few, the others add up to `noise`.
            believed = not interval.obscured or interval.beat.confidence > SURE_CONFIDENCE
            if believed and interval.beat.r_t - interval.start_s <= limits.asystole_s:
                self._add(found, interval, limits)
        return self.cause

    def end(self) -> None:
        self._beyond_since_s = self.cause = None

    @abstractmethod
    def _add(self, found: Findings, interval: Interval, limits: Limits) -> None: ...

    def _update(self, now_s: float, rate_bpm: float, limit_bpm: int, onset_s: float, margin_bpm: int = 0) -> None:
        # Rounded as it is shown, so that no alarm says "120 is above 120".
        shown_bpm, cause = round(rate_bpm), self.cause
        excess_bpm = self.sign * (shown_bpm - limit_bpm)
        if excess_bpm > 0:
            self._last_beyond_s = self._last_near_s = now_s
            if self._beyond_since_s is None:
                self._beyond_since_s = onset_s
            news = cause is None or cause.limit != limit_bpm or excess_bpm > cause.excess
            if news and now_s - self._beyond_since_s >= self.delay_s:
                self.cause = Cause(cause.onset_t if cause else self._beyond_since_s, shown_bpm, limit_bpm)
            return
        self._beyond_since_s = None
        if cause is None:
            return
        if -excess_bpm < max(LEAST_HYSTERESIS_BPM, HYSTERESIS_SHARE * limit_bpm, margin_bpm):
            self._last_near_s = now_s
        if now_s - self._last_near_s >= self.clear_s or now_s - self._last_beyond_s >= self.hover_s:
            self.cause = None


class RateLow(RateLimit):
    sign, delay_s = -1, LIMIT_DELAY_S

    def _add(self, found: Findings, interval: Interval, limits: Limits) -> None:
        if found.hr_bpm is not None and (found.hr_bpm < limits.hr_low or self.cause or self._beyond_since_s):
            self._update(found.now_s, found.hr_bpm, limits.hr_low, found.now_s)


class RateHigh(RateLimit):
    sign, delay_s = 1, LIMIT_DELAY_S

    def _add(self, found: Findings, interval: Interval, limits: Limits) -> None:
        if found.hr_bpm is not None and (found.hr_bpm > limits.hr_high or self.cause or self._beyond_since_s):
            self._update(found.now_s, found.hr_bpm, limits.hr_high, found.now_s)


class CountedRate(RateLimit):
    """The intervals on both sides of a gap count together, or a cable that keeps losing data would hide the rate."""

    clear_s, hover_s = EXTREME_CLEAR_END_DELAY_S, EXTREME_HOVER_END_DELAY_S

    def __init__(self, count: int) -> None:
        super().__init__()
        self._intervals_s: deque[float] = deque(maxlen=count)

    def end(self) -> None:
        super().end()
        self._intervals_s.clear()


class ExtremeBrady(CountedRate):
    sign = -1

    def __init__(self) -> None:
        super().__init__(BRADY_INTERVALS)
        self._confidences: deque[float] = deque(maxlen=BRADY_INTERVALS + 1)
        self._stray_s: float | None = None
        """The last doubtful beat of no known kind."""

    def _add(self, found: Findings, interval: Interval, limits: Limits) -> None:
        if interval.rr_s is None:
            return
        if interval.start_s == self._stray_s and self._completes_the_last(interval.rr_s, interval.beat.confidence):
            self._intervals_s[-1] += interval.rr_s
            self._confidences[-1] = interval.beat.confidence
        else:
            self._intervals_s.append(interval.rr_s)
            self._confidences.append(interval.beat.confidence)
        if interval.beat.label == "Q" and interval.beat.confidence <= SURE_CONFIDENCE:
            self._stray_s = interval.beat.r_t
        limit_s = 60 / limits.extreme_brady
        if self.cause is None and max(self._intervals_s) <= limit_s:
            self._beyond_since_s = None
            return
        count, span_s = len(self._intervals_s), sum(self._intervals_s)
        # Fewer intervals are enough once they have taken as long as all would at the limit.
        if count == BRADY_INTERVALS or (count > 1 and span_s > BRADY_INTERVALS * limit_s):
            counted_s = self._counted_s()
            slow_s = min(sum(counted_s) / len(counted_s), BRADY_LEEWAY * counted_s[-2])
            margin_bpm = limits.hr_low - limits.extreme_brady
            self._update(found.now_s, 60 / slow_s, limits.extreme_brady, interval.beat.r_t - span_s, margin_bpm)

    def _completes_the_last(self, rr_s: float, confidence: float) -> bool:
        """A stray beat that has not reset the rhythm, such as a P wave on a T wave, has only split an interval."""
        intervals_s = self._intervals_s
        if len(intervals_s) < 2 or confidence <= SURE_CONFIDENCE:
            return False
        return abs((intervals_s[-1] + rr_s) / intervals_s[-2] - 1) < SAME_INTERVAL_SHARE

    def _counted_s(self) -> list[float]:
        """Sorted. A false beat must not hide a bradycardia, so the shortest goes if a doubtful beat made it."""
        ordered_s = sorted(self._intervals_s)
        if len(ordered_s) < BRADY_INTERVALS or len(self._confidences) <= BRADY_INTERVALS:
            return ordered_s
        shortest = self._intervals_s.index(ordered_s[0])
        doubtful = min(self._confidences[shortest], self._confidences[shortest + 1]) <= SURE_CONFIDENCE
        return ordered_s[1:] if doubtful else ordered_s


class ExtremeTachy(CountedRate):
    sign = 1

    def __init__(self) -> None:
        super().__init__(TACHY_INTERVALS)
        self._of_vt = False
        self._since_fast = TACHY_INTERVALS
        """The intervals since the last one that was over the limit."""

    def _add(self, found: Findings, interval: Interval, limits: Limits) -> None:
        if interval.rr_s is None:
            return
        self._intervals_s.append(interval.rr_s)
        self._since_fast = 0 if interval.rr_s * limits.extreme_tachy < 60 else self._since_fast + 1
        if self.cause is None and self._since_fast >= TACHY_INTERVALS:
            self._beyond_since_s = None
        elif len(self._intervals_s) == TACHY_INTERVALS:
            counted_s = sorted(self._intervals_s)[:-TACHY_LEFT_OUT]
            rate_bpm = 60 * len(counted_s) / sum(counted_s)
            onset_s, margin_bpm = interval.beat.r_t - sum(self._intervals_s), limits.extreme_tachy - limits.hr_high
            # The rate of a VT is not likely to return by itself, and must not outlast it as an alarm of its own.
            self._of_vt = found.declared == "vt" or (self._of_vt and self.cause is not None)
            self.clear_s = CLEAR_END_DELAY_S if self._of_vt else EXTREME_CLEAR_END_DELAY_S
            self._update(found.now_s, rate_bpm, limits.extreme_tachy, onset_s, 0 if self._of_vt else margin_bpm)


_ENDS = (
    f"After {HOVER_END_DELAY_S:g} s inside the limit, or {CLEAR_END_DELAY_S:g} s if inside it by at least "
    f"{100 * HYSTERESIS_SHARE:g} % and {LEAST_HYSTERESIS_BPM} bpm"
)
_EXTREME_ENDS = (
    f"After {EXTREME_HOVER_END_DELAY_S:g} s inside the limit, or {EXTREME_CLEAR_END_DELAY_S:g} s if also inside `{{}}`"
)

ALARMS = [
    Definition(
        name="extreme_brady",
        rank=40,
        priority="high",
        worse_by=10,
        text="Extreme bradycardia",
        condition=ExtremeBrady,
        limits=(
            Limit(
                "extreme_brady",
                "The rate in bpm under which `extreme_brady` is raised; at most `hr_low`.",
                LOWEST_BPM,
                150,
                40,
                50,
                60,
            ),
        ),
        covers=("hr_low",),
        help=Help(
            f"The rate of the last {BRADY_INTERVALS + 1} beats is under `extreme_brady`",
            "By the last of them",
            _EXTREME_ENDS.format("hr_low"),
            "Go at once; check consciousness and blood pressure",
        ),
    ),
    Definition(
        name="extreme_tachy",
        rank=50,
        priority="high",
        worse_by=30,
        text="Extreme tachycardia",
        condition=ExtremeTachy,
        limits=(
            Limit(
                "extreme_tachy",
                "The rate in bpm over which `extreme_tachy` is raised; at least `hr_high`.",
                60,
                HIGHEST_BPM,
                140,
                180,
                220,
            ),
        ),
        covers=("hr_high",),
        help=Help(
            f"The rate of the last {TACHY_INTERVALS + 1} beats is over `extreme_tachy`",
            "By the last of them",
            _EXTREME_ENDS.format("hr_high"),
            "Go at once; check blood pressure, record a 12-lead ECG",
        ),
    ),
    Definition(
        name="hr_low",
        rank=220,
        priority="medium",
        worse_by=20,
        text="Heart rate low",
        condition=RateLow,
        limits=(Limit("hr_low", "The rate in bpm under which `hr_low` is raised.", LOWEST_BPM, 200, 50, 75, 100),),
        help=Help(
            "Rate under `hr_low`",
            f"After {LIMIT_DELAY_S:g} s",
            _ENDS,
            "See the patient; if the rate is usual for them, change the limit",
        ),
    ),
    Definition(
        name="hr_high",
        rank=230,
        priority="medium",
        worse_by=40,
        text="Heart rate high",
        condition=RateHigh,
        limits=(Limit("hr_high", "The rate in bpm over which `hr_high` is raised.", 40, HIGHEST_BPM, 120, 160, 200),),
        help=Help(
            "Rate over `hr_high`",
            f"After {LIMIT_DELAY_S:g} s",
            "As `hr_low`",
            "See the patient; look for pain, fever, bleeding or a new rhythm",
        ),
    ),
]
