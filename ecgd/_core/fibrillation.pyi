import numpy as np
from numpy.typing import NDArray

RATE_HZ: int
WINDOW: int
"""In samples at RATE_HZ: every `step`th row of the ring, up to row `end`."""
SCALE_FLOOR_MV: float
SOFT_LIMIT: float

def survey(ring: NDArray[np.float32], end: int, step: int, leads: int) -> tuple[int, int, float]:
    """Among the leads of a mask: the calmest, the one of median size among the others, and the calmest one's activity.

    Flat leads are left out, unless all are flat.
    Activity is the squared mean of the slope's size over its mean square, in the worse half of the window. It is about
    0.2 where narrow complexes stand on a quiet baseline, 0.64 for noise, 0.81 for a sine and 1 for a flat line.
    """

class Network:
    def __init__(self, weights: NDArray[np.float32]) -> None: ...
    def judge(self, ring: NDArray[np.float32], end: int, step: int, first: int, second: int) -> tuple[float, float]:
        """The log odds that the two leads show fibrillation throughout, and that they hold a ventricular run."""
