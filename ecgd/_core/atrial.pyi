import numpy as np
from numpy.typing import NDArray

MAX_INTERVALS: int
INTERVAL_FEATURES: int
P_WAVE_BEATS: int
P_WAVE_FEATURES: int

def describe_intervals(rr_ms: NDArray[np.float64], out: NDArray[np.float64]) -> bool:
    """Fills `out` from intervals in their order, of which NaN ones are left out. False where too few are left."""

def describe_p_waves(
    ring: NDArray[np.float32],
    rate_hz: float,
    lead: int,
    r_index: NDArray[np.int64],
    rr_s: float,
    out: NDArray[np.float64],
) -> None:
    """Fills `out` from what comes before the given beats in one lead of a ring. `rr_s` is their usual interval."""

def run_network(weights: NDArray[np.float64], features: NDArray[np.float64]) -> float:
    """The log-odds from one layer of rectifiers. A row is a unit: its input weights, its bias, its output weight."""
