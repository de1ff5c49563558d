import numpy as np
from numpy.typing import NDArray

INPUTS: tuple[str, ...]
"""What a network is told of each place."""
PROFILE_PLACES: int
NETWORK_UNITS: int
NETWORK_TAPS: int
NETWORK_SPACINGS: tuple[int, ...]
"""Between the taps of each layer after the first, in places."""

class Waves:
    """Searches one median beat at 500 Hz. Every position and length is in its rows."""

    def load(self, samples_mv: NDArray[np.float32], weights: list[float]) -> None:
        """Takes a beat by lead and row, and each lead's weight. The weights add up to 1."""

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

    def look(self, view: tuple[int, ...]) -> None:
        """Takes the profile of a wave. The fields are those of `ecgd._core.tracking.View`."""

    def profile(self) -> bytes:
        """For training: that profile as float32, by place and input."""

    def weigh(self, weights: NDArray[np.float32]) -> None:
        """Runs a network on that profile, which gives each place its chance of being the wave's start or stop."""

    def likeliest(self, stop: bool, reach: int) -> tuple[float, float]:
        """The likeliest row for that bound, and the chance that it lies within `reach` places of there."""

    def near(self, stop: bool, row: float, reach: int) -> tuple[float, float]:
        """The same, among the places within reach of that row."""
