"""Each round gathers examples with the weights so far, as what the detector is told depends on its own decisions."""

import torch

from ecgd.analysis.stream import INPUTS, joined_layers
from tools.train.detector.examples import examples, joined
from tools.train.detector.networks import Networks, fit, plain_threshold
from tools.train.detector.scenes import Scenes
from tools.train.training import Training

# Scenes, steps and learning rate.
ROUNDS = ((800, 800, 6e-3), (3000, 2400, 6e-3), (12000, 8000, 4e-3), (30000, 30000, 2.5e-3))
LAST_ROUND = (30000, 16000, 1.5e-3)
CLEAN_SHARE, REFUSED_SHARE = 0.4, 0.3


def learn(networks: Networks, scenes: Scenes) -> None:
    layers, before = plain_threshold().layers(), []
    for number, (count, steps, rate) in enumerate(ROUNDS):
        weights = joined_layers(layers)
        gathered = joined([examples(scenes.draw(), weights) for _ in range(count)])
        # The round before shows how to recover from mistakes that the networks have since stopped making.
        loss = fit(networks, joined([gathered, *before]), steps, rate)
        print(f"round {number}: {len(gathered.truth)} new peaks, loss before {loss:.4f}", flush=True)
        layers, before = networks.layers(), [gathered] if number else []


def refine(networks: Networks, scenes: Scenes) -> None:
    """A last round in which the detector is made to miss beats for a while, so that it learns to find them again.

    Left to itself it meets a long silence only in true arrests, and would take any silence as evidence of one.
    """
    count, steps, rate = LAST_ROUND
    rng = scenes.reseed(len(ROUNDS))
    torch.manual_seed(len(ROUNDS))
    weights, parts = joined_layers(networks.layers()), []
    for _ in range(count):
        clean = rng.random() < CLEAN_SHARE
        start_s = rng.choice([0, rng.uniform(4, 12)])
        length_s = rng.uniform(2, 12) if rng.random() < (REFUSED_SHARE if clean else REFUSED_SHARE / 3) else 0
        parts.append(examples(scenes.draw_clean() if clean else scenes.draw(), weights, (start_s, start_s + length_s)))
    gathered = joined(parts)
    loss = fit(networks, gathered, steps, rate)
    print(f"last round: {len(gathered.truth)} peaks, loss before {loss:.4f}", flush=True)


def main() -> None:
    training = Training("detector")
    scenes, networks = Scenes(training), Networks()
    learn(networks, scenes)
    refine(networks, scenes)
    training.save(networks.layers(), INPUTS)


if __name__ == "__main__":
    main()
