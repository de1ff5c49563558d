import numpy as np
from numpy.typing import NDArray

from ecgd.analysis.beat import Beat

ROWS: int
"""A median beat has this many rows, 2 ms apart."""
R_ROW: int
MIN_BEATS: int
MIN_FINAL_BEATS: int
"""At the end of a recording."""
MAX_BEATS: int

class BeatStack:
    """Works on a stream's rings. `choose` and then `take` make a median beat, which the other members describe."""

    samples_mv: NDArray[np.float32]
    """By lead and row, with R at R_ROW and an arbitrary zero. The array is never replaced."""
    before_ms: float
    after_ms: float
    """From R to the R of the nearest neighbours that show in the median."""
    cycle_ms: float
    irregular: bool
    paced: bool
    scarce_leads: int
    """Those that are off or clipped in too many of the beats."""
    noisy_leads: int
    flat_leads: int
    """Those with no trace of the QRS complex."""
    noise_mv: list[float]
    """By lead: what is left of the noise."""
    times_s: tuple[float, ...]
    """Where R_ROW lies in each chosen beat, oldest first."""
    newest_s: float
    """The R of the last beat added, or minus infinity."""
    usual_beats: int
    """How many of the last 64 may be the patient's own."""
    new_beats: int
    """Since the last choice."""

    def __init__(
        self, measurement: NDArray[np.float32], invalid: NDArray[np.uint16], clipped: NDArray[np.uint16], rate_hz: float
    ) -> None: ...
    def add(self, beat: Beat) -> None: ...
    def rr_ms(self, since_s: float) -> float:
        """The median interval of the beats since then, or 0."""

    def choose(self, first_sample: int, end_sample: int, final: bool) -> int:
        """Aligns the recent beats, and keeps the newest of the commonest shape. Returns how many."""

    def take(self, least: int, high_pass_hz: tuple[float, ...]) -> int:
        """Takes their median, less wander, with those first-order filters undone. Returns how many were no outliers.

        A lead must be intact in `least` of them.
        """

    def consistency(self, start: int, stop: int) -> list[float]:
        """By lead: the mean correlation between two beats over those rows."""

    def remember(self) -> None:
        """Keeps a copy of the median beat."""

    def departure(self, start: int, stop: int, leads: int) -> float:
        """How far those rows are from the remembered ones, beyond what noise explains: 0 if alike, 1 if unrelated."""
