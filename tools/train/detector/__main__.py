"""Each round gathers examples with the weights so far, as what the detector is told depends on its own decisions."""

from ecgd.analysis.stream import INPUTS, joined_layers
from tools.train.detector.examples import examples, joined
from tools.train.detector.networks import Networks, fit, plain_threshold
from tools.train.detector.scenes import Scenes
from tools.train.training import Training

# Scenes, steps and learning rate.
ROUNDS = ((800, 800, 6e-3), (3000, 2400, 6e-3), (10000, 8000, 4e-3), (20000, 20000, 2.5e-3))


def main() -> None:
    training = Training("detector")
    scenes, networks = Scenes(training), Networks()
    layers, before = plain_threshold().layers(), []
    for number, (count, steps, rate) in enumerate(ROUNDS):
        weights = joined_layers(layers)
        gathered = joined([examples(scenes.draw(), weights) for _ in range(count)])
        # The round before shows how to recover from mistakes that the networks have since stopped making.
        loss = fit(networks, joined([gathered, *before]), steps, rate)
        print(f"round {number}: {len(gathered.truth)} new peaks, loss before {loss:.4f}", flush=True)
        layers, before = networks.layers(), [gathered] if number else []
    training.save(layers, INPUTS)


if __name__ == "__main__":
    main()
