"""`st_high`, `st_low` and `st_change`."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from operator import attrgetter

from ecgd.alarms.cause import Cause, Lapsed
from ecgd.alarms.definition import Condition, Definition, Help, Limit, Standing
from ecgd.alarms.measured import RECOVERY_S, Baseline, MeasuredLimit
from ecgd.analysis.findings import MEASUREMENTS, Findings
from ecgd.analysis.findings.st import StFindings
from ecgd.config.limits import Limits

DELAY_S = 30.0
"""A change of posture shifts ST for less than this."""
CHANGE_DELAY_S = 60.0
BREAK_S = 10.0
BASELINE_S = 30.0
WORSE_BY_MV = 0.1
ELEVATED = 0.5
HYSTERESIS = 0.25
"""Both are shares of the limit."""
OWN_LEVEL_HYSTERESIS = 0.5
"""A shift that was there from the start is the patient's own, and sways. Only a clear recovery ends its alarm."""
SIGNS = {"risen": 1, "fallen": -1}


class FarthestLead:
    """One limit on all leads. While it is passed, the lead that is farthest out counts."""

    def __init__(self, delay_s: float, sign: int) -> None:
        self.limit = MeasuredLimit(delay_s, BREAK_S, WORSE_BY_MV, sign)
        self._farthest = max if sign > 0 else min
        self._lead = ""

    def update(
        self, now_s: float, by_lead_mv: Mapping[str, float], limit_mv: float, share: float, text: Callable[[str], str]
    ) -> None:
        limit, hysteresis_mv = self.limit, share * abs(limit_mv)
        if by_lead_mv:
            farthest = self._farthest(by_lead_mv, key=by_lead_mv.__getitem__)
            # Normal levels in the other leads say nothing about the one that alarmed and has since come off.
            if limit.onset.idle or limit.is_passed(by_lead_mv[farthest], limit_mv, 0.0):
                self._lead = farthest
        level_mv = by_lead_mv.get(self._lead)
        limit.update(now_s, level_mv, limit_mv, hysteresis_mv, None if level_mv is None else text(self._lead))


class OwnLevels:
    """Paced, blocked and normal beats each have their own ST, and so their own baseline."""

    def __init__(self) -> None:
        self._baselines: dict[tuple[str | None, str], Baseline] = defaultdict(partial(Baseline, BASELINE_S))

    def shifts_mv(self, st: StFindings | None) -> dict[str, float]:
        """From the baseline, for the leads that have one and can be read."""
        shifts_mv = {}
        if st:
            for lead, level_mv in st.from_pq_mv.items():
                shift_mv = self._baselines[st.conduction, lead].shift(level_mv)
                if shift_mv is not None and lead in st.levels_mv:
                    shifts_mv[lead] = round(1000 * shift_mv) / 1000
        return shifts_mv


class StLevel(Condition):
    reads = MEASUREMENTS

    def __init__(self, sign: int) -> None:
        self._watch = FarthestLead(DELAY_S, sign)
        self._first_s: float | None = None

    def _judge(self, now_s: float, st_mv: Mapping[str, float], limit_mv: float, text: Callable[[str], str]) -> None:
        if self._first_s is None and st_mv:
            self._first_s = now_s
        own = self._first_s is not None and self._watch.limit.onset.onset_s < self._first_s + BASELINE_S
        self._watch.update(now_s, st_mv, limit_mv, OWN_LEVEL_HYSTERESIS if own else HYSTERESIS, text)


class StLow(StLevel):
    def __init__(self) -> None:
        super().__init__(-1)

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if found.news & MEASUREMENTS:
            st_mv = found.st.levels_mv if found.st else {}
            self._judge(found.now_s, st_mv, limits.st_low_mv, "ST depression in {}".format)
        return self._watch.limit.cause


class StHigh(StLevel):
    """A standing depression hides that much of an infarct's elevation, so an elevated ST is counted from it."""

    def __init__(self) -> None:
        super().__init__(1)
        self._own = OwnLevels()
        self._levels_mv: Mapping[str, float] = {}

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if found.news & MEASUREMENTS:
            st_mv = self._levels_mv = found.st.levels_mv if found.st else {}
            limit_mv = limits.st_high_mv
            for lead, shift_mv in self._own.shifts_mv(found.st).items():
                if ELEVATED * limit_mv < st_mv[lead] <= limit_mv < shift_mv:
                    st_mv = {**st_mv, lead: shift_mv}
            self._judge(found.now_s, st_mv, limit_mv, partial(self._text, st_mv))
        return self._watch.limit.cause

    def _text(self, counted_mv: Mapping[str, float], lead: str) -> str:
        return f"ST elevation in {lead}" + ", from a depressed level" * (counted_mv[lead] != self._levels_mv[lead])


class StChange(Condition):
    """Rises and falls are watched apart, or a depression that is known would hide a new elevation."""

    reads = MEASUREMENTS

    def __init__(self) -> None:
        self._watches = {direction: FarthestLead(CHANGE_DELAY_S, 1) for direction in SIGNS}
        self._own = OwnLevels()

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if found.news & MEASUREMENTS:
            shifts_mv, causes = self._own.shifts_mv(found.st), {}
            for direction, watch in self._watches.items():
                sizes_mv = {lead: SIGNS[direction] * shift_mv for lead, shift_mv in shifts_mv.items()}
                watch.update(found.now_s, sizes_mv, limits.st_change_mv, HYSTERESIS, f"{direction} in {{}}".format)
                if watch.limit.cause:
                    causes[direction] = watch.limit.cause
            if (cause := _joined(causes)) != self.cause:
                self.cause = cause
        return self.cause


def _joined(causes: Mapping[str, Cause]) -> Cause | None:
    measured = {direction: cause for direction, cause in causes.items() if not isinstance(cause, Lapsed)}
    if not measured:
        return next(iter(causes.values()), None)
    text = "ST has " + " and ".join(str(cause.text) for cause in measured.values())
    return replace(max(measured.values(), key=attrgetter("excess")), text=text, directions=frozenset(measured))


_ENDS = f"After {RECOVERY_S / 60:g} min inside the limit by at least {100 * HYSTERESIS:g} %"
_ADVICE = "Ask about chest pain, record a diagnostic 12-lead ECG"
_HELP = (
    f"After {DELAY_S:g} s",
    f"{_ENDS}, or by {100 * OWN_LEVEL_HYSTERESIS:g} % if the shift was there when monitoring began",
    _ADVICE,
)

ALARMS = [
    Definition(
        name="st_high",
        rank=240,
        priority="medium",
        text="ST elevation",
        worse_by=WORSE_BY_MV,
        lasts=True,
        condition=StHigh,
        limits=(Limit("st_high_mv", "The ST level over which `st_high` is raised.", 0.05, 1.9, 0.2, 0.2, 0.2),),
        help=Help(
            "ST over `st_high_mv` in any lead; `text` names it. Half that level is enough if ST has risen by "
            "more than `st_high_mv` from its baseline",
            *_HELP,
        ),
    ),
    Definition(
        name="st_low",
        rank=250,
        priority="medium",
        text="ST depression",
        worse_by=WORSE_BY_MV,
        lasts=True,
        condition=StLow,
        limits=(Limit("st_low_mv", "The ST level under which `st_low` is raised.", -1.9, -0.05, -0.2, -0.2, -0.2),),
        help=Help("ST under `st_low_mv` in any lead; `text` names it", *_HELP),
    ),
    Definition(
        name="st_change",
        rank=255,
        priority="medium",
        follows=("st_high", "st_low"),
        text="ST has changed",
        worse_by=WORSE_BY_MV,
        lasts=True,
        condition=StChange,
        limits=(
            Limit("st_change_mv", "The shift of ST, up or down, that raises `st_change`.", 0.05, 1.9, 0.1, 0.1, 0.1),
        ),
        help=Help(
            f"ST in any lead more than `st_change_mv` from its median in the first {BASELINE_S:g} s",
            f"After {CHANGE_DELAY_S:g} s",
            _ENDS,
            _ADVICE,
        ),
    ),
]
