"""Trains the network that labels beats, or cross-validates it by patient."""

import argparse
import os
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgd.analysis import labels
from tools.train.beat_labels.course import course
from tools.train.beat_labels.lessons import (
    ANYTHING,
    ARTEFACT,
    EARLY,
    FOLDS,
    NORMAL,
    PACED,
    VENTRICULAR,
    Floats,
    fold_of,
    study,
)
from tools.train.beat_labels.network import CLASS_COUNT, UNITS, Network, softmax, train

MEMBERS = 3
# A patient with a thousand beats of one class teaches little more than one with a hundred.
ENOUGH_BEATS = 150
KIND_WEIGHTS = {b"af2017": 0.5, b"synthetic": 0.5, b"false alarm": 0.6, b"vt start": 2.0}

Table = dict[str, NDArray[np.generic]]


def gather(data: Path) -> Table:
    parts = [part for lesson in course(data) if (part := study(lesson))]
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
    return weights


def predict(networks: list[Network], table: Table, rows: NDArray[np.bool_]) -> Floats:
    leads, whole = table["leads"][rows].astype(np.float32), table["whole"][rows].astype(np.float32)
    return softmax(np.mean([network.scores(leads, table["lead_counts"][rows], whole) for network in networks], axis=0))


def cross_validate(table: Table, members: int) -> Floats:
    """Each row's probabilities from networks that never saw its patient."""
    patients, numbers = np.unique(table["patient"], return_inverse=True)
    folds = np.array([fold_of(patient.decode()) for patient in patients])[numbers]
    odds, weights = np.zeros((len(folds), CLASS_COUNT), np.float32), chances(table)
    for fold in range(FOLDS):
        networks = [train(table, weights * (folds != fold), seed) for seed in range(members)]
        odds[folds == fold] = predict(networks, table, folds == fold)
    return odds


def report(table: Table, odds: Floats) -> None:
    """Sensitivity and positive predictivity among the beats that were detected and whose class is known."""
    normal, early, ventricular, artefact, paced = odds.T
    called = np.where(early > normal + paced, EARLY, NORMAL)
    called[paced > labels.PACED_BY_SHAPE] = PACED
    called[ventricular + artefact > normal + early + paced] = ARTEFACT
    called[ventricular > labels.VENTRICULAR] = VENTRICULAR
    print(f"{'':12}{'beats':>8}", *(f"{name + ' right/missed/false  Se    +P':>34}" for name in "VSQP"))
    for kind in np.unique(table["kind"]):
        rows = table["kind"] == kind
        allowed, said = table["classes"][rows], called[rows]
        print(f"{kind.decode():12}{rows.sum():8}", end=" ")
        for which in (VENTRICULAR, EARLY, ARTEFACT, PACED):
            right, missed = (np.sum((allowed == which) & chosen) for chosen in (said == which, said != which))
            false = np.sum((said == which) & (allowed & which == 0))
            shares = (f"{100 * right / (right + wrong):5.1f}" if right else "    -" for wrong in (missed, false))
            print(f"{f'{right}/{missed}/{false}':>22}", *shares, end=" ")
        print()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.train.beat_labels", description=__doc__)
    parser.add_argument("--data", type=Path, default=os.environ.get("ECGD_DATA"), help="default: $ECGD_DATA")
    parser.add_argument("--cross-validate", action="store_true", help="print figures, and leave the weights alone")
    args = parser.parse_args()
    if args.data is None or not (args.data / "mitdb").is_dir():
        parser.error("give the folder of the databases with --data or ECGD_DATA")
    table = gather(args.data)
    if args.cross_validate:
        report(table, cross_validate(table, MEMBERS))
        return
    weights = chances(table)
    members = [train(table, weights, seed).weights for seed in range(MEMBERS)]
    np.savez(labels.NETWORK_PATH, members=members, units=UNITS)
    print(f"wrote {labels.NETWORK_PATH} from {np.count_nonzero(weights)} beats")


if __name__ == "__main__":
    main()
