"""The causes of `af` and `irregular`."""

from ecgd._core.stream import Stream
from ecgd.alarms.cause import Causes
from ecgd.alarms.delay import Delay
from ecgd.analysis.atrial import AtrialJudge, AtrialRhythm, load_model
from ecgd.analysis.atrial_evidence import REVIEW_S, AtrialEvidence
from ecgd.analysis.beat import Beat

CONFIRM_S = 30.0
"""The shortest episode that is usually called atrial fibrillation."""
CLEAR_S = 30.0
LONGEST_STEP_S = 3 * REVIEW_S
"""The most time that one verdict stands for, so that a gap neither raises nor ends an alarm."""


class AtrialConditions:
    def __init__(self, stream: Stream, causes: Causes) -> None:
        self._stream = stream
        self._causes = causes
        self._evidence = AtrialEvidence(stream)
        self._judge = AtrialJudge(load_model())
        self._delays = {name: Delay(causes, name, CONFIRM_S, CLEAR_S) for name in ("af", "irregular")}
        self._judged_s = stream.now_s
        self.rhythm: AtrialRhythm | None = None

    def tick(self, beats: list[Beat]) -> None:
        now_s = self._stream.now_s
        if now_s >= self._judge.forget_at_s:
            self._judge.forget()
            self.rhythm = None
            for delay in self._delays.values():
                delay.lapse()
        if not beats:
            return
        # What is detected in ventricular fibrillation is not beats.
        if "vf" in self._causes:
            self._evidence.interrupt()
        elif self._evidence.add(beats) and self._judge.review(
            now_s, self._evidence.intervals(), self._evidence.p_waves
        ):
            self._count(now_s)

    def _count(self, now_s: float) -> None:
        step_s = min(now_s - self._judged_s, LONGEST_STEP_S)
        self._judged_s, self.rhythm = now_s, self._judge.rhythm
        for name, delay in self._delays.items():
            if name == self.rhythm:
                delay.present(now_s, step_s)
            else:
                delay.absent(step_s)
