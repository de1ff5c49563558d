"""The learnt correction of each bound. tools/train/wave_bounds makes its weights."""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgd import models
from ecgd._core.delineate import PROFILE_CHANNELS, PROFILE_ROWS, Waves, refine
from ecgd.messages.measurements import Bound

INPUTS = ("profile",)

STEP_ROWS: dict[Bound, int] = {"p_onset": -2, "p_end": 2, "qrs_onset": -1, "j_point": 1, "t_end": 2}
"""One step outwards. The slow waves are seen at half the resolution, and so twice as far."""


class Edge(NamedTuple):
    """Where the rules put a bound, between a row inside its wave and one where the next wave begins."""

    row: int
    inner: int
    outer: int


@cache
def shipped_weights() -> Mapping[str, NDArray[np.float32]]:
    return models.load("wave_bounds", INPUTS)


class Refiner:
    def __init__(self, weights: Mapping[str, NDArray[np.float32]]) -> None:
        self._weights = weights
        self._profile = np.empty((PROFILE_CHANNELS, PROFILE_ROWS), np.float32)

    def place(self, waves: Waves, bound: Bound, edge: Edge) -> float:
        """The corrected row, which never leaves the span from `inner` to `outer`."""
        step = STEP_ROWS[bound]
        waves.profile(*edge, step, self._profile)
        row = edge.row + step * refine(self._profile, self._weights[bound])
        return max(edge.inner, min(edge.outer, row)) if step > 0 else max(edge.outer, min(edge.inner, row))
