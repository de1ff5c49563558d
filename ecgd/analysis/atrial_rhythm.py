"""Reviews the atrial rhythm every few seconds."""

import math

from ecgd._core.stream import Stream
from ecgd.analysis.atrial import REVIEW_S, AtrialJudge, add_beat, gather_evidence, may_be_conducted, trained_network
from ecgd.analysis.findings import ATRIAL, BEATS, Findings
from ecgd.analysis.findings.atrial import AtrialFindings
from ecgd.analysis.part import Part

YOUNG_REVIEW_S = 1.0
"""So that a ten-second ECG is judged on all its beats."""
CALM_REVIEW_S, CALM_STEP_SHARE = 5.0, 0.15
"""While the rhythm is surely sinus, and no interval is that far from the usual one."""
LONGEST_STEP_S = 3 * REVIEW_S
"""The most time that one verdict stands for, so that a gap neither begins nor ends an episode."""
FORGET_S = 30.0
"""A rhythm that could not be judged for this long is no longer claimed."""


class AtrialWatch(Part):
    title = "the atrial rhythm"
    reads = BEATS

    def __init__(self, stream: Stream, found: Findings) -> None:
        super().__init__(stream, found)
        self._evidence = gather_evidence(stream)
        self._reviewed_s = self._judged_s = found.now_s
        self._forget(found)

    def update(self, found: Findings) -> None:
        if found.now_s >= self.due_s:
            self._forget(found)
        evidence, judge = self._evidence, self._judge
        # What is detected in ventricular fibrillation is not beats.
        if found.declared == "vf":
            evidence.clear()
            return
        conducted = False
        for beat in found.beats:
            conducted = may_be_conducted(beat)
            if add_beat(evidence, beat):
                judge.restart()
            if judge.calm and abs((beat.rr_ms or 0.0) / (1000 * evidence.rr_s) - 1) > CALM_STEP_SHARE:
                judge.calm = False
        wait_s = YOUNG_REVIEW_S if judge.young else CALM_REVIEW_S if judge.calm else REVIEW_S
        if conducted and found.now_s >= self._reviewed_s + wait_s:
            self._review(found, presumed=found.beats[-1].presumed)

    def _review(self, found: Findings, *, presumed: bool) -> None:
        now_s, judge = found.now_s, self._judge
        self._reviewed_s, for_s = now_s, min(now_s - self._judged_s, LONGEST_STEP_S)
        self._evidence.describe(self._stream.analysis_end)
        if judge.review(self._evidence, for_s):
            self._judged_s, self.due_s = now_s, now_s + FORGET_S
            rhythm, irregular = (None, False) if presumed else (judge.rhythm, judge.irregular)
            found.atrial = AtrialFindings(rhythm, irregular, for_s, judge.regular, judge.leading, judge.unled_odds)
            found.news |= ATRIAL

    def _forget(self, found: Findings) -> None:
        found.atrial = AtrialFindings()
        found.news |= ATRIAL
        self._judge = AtrialJudge(trained_network())
        self.due_s = math.inf
