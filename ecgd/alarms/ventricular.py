"""The conditions of `vf` and `vt`. Every threshold on the waveform's verdicts is in log odds."""

import math
from collections import deque
from itertools import dropwhile

from ecgd.alarms.cause import Cause, Causes
from ecgd.alarms.limits import Limits
from ecgd.alarms.noise import SURE_CONFIDENCE
from ecgd.analysis.beat import Beat
from ecgd.analysis.fibrillation import QUICK_LOOK_S, WINDOW_S, WaveformJudge

VF_BIAS = 1.0
VF_EVIDENCE = 2.5
VF_GOES_ON_ODDS = -1.0
VF_HOLD_S = 6.0

# The less the labels say for a run, the more the waveform must.
LABELLED_ODDS = -4.0
"""Needed where every beat is labelled V. Any other beat adds its share of one of the next two."""
UNKNOWN_BEATS_ODDS = 7.0
CONDUCTED_BEATS_ODDS = 15.0
UNCOUNTED_ODDS = 0.0
# Faster than this, narrow complexes run together and their labels say little.
LABELS_HOLD_TO_BPM = 180
# So many ventricular beats in a row, all readable, need no second opinion.
CERTAIN_BEATS = 10
SUSTAINED_BIAS = 1.5
SUSTAINED_EVIDENCE = 2.0
VT_HOLD_S = 5.0
# The network sees a run best when the window holds all of it.
CONFIRM_WITHIN_S = 1.5
# The pause after a run, and the time until the next beat is reported.
RUN_MARGIN_S = 2.0
FASTEST_RR_S = 0.25
HALF_COMPLEX_S = 0.2
KEPT_BEATS = 24
KEPT_VERDICTS = 6


class Evidence:
    """Sums log odds over time, so that a clear verdict is believed soon and a doubtful one late."""

    def __init__(self, bias: float, enough: float) -> None:
        self.since_s = 0.0
        self._bias = bias
        self._enough = enough
        self._sum = 0.0

    def add(self, now_s: float, odds: float, for_s: float) -> bool:
        if self._sum == 0:
            self.since_s = max(now_s - WINDOW_S, 0.0)
        self._sum = min(max(self._sum + (odds - self._bias) * for_s, 0.0), self._enough)
        return self._sum == self._enough


class VentricularConditions:
    def __init__(self, judge: WaveformJudge, causes: Causes) -> None:
        self._judge = judge
        self._causes = causes
        self._fibrillation = Evidence(VF_BIAS, VF_EVIDENCE)
        self._sustained = Evidence(SUSTAINED_BIAS, SUSTAINED_EVIDENCE)
        self._usual_s = -math.inf
        """The last sure beat of the patient's usual shape."""
        self._run: deque[Beat] = deque(maxlen=KEPT_BEATS)
        """The latest beats of other shapes, in a row."""
        self._suspects: deque[tuple[float, list[Beat]]] = deque(maxlen=KEPT_BEATS)
        """The run as it was at each of the latest beats, with the time until which the waveform may bear it out."""
        self._verdicts: deque[tuple[float, float]] = deque(maxlen=KEPT_VERDICTS)
        self._vf_until_s = self._vt_until_s = -math.inf

    def add(self, now_s: float, beat: Beat, limits: Limits) -> None:
        run = self._run
        if beat.rr_ms is None:
            run.clear()
        if beat.label == "P" or (beat.dominant and beat.label != "V"):
            if beat.confidence > SURE_CONFIDENCE:
                self._usual_s = beat.r_t
            run.clear()
            return
        run.append(beat)
        if len(run) < limits.vt_beats and beat.r_t - run[0].r_t < (limits.vt_beats - 1) * FASTEST_RR_S:
            return
        if sum(map(_conducted, list(run)[-limits.vt_beats :])) > limits.vt_beats // 2:
            return
        if "vt" not in self._causes and beat.label == "V":
            self._judge.due_s = now_s
        self._suspects.append((now_s + CONFIRM_WITHIN_S, list(run)))

    def look(self, now_s: float, limits: Limits) -> None:
        judge, causes, suspects = self._judge, self._causes, self._suspects
        while suspects and suspects[0][0] < now_s:
            suspects.popleft()
        for_s = min(now_s - judge.looked_s, QUICK_LOOK_S + 0.05)
        judge.look(insist=bool(suspects))

        if self._fibrillation.add(now_s, judge.fibrillation, for_s):
            self.raise_vf(now_s, self._fibrillation.since_s)
        elif "vf" in causes and judge.fibrillation > VF_GOES_ON_ODDS:
            self._vf_until_s = now_s + VF_HOLD_S
        elif now_s > self._vf_until_s:
            causes.pop("vf", None)

        sustained = self._sustained.add(now_s, judge.run, for_s)
        self._verdicts.append((now_s, judge.run))
        cause = self._confirmed_run(limits) if suspects else None
        if cause is None and sustained and "asystole" not in causes:
            cause = self._run_without_beats(now_s, limits)
        if cause is not None:
            causes.setdefault("vt", cause)
            self._vt_until_s = now_s + VT_HOLD_S
        elif now_s > self._vt_until_s:
            causes.pop("vt", None)

    def raise_vf(self, now_s: float, onset_s: float) -> None:
        self._causes.setdefault("vf", Cause(onset_s))
        self._vf_until_s = now_s + VF_HOLD_S

    def end(self) -> None:
        self._causes.pop("vf", None)
        self._causes.pop("vt", None)

    def _confirmed_run(self, limits: Limits) -> Cause | None:
        for _, run in self._suspects:
            if (cause := _counted_run(run, limits)) and self._odds_on(run) > _odds_needed(run, limits):
                return cause
        return self._uncounted_run(self._suspects[-1][1], limits)

    def _odds_on(self, run: list[Beat]) -> float:
        """The best verdict since its last beat, which may have been reported well after the waveform showed it."""
        return max(odds for looked_s, odds in self._verdicts if looked_s >= min(run[-1].r_t, self._judge.looked_s))

    def _uncounted_run(self, run: list[Beat], limits: Limits) -> Cause | None:
        """The detector misses some broad beats, so these are counted by the period of the waveform."""
        run = [beat for beat in run if beat.r_t >= run[-1].r_t - WINDOW_S]
        run = list(dropwhile(_conducted, run))
        ventricular, conducted = sum(beat.label == "V" for beat in run), sum(map(_conducted, run))
        if ventricular <= 2 * conducted or self._odds_on(run) <= UNCOUNTED_ODDS:
            return None
        start_s, stop_s = run[0].r_t, run[-1].r_t
        period_s = self._judge.period_s(start_s - HALF_COMPLEX_S, stop_s + HALF_COMPLEX_S)
        if period_s is None or round((stop_s - start_s) / period_s) + 1 - conducted < limits.vt_beats:
            return None
        return _if_fast(start_s, 60 / period_s, limits)

    def _run_without_beats(self, now_s: float, limits: Limits) -> Cause | None:
        onset_s = max(self._sustained.since_s, self._usual_s)
        if now_s - onset_s < WINDOW_S:
            return None
        period_s = self._judge.period_s(now_s - WINDOW_S, now_s)
        if period_s is None:
            return Cause(onset_s)
        long_enough = now_s - self._usual_s >= limits.vt_beats * period_s + RUN_MARGIN_S
        return _if_fast(onset_s, 60 / period_s, limits) if long_enough else None


def _if_fast(onset_s: float, rate_bpm: float, limits: Limits) -> Cause | None:
    return Cause(onset_s, round(rate_bpm), limits.vt_bpm) if round(rate_bpm) > limits.vt_bpm else None


def _counted_run(run: list[Beat], limits: Limits) -> Cause | None:
    if len(run) < limits.vt_beats:
        return None
    last = run[-limits.vt_beats :]
    return _if_fast(last[0].r_t, _rate_bpm(last), limits)


def _rate_bpm(beats: list[Beat]) -> float:
    return 60 * (len(beats) - 1) / (beats[-1].r_t - beats[0].r_t)


def _conducted(beat: Beat) -> bool:
    return beat.label in "NS" and beat.confidence > SURE_CONFIDENCE


def _odds_needed(run: list[Beat], limits: Limits) -> float:
    last = run[-limits.vt_beats :]
    others = [CONDUCTED_BEATS_ODDS if _conducted(beat) else UNKNOWN_BEATS_ODDS for beat in last if beat.label != "V"]
    needed = LABELLED_ODDS + sum(others) / len(last)
    if _rate_bpm(last) > LABELS_HOLD_TO_BPM:
        return max(needed, UNCOUNTED_ODDS)
    certain = sum(beat.label == "V" and beat.good_leads != 0 for beat in run[-CERTAIN_BEATS:]) == CERTAIN_BEATS
    return -math.inf if certain else needed
