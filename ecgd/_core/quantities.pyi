import numpy as np
from numpy.typing import NDArray

from ecgd.analysis.measure.averager import Average
from ecgd.analysis.measure.delineator import Outline
from ecgd.config.measure import MeasureSettings
from ecgd.messages.measurements import Measurements, Reason

VALID_MS: tuple[tuple[str, int, int, str], ...]
"""Each interval's key, its lowest and highest plausible value, and the flag for one beyond."""
FAST_BPM: int
SHORTEST_FAST_PR_MS: int
SOKOLOW_LYON_LIMIT_UV: int

class Quantities:
    """Reads each median beat once, and gives a body for it as often as one is due."""

    settings: MeasureSettings
    """Those of the axes hold from the next `read`."""

    def __init__(self, leads: tuple[str, ...], samples_mv: NDArray[np.float32], settings: MeasureSettings) -> None:
        """`samples_mv` is where each median beat will be."""

    def read(
        self, average: Average, outline: Outline, restored: bool
    ) -> tuple[dict[str, float], dict[str, float], Reason | None] | None:
        """Gives the fields of `StFindings`. Unless the high-pass filters are undone, there is no ST, QT or T axis."""

    def forget(self, reason: Reason) -> None:
        """There is no median beat, for that reason."""

    def body(self, now_s: float, rr_ms: float, final: bool) -> Measurements:
        """`rr_ms` is 0 where it is not known. PR and QRS are smoothed over successive bodies, but for a final one."""
