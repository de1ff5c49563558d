"""Trains the networks that place the wave bounds.

A first, short round labels in twelve clean leads what the Chapman cart does not give, and the ECGs that have no marks.
The second round learns from those model-labelled bounds too, in few and noisy leads.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ecgd._core.delineate import INPUTS
from ecgd.analysis.measure.tracking import Tracker, Wave
from tools.train.training import Training
from tools.train.wave_bounds.augmentation import Augmenter
from tools.train.wave_bounds.cases import Case, chapman_cases, ludb_cases, qtdb_cases, resting_cases, with_placed_bounds
from tools.train.wave_bounds.drawn import drawn_cases
from tools.train.wave_bounds.examples import collect
from tools.train.wave_bounds.network import fit

DRAWN_CASES = 1200
FIRST_ROUND: tuple[int, dict[Wave, int]] = (9_000, {"qrs": 900, "p": 700, "t": 1200})
SECOND_ROUND: tuple[int, dict[Wave, int]] = (40_000, {"qrs": 4200, "p": 2800, "t": 7500})
"""The number of examples, and each network's steps."""


def _train(
    training: Training, cases: Mapping[str, Sequence[Case]], count: int, steps: Mapping[Wave, int]
) -> dict[str, NDArray[np.float32]]:
    examples = collect(cases, count, Augmenter(training), training.random)
    return {wave: fit(wave, examples[wave], steps[wave]) for wave in steps}


def main() -> None:
    training = Training("wave_bounds")
    cases = {
        "ludb": list(ludb_cases(training)),
        "chapman": list(chapman_cases(training)),
        "qtdb": list(qtdb_cases(training)),
        "drawn": list(drawn_cases(DRAWN_CASES, training.random)),
    }
    weights = _train(training, cases, *FIRST_ROUND)
    cases["chapman"] = [with_placed_bounds(case, Tracker(weights)) for case in cases["chapman"]]
    cases["resting"] = list(resting_cases(training, weights))
    training.save(_train(training, cases, *SECOND_ROUND), INPUTS)


if __name__ == "__main__":
    main()
