"""Signals of the simulator, for what the databases have little of: clean signals, infants, many leads."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate
from tools.train.ventricular.signals import CONDUCTED, EARLY, NORMAL, PACED, VENTRICULAR, Annotated

CLASSES = {"N": NORMAL, "P": NORMAL | PACED, "S": EARLY, "V": VENTRICULAR}
PATTERNS = ("NV", "NNV", "NNNNVV", "NNNNNVVV", "NNNNS", "NNNNNNSSSSSSSS", "NS", "NNNSNNV", "NNNVNNW", "NNNNN-", "VN")


def synthetic(number: int, random: Generator) -> Annotated:
    infant = random.random() < 0.2
    block = None if infant else (None, None, "left", "right")[random.integers(4)]
    bpm = random.uniform(110, 180) if infant else random.uniform(40, 115)
    patient = {
        "block": block,
        "qrs_ms": random.uniform(45, 70) if infant else None if block else random.uniform(70, 115),
        "qrs_mv": random.uniform(0.5, 2),
        "p_mv": random.uniform(0.05, 0.2),
        "t_mv": random.uniform(-0.3, 0.7),
        "qrs_axis_deg": random.uniform(-30, 100),
        "variability": random.uniform(0, 0.08),
        "noise_mv": random.choice([0.0, 0.005, 0.02]),
    }
    wide_ms = random.uniform(95, 130) if infant else random.uniform(125, 190)
    choices = [
        Segment(8, bpm=bpm, **patient),
        Segment(8, bpm=bpm, pattern=random.choice(PATTERNS), **patient),
        Segment(8, bpm=bpm, pattern=random.choice(PATTERNS), **patient),
        Segment(8, "af", bpm=random.uniform(60, 130), **patient),
        Segment(6, "vt", bpm=random.uniform(max(bpm + 15, 115), 220), **patient | {"qrs_ms": wide_ms}),
    ]
    segments = [choices[choice] for choice in random.integers(len(choices), size=4)]
    if not block and random.random() < 0.25:
        narrow = patient | {"qrs_ms": None if random.random() < 0.5 else min(patient["qrs_ms"], 85)}
        segments = [Segment(10, bpm=random.uniform(140, 300), **narrow)]
    elif random.random() < 0.15:
        segments = [replace(choices[-1], seconds=random.uniform(8, 30)), choices[0]]
    elif block and random.random() < 0.25:
        segments = [replace(choices[0], seconds=15, bpm=random.uniform(95, 120))]
    elif random.random() < 0.4:
        segments = [choices[0], Segment(8, bpm=random.uniform(bpm + 20, 240), **patient), *segments[:2]]
    elif not infant and random.random() < 0.2:
        paced = [Segment(12, "paced", bpm=min(bpm, 90), pattern=pattern) for pattern in ("P", "PPPV")]
        segments = [*paced, choices[0]] if random.random() < 0.7 else [choices[0], *paced]
    leads = sorted(random.choice(INDEPENDENT_LEADS, random.choice([1, 2, 3, 8]), replace=False))
    ecg = simulate(*segments, rate_hz=250, leads=[str(lead) for lead in leads], seed=number)
    classes = np.array([CLASSES[label] for label in ecg.labels])
    # Where the rate leaps, the fast beats are as good as premature.
    rr_s = np.diff(ecg.r_t, prepend=-1.0)
    classes[
        (classes == NORMAL)
        & (rr_s < 0.8 * 60 / bpm)
        & (rr_s < 0.8 * np.maximum.accumulate(rr_s * (rr_s < 1.1 * 60 / bpm)))
    ] = CONDUCTED
    return Annotated("synthetic", f"s{number}", ecg.source, ecg.samples_mv, ecg.r_t, classes)
