"""Cuts families of like beats out of recordings, from which other rhythms are composed."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.signal import find_peaks

from ecgd.source import Samples
from tools.train.ventricular import signals
from tools.train.ventricular.signals import CONDUCTED, NORMAL, PACED, VENTRICULAR, Annotated

RATE_HZ = 250
CUT_S = np.arange(-0.36, 0.56, 1 / RATE_HZ)
R_ROW = int(np.argmin(abs(CUT_S)))
QRS = abs(CUT_S) < 0.09
SAME_SHAPE = 0.92
FAMILY_BEATS = 6
FAMILIES_A_PATIENT = 6
BROAD_S = 0.125
# The QRS lasts while its slope stays over this share of the steepest, but for dips of 16 ms.
EDGE_SLOPE_SHARE = 0.1
EDGE_DIP_ROWS = 4
LONGEST_P_S = 0.25
SPIKE_S = 0.018


def levelled(wave_mv: Samples) -> Samples:
    """Tilted to begin and end at zero. Time is the last axis but one."""
    first, last = wave_mv[..., :3, :].mean(axis=-2), wave_mv[..., -3:, :].mean(axis=-2)
    return np.asarray(wave_mv - np.linspace(first, last, wave_mv.shape[-2], axis=-2))


@dataclass(frozen=True)
class Family:
    beats_mv: Samples
    """By beat, CUT_S and lead."""
    rr_s: float
    sinus: bool = False

    @cached_property
    def mean_mv(self) -> Samples:
        return np.asarray(self.beats_mv.mean(axis=0))

    @cached_property
    def size_mv(self) -> float:
        return float(np.ptp(self.mean_mv[QRS], axis=0).mean())

    @cached_property
    def qrs_rows(self) -> tuple[int, int]:
        slope = np.linalg.norm(gaussian_filter1d(self.mean_mv, 1, axis=0, order=1), axis=1)
        rows = np.flatnonzero((slope > EDGE_SLOPE_SHARE * slope[QRS].max()) & (abs(CUT_S) < 0.13))
        stretches = np.split(rows, 1 + np.flatnonzero(np.diff(rows) > EDGE_DIP_ROWS + 1))
        qrs = max(stretches, key=lambda stretch: slope[stretch].sum())
        return int(qrs[0]) - 2, int(qrs[-1]) + 2

    @property
    def width_s(self) -> float:
        return (self.qrs_rows[1] - self.qrs_rows[0] - 3) / RATE_HZ

    @cached_property
    def qrst_mv(self) -> Samples:
        """Each beat and then their mean, from the onset of the QRS to the end of the T wave."""
        qt_s = min(0.36 * np.sqrt(self.rr_s) + self.width_s, 0.75 * self.rr_s)
        waves_mv = np.concatenate([self.beats_mv, self.mean_mv[None]])
        return levelled(waves_mv[:, self.qrs_rows[0] : self.qrs_rows[0] + round(qt_s * RATE_HZ)])

    @cached_property
    def p_mv(self) -> Samples:
        """Up to the onset of the QRS."""
        rows = round(min(LONGEST_P_S, 0.3 * self.rr_s) * RATE_HZ)
        return levelled(gaussian_filter1d(self.mean_mv[max(self.qrs_rows[0] - rows, 0) : self.qrs_rows[0]], 1, axis=0))


def cut(signal: Annotated, beat_t: NDArray[np.float64]) -> Samples:
    at = ((beat_t[:, None] + CUT_S) * signal.source.rate_hz).clip(0, len(signal.samples_mv) - 2)
    row, share = at.astype(int), (at % 1)[..., None]
    return np.nan_to_num(signal.samples_mv[row] * (1 - share) + signal.samples_mv[row + 1] * share)


def correlations(beats_mv: Samples, other_mv: Samples, reach: int = 8) -> NDArray[np.float64]:
    """Of each QRS with the other's, over all leads: by beat and by shift."""
    others = np.array([np.roll(other_mv, shift, axis=0)[QRS] for shift in range(-reach, reach + 1)])
    flat = ((x - x.mean(axis=1, keepdims=True)).reshape(len(x), -1) for x in (beats_mv[:, QRS], others))
    beats, others = (x / (np.linalg.norm(x, axis=1, keepdims=True) + 1e-9) for x in flat)
    return np.asarray(beats @ others.T)


def usual_beat(signal: Annotated) -> Samples:
    beat_t = signal.beat_t[signal.classes & (CONDUCTED | PACED) != 0]
    beats_mv = cut(signal, beat_t[:: 1 + len(beat_t) // 50])
    return np.asarray(np.median(beats_mv - beats_mv[:, QRS].mean(axis=1, keepdims=True), axis=0))


def _grouped(beats_mv: Samples) -> list[Samples]:
    """Like beats together and in line, the commonest shape first."""
    groups = []
    while len(beats_mv):
        by_shift = correlations(beats_mv, beats_mv[0])
        alike = by_shift.max(axis=1) > SAME_SHAPE
        alike[0] = True
        shifts = by_shift.shape[1] // 2 - by_shift.argmax(axis=1)
        groups.append(np.array([np.roll(beats_mv[k], shifts[k], axis=0) for k in np.flatnonzero(alike)]))
        beats_mv = beats_mv[~alike]
    return sorted(groups, key=len, reverse=True)


class Library:
    def __init__(self, holters: Iterable[Annotated], resting: Iterable[Annotated], random: Generator) -> None:
        self.narrow: list[Family] = []
        self.blocked: list[Family] = []
        """Conducted, and broad."""
        self.ventricular: list[list[Family]] = []
        """By patient. Paced beats, without their spikes, are among them."""
        for signal in holters:
            self._add_holter(signal, random)
        for signal in resting:
            self._add_resting(signal)
        self.with_p_wave = [family for family in self.narrow + self.blocked if family.sinus and family.rr_s > 0.65]

    def any_ventricular(self, random: Generator) -> Family:
        families = self.ventricular[random.integers(len(self.ventricular))]
        return families[random.integers(len(families))]

    def _add_conducted(self, family: Family) -> None:
        (self.blocked if family.width_s > BROAD_S else self.narrow).append(family)

    def _add_holter(self, signal: Annotated, random: Generator) -> None:
        gaps_s, rr_s = np.diff(signal.beat_t), float(np.median(np.diff(signal.beat_t)))
        clear = (gaps_s[:-1] > 0.36) & (gaps_s[1:] > 0.5)
        normal_mv, ectopic_mv = (
            cut(signal, random.permutation(signal.beat_t[1:-1][clear & (signal.classes[1:-1] == wanted)])[:150])
            for wanted in (NORMAL, VENTRICULAR)
        )
        if len(normal_mv) > FAMILY_BEATS:
            regular = np.median(abs(np.diff(gaps_s))) < 0.08 * rr_s
            self._add_conducted(Family(_grouped(normal_mv)[0][:FAMILY_BEATS], rr_s, bool(regular)))
        if len(ectopic_mv):
            ectopic_mv = ectopic_mv[correlations(ectopic_mv, usual_beat(signal)).max(axis=1) < SAME_SHAPE]
            groups = [group for group in _grouped(ectopic_mv)[:FAMILIES_A_PATIENT] if len(group) > 1]
            self._add_ventricular([Family(group[:FAMILY_BEATS], 0.8) for group in groups])

    def _add_resting(self, signal: Annotated) -> None:
        rate_hz, paced = signal.source.rate_hz, signal.has(signals.PACED_DIAGNOSES)
        samples_mv = median_filter(signal.samples_mv, (round(SPIKE_S * rate_hz), 1)) if paced else signal.samples_mv
        slope = np.square(gaussian_filter1d(samples_mv, 0.008 * rate_hz, axis=0, order=1)).sum(axis=1)
        slope = gaussian_filter1d(slope, 0.03 * rate_hz)
        beat_t = find_peaks(slope, 0.25 * np.percentile(slope, 96), distance=0.3 * rate_hz)[0] / rate_hz
        if len(beat_t) < 6 or (rr_s := float(np.median(np.diff(beat_t)))) < 0.5:
            return
        beats_mv = cut(Annotated("", "", signal.source, samples_mv), beat_t[1:-1][np.diff(beat_t)[1:] > 0.5])
        usual, *others = _grouped(beats_mv)
        if len(usual) < 4:
            return
        family = Family(usual[:FAMILY_BEATS], rr_s, signal.has(signals.SINUS_DIAGNOSES))
        if paced:
            self._add_ventricular([family] if family.width_s > BROAD_S else [])
            return
        self._add_conducted(family)
        if signal.has(signals.VENTRICULAR_DIAGNOSES):
            odd = [Family(group, 0.8) for group in others if correlations(group[:1], family.mean_mv).max() < 0.75]
            self._add_ventricular([family for family in odd if family.width_s > BROAD_S])

    def _add_ventricular(self, families: list[Family]) -> None:
        if families:
            self.ventricular.append(families)
