"""Puts beats of one patient into the rhythm of another, so that no shape can be known by the company it keeps."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgd.source import Samples
from tools.train.beat_labels.lessons import EARLY, NORMAL, PACED, VENTRICULAR, Lesson

CUTTING_S = np.arange(-0.2, 0.5, 0.004)
QRS = abs(CUTTING_S) < 0.09
FAMILY_BEATS = 6
FAMILIES = 6
SAME_SHAPE = 0.92


@dataclass
class Stock:
    """Families of like beats from one patient, each an array by beat, CUTTING_S and lead, in units of a usual QRS."""

    patient: str
    normal: list[Samples]
    ventricular: list[Samples]


def cuttings(lesson: Lesson, beat_t: NDArray[np.float64]) -> Samples:
    at = ((beat_t[:, None] + CUTTING_S) * lesson.source.rate_hz).clip(0, len(lesson.samples_mv) - 2)
    row, share = at.astype(int), (at % 1)[..., None]
    beats_mv = lesson.samples_mv[row] * (1 - share) + lesson.samples_mv[row + 1] * share
    return beats_mv - np.linspace(
        beats_mv[:, 20:26].mean(axis=1), beats_mv[:, -6:].mean(axis=1), len(CUTTING_S), axis=1
    )


def likeness(beats_mv: Samples, other_mv: Samples) -> NDArray[np.float64]:
    """The correlation of each QRS with the other's, over all leads, at the best of a few shifts."""
    beats = beats_mv[:, QRS] - beats_mv[:, QRS].mean(axis=1, keepdims=True)
    others = np.array([np.roll(other_mv, shift, axis=0)[QRS] for shift in range(-8, 9)])
    beats, others = (x.reshape(len(x), -1) for x in (beats, others - others.mean(axis=1, keepdims=True)))
    beats, others = (x / (np.linalg.norm(x, axis=1, keepdims=True) + 1e-9) for x in (beats, others))
    return (beats @ others.T).max(axis=1)


def usual_beat(lesson: Lesson) -> Samples:
    beat_t = lesson.beat_t[lesson.classes & (NORMAL | EARLY | PACED) != 0]
    return np.median(cuttings(lesson, beat_t[:: 1 + len(beat_t) // 50]), axis=0)


def take_stock(lesson: Lesson, random: Generator) -> Stock:
    usual_mv, gaps_s = usual_beat(lesson), np.diff(lesson.beat_t)
    size_mv = np.ptp(usual_mv[QRS], axis=0).mean()
    clear = (gaps_s[:-1] > 0.36) & (gaps_s[1:] > 0.55)
    found = []
    for wanted in (NORMAL, VENTRICULAR):
        beat_t = random.permutation(lesson.beat_t[1:-1][clear & (lesson.classes[1:-1] == wanted)])[:200]
        beats_mv = cuttings(lesson, beat_t) / size_mv
        if wanted == VENTRICULAR and len(beats_mv):
            beats_mv = beats_mv[likeness(beats_mv, usual_mv) < SAME_SHAPE]
        families = []
        while len(beats_mv) and len(families) < (FAMILIES if wanted == VENTRICULAR else 1):
            alike = likeness(beats_mv, beats_mv[0]) > SAME_SHAPE
            alike[0] = True
            if alike.sum() > 1:
                families.append(beats_mv[alike][:FAMILY_BEATS])
            beats_mv = beats_mv[~alike]
        found.append(families)
    return Stock(lesson.patient, *found)


def _graft(lesson: Lesson, beat_t: NDArray[np.float64], family: Samples, lead_in_s: float, random: Generator) -> Lesson:
    """The family's beats take the place of those at these times, from `lead_in_s` before R to the end of T."""
    samples_mv, rate_hz = lesson.samples_mv.copy(), lesson.source.rate_hz
    leads = samples_mv.shape[1]
    mixture = random.normal(size=(family.shape[2], leads))
    mixture *= np.ptp(usual_beat(lesson)[QRS], axis=0) * random.uniform(0.7, 1.3) / np.linalg.norm(mixture, axis=0)
    stretch = random.uniform(0.88, 1.12)
    for r_t in beat_t:
        following = lesson.beat_t[lesson.beat_t > r_t]
        end_s = np.clip(following[0] - r_t - 0.1, 0.2, 0.46) if len(following) else 0.46
        rows = np.arange(round((r_t - lead_in_s - 0.04) * rate_hz), round((r_t + end_s) * rate_hz))
        if rows[0] < 0 or rows[-1] >= len(samples_mv):
            continue
        offsets_s = rows / rate_hz - r_t
        beat_mv = family[random.integers(len(family))] @ mixture
        new_mv = np.column_stack([np.interp(offsets_s / stretch, CUTTING_S, lead) for lead in beat_mv.T])
        new_mv += np.linspace(samples_mv[rows[0]] - new_mv[0], samples_mv[rows[-1]] - new_mv[-1], len(rows))
        share = np.interp(offsets_s, [-lead_in_s - 0.04, -lead_in_s, end_s - 0.06, end_s], [0, 1, 1, 0])[:, None]
        samples_mv[rows] += share * (new_mv - samples_mv[rows])
    return replace(lesson, samples_mv=samples_mv)


def with_foreign_ectopy(lesson: Lesson, stock: Stock, random: Generator) -> Lesson:
    """Another patient's ventricular beats in place of this one's, and of some of the premature conducted ones."""
    gaps_s = np.diff(lesson.beat_t, prepend=0.0)
    early = np.flatnonzero((gaps_s < 0.8 * np.roll(gaps_s, 1)) & (np.roll(gaps_s, -1) > 1.2 * gaps_s))
    chosen = lesson.classes == VENTRICULAR
    chosen[random.permutation(early)[: random.integers(8)]] = True
    family = stock.ventricular[random.integers(len(stock.ventricular))]
    grafted = _graft(lesson, lesson.beat_t[chosen], family, 0.1, random)
    return replace(grafted, classes=np.where(chosen, VENTRICULAR, lesson.classes))


def with_other_conduction(lesson: Lesson, stock: Stock, random: Generator) -> Lesson:
    """Another patient's normal QRS after this one's P waves: throughout, or in spells, as in intermittent block."""
    chosen = (lesson.classes == NORMAL) | (lesson.classes == EARLY)
    if random.random() < 0.5:
        changes_s = np.cumsum(random.exponential(25, 20))
        chosen &= np.searchsorted(changes_s, lesson.beat_t) % 2 == 1
    return _graft(lesson, lesson.beat_t[chosen], stock.normal[0], 0.065, random)


def with_pacing(lesson: Lesson, stock: Stock, random: Generator) -> Lesson:
    """Another patient's ventricular beats in place of the normal ones, each after a spike that filters have blunted."""
    family = stock.ventricular[random.integers(len(stock.ventricular))]
    steepness = abs(np.diff(family.mean(axis=0), axis=0)).sum(axis=1) * (CUTTING_S[1:] > -0.11)
    since_s = CUTTING_S - CUTTING_S[np.argmax(steepness > 0.2 * steepness.max())] + random.uniform(0.01, 0.035)
    spike = np.exp(-0.5 * (since_s / random.uniform(0.004, 0.008)) ** 2)
    spike += random.uniform(-0.4, 0.4) * np.exp(-abs(since_s) / 0.03) * (since_s > 0)
    heights = np.ptp(family.mean(axis=0), axis=0) * random.uniform(0.2, 0.9, family.shape[2])
    family = family + np.outer(spike, heights * random.choice([-1, 1], len(heights)))
    chosen = (lesson.classes == NORMAL) & (np.diff(lesson.beat_t, prepend=-1.0) > 0.6)
    grafted = _graft(lesson, lesson.beat_t[chosen], family, 0.16, random)
    return replace(grafted, classes=np.where(chosen, PACED, lesson.classes))
