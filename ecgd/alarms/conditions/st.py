"""`st_high` and `st_low`."""

from functools import partial

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Limit, Standing
from ecgd.alarms.delay import Delay, MeasuredLimit
from ecgd.analysis.findings import MEASUREMENTS, Findings
from ecgd.config.limits import Limits

DELAY_S = 30.0
"""A change of posture shifts ST for less than this."""
CLEAR_S = 10.0
HYSTERESIS_MV = 0.02


class StLevel(Condition):
    """Follows the lead that is farthest out, and stays with it for as long as it is beyond the limit."""

    reads = MEASUREMENTS

    def __init__(self, title: str, sign: int) -> None:
        self._limit = MeasuredLimit(Delay(DELAY_S, CLEAR_S), HYSTERESIS_MV, sign)
        self._title = title
        self._sign = sign
        self._lead = ""

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        limit, limit_mv = self._limit, limits.st_high_mv if self._sign > 0 else limits.st_low_mv
        if found.news & MEASUREMENTS and found.measurements:
            st_mv = {lead: level for lead, level in (found.measurements["st_mv"] or {}).items() if level is not None}
            stays = limit.delay.confirmed and self._lead in st_mv and limit.is_passed(st_mv[self._lead], limit_mv)
            if st_mv and not stays:
                farthest = (max if self._sign > 0 else min)(st_mv, key=st_mv.__getitem__)
                # Normal levels in the other leads say nothing about the one that alarmed and has since come off.
                if limit.delay.idle or limit.is_passed(st_mv[farthest], limit_mv):
                    self._lead = farthest
            limit.update(found.now_s, st_mv.get(self._lead), limit_mv, f"{self._title} in {self._lead}")
        return limit.delay.cause


_HELP = (
    f"After {DELAY_S:g} s",
    f"After {CLEAR_S:g} s at {HYSTERESIS_MV:g} mV inside the limit",
    "Ask about chest pain, record a diagnostic 12-lead ECG",
)

ALARMS = [
    Definition(
        name="st_high",
        rank=240,
        priority="medium",
        text="ST elevation",
        condition=partial(StLevel, "ST elevation", 1),
        limits=(Limit("st_high_mv", "The ST level over which `st_high` is raised.", 0.05, 1.9, 0.2, 0.2, 0.2),),
        help=Help("ST over `st_high_mv` in any lead; `text` names it", *_HELP),
    ),
    Definition(
        name="st_low",
        rank=250,
        priority="medium",
        text="ST depression",
        condition=partial(StLevel, "ST depression", -1),
        limits=(Limit("st_low_mv", "The ST level under which `st_low` is raised.", -1.9, -0.05, -0.2, -0.2, -0.2),),
        help=Help("ST under `st_low_mv` in any lead; `text` names it", *_HELP),
    ),
]
