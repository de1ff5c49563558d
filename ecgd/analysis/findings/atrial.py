"""What is found of the atria."""

from dataclasses import dataclass

from ecgd.messages.signal import Rhythm


@dataclass(slots=True)
class AtrialFindings:
    """ATRIAL: renewed at each verdict, and when the last one has expired."""

    rhythm: Rhythm | None = None
    judged_for_s: float | None = None
    """The time that this verdict stands for. None where there is no verdict."""
