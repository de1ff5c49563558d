import numpy as np
from numpy.typing import NDArray

def time_domain(
    rr_ms: NDArray[np.float64], normal: NDArray[np.bool_]
) -> tuple[float | None, float | None, float | None]:
    """SDNN, RMSSD and pNN50 of consecutive intervals. `normal[i]` says that interval `i` joins two normal beats."""

class Intervals:
    """The last 1500 intervals. `select` takes the plausible NN intervals among them, which the rest describe."""

    count: int
    span_s: float
    """From the start of the first to the end of the last."""
    total_s: float

    def add(self, r_t: float, rr_ms: float, normal: bool) -> None:
        """The next beat. An interval that is not known is 0."""

    def clear(self) -> None: ...
    def select(self, since_s: float) -> float | None:
        """Drops the beats up to then. Gives the time of the newest, if any are left."""

    def time_domain(self) -> tuple[float | None, float | None, float | None]: ...
    def band_powers(self) -> tuple[float, float]:
        """LF and HF power in ms², from a Hann periodogram of the evenly resampled, detrended intervals."""
