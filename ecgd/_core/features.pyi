import numpy as np
from numpy.typing import NDArray

MARGIN_SAMPLES: int
"""A beat is cut with this many samples before its first bound and after its last."""

def sum_features(
    ring: NDArray[np.float32],
    lead: int,
    rate_hz: float,
    starts_s: list[float],
    beats: NDArray[np.float32],
    bounds: tuple[int, ...],
) -> tuple[dict[str, float], bool, bool]:
    """Cuts a row of `beats` from each start, at 500 Hz. Gives the sums, and whether those of P and of T hold.

    `bounds` are P onset, P end, QRS onset, the J point and T end as places in a row, or -1. The sums have the names of
    the features, but for `qt_distance_samples` and `least_r_mv`, which is the smallest R wave.
    """
