"""All the lessons, in the proportions in which they are taught."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from ecgd.source import Samples
from tools.train.beat_labels import grafts, recorded, variants
from tools.train.beat_labels.lessons import NORMAL, VENTRICULAR, Lesson, fold_of
from tools.train.beat_labels.synthetic import synthetic

VARIANTS = 16
VARIANT_S = 150.0
GRAFTS = 18
GRAFT_S = 100.0
STARTS = 30
START_S = 12.0
SYNTHETIC_PATIENTS = 700


def course(data: Path) -> Iterator[Lesson]:
    random, noises = np.random.default_rng(0), variants.read_noises(data)
    stocks = [grafts.take_stock(lesson, random) for lesson in recorded.annotated(data)]
    for lesson in recorded.annotated(data):
        yield lesson
        # Donors come from the same fold, or cross-validation would test on beats that it had trained on.
        donors = [stock for stock in stocks if fold_of(stock.patient) == fold_of(lesson.patient)]
        yield from _grafts(lesson, donors, noises, random)
        yield from _variants(lesson, noises, random)
        yield from _starts(lesson, noises, random)
    for lesson in recorded.ventricular_rhythms(data):
        yield from _episodes(lesson, random)
    for lesson in recorded.strips(data):
        yield lesson
        if len(lesson.source.leads) > 1:
            for _ in range(3):
                yield variants.at_speed(variants.in_other_leads(lesson, random), random.uniform(0.85, 1.2))
    for lesson in recorded.alarms(data):
        yield lesson
        for _ in range(3):
            yield variants.at_speed(variants.in_other_leads(lesson, random), random.uniform(0.9, 1.1))
    for number in range(SYNTHETIC_PATIENTS):
        lesson = synthetic(number, random)
        yield variants.in_other_leads(lesson, random) if number % 3 == 0 else lesson


def _part(lesson: Lesson, seconds: float, random: Generator) -> Lesson:
    """An excerpt; more often than not one with a ventricular beat, since most patients have few."""
    ectopic_t = lesson.beat_t[lesson.classes == VENTRICULAR]
    at_s = random.choice(ectopic_t if len(ectopic_t) and random.random() < 0.6 else lesson.beat_t)
    return variants.excerpt(lesson, np.clip(at_s - random.uniform(0, seconds), 0, lesson.beat_t[-1] - seconds), seconds)


def _variants(lesson: Lesson, noises: list[Samples], random: Generator) -> Iterator[Lesson]:
    for number in range(VARIANTS):
        part = replace(_part(lesson, VARIANT_S, random), kind=("other leads", "noise", "runs", "noise")[number % 4])
        if part.kind == "runs":
            # From the last to the first, so that none lands inside another.
            for start_s in np.cumsum(random.uniform(10, 40, 6))[::-1]:
                ventricular = random.random() < 0.6
                part = variants.with_run(part, lesson if ventricular else part, start_s, ventricular, random)
        elif random.random() < 0.3:
            part = variants.with_new_posture(part, random)
        part = variants.in_other_leads(part, random)
        if part.kind == "noise" or (part.kind == "runs" and random.random() < 0.2):
            part = variants.with_noise(part, noises, random)
        yield variants.at_speed(part, random.uniform(0.82, 1.25))


def _grafts(lesson: Lesson, stocks: list[grafts.Stock], noises: list[Samples], random: Generator) -> Iterator[Lesson]:
    normal, ectopic = [s for s in stocks if s.normal], [s for s in stocks if s.ventricular]
    for number in range(GRAFTS):
        part = replace(_part(lesson, GRAFT_S, random), kind="grafts")
        if not np.any(part.classes == NORMAL):
            continue
        if number % 9 == 0 and np.mean(np.diff(part.beat_t) > 0.6) > 0.8:
            part = grafts.with_pacing(part, ectopic[random.integers(len(ectopic))], random)
        elif number % 3:
            part = grafts.with_foreign_ectopy(part, ectopic[random.integers(len(ectopic))], random)
        if number % 3 != 1 and np.any(part.classes == NORMAL):
            part = grafts.with_other_conduction(part, normal[random.integers(len(normal))], random)
        if random.random() < 0.4:
            part = variants.in_other_leads(part, random)
        if random.random() < 0.2:
            part = variants.with_noise(part, noises, random)
        yield variants.at_speed(part, random.uniform(0.82, 1.25))


def _starts(lesson: Lesson, noises: list[Samples], random: Generator) -> Iterator[Lesson]:
    """The first seconds, when nothing has been learnt."""
    for number in range(STARTS):
        part = replace(_part(lesson, START_S, random), kind="start")
        if number % 5 == 0:
            ventricular = random.random() < 0.55
            part = variants.with_run(part, lesson if ventricular else part, 5, ventricular, random)
            part = variants.excerpt(part, 6, START_S)
        part = variants.in_other_leads(part, random)
        if number % 5 == 1:
            part = variants.with_noise(part, noises, random, within_s=0)
        yield variants.at_speed(part, random.uniform(0.85, 1.25))


def _episodes(lesson: Lesson, random: Generator) -> Iterator[Lesson]:
    """VT and fibrillation, with the rhythm that came before and without it."""
    for choice in random.integers(len(lesson.spans), size=12) if lesson.spans else ():
        start_s, end_s, _ = lesson.spans[choice]
        if end_s - start_s > START_S and random.random() < 0.5:
            part = replace(variants.excerpt(lesson, random.uniform(start_s, end_s - START_S), START_S), kind="vt start")
        else:
            part = variants.excerpt(lesson, max(start_s - 60, 0), 60 + random.uniform(10, 50))
        yield variants.at_speed(variants.in_other_leads(part, random), random.uniform(0.85, 1.1))
