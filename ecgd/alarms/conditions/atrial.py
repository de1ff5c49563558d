"""`af` and `irregular`."""

from functools import partial

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Standing
from ecgd.alarms.delay import Delay
from ecgd.analysis.findings import ATRIAL, Findings
from ecgd.config.limits import Limits
from ecgd.messages.signal import Rhythm

CONFIRM_S = 30.0
"""The shortest episode that is usually called atrial fibrillation."""
CLEAR_S = 30.0


class LastingRhythm(Condition):
    reads = ATRIAL

    def __init__(self, rhythm: Rhythm) -> None:
        self._rhythm = rhythm
        self._delay = Delay(CONFIRM_S, CLEAR_S)

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if found.news & ATRIAL:
            if (for_s := found.atrial.judged_for_s) is None:
                self._delay.lapse()
            elif found.atrial.rhythm == self._rhythm:
                self._delay.present(found.now_s, for_s)
            else:
                self._delay.absent(for_s)
        return self._delay.cause


_TIMING = f"After {CONFIRM_S:g} s as the rhythm", f"After {CLEAR_S:g} s of another rhythm"

ALARMS = [
    Definition(
        name="af",
        rank=290,
        priority="medium",
        text="Atrial fibrillation",
        condition=partial(LastingRhythm, "af"),
        covers=("irregular",),
        help=Help(
            "Irregular RR without P waves",
            *_TIMING,
            "If it is new, record a 12-lead ECG and tell the doctor. If known, acknowledge it",
        ),
    ),
    Definition(
        name="irregular",
        rank=510,
        priority="low",
        audible=False,
        text="Irregular rhythm",
        condition=partial(LastingRhythm, "irregular"),
        help=Help(
            "RR typically changes by over 12 % from beat to beat, and it is not AF",
            *_TIMING,
            "Look at the trace: atrial ectopy, sinus arrhythmia or flutter",
        ),
    ),
]
