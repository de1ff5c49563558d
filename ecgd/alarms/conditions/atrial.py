"""`af` and `irregular`."""

from collections.abc import Callable
from functools import partial

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Standing
from ecgd.alarms.delay import Delay
from ecgd.analysis.findings import ATRIAL, Findings
from ecgd.analysis.findings.atrial import AtrialFindings
from ecgd.config.limits import Limits

CONFIRM_S = 30.0
"""The shortest episode that is usually called atrial fibrillation."""
CLEAR_S = 30.0


class LastingRhythm(Condition):
    reads = ATRIAL

    def __init__(self, holds: Callable[[AtrialFindings], bool]) -> None:
        self._holds = holds
        self._delay = Delay(CONFIRM_S, CLEAR_S)

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if found.news & ATRIAL:
            if (for_s := found.atrial.judged_for_s) is None:
                self._delay.lapse()
            elif self._holds(found.atrial):
                self._delay.present(found.now_s, for_s)
            else:
                self._delay.absent(for_s)
        return self._delay.cause


_TIMING = f"After {CONFIRM_S:g} s", f"After {CLEAR_S:g} s of another rhythm"

ALARMS = [
    Definition(
        name="af",
        rank=290,
        priority="medium",
        text="Atrial fibrillation or flutter",
        condition=partial(LastingRhythm, lambda atrial: atrial.rhythm in ("af", "flutter")),
        covers=("irregular",),
        help=Help(
            "The rhythm is `af` or `flutter`",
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
        condition=partial(LastingRhythm, lambda atrial: atrial.irregular),
        help=Help(
            "RR typically changes by over 12 % from beat to beat, and it is not AF",
            *_TIMING,
            "Look at the trace: atrial ectopy, sinus arrhythmia or AV block",
        ),
    ),
]
