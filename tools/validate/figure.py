"""A measured figure with its target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

WORST_LISTED = 12


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    low: float = -math.inf
    high: float = math.inf
    errors: Mapping[str, float] = field(default_factory=dict)
    """By record: how much each is to blame."""

    @property
    def holds(self) -> bool:
        return bool(self.low <= self.value <= self.high)

    @property
    def target(self) -> str:
        if self.high == math.inf:
            return f">= {self.low}"
        return f"<= {self.high}" if self.low == -math.inf else f"{self.low} to {self.high}"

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
