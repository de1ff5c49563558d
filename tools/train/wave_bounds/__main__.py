"""Trains the networks that place the wave bounds.

They are first trained on half of each database, so that the other half shows their errors on unseen patients. Those
that are saved are then trained in the same way on all.

python -m tools.train.wave_bounds --data DIR
"""

import argparse
import os
from itertools import chain
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray

from ecgd.analysis.measure.refiner import WEIGHTS_PATH
from tools.train.wave_bounds.cases import DISGUISES, INTERVALS, recorded_cases
from tools.train.wave_bounds.drawn import drawn_cases
from tools.train.wave_bounds.examples import collect
from tools.train.wave_bounds.network import errors_ms, fit

DRAWN_CASES = 2000
HELD_OUT = 1
KEPT_SHARE = 0.92  # the errors nearest to the mean, as the standard for electrocardiographs counts


def _summary(errors: NDArray[np.float64]) -> str:
    kept = errors[np.argsort(np.abs(errors - errors.mean()))[: round(KEPT_SHARE * len(errors))]]
    return f"{kept.mean():5.1f} ± {kept.std(ddof=1):4.1f} ms in {len(errors)} records"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, default=os.environ.get("ECGD_DATA"), help="holds ludb/ and chapman/")
    parser.add_argument("--out", type=Path, default=WEIGHTS_PATH)
    parser.add_argument("--hold-out", action="store_true", help="save the networks that saw only half")
    args = parser.parse_args()
    if args.data is None or not all((args.data / name / "reference.csv").is_file() for name in DISGUISES):
        parser.error("--data or ECGD_DATA must name a folder with ludb/ and chapman/, each with its reference.csv")

    torch.set_num_threads(1)
    random = np.random.default_rng(0)
    recorded = (recorded_cases(args.data / name, random) for name in DISGUISES)
    examples = collect(chain(*recorded, drawn_cases(DRAWN_CASES, random)), random)
    network = fit(examples, examples["half"] != HELD_OUT)
    for name in DISGUISES:
        for half, title in enumerate(("trained on", "held out")):
            chosen = (examples["origin"] == name) & (examples["half"] == half) & ~examples["disguised"]
            for key, errors in zip(INTERVALS, errors_ms(network, examples, chosen).T, strict=True):
                if np.isfinite(errors).any():
                    print(f"{name:8}{title:11}{key:7}{_summary(errors[np.isfinite(errors)])}", flush=True)
    if not args.hold_out:
        network = fit(examples, np.ones(len(examples["half"]), np.bool_))
    np.savez(args.out, **network.weights())


if __name__ == "__main__":
    main()
