"""What places the bounds of the waves: in the product the tracker, and in training whatever stands in for it."""

from collections.abc import Mapping
from functools import cache
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from ecgd import models
from ecgd._core.delineate import INPUTS, Waves
from ecgd._core.tracking import REACH_PLACES, Tracker, View

__all__ = ["REACH_PLACES", "Placer", "Tracker", "View", "Wave", "shipped_weights"]

Wave = Literal["p", "qrs", "t"]


class Placer(Protocol):
    """Has the last word on the bounds. The rows of P and T are tracked from `qrs_onset`, as R can move within a QRS."""

    def qrs(self, waves: Waves, view: View) -> tuple[float, float]: ...
    def p_wave(self, waves: Waves, view: View, qrs_onset: float) -> tuple[float, float]: ...
    def t_end(self, waves: Waves, view: View, qrs_onset: float) -> float | None: ...


@cache
def shipped_weights() -> Mapping[str, NDArray[np.float32]]:
    return models.load("wave_bounds", INPUTS)
