"""Sums up each minute of a bed's numbers. A minute in which nothing was measured leaves no value."""

from statistics import fmean, median
from typing import NamedTuple

from ecgd.station.bed import Bed

MAX_READINGS = 120
"""Of a minute, which lasts longer while the clock is set back."""


class TrendRow(NamedTuple):
    bed: str
    minute: int
    """Since 1970."""
    admission: str
    hr_bpm: float | None
    hr_least_bpm: float | None
    hr_most_bpm: float | None
    pvc_per_min: float | None
    st_least_mv: float | None
    """The minute's median of the lowest lead."""
    st_most_mv: float | None
    qtc_ms: float | None


class Minute:
    def __init__(self, device: str, minute: int, admission: str) -> None:
        self.key = (device, minute, admission)
        self._readings: tuple[list[float], ...] = ([], [], [], [], [])

    def sample(self, bed: Bed, now_s: float) -> None:
        """Call it once a second."""
        vitals, measured = bed.vitals(now_s), bed.readings("measurements", now_s)
        levels_mv = [level for level in measured.st_mv.values() if level is not None]
        st_mv = (min(levels_mv, default=None), max(levels_mv, default=None))
        values = (vitals.hr_bpm, vitals.pvc_per_min, *st_mv, measured.values.get("qtc_fridericia_ms"))
        for readings, value in zip(self._readings, values, strict=True):
            if value is not None and len(readings) < MAX_READINGS:
                readings.append(value)

    def row(self) -> TrendRow | None:
        if not any(self._readings):
            return None
        rates_bpm, pvcs, *measured = self._readings
        rate = (
            round(fmean(rates_bpm), 1) if rates_bpm else None,
            min(rates_bpm, default=None),
            max(rates_bpm, default=None),
        )
        st_least_mv, st_most_mv, qtc_ms = (round(median(each), 3) if each else None for each in measured)
        return TrendRow(*self.key, *rate, max(pvcs, default=None), st_least_mv, st_most_mv, qtc_ms)
