"""Runs varied cases through the product's own rules, and notes what each network would see."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgd._core.delineate import INPUTS, PROFILE_PLACES, Waves
from ecgd.analysis.measure.delineator import Outline
from ecgd.analysis.measure.tracking import View, Wave
from tools.train.wave_bounds.augmentation import Augmenter
from tools.train.wave_bounds.cases import J_POINT, P_END, P_ONSET, QRS_ONSET, T_END, Case, Rows

SHARES = {"ludb": 0.27, "chapman": 0.26, "qtdb": 0.17, "resting": 0.1, "drawn": 0.2}
QRS_ERROR_ROWS = 1.5  # P and T are sought from a QRS that is this far off, as the first network's will be


class Examples(NamedTuple):
    profiles: NDArray[np.float16]
    """By example, place and input."""
    places: NDArray[np.float32]
    """By example: the true start and stop, or NaN; then the first place, the middle and the last that can hold one."""
    from_cart: NDArray[np.bool_]


class Witness:
    """Stands in for the networks, and answers with the truth where that is known."""

    def __init__(self, random: np.random.Generator) -> None:
        self.seen: dict[Wave, list[tuple[NDArray[np.float16], Rows, bool]]] = {"p": [], "qrs": [], "t": []}
        self.case: Case
        self._random = random

    def qrs(self, waves: Waves, view: View) -> tuple[float, float]:
        rows = self.case.rows[[QRS_ONSET, J_POINT]]
        # Twelve leads tell where T ends in one of them. Of the QRS, the first network knows no more than the second.
        if self.case.origin != "resting":
            self._note("qrs", waves, view, *rows)
        onset, j_point = rows + self._random.normal(0, QRS_ERROR_ROWS, 2)
        return onset, j_point

    def p_wave(self, waves: Waves, view: View, qrs_onset: float) -> tuple[float, float]:
        onset, end = self.case.rows[[P_ONSET, P_END]]
        self._note("p", waves, view, onset, min(end, view.high))
        return (onset, end) if onset < view.middle < end else (view.start, view.stop)

    def t_end(self, waves: Waves, view: View, qrs_onset: float) -> float | None:
        self._note("t", waves, view, np.nan, self.case.rows[T_END])
        return view.stop

    def _note(self, wave: Wave, waves: Waves, view: View, start: float, stop: float) -> None:
        places = (np.array([start, stop, view.low, view.middle, view.high]) - view.first) / view.step
        places[2:] = np.clip(np.floor(places[2:]), 0, PROFILE_PLACES - 1)
        low, middle, high = places[2:]
        if middle < places[1] < high + 1 and (wave == "t" or low < places[0] < middle):
            waves.look(view)
            profile = np.frombuffer(waves.profile(), np.float32).reshape(PROFILE_PLACES, len(INPUTS))
            self.seen[wave].append((profile.astype(np.float16), places, self.case.origin == "chapman"))


def collect(
    cases: Mapping[str, Sequence[Case]], count: int, augmenter: Augmenter, random: np.random.Generator
) -> dict[Wave, Examples]:
    waves, witness = Waves(), Witness(random)
    for origin, some in cases.items():
        for index in range(round(SHARES[origin] * count)):
            witness.case = augmenter.vary(some[index % len(some)])
            Outline(witness.case.average, waves, witness, seek_p=True)
    examples = {}
    for wave, seen in witness.seen.items():
        profiles, places, from_cart = zip(*seen, strict=True)
        examples[wave] = Examples(np.array(profiles), np.array(places, np.float32), np.array(from_cart))
    return examples
