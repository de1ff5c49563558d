"""The conditions of `vf` and `vt`."""

import math
from collections import deque

from ecgd._core.stream import Stream
from ecgd.alarms.cause import Cause, Causes
from ecgd.alarms.limits import Limits
from ecgd.analysis.beat import Beat
from ecgd.analysis.fibrillation import WINDOW_S, WaveformJudge

# Every threshold on the network's verdicts is in log odds.
VF_BIAS = 1.0
VF_EVIDENCE = 2.5
VF_GOES_ON = -1.0
VF_HOLD_S = 6.0

LABELLED_RUN_ODDS = -1.0
STRANGE_RUN_ODDS = 1.0
SUSTAINED_BIAS = 1.5
SUSTAINED_EVIDENCE = 3.0
VT_GOES_ON = 0.0
VT_HOLD_S = 5.0
# The network sees a run best when its end is in the window too.
CONFIRM_WITHIN_S = 1.5
# So many ventricular beats in a row, all readable, need no second opinion.
CERTAIN_BEATS = 12
KEPT_BEATS = 24


class Evidence:
    """Sums log odds over time, so that a clear verdict is believed soon and a doubtful one late."""

    def __init__(self, bias: float, enough: float) -> None:
        self._bias = bias
        self._enough = enough
        self._sum = 0.0
        self.since_s = 0.0

    def add(self, now_s: float, odds: float, for_s: float) -> bool:
        if self._sum == 0:
            self.since_s = max(now_s - WINDOW_S, 0.0)
        self._sum = min(max(self._sum + (odds - self._bias) * for_s, 0.0), self._enough)
        return self._sum == self._enough


class VentricularConditions:
    def __init__(self, stream: Stream, causes: Causes) -> None:
        self.judge = WaveformJudge(stream)
        self._stream = stream
        self._causes = causes
        self._fibrillation = Evidence(VF_BIAS, VF_EVIDENCE)
        self._sustained = Evidence(SUSTAINED_BIAS, SUSTAINED_EVIDENCE)
        self._beats: deque[Beat] = deque(maxlen=KEPT_BEATS)
        self._strange = 0
        self._candidate: tuple[Cause, float] | None = None
        """A run among the beats, and the log odds with which the waveform must bear it out."""
        self._candidate_until_s = -math.inf
        self._vf_until_s = self._vt_until_s = -math.inf

    def add(self, now_s: float, beat: Beat, limits: Limits) -> None:
        if beat.rr_ms is None:
            self._beats.clear()
            self._strange = 0
        self._beats.append(beat)
        self._strange = self._strange + 1 if beat.label == "V" or not (beat.dominant or beat.label == "P") else 0
        if self._strange < limits.vt_beats:
            return
        run = list(self._beats)[-self._strange :]
        last = run[-limits.vt_beats :]
        rate_bpm = _rate_bpm(last)
        if rate_bpm <= limits.vt_bpm:
            return
        needed = STRANGE_RUN_ODDS
        if sum(beat.label != "V" for beat in last) <= 1:
            needed = LABELLED_RUN_ODDS
        if len(run) >= CERTAIN_BEATS and all(beat.label == "V" and beat.good_leads for beat in run[-CERTAIN_BEATS:]):
            needed = -math.inf
        if self._candidate is not None and now_s <= self._candidate_until_s:
            needed = min(needed, self._candidate[1])
        else:
            self.judge.due_s = now_s
        self._candidate = Cause(last[0].r_t, rate_bpm, limits.vt_bpm), needed
        self._candidate_until_s = now_s + CONFIRM_WITHIN_S

    def look(self, now_s: float, limits: Limits, *, insist: bool = False) -> None:
        judge, causes = self.judge, self._causes
        candidate = self._candidate if now_s <= self._candidate_until_s else None
        for_s = min(now_s - judge.looked_s, 0.5)
        judge.look(insist=insist or candidate is not None)

        if self._fibrillation.add(now_s, judge.fibrillation, for_s):
            self.raise_vf(now_s, self._fibrillation.since_s)
        elif "vf" in causes and judge.fibrillation > VF_GOES_ON:
            self._vf_until_s = now_s + VF_HOLD_S
        elif now_s > self._vf_until_s:
            causes.pop("vf", None)

        sustained = self._sustained.add(now_s, judge.run, for_s)
        if candidate is not None and judge.run > candidate[1]:
            causes.setdefault("vt", candidate[0])
            self._vt_until_s = now_s + VT_HOLD_S
        elif sustained and (cause := self._unlabelled_run(now_s, limits)):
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

    def _unlabelled_run(self, now_s: float, limits: Limits) -> Cause | None:
        recent = [beat for beat in self._beats if beat.r_t > now_s - WINDOW_S]
        usual = sum(beat.dominant and beat.label != "V" for beat in recent)
        if usual > 1:
            return None
        return Cause(self._sustained.since_s, None, limits.vt_bpm)


def _rate_bpm(beats: list[Beat]) -> int:
    return round(60 * (len(beats) - 1) / (beats[-1].r_t - beats[0].r_t))
