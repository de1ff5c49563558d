from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

RATE_HZ: int
INTERVAL_INPUTS: tuple[str, ...]
PROFILE_INPUTS: tuple[str, ...]
"""The channels of a lead's profile, which runs from 560 to 32 ms before R."""
LEAD_FEATURE_INPUTS: tuple[str, ...]

class Evidence:
    """The last 32 beats, of at most a minute, and what `describe` last made of them."""

    lead_count: int
    """How many leads could be read: at most four."""
    p_likeness: float
    """In the plainest lead, the mean cosine between what comes before one recent beat and another."""
    steps: int
    """How many changes from one interval to the next are known. If 0, the three below mean nothing."""
    step_share: float
    """About the median change, as a fraction."""
    large_step_share: float
    """About the 75th percentile."""
    rr_s: float
    """The median interval."""

    def __init__(self, ring: NDArray[np.float32], lead_order: Iterable[int]) -> None:
        """The ring is at RATE_HZ. Its leads are tried in that order."""

    def add(self, r_t: float, rr_s: float, conducted: bool, good_leads: int) -> bool:
        """An unknown interval is 0. True where the rate has jumped, and the beats before the jump are dropped."""

    def clear(self) -> None: ...
    def describe(self, end_row: int) -> None:
        """`end_row` is one past the newest sample in the ring."""

    def inputs(self) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """For training: the intervals' inputs, and for each lead its profile, step by step, and then its features."""

class Network:
    def __init__(self, weights: NDArray[np.float32]) -> None: ...
    def judge(self, evidence: Evidence) -> list[float]:
        """The probability of each of `ecgd.analysis.atrial.ACTIVITIES`."""
