"""`pacer_no_capture`."""

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Definition, Help, Standing
from ecgd.alarms.held import Held
from ecgd.analysis.findings import PACING, Findings
from ecgd.config.limits import Limits

HOLD_S = 30.0


class NoCapture(Held):
    reads = PACING

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if found.news & PACING and found.uncaptured_s is not None:
            self.hold(Cause(found.uncaptured_s), found.now_s + HOLD_S)
        return self.expire(found.now_s)


ALARMS = [
    Definition(
        name="pacer_no_capture",
        rank=205,
        priority="medium",
        text="Pacing spikes without capture",
        condition=NoCapture,
        covers=("missed_beat",),
        help=Help(
            "A pacing spike comes on time, and no beat follows. It needs a front end that shows the spikes",
            "Within 4 s",
            f"{HOLD_S:g} s after the last occurrence",
            "See the patient; have the pacemaker's lead and output checked",
        ),
    )
]
