"""Trains the network that reads the waveform for fibrillation and ventricular runs."""

import numpy as np
from numpy.typing import NDArray

from ecgd._core.fibrillation import WINDOW
from ecgd.analysis.fibrillation import INPUTS
from tools.train.fibrillation import network, synthesis, tracks
from tools.train.fibrillation.examples import Examples
from tools.train.training import Training

SYNTHETIC_TRACKS = 1200
WINDOWS = 240_000
EPOCHS = 6


def draw_windows(training: Training) -> tuple[NDArray[np.float16], NDArray[np.float32]]:
    every_track = tracks.load(training) + synthesis.synthetic_tracks(training.random, SYNTHETIC_TRACKS)
    examples = Examples(every_track, tracks.noises(training), training.random)
    waves, labels = np.empty((WINDOWS, 2, WINDOW), np.float16), np.empty((WINDOWS, 2), np.float32)
    for k in range(WINDOWS):
        wave, labels[k, 0], labels[k, 1] = examples.draw()
        waves[k] = wave.T
    return waves, labels


def main() -> None:
    training = Training("fibrillation")
    training.save({"weights": network.fit(*draw_windows(training), EPOCHS).weights()}, INPUTS)


if __name__ == "__main__":
    main()
