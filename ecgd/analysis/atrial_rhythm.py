"""Reviews the atrial rhythm every few seconds."""

from ecgd._core.stream import Stream
from ecgd.analysis.atrial import AtrialJudge, load_model
from ecgd.analysis.atrial_evidence import REVIEW_S, AtrialEvidence
from ecgd.analysis.findings import ATRIAL, BEATS, Findings
from ecgd.analysis.findings.atrial import AtrialFindings
from ecgd.analysis.part import Part

LONGEST_STEP_S = 3 * REVIEW_S
"""The most time that one verdict stands for, so that a gap neither begins nor ends an episode."""


class AtrialWatch(Part):
    title = "the atrial rhythm"
    reads = BEATS

    def __init__(self, stream: Stream, found: Findings) -> None:
        super().__init__(stream, found)
        self._evidence = AtrialEvidence(stream)
        self._judge = AtrialJudge(load_model())
        self._judged_s = stream.now_s
        self._publish(found, AtrialFindings())

    def update(self, found: Findings) -> None:
        now_s, judge, evidence = found.now_s, self._judge, self._evidence
        if now_s >= judge.forget_at_s:
            judge.forget()
            self._publish(found, AtrialFindings())
        # What is detected in ventricular fibrillation is not beats.
        if found.beats and found.declared == "vf":
            evidence.interrupt()
        elif evidence.add(list(found.beats)) and judge.review(now_s, evidence.intervals(), evidence.p_waves):
            self._publish(found, AtrialFindings(judge.rhythm, min(now_s - self._judged_s, LONGEST_STEP_S)))
            self._judged_s = now_s
        self.due_s = judge.forget_at_s

    def _publish(self, found: Findings, atrial: AtrialFindings) -> None:
        found.atrial = atrial
        found.news |= ATRIAL
