from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgd._core.delineate import Waves

REACH_PLACES: dict[str, int]
"""Places this near to each other are one bound: 24 ms for P, 20 for the QRS and 32 for T."""

class View(NamedTuple):
    """Where a network looks, in rows."""

    first: int
    step: int
    """The first place, and from one place to the next."""
    scale: int
    """A slope is taken over this many rows on either side."""
    low: int
    high: int
    """What lies beyond these is hidden, and holds no bound."""
    start: int
    middle: int
    stop: int
    """The wave as the rules found it. Its bounds stay on their sides of the middle."""
    onset: int
    """The level before this row is zero."""
    usual: int
    """From there to the usual end of such a wave."""

class Track:
    """One bound. It follows the chances near it, and leaves for another place when the evidence for that is greater."""

    sure: bool

    def __init__(self, wave: str, stop: bool) -> None: ...
    def follow(self, waves: Waves, step: int, origin: float, novelty: float) -> float:
        """The row."""

class Tracker:
    """The placer that asks the networks, with a track for each bound."""

    novelty: float
    """The share of the median's beats that no earlier verdict has seen."""

    def __init__(self, weights: Mapping[str, NDArray[np.float32]]) -> None: ...
    def forget(self, wave: Literal["p", "qrs"]) -> None:
        """The wave has a new shape, on which its old bounds have no bearing."""

    def qrs(self, waves: Waves, view: View) -> tuple[float, float]: ...
    def p_wave(self, waves: Waves, view: View, qrs_onset: float) -> tuple[float, float]: ...
    def t_end(self, waves: Waves, view: View, qrs_onset: float) -> float | None:
        """None where it is ambiguous."""
