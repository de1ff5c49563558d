"""What a condition tells the alarm board."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Cause:
    """A confirmed reason for an alarm: its delay has passed, and hysteresis keeps it from chattering."""

    onset_t: float
    value: float | None = None
    limit: float | None = None
    text: str | None = None
    """Replaces the alarm's usual text where there is more to say."""


Causes = dict[str, Cause]
"""The causes present now, by alarm name. Each condition adds and removes its own names, and only on a change."""
