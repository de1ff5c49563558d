"""What a stream of samples is: its rate, its leads and its range."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgd.errors import InputError

MIN_RATE_HZ = 125.0
MAX_RATE_HZ = 1000.0
MAX_LEADS = 12
LIMB_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
STANDARD_LEADS = (*LIMB_LEADS, "V1", "V2", "V3", "V4", "V5", "V6")

Samples = NDArray[np.float64]
"""Millivolts with the ADC zero removed, a row a sample and a column a lead. NaN means that the lead is off."""


@dataclass(frozen=True, slots=True)
class Source:
    """Describes the samples of a front end or a recording."""

    rate_hz: float
    leads: tuple[str, ...]
    """The measured leads in column order. A standard lead is spelt as in STANDARD_LEADS."""
    clip_mv: tuple[tuple[float, float], ...] | None = None
    """Each lead's lowest and highest possible value, where the converter's range is known."""
    high_pass_hz: float = 0.0
    """The corner of the front end's own high-pass filter; 0 where it has none, or none is known."""
    high_pass_order: int = 1
    """That filter's number of poles."""
    gain_known: bool = True
    """False where the gain is a guess, and so is every voltage."""

    def __post_init__(self) -> None:
        if not MIN_RATE_HZ <= self.rate_hz <= MAX_RATE_HZ:
            raise InputError(
                f"a sample rate of {self.rate_hz:g} Hz is not supported: use {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz"
            )
        if not 1 <= len(self.leads) <= MAX_LEADS:
            raise InputError(f"{len(self.leads)} leads are not supported: use 1 to {MAX_LEADS}")
        if len(set(self.leads)) < len(self.leads):
            raise InputError(f"a lead is named twice in {', '.join(self.leads)}: give each its own name")
        if self.clip_mv is not None and len(self.clip_mv) != len(self.leads):
            raise InputError("the converter's range must be given for every lead")

    @property
    def all_leads(self) -> tuple[str, ...]:
        """The measured leads and those that follow from I and II, standard ones first and in their usual order."""
        names = set(self.leads)
        if {"I", "II"} <= names and len(names | set(LIMB_LEADS)) <= MAX_LEADS:
            names |= set(LIMB_LEADS)
        others = [name for name in self.leads if name not in STANDARD_LEADS]
        return (*(name for name in STANDARD_LEADS if name in names), *others)
