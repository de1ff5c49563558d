"""The causes of `st_high`, `st_low`, `qtc_high` and `qtc_change`."""

from collections.abc import Mapping
from statistics import median
from typing import Any

from ecgd.alarms.cause import Causes
from ecgd.alarms.delay import Delay
from ecgd.alarms.limits import Limits

READING_S = 2.0
"""The time that one `measurements` stands for."""
ST_DELAY_S = 30.0
"""A change of posture shifts ST for less than this."""
ST_CLEAR_S = 10.0
ST_HYSTERESIS_MV = 0.02
QTC_DELAY_S = 120.0
"""QT takes about two minutes to follow a change of rate, and until then QTc is off."""
QTC_CLEAR_S = 30.0
QTC_HYSTERESIS_MS = 10.0
BASELINE_READINGS = 60
LAPSE_S = 30.0
"""An alarm whose quantity has not been measured for this long ends, and says so."""


class RepolarisationConditions:
    def __init__(self, causes: Causes) -> None:
        self._st_high = _StLimit(causes, "st_high", "ST elevation", sign=1)
        self._st_low = _StLimit(causes, "st_low", "ST depression", sign=-1)
        self._qtc_high = _Limit(Delay(causes, "qtc_high", QTC_DELAY_S, QTC_CLEAR_S), QTC_HYSTERESIS_MS)
        self._qtc_change = _Limit(Delay(causes, "qtc_change", QTC_DELAY_S, QTC_CLEAR_S), QTC_HYSTERESIS_MS)
        self._first_qtc_ms: list[float] = []
        self._baseline_ms: float | None = None

    def update(self, now_s: float, measurements: Mapping[str, Any], limits: Limits) -> None:
        st_mv = {lead: level for lead, level in (measurements["st_mv"] or {}).items() if level is not None}
        self._st_high.update(now_s, st_mv, limits.st_high_mv)
        self._st_low.update(now_s, st_mv, limits.st_low_mv)

        # Bazett's formula overcorrects at fast rates, and would make a long QT of every tachycardia.
        qtc_ms = measurements["qtc_fridericia_ms"]
        self._qtc_high.update(now_s, qtc_ms, limits.qtc_high_ms)
        if self._baseline_ms is not None:
            self._qtc_change.update(now_s, None if qtc_ms is None else qtc_ms - self._baseline_ms, limits.qtc_change_ms)
        elif qtc_ms is not None:
            self._first_qtc_ms.append(qtc_ms)
            if len(self._first_qtc_ms) == BASELINE_READINGS:
                self._baseline_ms = median(self._first_qtc_ms)


class _Limit:
    """An upper limit, or with `sign` -1 a lower one, on a quantity that is not always measured."""

    def __init__(self, delay: Delay, hysteresis: float, sign: int = 1) -> None:
        self.delay = delay
        self._hysteresis = hysteresis
        self._sign = sign
        self._unknown_s = 0.0

    def is_passed(self, value: float, limit: float) -> bool:
        return self._sign * (value - limit) > (-self._hysteresis if self.delay.confirmed else 0.0)

    def update(self, now_s: float, value: float | None, limit: float, text: str | None = None) -> None:
        if value is None:
            self._unknown_s += READING_S
            if self._unknown_s >= LAPSE_S:
                self.delay.lapse()
            return
        self._unknown_s = 0.0
        if self.is_passed(value, limit):
            self.delay.present(now_s, READING_S, value, limit, text)
        else:
            self.delay.absent(READING_S)


class _StLimit:
    """Follows the lead that is farthest out, and stays with it for as long as it is beyond the limit."""

    def __init__(self, causes: Causes, name: str, title: str, sign: int) -> None:
        self._limit = _Limit(Delay(causes, name, ST_DELAY_S, ST_CLEAR_S), ST_HYSTERESIS_MV, sign)
        self._title = title
        self._farthest = max if sign > 0 else min
        self._lead = ""

    def update(self, now_s: float, st_mv: Mapping[str, float], limit_mv: float) -> None:
        limit = self._limit
        stays = limit.delay.confirmed and self._lead in st_mv and limit.is_passed(st_mv[self._lead], limit_mv)
        if st_mv and not stays:
            farthest = self._farthest(st_mv, key=st_mv.__getitem__)
            # Normal levels in the other leads say nothing about the one that alarmed and has since come off.
            if limit.delay.idle or limit.is_passed(st_mv[farthest], limit_mv):
                self._lead = farthest
        limit.update(now_s, st_mv.get(self._lead), limit_mv, f"{self._title} in {self._lead}")
