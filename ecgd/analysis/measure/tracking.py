"""Follows each bound from one median beat to the next, on the word of the networks of tools/train/wave_bounds."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ecgd import models
from ecgd._core.delineate import INPUTS, Waves

Wave = Literal["p", "qrs", "t"]

REACH_PLACES: dict[Wave, int] = {"p": 6, "qrs": 5, "t": 4}
"""Places this near to each other are one bound: 24 ms for P, 20 for the QRS and 32 for T."""
LEAST_GAIN = 0.4  # a bound moves at least this share of the way to a verdict, and all the way to a certain one
OVERLOOKED = 0.03  # a network that rules a place out is wrong this often
# The most evidence that a place can gather, as log odds. A clear verdict is worth about 3, so one moves a bound of P
# or the QRS to another place. The end of T has rivals, the U wave above all, and it takes several.
MOST_EVIDENCE: dict[Wave, float] = {"p": 2.0, "qrs": 2.0, "t": 12.0}
CHANCE_GAIN = 0.3
SURE_CHANCE = 0.55  # averaged over the last few verdicts
STILL_SURE_CHANCE = 0.45
LEAST_CHANCE = 0.15  # in the newest verdict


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


class Placer(Protocol):
    """Has the last word on the bounds. The rows of P and T are tracked from `qrs_onset`, as R can move within a QRS."""

    def qrs(self, waves: Waves, view: View) -> tuple[float, float]: ...
    def p_wave(self, waves: Waves, view: View, qrs_onset: float) -> tuple[float, float]: ...
    def t_end(self, waves: Waves, view: View, qrs_onset: float) -> float | None: ...


@cache
def shipped_weights() -> Mapping[str, NDArray[np.float32]]:
    return models.load("wave_bounds", INPUTS)


class Track:
    """One bound. It follows the chances near it, and leaves for another place when the evidence for that is greater."""

    def __init__(self, wave: Wave, stop: bool) -> None:
        self.sure = False
        self._stop, self._reach, self._most_evidence = stop, REACH_PLACES[wave], MOST_EVIDENCE[wave]
        self._offset = self._evidence = self._chance = 0.0
        self._verdicts = 0

    def forget(self) -> None:
        self._verdicts = 0

    def follow(self, waves: Waves, step: int, origin: float, novelty: float) -> float:
        """The row. `novelty` is the share of the median's beats that no earlier verdict has seen."""
        best, best_chance = waves.likeliest(self._stop, self._reach)
        row, chance = best, best_chance
        if self._verdicts:
            held = origin + self._offset
            if abs(best - held) > self._reach * step:
                row, chance = waves.near(self._stop, held, self._reach)
                self._weigh(chance, best_chance, novelty)
            else:
                self._weigh(chance, (1 - chance) / 2, novelty)
        if not self._verdicts or self._evidence < 0:
            row, chance = best, best_chance
            self._verdicts, self._evidence, self.sure = 0, 0.0, False
            self._weigh(chance, min(chance, (1 - chance) / 2), 1.0)
        self._verdicts += 1
        self._chance += max(CHANCE_GAIN, 1 / self._verdicts) * (chance - self._chance)
        if chance >= LEAST_CHANCE or self._verdicts == 1:
            self._offset += max(LEAST_GAIN, chance**2, 1 / self._verdicts) * (row - origin - self._offset)
        self.sure = chance >= LEAST_CHANCE and self._chance >= (STILL_SURE_CHANCE if self.sure else SURE_CHANCE)
        return origin + self._offset

    def _weigh(self, chance: float, rival_chance: float, novelty: float) -> None:
        odds = (chance + OVERLOOKED) / (rival_chance + OVERLOOKED)
        self._evidence = min(self._most_evidence, self._evidence + novelty * math.log(odds))


class Tracker:
    def __init__(self, weights: Mapping[str, NDArray[np.float32]]) -> None:
        self.novelty = 1.0
        self._weights = weights
        self._p_onset, self._p_end = Track("p", stop=False), Track("p", stop=True)
        self._qrs_onset, self._j_point = Track("qrs", stop=False), Track("qrs", stop=True)
        self._t_end = Track("t", stop=True)

    def forget(self, wave: Literal["p", "qrs"]) -> None:
        """The wave has a new shape, on which its old bounds have no bearing."""
        for track in (self._p_onset, self._p_end) if wave == "p" else (self._qrs_onset, self._j_point):
            track.forget()

    def qrs(self, waves: Waves, view: View) -> tuple[float, float]:
        self._look(waves, "qrs", view)
        return (
            self._qrs_onset.follow(waves, view.step, 0.0, self.novelty),
            self._j_point.follow(waves, view.step, 0.0, self.novelty),
        )

    def p_wave(self, waves: Waves, view: View, qrs_onset: float) -> tuple[float, float]:
        self._look(waves, "p", view)
        return (
            self._p_onset.follow(waves, view.step, qrs_onset, self.novelty),
            self._p_end.follow(waves, view.step, qrs_onset, self.novelty),
        )

    def t_end(self, waves: Waves, view: View, qrs_onset: float) -> float | None:
        """None where it is ambiguous."""
        self._look(waves, "t", view)
        row = self._t_end.follow(waves, view.step, qrs_onset, self.novelty)
        return row if self._t_end.sure else None

    def _look(self, waves: Waves, wave: Wave, view: View) -> None:
        waves.look(view)
        waves.weigh(self._weights[wave])
