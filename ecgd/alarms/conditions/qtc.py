"""`qtc_high` and `qtc_change`. Bazett's formula would make a long QT of every tachycardia, so both use Fridericia's."""

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Limit, Standing
from ecgd.alarms.measured import RECOVERY_S, Baseline, MeasuredLimit
from ecgd.analysis.findings import MEASUREMENTS, Findings
from ecgd.config.limits import Limits

DELAY_S = 120.0
BREAK_S = 30.0
BASELINE_S = 120.0
HYSTERESIS_MS = 15.0
WORSE_BY_MS = 50.0


class QtcHigh(Condition):
    reads = MEASUREMENTS

    def __init__(self) -> None:
        self._limit = MeasuredLimit(DELAY_S, BREAK_S, WORSE_BY_MS)

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if found.news & MEASUREMENTS and found.measurements:
            self._limit.update(found.now_s, found.measurements["qtc_fridericia_ms"], limits.qtc_high_ms, HYSTERESIS_MS)
        return self._limit.cause


class QtcChange(Condition):
    reads = MEASUREMENTS

    def __init__(self) -> None:
        self._limit = MeasuredLimit(DELAY_S, BREAK_S, WORSE_BY_MS)
        self._baseline = Baseline(BASELINE_S)

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if found.news & MEASUREMENTS and found.measurements:
            qtc_ms = found.measurements["qtc_fridericia_ms"]
            rise_ms = None if qtc_ms is None else self._baseline.shift(qtc_ms)
            self._limit.update(found.now_s, rise_ms, limits.qtc_change_ms, HYSTERESIS_MS)
        return self._limit.cause


_HELP = (
    f"After {DELAY_S / 60:g} min",
    f"After {RECOVERY_S / 60:g} min inside the limit by at least {HYSTERESIS_MS:g} ms",
    "Confirm on a 12-lead ECG; review drugs, potassium and magnesium",
)

ALARMS = [
    Definition(
        name="qtc_high",
        rank=270,
        priority="medium",
        text="QTc long",
        worse_by=WORSE_BY_MS,
        lasts=True,
        condition=QtcHigh,
        limits=(
            Limit("qtc_high_ms", "The QTc (Fridericia) over which `qtc_high` is raised.", 350, 700, 500, 480, 460),
        ),
        help=Help("QTc (Fridericia) over `qtc_high_ms`", *_HELP),
    ),
    Definition(
        name="qtc_change",
        rank=280,
        priority="medium",
        follows=("qtc_high",),
        text="QTc has lengthened",
        worse_by=WORSE_BY_MS,
        lasts=True,
        condition=QtcChange,
        limits=(
            Limit(
                "qtc_change_ms",
                "The rise of QTc over the patient's baseline that raises `qtc_change`.",
                20,
                200,
                60,
                60,
                60,
            ),
        ),
        help=Help(
            f"QTc more than `qtc_change_ms` over its median in the first {BASELINE_S / 60:g} min",
            *_HELP,
        ),
    ),
]
