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
        """Bounds a little worse than the value, which leave room for another processor's rounding."""
        if self.high == math.inf:
            return self.value - max(0.02, 0.1 * (100 - self.value)), math.inf
        if self.low == -math.inf:
            return -math.inf, 1.1 * self.value + 0.1 * self.high
        margin = 0.1 * (self.high - self.low)
        return min(self.low, self.value - margin), max(self.high, self.value + margin)


def percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole else math.nan
