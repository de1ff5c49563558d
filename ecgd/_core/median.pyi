import numpy as np
from numpy.typing import NDArray

ROWS: int
"""A median beat has this many rows, 2 ms apart."""
R_ROW: int
COLUMNS: int
"""A median beat has this many columns, whatever the number of leads."""
MAX_BEATS: int
MAX_CANDIDATES: int

class BeatStack:
    """Works on a stream's rings. Beats are given oldest first, each with the mask of the leads to use in it."""

    def __init__(
        self, measurement: NDArray[np.float32], invalid: NDArray[np.uint16], clipped: NDArray[np.uint16], rate_hz: float
    ) -> None: ...
    def align(self, times_s: list[float], leads: list[int]) -> tuple[list[float], list[float]]:
        """Where each beat best fits the most typical one, and its distance from it: 0 if the same, 1 if unrelated."""

    def load(self, times_s: list[float], leads: list[int], first_sample: int, end_sample: int) -> None:
        """Stacks aligned beats, less their wander. Samples that are off, clipped or outside that span stay out."""

    def median(self, out: NDArray[np.float32], cycle_ms: float, high_pass_hz: float) -> None:
        """The median of the stack, with the ring's high-pass filter undone. Its zero is arbitrary."""

    def scatter(self, start: int, stop: int) -> tuple[list[float], list[float]]:
        """The mean distance in mV from the last median over those rows, but for the QRS: by beat, and by lead."""

    def consistency(self, start: int, stop: int) -> list[float]:
        """By lead: the mean correlation between two beats over those rows."""
