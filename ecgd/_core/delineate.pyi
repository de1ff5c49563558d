import numpy as np
from numpy.typing import NDArray

PROFILE_CHANNELS: int
PROFILE_ROWS: int
NETWORK_TAPS: int
NETWORK_TAP_STRIDE: int
NETWORK_UNITS: int
NETWORK_REACH: int

class Waves:
    """Searches one median beat at 500 Hz. Every position and length is in its rows."""

    def load(self, samples_mv: NDArray[np.float32], weights: list[float]) -> None:
        """Takes a beat of 12 columns and each column's weight. The weights add up to 1."""

    def qrs(self, r: int, reach: int) -> tuple[int, int, bool, bool]:
        """Onset and J point, and for each whether the slope gave it."""

    def p_peak(self, start: int, after_t: int, qrs_onset: int, half_width: int, least_mv: float) -> int:
        """The peak of the last hump before the QRS complex, or -1. The last T wave is surely over at `after_t`."""

    def p_bounds(self, start: int, peak: int, qrs_onset: int, half_width: int) -> tuple[int, int, bool, bool]:
        """Onset and end, and for each whether the slope of the atrial vector gave it."""

    def t_wave(
        self, qrs_onset: int, start: int, stop: int, usual_qt: int, scale: int
    ) -> tuple[int, float, bool, float]:
        """The steepest point of the return (or -1), the end, whether the tangent gave it, and the height in mV."""

    def profile(self, bound: int, inner: int, outer: int, step: int, out: NDArray[np.float32]) -> None:
        """What `refine` looks at round a bound, from inside the wave outwards; `step` is negative at an onset."""

def refine(profile: NDArray[np.float32], weights: NDArray[np.float32]) -> float:
    """By how many steps outwards the bound should move."""
