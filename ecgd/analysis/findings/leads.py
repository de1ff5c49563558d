"""What is found of the leads."""

import math
from dataclasses import dataclass

CONSTANT_AFTER_S = 3.5
"""The stream calls a lead constant once its samples have been equal for this long."""


@dataclass(slots=True)
class LeadFindings:
    """LEADS. Bit `k` of each mask is `names[k]`."""

    names: tuple[str, ...]
    off: int = 0
    """Without a value, or dead while another lead is active."""
    clipping: int = 0
    noisy: int = 0
    constant: int = 0
    good: int = 0
    """On and not noisy. A flat lead is good: it may show asystole."""
    all_off: bool = False
    all_constant: bool = False
    """Whether no lead that is on has changed for seconds, which a body's own noise would not allow."""
    receiving: bool = True
    """False in a gap, which says nothing about the electrodes."""
    watching: bool = False
    """Whether some lead gives samples."""
    watching_since_s: float = math.inf
    learning: bool = True
    """Whether the detector does not know the patient's beats yet."""
