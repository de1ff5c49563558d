"""What is found of the leads."""

import math
from dataclasses import dataclass


@dataclass(slots=True)
class LeadFindings:
    """LEADS. Bit `k` of each mask is `names[k]`."""

    names: tuple[str, ...]
    off: int = 0
    clipping: int = 0
    noisy: int = 0
    good: int = 0
    """On and not noisy. A flat lead is good: it may show asystole."""
    all_off: bool = False
    receiving: bool = True
    """False in a gap, which says nothing about the electrodes."""
    watching: bool = False
    """Whether some lead gives samples."""
    watching_since_s: float = math.inf
    learning: bool = True
    """Whether the detector does not know the patient's beats yet."""
