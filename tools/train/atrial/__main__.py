"""Trains the atrial fibrillation model, and prints its accuracy under cross-validation by record.

    python -m tools.train.atrial DATA

DATA holds af2017, afdb-rr, chapman, ludb, mitdb, nstdb and svdb. Run it again after a change to the beat detector,
the labels or the features. The DS2 half of mitdb is never read.
"""

import argparse
import json
import warnings
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from ecgd._core.atrial import run_network
from ecgd.analysis.atrial import HOPELESS_LOG_ODDS, MODEL_PATH, MODEL_VERSION, AtrialJudge, Model
from ecgd.analysis.atrial_evidence import Features
from tools.train.atrial.examples import UNJUDGED, Example, Window, collect, rhythm_at

FOLDS = 5
PURE_SHARE = 0.9
"""A window that holds less than this of one rhythm teaches nothing."""
DRAWS = {"af2017": 10, "mitdb": 150, "svdb": 150, "afdb-rr": 300, "chapman": 4, "ludb": 4}
"""The windows drawn for each rhythm of a recording, so that a long one does not outweigh many patients."""
NETWORKS, UNITS, EPOCHS, WEIGHT_DECAY = 5, 12, 20, 1.0
ROWS_OF_A_KIND = 15_000
UNSCORED_S = 30


def draw(examples: Sequence[Example], usable: Callable[[Window], bool]) -> list[tuple[Window, bool]]:
    random, drawn = np.random.default_rng(0), []
    for example in examples:
        for is_af in (False, True):
            windows = [w for w in example.windows if abs(w.af_share - is_af) <= 1 - PURE_SHARE and usable(w)]
            count = min(DRAWS[example.database] // (1 if example.variant == "plain" else 2), 2 * len(windows))
            drawn += [(windows[i], is_af) for i in random.integers(len(windows) or 1, size=count)]
    return drawn


def fit_network(rows: Sequence[tuple[Features, bool]]) -> NDArray[np.float64]:
    """The mean of a few networks, as one wider one on unscaled features. Its last unit is the output's bias."""
    features, is_af = np.array([row for row, _ in rows]), np.array([label for _, label in rows])
    # As many of one kind as of the other, so that the log-odds are the evidence alone.
    random = np.random.default_rng(0)
    chosen = np.concatenate([random.choice(np.flatnonzero(is_af == kind), ROWS_OF_A_KIND) for kind in (False, True)])
    features, is_af = features[chosen], is_af[chosen]
    mean, spread = features.mean(axis=0), features.std(axis=0)
    units, bias = [], 0.0
    for seed in range(NETWORKS):
        network = MLPClassifier(
            (UNITS,), alpha=WEIGHT_DECAY, batch_size=512, learning_rate_init=0.01, max_iter=EPOCHS, random_state=seed
        ).fit((features - mean) / spread, is_af)
        inputs = network.coefs_[0].T / spread
        units.append(np.column_stack([inputs, network.intercepts_[0] - inputs @ mean, network.coefs_[1] / NETWORKS]))
        bias += network.intercepts_[1][0] / NETWORKS
    return np.vstack([*units, [*np.zeros(len(mean)), 1.0, bias]]).round(5).copy(order="C")


def fit_model(examples: Sequence[Example]) -> Model:
    drawn = draw(examples, lambda window: window.intervals is not None)
    intervals = fit_network([(window.intervals, is_af) for window, is_af in drawn])
    # Most windows are plainly regular, so those that need a look at the P waves are drawn a second time.
    drawn += draw(
        examples, lambda w: w.intervals is not None and run_network(intervals, w.intervals) > HOPELESS_LOG_ODDS
    )
    leads = [(np.concatenate((window.intervals, lead)), is_af) for window, is_af in drawn for lead in window.p_waves]
    return Model(intervals, fit_network(leads))


def called_af(model: Model, example: Example, times_s: NDArray[np.float64]) -> NDArray[np.bool_]:
    judge, states = AtrialJudge(model), [False]
    for window in example.windows:
        if window.t >= judge.forget_at_s:
            judge.forget()
        judge.review(window.t, window.intervals, window.p_waves.copy)
        states.append(judge.rhythm == "af")
    return np.array(states)[np.searchsorted([window.t for window in example.windows], times_s, "right")]


def verdicts(model: Model, example: Example) -> Iterator[tuple[str, bool]]:
    """The true rhythm and whether it was called AF: at the end of a strip, and each second of a long record."""
    if example.database == "afdb-rr":
        for window in example.windows:
            if window.af_share in (0, 1):
                yield "AFIB" if window.af_share else "other", model.judge_intervals(window.intervals) > 0
    elif example.database == "af2017":
        yield example.spans[0][1], called_af(model, example, np.array([example.seconds]))[0]
    elif example.database in ("mitdb", "svdb"):
        times_s = np.arange(UNSCORED_S, example.seconds)
        for rhythm, said in zip(rhythm_at(example.spans, times_s), called_af(model, example, times_s), strict=True):
            if rhythm not in UNJUDGED:
                yield rhythm if rhythm == "AFIB" else "other", said


def cross_validate(examples: Sequence[Example]) -> None:
    """Judges each record, with all its variants, by a model that was trained without it."""
    folds: list[list[Example]] = [[] for _ in range(FOLDS)]
    for example in examples:
        folds[zlib.crc32(example.record.encode()) % FOLDS].append(example)
    tallies: dict[tuple[str, str, str], list[bool]] = defaultdict(list)
    for fold in folds:
        model = fit_model([example for other in folds if other is not fold for example in other])
        for example in fold:
            for rhythm, said in verdicts(model, example):
                tallies[example.variant, example.database, rhythm].append(said)
    for (variant, database, rhythm), tally in sorted(tallies.items()):
        print(f"{variant:6} {database:8} {rhythm:6} {100 * np.mean(tally):5.1f} % of {len(tally)} called AF")


def train(examples: Sequence[Example]) -> None:
    warnings.simplefilter("ignore", ConvergenceWarning)
    cross_validate(examples)
    model = fit_model(examples)
    stored = {"version": MODEL_VERSION, "intervals": model.intervals.tolist(), "lead": model.lead.tolist()}
    MODEL_PATH.write_text(json.dumps(stored).replace("], ", "],\n") + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA")
    train(list(collect(parser.parse_args().data)))
