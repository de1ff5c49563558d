"""Each round gathers examples with the weights so far, as what the detector is told depends on its own decisions."""

import argparse
import os
from pathlib import Path

import numpy as np
import torch

from ecgd.analysis.stream import WEIGHTS_FILE
from tools.train.detector import corpus, drawn
from tools.train.detector.examples import Examples, examples
from tools.train.detector.networks import Networks, fit, plain_threshold
from tools.train.detector.scenes import scene

# Scenes, steps for the shape network, steps for the rhythm network, learning rate.
ROUNDS = (
    (1000, 1000, 0, 6e-3),
    (2000, 3000, 1000, 6e-3),
    (5000, 7000, 2000, 5e-3),
    (7000, 10000, 2000, 2e-3),
    (7000, 0, 5000, 1.5e-3),
)
SHARES = {"annotated": 0.6, "resting": 0.22, "patients": 0.13, "pulses": 0.05}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.train.detector", description="Trains the beat detector.")
    parser.add_argument("--data", type=Path, default=os.environ.get("ECGD_DATA", "../shared/data"))
    parser.add_argument("--out", type=Path, default=Path("ecgd/analysis", WEIGHTS_FILE))
    args = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(0)
    noises, resting = corpus.noises(args.data), corpus.resting_ecgs(args.data)
    tracks = {
        "annotated": corpus.annotated_tracks(args.data),
        "patients": [drawn.patient(rng) for _ in range(400)],
        "pulses": [drawn.test_pulses(rng) for _ in range(150)],
    }
    donors = [track for track in tracks["annotated"] if len(track.ventricular) > 5]
    networks, weights = Networks(), plain_threshold()
    for number, (scenes, shape_steps, rhythm_steps, rate) in enumerate(ROUNDS):
        labelled = (corpus.model_labelled(ecg, weights) for ecg in resting) if number else ()
        tracks["resting"] = [track for track in labelled if track] or tracks["annotated"]
        gathered = []
        for kind in rng.choice(list(SHARES), scenes, p=list(SHARES.values())):
            track = tracks[kind][rng.integers(len(tracks[kind]))]
            donor = donors[rng.integers(len(donors))] if kind in ("annotated", "resting") else None
            gathered.append(examples(scene(rng, track, noises, donor), weights))
        data = Examples(*(torch.from_numpy(np.concatenate(column)) for column in zip(*gathered, strict=True)))
        print(f"round {number}: {len(data.leads)} peaks, {len(tracks['resting'])} resting ECGs", flush=True)
        if shape_steps:
            loss = fit(
                networks, networks.shape_odds, [data.leads, data.lead_count], data.shape_truth, shape_steps, rate
            )
            print(f"  shape loss before {loss:.4f}", flush=True)
        if rhythm_steps:
            loss = fit(networks, networks.rhythm_odds, [data.timing], data.timing_truth, rhythm_steps, rate)
            print(f"  rhythm loss before {loss:.4f}", flush=True)
        weights = networks.flat()
        np.savez(args.out, weights=weights)


if __name__ == "__main__":
    main()
