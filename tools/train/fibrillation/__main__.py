"""Trains ecgd/analysis/fibrillation.npz: python -m tools.train.fibrillation DATA"""

import argparse
from pathlib import Path

import numpy as np
import torch

from ecgd._core.fibrillation import WINDOW
from ecgd.analysis.fibrillation import MODEL_FORMAT, MODEL_PATH
from tools.train.fibrillation import network, synthesis
from tools.train.fibrillation.examples import Examples
from tools.train.fibrillation.tracks import Track, load

SYNTHETIC_TRACKS = 1500


def train(tracks: list[Track], *, windows: int, epochs: int, seed: int, bfloat16: bool) -> network.Network:
    rng = np.random.default_rng(seed)
    examples = Examples(tracks + synthesis.synthetic_tracks(rng, SYNTHETIC_TRACKS), rng)
    waves, labels = np.empty((windows, 2, WINDOW), np.float16), np.empty((windows, 2), np.float32)
    for k in range(windows):
        wave, labels[k, 0], labels[k, 1] = examples.draw()
        waves[k] = wave.T
    return network.fit(waves, labels, epochs, seed, bfloat16=bfloat16)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the databases")
    parser.add_argument("--out", type=Path, default=MODEL_PATH)
    parser.add_argument("--hold-out", type=int, choices=(0, 1), help="leave out the even (0) or the odd (1) records")
    parser.add_argument("--windows", type=int, default=200_000)
    parser.add_argument("--epochs", type=int, default=6)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--bfloat16", action="store_true", help="a third faster, on a processor that has it")
    args = parser.parse_args()
    torch.set_num_threads(1)
    tracks = [track for track in load(args.data) if track.database == "nstdb" or track.position % 2 != args.hold_out]
    trained = train(tracks, windows=args.windows, epochs=args.epochs, seed=args.seed, bfloat16=args.bfloat16)
    np.savez(args.out, format=MODEL_FORMAT, weights=trained.weights())


if __name__ == "__main__":
    main()
