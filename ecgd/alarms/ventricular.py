"""The conditions of `vf` and `vt`. Every threshold on the waveform's verdicts is in log odds."""

import math
from collections import deque
from dataclasses import dataclass

from ecgd.alarms.cause import Cause, Causes
from ecgd.alarms.limits import Limits
from ecgd.alarms.noise import SURE_CONFIDENCE
from ecgd.analysis.beat import Beat
from ecgd.analysis.fibrillation import QUICK_LOOK_S, SHORTEST_PERIOD_S, WINDOW_S, WaveformJudge

VF_BIAS = 1.0
VF_EVIDENCE = 4.0
VF_GOES_ON_ODDS = -1.0
VF_HOLD_S = 8.0

# The less the labels say for a run, the more the waveform must. The first is needed where every beat is labelled V,
# and any other beat adds its share of the second or the third.
LABELLED_ODDS = -4.0
UNKNOWN_BEATS_ODDS = 7.0
CONDUCTED_BEATS_ODDS = 15.0
# So many ventricular beats in a row, all readable, need no second opinion.
CERTAIN_BEATS = 10
# The network has learnt that fewer beats than this are no run.
NETWORK_RUN_BEATS = 5
# Faster than this, narrow complexes run together and their labels say little.
LABELS_HOLD_TO_BPM = 180
UNCOUNTED_ODDS = 0.0
UNREADABLE_ODDS = 2.0
SUSTAINED_BIAS = 1.5
SUSTAINED_EVIDENCE = 2.0
VT_HOLD_S = 5.0

# The network sees a run best when the window holds all of it.
CONFIRM_WITHIN_S = 2.0
# The pause after a run, and the time until the next beat is reported.
RUN_MARGIN_S = 2.0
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


@dataclass(frozen=True, slots=True)
class Suspect:
    """Beats in a row that are not of the usual shape."""

    beats: list[Beat]
    until_s: float
    """How long the waveform has to bear them out."""


class VentricularConditions:
    def __init__(self, judge: WaveformJudge, causes: Causes) -> None:
        self._judge = judge
        self._causes = causes
        self._fibrillation = Evidence(VF_BIAS, VF_EVIDENCE)
        self._sustained = Evidence(SUSTAINED_BIAS, SUSTAINED_EVIDENCE)
        self._run: deque[Beat] = deque(maxlen=KEPT_BEATS)
        self._suspects: deque[Suspect] = deque(maxlen=KEPT_BEATS)
        self._verdicts: deque[tuple[float, float]] = deque(maxlen=KEPT_VERDICTS)
        self._usual_times_s: deque[float] = deque(maxlen=KEPT_BEATS)
        self._usual_s = self._vf_until_s = self._vt_until_s = -math.inf

    def add(self, now_s: float, beat: Beat, limits: Limits) -> None:
        run = self._run
        if beat.rr_ms is None:
            run.clear()
        if beat.label == "P" or (beat.dominant and beat.label != "V"):
            if beat.confidence > SURE_CONFIDENCE:
                self._usual_s = beat.r_t
                self._usual_times_s.append(beat.r_t)
            run.clear()
            return
        run.append(beat)
        last = list(run)[-limits.vt_beats :]
        counted = len(last) == limits.vt_beats and sum(map(_conducted, last)) <= limits.vt_beats // 2
        if counted or beat.label == "V":
            self._suspects.append(Suspect(list(run), now_s + CONFIRM_WITHIN_S))
        if counted and beat.label == "V" and "vt" not in self._causes:
            self._judge.due_s = now_s

    def look(self, now_s: float, limits: Limits, *, unreadable: bool) -> None:
        judge, causes, suspects = self._judge, self._causes, self._suspects
        while suspects and suspects[0].until_s < now_s:
            suspects.popleft()
        for_s = min(now_s - judge.looked_s, QUICK_LOOK_S)
        judge.look(insist=bool(suspects))
        self._verdicts.append((now_s, judge.run))

        if self._fibrillation.add(now_s, judge.fibrillation, for_s):
            self.raise_vf(now_s, self._fibrillation.since_s)
        elif "vf" in causes and judge.fibrillation > VF_GOES_ON_ODDS:
            self._vf_until_s = now_s + VF_HOLD_S
        elif now_s > self._vf_until_s:
            causes.pop("vf", None)

        sustained = self._sustained.add(now_s, judge.run, for_s)
        cause = None
        if suspects and (not unreadable or judge.run > UNREADABLE_ODDS):
            cause = self._counted_run(limits) or self._uncounted_run(now_s, limits)
        if cause is None and sustained:
            cause = self._sustained_run(now_s, limits)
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

    def _counted_run(self, limits: Limits) -> Cause | None:
        for suspect in self._suspects:
            times_s = [beat.r_t for beat in suspect.beats[-limits.vt_beats :]]
            if cause := _fast_run(times_s, limits):
                # A beat may be reported well after the waveform showed it.
                odds = max((odds for t, odds in self._verdicts if t >= times_s[-1]), default=self._judge.run)
                if odds > _odds_needed(suspect.beats, _rate_bpm(times_s), limits):
                    return cause
        return None

    def _uncounted_run(self, now_s: float, limits: Limits) -> Cause | None:
        """The detector misses some broad beats, so more are sought in the waveform, between the usual beats."""
        if self._judge.run <= UNCOUNTED_ODDS:
            return None
        beats = [beat for beat in self._suspects[-1].beats if beat.r_t > now_s - WINDOW_S and not _conducted(beat)]
        model = next((beat for beat in reversed(beats) if beat.label == "V"), None)
        if model is None:
            return None
        start_s = max([now_s - WINDOW_S, *(t + SHORTEST_PERIOD_S for t in self._usual_times_s if t < model.r_t)])
        stop_s = min([now_s, *(t - SHORTEST_PERIOD_S for t in self._usual_times_s if t > model.r_t)])
        times_s = self._judge.look_alikes_s(model.r_t, start_s, stop_s)
        for beat in beats:
            if beat.label == "V" and all(abs(beat.r_t - t) > SHORTEST_PERIOD_S for t in times_s):
                times_s.append(beat.r_t)
        times_s.sort()
        runs = (_fast_run(times_s[first : first + limits.vt_beats], limits) for first in range(len(times_s)))
        return next(filter(None, runs), None)

    def _sustained_run(self, now_s: float, limits: Limits) -> Cause | None:
        onset_s = max(self._sustained.since_s, self._usual_s)
        if now_s - onset_s < WINDOW_S:
            return None
        period_s = self._judge.period_s(now_s - WINDOW_S, now_s)
        if period_s is None:
            return Cause(onset_s)
        long_enough = now_s - self._usual_s >= limits.vt_beats * period_s + RUN_MARGIN_S
        return _if_fast(onset_s, 60 / period_s, limits) if long_enough else None


def _conducted(beat: Beat) -> bool:
    return beat.label in "NS" and beat.confidence > SURE_CONFIDENCE


def _rate_bpm(times_s: list[float]) -> float:
    return 60 * (len(times_s) - 1) / (times_s[-1] - times_s[0])


def _if_fast(onset_s: float, rate_bpm: float, limits: Limits) -> Cause | None:
    return Cause(onset_s, round(rate_bpm), limits.vt_bpm) if round(rate_bpm) > limits.vt_bpm else None


def _fast_run(times_s: list[float], limits: Limits) -> Cause | None:
    return _if_fast(times_s[0], _rate_bpm(times_s), limits) if len(times_s) >= limits.vt_beats else None


def _odds_needed(run: list[Beat], rate_bpm: float, limits: Limits) -> float:
    last = run[-limits.vt_beats :]
    others = [CONDUCTED_BEATS_ODDS if _conducted(beat) else UNKNOWN_BEATS_ODDS for beat in last if beat.label != "V"]
    needed = LABELLED_ODDS + sum(others) / len(last)
    if not others and limits.vt_beats < NETWORK_RUN_BEATS:
        return -math.inf
    if rate_bpm > LABELS_HOLD_TO_BPM:
        return max(needed, UNCOUNTED_ODDS)
    certain = sum(beat.label == "V" and beat.good_leads != 0 for beat in run[-CERTAIN_BEATS:]) == CERTAIN_BEATS
    return -math.inf if certain else needed
