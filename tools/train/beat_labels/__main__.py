"""Trains the network that labels beats."""

import numpy as np
from numpy.typing import NDArray

from ecgd._core.templates import BEAT_FEATURES
from ecgd.analysis.labels import INPUTS
from tools.train.beat_labels.corpus import corpus
from tools.train.beat_labels.examples import Table, examples
from tools.train.beat_labels.network import UNITS, fit
from tools.train.training import Training
from tools.train.ventricular.signals import ANYTHING, VENTRICULAR

MEMBERS = 4
# A patient with a thousand beats of one class teaches little more than one with a hundred.
ENOUGH_BEATS = 150
KIND_WEIGHTS = {b"af2017": 0.4, b"synthetic": 0.4, b"composed": 0.5, b"false alarm": 0.6, b"vt start": 2.0}
USUAL_COMPOSED_WEIGHT = 0.4
# A slow ventricular rhythm has few beats, and is the worst thing to call normal.
SLOW_RR_S = 0.6
SLOW_VENTRICULAR_WEIGHT = 3.0


def gather(training: Training) -> Table:
    parts = [part for signal in corpus(training) if (part := examples(signal, training.random))]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def chances(table: Table) -> NDArray[np.float64]:
    """How often each row is drawn."""
    key = np.zeros(len(table["classes"]), np.int64)
    for name in ("patient", "kind", "classes", "usual"):
        values, numbers = np.unique(table[name], return_inverse=True)
        key = key * len(values) + numbers
    _, group, sizes = np.unique(key, return_inverse=True, return_counts=True)
    weights = np.minimum(1, np.sqrt(ENOUGH_BEATS / sizes))[group] * (table["classes"] != ANYTHING)
    for kind, weight in KIND_WEIGHTS.items():
        weights[table["kind"] == kind] *= weight
    weights[(table["kind"] == b"composed") & table["usual"].astype(bool)] *= USUAL_COMPOSED_WEIGHT
    log_rr, log_streak = (
        table["whole"][:, BEAT_FEATURES.index(name)].astype(float) for name in ("rhythm.rr", "streak")
    )
    slow_run = (log_rr > np.log(SLOW_RR_S)) & (log_streak > 0)
    weights[slow_run & (table["classes"] == VENTRICULAR) & ~table["usual"].astype(bool)] *= SLOW_VENTRICULAR_WEIGHT
    return np.asarray(weights)


def main() -> None:
    training = Training("beat_labels")
    table = gather(training)
    weights = chances(table)
    members = [fit(table, weights, training.random).weights() for _ in range(MEMBERS)]
    training.save({"members": np.array(members), "units": np.array(UNITS)}, INPUTS)


if __name__ == "__main__":
    main()
