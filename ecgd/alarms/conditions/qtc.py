"""`qtc_high` and `qtc_change`. Bazett's formula would make a long QT of every tachycardia, so both use Fridericia's."""

from statistics import median

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Limit, Standing
from ecgd.alarms.delay import READING_S, Delay, MeasuredLimit
from ecgd.analysis.findings import MEASUREMENTS, Findings
from ecgd.config.limits import Limits

DELAY_S = 120.0
"""QT takes about two minutes to follow a change of rate, and until then QTc is off."""
CLEAR_S = 30.0
HYSTERESIS_MS = 10.0
BASELINE_READINGS = 60


class QtcHigh(Condition):
    reads = MEASUREMENTS

    def __init__(self) -> None:
        self._limit = MeasuredLimit(Delay(DELAY_S, CLEAR_S), HYSTERESIS_MS)

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if found.news & MEASUREMENTS and found.measurements:
            self._limit.update(found.now_s, found.measurements["qtc_fridericia_ms"], limits.qtc_high_ms)
        return self._limit.delay.cause


class QtcChange(Condition):
    reads = MEASUREMENTS

    def __init__(self) -> None:
        self._limit = MeasuredLimit(Delay(DELAY_S, CLEAR_S), HYSTERESIS_MS)
        self._first_ms: list[float] = []
        self._baseline_ms: float | None = None

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        if found.news & MEASUREMENTS and found.measurements:
            qtc_ms = found.measurements["qtc_fridericia_ms"]
            if self._baseline_ms is not None:
                rise_ms = None if qtc_ms is None else qtc_ms - self._baseline_ms
                self._limit.update(found.now_s, rise_ms, limits.qtc_change_ms)
            elif qtc_ms is not None:
                self._first_ms.append(qtc_ms)
                if len(self._first_ms) == BASELINE_READINGS:
                    self._baseline_ms = median(self._first_ms)
        return self._limit.delay.cause


_HELP = (
    f"After {DELAY_S / 60:g} min",
    f"After {CLEAR_S:g} s at {HYSTERESIS_MS:g} ms inside the limit",
    "Confirm on a 12-lead ECG; review drugs, potassium and magnesium",
)

ALARMS = [
    Definition(
        name="qtc_high",
        rank=270,
        priority="medium",
        text="QTc long",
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
        text="QTc has lengthened",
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
            f"QTc more than `qtc_change_ms` over its median in the first {BASELINE_READINGS * READING_S / 60:g} min",
            *_HELP,
        ),
    ),
]
