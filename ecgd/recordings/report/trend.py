"""Counts over time, in bins that widen as the recording grows so that their number stays bounded."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime

MAX_BINS = 1500
WIDTHS_S = (5, 10, 30, 60, 300, 600, 1800, 3600, 7200, 21_600, 43_200, *(86_400 << n for n in range(20)))
"""Each divides the next, so bins merge exactly and keep to the hours of the clock."""


@dataclass(slots=True)
class Totals:
    """Of one stretch of the recording."""

    labels: Counter[str] = field(default_factory=Counter)
    ventricular_runs: Counter[str] = field(default_factory=Counter)
    """`couplet` for two ventricular beats in a row, and `run` for more."""
    rr_sum_ms: float = 0.0
    rr_count: int = 0
    rates_bpm: set[int] = field(default_factory=set)
    """Those that the monitor displayed."""
    rhythm_s: dict[str, float] = field(default_factory=dict)
    st_sum_mv: dict[str, float] = field(default_factory=dict)
    st_counts: Counter[str] = field(default_factory=Counter)

    @property
    def mean_bpm(self) -> float | None:
        return 60_000 * self.rr_count / self.rr_sum_ms if self.rr_count else None

    def st_mv(self, lead: str) -> float | None:
        return self.st_sum_mv[lead] / self.st_counts[lead] if self.st_counts[lead] else None

    def include(self, other: "Totals") -> None:
        self.labels += other.labels
        self.ventricular_runs += other.ventricular_runs
        self.rr_sum_ms += other.rr_sum_ms
        self.rr_count += other.rr_count
        self.rates_bpm |= other.rates_bpm
        self.st_counts += other.st_counts
        for sums, more in ((self.rhythm_s, other.rhythm_s), (self.st_sum_mv, other.st_sum_mv)):
            for key, amount in more.items():
                sums[key] = sums.get(key, 0.0) + amount


class Trend:
    def __init__(self, start_time: datetime | None) -> None:
        self.width_s = WIDTHS_S[0]
        self.midnight_s = 0.0
        """How long before the recording's start the bins begin."""
        if start_time:
            self.midnight_s = (
                start_time - start_time.replace(hour=0, minute=0, second=0, microsecond=0)
            ).total_seconds()
        self._bins: dict[int, Totals] = {}

    def at(self, t: float) -> Totals:
        totals = self._bins.get(int((t + self.midnight_s) // self.width_s))
        if totals is None:
            if t >= MAX_BINS * self.width_s:
                width_s = self.width_for(t, MAX_BINS)
                self._bins, self.width_s = self._merged(width_s), width_s
            totals = self._bins.setdefault(int((t + self.midnight_s) // self.width_s), Totals())
        return totals

    def add_rhythm(self, rhythm: str, start_s: float, end_s: float) -> None:
        while start_s < end_s:
            seconds = self.at(start_s).rhythm_s
            # The bin's end is passed by a microsecond, as rounding could otherwise leave the time short of it.
            until_s = min(end_s, start_s + self.width_s - (start_s + self.midnight_s) % self.width_s + 1e-6)
            seconds[rhythm], start_s = seconds.get(rhythm, 0.0) + until_s - start_s, until_s

    def width_for(self, length_s: float, most_bins: int) -> int:
        return next(width_s for width_s in WIDTHS_S if width_s >= self.width_s and length_s < most_bins * width_s)

    def bins(self, width_s: int) -> list[tuple[float, Totals]]:
        """In order, each with its start. The first may start before the recording."""
        return [
            (number * width_s - self.midnight_s, totals) for number, totals in sorted(self._merged(width_s).items())
        ]

    def whole(self) -> Totals:
        return next(iter(self._merged(WIDTHS_S[-1]).values()), Totals())

    def _merged(self, width_s: int) -> dict[int, Totals]:
        merged: dict[int, Totals] = {}
        for number, totals in self._bins.items():
            merged.setdefault(number * self.width_s // width_s, Totals()).include(totals)
        return merged
