"""Trains the atrial model: python -m tools.train.atrial"""

from collections.abc import Iterator

from ecgd.analysis.atrial import INPUTS
from tools.train.atrial import corpus
from tools.train.atrial.examples import Activity, Augmenter, Example, intervals_only, observe
from tools.train.atrial.network import Table, fit
from tools.train.atrial.synthesis import Patient, dissect, synthesise
from tools.train.training import Training

SYNTHETIC_STRIPS = 6500
NOISY_SHARE = 0.25
SHARES = {
    ("hand-held", False): 0.2, ("hand-held", True): 0.16,
    ("resting", False): 0.08, ("resting", True): 0.07,
    ("holter", False): 0.09, ("holter", True): 0.02,
    ("synthetic", False): 0.3, ("synthetic", True): 0.17,
    ("afdb-rr", False): 0.01, ("afdb-rr", True): 0.01,
}  # fmt: skip


def collect(training: Training) -> Iterator[Example]:
    augmenter, random = Augmenter(training), training.random
    patients: dict[str, list[Patient]] = {}
    for kind, strips, variants in (
        ("hand-held", corpus.hand_held(training), 3),
        ("resting", corpus.resting(training), 9),
        ("holter", corpus.holter(training), 2),
        ("holter", corpus.marked_holter(training), 2),
    ):
        for strip in strips:
            plain = augmenter.some_leads(strip, best=True)
            yield (example := observe(kind, plain))
            yield from augmenter.variants(kind, strip, variants)
            begins_in_sinus = bool(example.windows) and example.windows[0].label == Activity.p_waves
            if begins_in_sinus and (patient := dissect(plain, example.beats)):
                patients.setdefault(kind, []).append(patient)
    pool = [*patients["hand-held"], *2 * patients["resting"], *3 * patients["holter"]]
    for index in random.integers(len(pool), size=SYNTHETIC_STRIPS):
        strip = synthesise(pool[index], random)
        if random.random() < NOISY_SHARE:
            strip = strip._replace(samples_mv=augmenter.noisy(strip.samples_mv))
        yield observe("synthetic", strip)
    yield from map(intervals_only, training.records("afdb-rr"))


def main() -> None:
    training = Training("atrial")
    training.save(fit(Table(list(collect(training)), SHARES)).arrays(), INPUTS)


if __name__ == "__main__":
    main()
