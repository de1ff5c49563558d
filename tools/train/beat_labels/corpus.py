"""All the signals from which the beat labels are learnt."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
from numpy.random import Generator

from ecgd.source import Samples
from tools.train.beat_labels import augmentation, grafts, recorded
from tools.train.beat_labels.synthetic import synthetic
from tools.train.training import Training
from tools.train.ventricular import signals
from tools.train.ventricular.complexes import Library
from tools.train.ventricular.composer import compose
from tools.train.ventricular.signals import EARLY, NORMAL, VENTRICULAR, Annotated

VARIANTS = 16
VARIANT_S = 150.0
GRAFTS = 18
GRAFT_S = 100.0
STARTS = 30
START_S = 12.0
# The QT Database's records have few ectopic beats, and are augmented this much less.
QTDB_THINNING = 3
SYNTHETIC_PATIENTS = 500
COMPOSED_PATIENTS = 3000


def corpus(training: Training) -> Iterator[Annotated]:
    random, noises = training.random, augmentation.read_noises(training)
    holters, resting = list(signals.holters(training)), list(signals.resting(training))
    library = Library(holters, resting, random)
    for signal in holters:
        yield signal
        thinning = QTDB_THINNING if signal.kind == "qtdb" else 1
        yield from islice(_grafts(signal, library, noises, random), GRAFTS // thinning)
        yield from islice(_variants(signal, noises, random), VARIANTS // thinning)
        yield from _starts(signal, noises, random)
    for signal in recorded.ventricular_rhythms(training):
        yield from _episodes(signal, random)
    yield from recorded.hand_held(training)
    for signal in chain(recorded.diagnosed(resting), recorded.false_alarms(training)):
        yield signal
        for _ in range(2):
            yield augmentation.at_speed(augmentation.in_other_leads(signal, random), random.uniform(0.88, 1.15))
    for number in range(SYNTHETIC_PATIENTS):
        signal = synthetic(number, random)
        yield augmentation.in_other_leads(signal, random) if number % 3 == 0 else signal
    for number in range(COMPOSED_PATIENTS):
        yield _composed(number, library, noises, random)


def _composed(number: int, library: Library, noises: list[Samples], random: Generator) -> Annotated:
    signal, _ = compose(library, random, random.choice([1, 2, 3, 8], p=[0.42, 0.35, 0.08, 0.15]), f"c{number}")
    if (chance := random.random()) < 0.12:
        signal = augmentation.with_noise(signal, noises, random)
    elif chance < 0.2 and not np.any(signal.classes == VENTRICULAR):
        signal = augmentation.with_tremor(signal, random)
    elif chance < 0.32:
        signal = augmentation.with_new_posture(signal, random)
    return augmentation.at_speed(signal, random.uniform(0.97, 1.03))


def _part(signal: Annotated, seconds: float, random: Generator) -> Annotated:
    """An excerpt; more often than not one with an ectopic beat, since most patients have few."""
    ectopic_t = signal.beat_t[signal.classes == (VENTRICULAR if random.random() < 0.7 else EARLY)]
    at_s = random.choice(ectopic_t if len(ectopic_t) and random.random() < 0.75 else signal.beat_t)
    return augmentation.excerpt(
        signal, np.clip(at_s - random.uniform(0, seconds), 0, signal.beat_t[-1] - seconds), seconds
    )


def _variants(signal: Annotated, noises: list[Samples], random: Generator) -> Iterator[Annotated]:
    for number in range(VARIANTS):
        part = replace(_part(signal, VARIANT_S, random), kind=("other leads", "noise", "runs", "noise")[number % 4])
        if part.kind == "runs":
            # From the last to the first, so that none lands inside another.
            for start_s in np.cumsum(random.uniform(10, 40, 6))[::-1]:
                ventricular = random.random() < 0.6
                part = augmentation.with_run(part, signal if ventricular else part, start_s, ventricular, random)
        elif random.random() < 0.3:
            part = augmentation.with_new_posture(part, random)
        part = augmentation.in_other_leads(part, random)
        if part.kind == "noise" or (part.kind == "runs" and random.random() < 0.2):
            part = augmentation.with_noise(part, noises, random)
        elif number % 8 == 0:
            part = augmentation.with_tremor(part, random)
        yield augmentation.at_speed(part, random.uniform(0.82, 1.25))


def _grafts(signal: Annotated, library: Library, noises: list[Samples], random: Generator) -> Iterator[Annotated]:
    for number in range(GRAFTS):
        part = replace(_part(signal, GRAFT_S, random), kind="grafts")
        if not np.any(part.classes == NORMAL):
            continue
        ectopic = library.any_ventricular(random)
        normal = library.blocked if random.random() < 0.3 else library.narrow
        if number % 9 == 0 and np.mean(np.diff(part.beat_t) > 0.6) > 0.8:
            part = grafts.with_pacing(part, ectopic, random)
        elif number % 3:
            part = grafts.with_foreign_ectopy(part, ectopic, random)
        if number % 3 != 1 and np.any(part.classes == NORMAL):
            part = grafts.with_other_conduction(part, normal[random.integers(len(normal))], random)
        if random.random() < 0.4:
            part = augmentation.in_other_leads(part, random)
        if random.random() < 0.2:
            part = augmentation.with_noise(part, noises, random)
        yield augmentation.at_speed(part, random.uniform(0.82, 1.25))


def _starts(signal: Annotated, noises: list[Samples], random: Generator) -> Iterator[Annotated]:
    """The first seconds, when nothing has been learnt."""
    for number in range(STARTS):
        part = replace(_part(signal, START_S, random), kind="start")
        if number % 5 == 0:
            ventricular = random.random() < 0.55
            part = augmentation.with_run(part, signal if ventricular else part, 5, ventricular, random)
            part = augmentation.excerpt(part, 6, START_S)
        part = augmentation.in_other_leads(part, random)
        if number % 5 == 1:
            part = augmentation.with_noise(part, noises, random, within_s=0)
        yield augmentation.at_speed(part, random.uniform(0.85, 1.25))


def _episodes(signal: Annotated, random: Generator) -> Iterator[Annotated]:
    """VT and fibrillation, with the rhythm that came before and without it."""
    for choice in random.integers(len(signal.spans), size=12) if signal.spans else ():
        start_s, end_s, _ = signal.spans[choice]
        if end_s - start_s > START_S and random.random() < 0.5:
            part = replace(
                augmentation.excerpt(signal, random.uniform(start_s, end_s - START_S), START_S), kind="vt start"
            )
        else:
            part = augmentation.excerpt(signal, max(start_s - 60, 0), 60 + random.uniform(10, 50))
        yield augmentation.at_speed(augmentation.in_other_leads(part, random), random.uniform(0.85, 1.1))
