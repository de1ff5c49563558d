"""Puts beats of one patient into the rhythm of another, so that no shape can be known by the company it keeps."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tools.train.ventricular import artefact
from tools.train.ventricular.complexes import CUT_S, QRS, Family, usual_beat
from tools.train.ventricular.signals import EARLY, NORMAL, PACED, VENTRICULAR, Annotated


def _graft(
    signal: Annotated,
    beat_t: NDArray[np.float64],
    family: Family,
    lead_in_s: float,
    gains: tuple[float, float],
    random: Generator,
) -> Annotated:
    """The family's beats take the place of those at these times, from `lead_in_s` before R to the end of T."""
    samples_mv, rate_hz = signal.samples_mv.copy(), signal.source.rate_hz
    leads = samples_mv.shape[1]
    mixture = random.normal(size=(family.beats_mv.shape[2], leads))
    mixture /= np.linalg.norm(mixture, axis=0) * family.size_mv
    mixture *= np.ptp(usual_beat(signal)[QRS], axis=0) * random.uniform(*gains)
    stretch = random.uniform(0.88, 1.12)
    for r_t in beat_t:
        following = signal.beat_t[signal.beat_t > r_t]
        end_s = np.clip(following[0] - r_t - 0.1, 0.2, 0.46) if len(following) else 0.46
        rows = np.arange(round((r_t - lead_in_s - 0.04) * rate_hz), round((r_t + end_s) * rate_hz))
        if rows[0] < 0 or rows[-1] >= len(samples_mv):
            continue
        offsets_s = rows / rate_hz - r_t
        beat_mv = family.beats_mv[random.integers(len(family.beats_mv))] @ mixture
        new_mv = np.column_stack([np.interp(offsets_s / stretch, CUT_S, lead) for lead in beat_mv.T])
        new_mv += np.linspace(samples_mv[rows[0]] - new_mv[0], samples_mv[rows[-1]] - new_mv[-1], len(rows))
        share = np.interp(offsets_s, [-lead_in_s - 0.04, -lead_in_s, end_s - 0.06, end_s], [0, 1, 1, 0])[:, None]
        samples_mv[rows] += share * (new_mv - samples_mv[rows])
    return replace(signal, samples_mv=samples_mv)


def with_foreign_ectopy(signal: Annotated, family: Family, random: Generator) -> Annotated:
    """Another patient's ventricular beats in place of this one's, and of some of the premature conducted ones."""
    gaps_s = np.diff(signal.beat_t, prepend=0.0)
    early = np.flatnonzero((gaps_s < 0.8 * np.roll(gaps_s, 1)) & (np.roll(gaps_s, -1) > 1.2 * gaps_s))
    chosen = signal.classes == VENTRICULAR
    chosen[random.permutation(early)[: random.integers(8)]] = True
    grafted = _graft(signal, signal.beat_t[chosen], family, 0.1, (0.7, 2), random)
    return replace(grafted, classes=np.where(chosen, VENTRICULAR, signal.classes))


def with_other_conduction(signal: Annotated, family: Family, random: Generator) -> Annotated:
    """Another patient's normal QRS after this one's P waves: throughout, or in spells, as in intermittent block."""
    chosen = (signal.classes == NORMAL) | (signal.classes == EARLY)
    if random.random() < 0.5:
        changes_s = np.cumsum(random.exponential(25, 20))
        chosen &= np.searchsorted(changes_s, signal.beat_t) % 2 == 1
    return _graft(signal, signal.beat_t[chosen], family, 0.065, (0.7, 1.3), random)


def with_pacing(signal: Annotated, family: Family, random: Generator) -> Annotated:
    """Another patient's ventricular beats in place of the normal ones, each after a spike that filters have blunted."""
    since_s = CUT_S - CUT_S[family.qrs_rows[0]] + random.uniform(0.0, 0.025)
    heights = np.ptp(family.mean_mv, axis=0) * random.uniform(0.2, 0.9, family.beats_mv.shape[2])
    spike_mv = np.outer(artefact.spike(random, since_s), heights * random.choice([-1, 1], len(heights)))
    family = replace(family, beats_mv=family.beats_mv + spike_mv)
    chosen = (signal.classes == NORMAL) & (np.diff(signal.beat_t, prepend=-1.0) > 0.6)
    grafted = _graft(signal, signal.beat_t[chosen], family, 0.16, (0.7, 2), random)
    return replace(grafted, classes=np.where(chosen, PACED, signal.classes))
