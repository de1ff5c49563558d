"""What is found of the atria."""

from dataclasses import dataclass

from ecgd.messages.signal import Rhythm


@dataclass(slots=True)
class AtrialFindings:
    """ATRIAL: renewed at each verdict, and when the last one has expired."""

    rhythm: Rhythm | None = None
    """That of the conducted beats. None where they show none."""
    irregular: bool = False
    """Whether they are irregular as a rule, for another reason than fibrillation or flutter."""
    judged_for_s: float | None = None
    """The time that this verdict stands for. None where there is no verdict."""
    regular: bool = False
    """Whether the beats keep time as a ventricular focus does."""
    leading: bool = False
    """Whether P waves or fibrillation surely drive the beats."""
    unled_odds: float | None = None
    """The log odds that nothing in the atria drives the beats. None where noise hides the atria."""
