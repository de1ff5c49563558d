"""`noise`."""

import math

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Standing
from ecgd.alarms.gaps import CONFIRM_S, TOLERATED_SHARE, GapWatch
from ecgd.analysis.findings import LEADS, NOISE, RATE, SILENCE, Findings
from ecgd.config.limits import Limits

GAPS_TEXT = "Gaps in the signal prevent analysis: see the patient and check the cables"


class Noise(Condition):
    reads = NOISE | LEADS | RATE | SILENCE
    after = ("signal_lost", "signal_frozen", "leads_off")

    def __init__(self) -> None:
        self._gaps = GapWatch()

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        since_s, text = found.noise.since_s, None
        if found.silence.signal_lost or (standing and not standing.keys().isdisjoint(self.after)):
            self._gaps = GapWatch()
        elif (gaps_since_s := self._gaps.update(found)) is not None and since_s is None:
            since_s, text = gaps_since_s, GAPS_TEXT
        self.due_s = found.now_s if self._gaps.busy else math.inf
        if since_s is None:
            self.cause = None
        elif self.cause is None or self.cause.text != text:
            self.cause = Cause(since_s, text=text)
        return self.cause


ALARMS = [
    Definition(
        name="noise",
        rank=130,
        priority="medium",
        blinding=True,
        kind="technical",
        text="Noise prevents analysis: see the patient and check the electrodes",
        condition=Noise,
        help=Help(
            f"Noise prevents analysis in every lead, or gaps leave no rate or take {TOLERATED_SHARE:.0%} of the time",
            f"After 4 s; 10 s if the rate can still be measured; {CONFIRM_S:g} s or more for gaps",
            "After 5 s with a clean lead",
            "See the patient; prepare the skin, replace the electrodes, fix the cable",
        ),
    )
]
