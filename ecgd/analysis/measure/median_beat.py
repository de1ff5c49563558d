"""The median beat with its wave bounds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgd.messages.measurements import Baseline, Bound, Method, Reason

RATE_HZ = 500.0
"""Every median beat has this rate, whatever the front end's."""
STEP_MS = 1000 / RATE_HZ


@dataclass(frozen=True, slots=True)
class MedianBeat:
    leads: tuple[str, ...]
    samples_mv: NDArray[np.float32]
    """A row a sample and a column a lead, with the baseline at 0. The column of an unusable lead is NaN."""
    r_index: int
    bounds_ms: dict[Bound, float]
    """From the R peak. A bound that was not found is left out; QRS onset and the J point are always there."""
    methods: dict[Bound, Method]
    missing: dict[Bound, Reason]
    unusable_leads: dict[str, Reason]
    baseline: Baseline
    beat_times_s: tuple[float, ...]
    """Where `r_index` lies in each of the beats that it was made from."""
    rate_hz: float = RATE_HZ

    @property
    def times_ms(self) -> NDArray[np.float64]:
        """Each row's time from the R peak."""
        return (np.arange(len(self.samples_mv), dtype=np.float64) - self.r_index) * STEP_MS

    def row(self, time_ms: float) -> int:
        return self.r_index + round(time_ms / STEP_MS)
