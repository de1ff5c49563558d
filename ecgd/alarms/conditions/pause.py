"""`pause`."""

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Definition, Help, Limit, Standing
from ecgd.alarms.held import Held
from ecgd.analysis.findings import BEATS, Findings
from ecgd.config.limits import Limits

HOLD_S = 10.0


class Pause(Held):
    reads = BEATS

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        for interval in found.intervals:
            if interval.is_longer_than(limits.pause_s) and not interval.obscured:
                rr_s = round(interval.rr_s or 0.0, 2)
                if rr_s <= limits.asystole_s and found.declared not in ("vf", "asystole"):
                    self.hold(Cause(interval.start_s, rr_s, limits.pause_s), found.now_s + HOLD_S)
        return self.expire(found.now_s)


ALARMS = [
    Definition(
        name="pause",
        rank=210,
        priority="medium",
        follows=("extreme_brady",),
        worse_by=0.75,
        text="Pause",
        condition=Pause,
        covers=("missed_beat",),
        limits=(Limit("pause_s", "The time without a beat that raises `pause`.", 1.0, 3.0, 2.0, 2.0, 1.5),),
        help=Help(
            "No beat for `pause_s`",
            "When the next beat comes",
            f"{HOLD_S:g} s after the last occurrence",
            "See the patient; look for heart block, review drugs that slow the heart",
        ),
    )
]
