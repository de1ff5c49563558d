"""A measured figure with its target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

WORST_LISTED = 12


@dataclass(frozen=True)
class Figure:
    title: str
    value: float
    low: float = -math.inf
    high: float = math.inf
    errors: Mapping[str, float] = field(default_factory=dict)
    """By record: how much each is to blame."""
    of: str = ""
    """What was counted, such as `32 episodes`."""
    classic: bool = False
    """Whether it was measured with the classic detector."""

    @property
    def name(self) -> str:
        return f"{self.title}, classic" if self.classic else self.title

    @property
    def holds(self) -> bool:
        return bool(self.low <= self.value <= self.high)

    @property
    def target(self) -> str:
        if self.high == math.inf:
            return "" if self.low == -math.inf else f">= {self.low:g}"
        return f"<= {self.high:g}" if self.low == -math.inf else f"{self.low:g} to {self.high:g}"

    @property
    def shown(self) -> str:
        """With no more digits than matter."""
        size = abs(self.value)
        if self.value == 0 or (size >= 1 and float(self.value).is_integer()):
            return f"{size if self.value == 0 else self.value:.0f}"
        return f"{self.value:.{2 if size < 1 or 99 < size < 100 else 1 if size < 100 else 0}f}"

    @property
    def worst(self) -> str:
        ranked = sorted(self.errors.items(), key=lambda item: -item[1])[:WORST_LISTED]
        return ", ".join(f"{record} ({error:g})" for record, error in ranked if error)

    def guard(self) -> tuple[float, float]:
        """Bounds just worse than the value, for another processor's rounding, but never past a target that holds."""
        if self.high == math.inf:
            low, high = self.value - max(0.02, 0.1 * (100 - self.value)), math.inf
        elif self.low == -math.inf:
            low, high = -math.inf, 1.1 * self.value + 0.1 * self.high
        else:
            margin = 0.1 * (self.high - self.low)
            low, high = min(self.low, self.value - margin), max(self.high, self.value + margin)
        return (max(low, self.low), min(high, self.high)) if self.holds else (low, high)


def percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else math.nan


def share(
    title: str, outcomes: Mapping[str, bool], low: float = -math.inf, high: float = math.inf, unit: str = "records"
) -> Figure:
    """The percentage of true outcomes. With an upper target those are the errors, and otherwise the rest are."""
    errors = {record: outcome == (high < math.inf) for record, outcome in outcomes.items()}
    return Figure(title, percent(sum(outcomes.values()), len(outcomes)), low, high, errors, f"{len(outcomes)} {unit}")
