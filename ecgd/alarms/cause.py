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
    sounds: bool = False
    """Whether it asks for a sound although its alarm is silent by default. A site's setting still decides."""
    failed: bool = False
    """Whether its condition has just failed, so that its going says nothing of the patient."""
    directions: frozenset[str] = frozenset()
    """Where one alarm tells of changes either way. A direction that its episode has not had is news."""

    @property
    def excess(self) -> float:
        """How far the value is beyond the limit."""
        return 0.0 if self.value is None or self.limit is None else abs(self.value - self.limit)


@dataclass(frozen=True, slots=True)
class Lapsed(Cause):
    """Takes the place of a cause that can no longer be measured, so that its alarm does not end as a recovery."""
