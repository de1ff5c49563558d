"""Composes a patient from the P waves and complexes of several, in rhythms of which the databases hold too little.

The same broad complex serves as a conducted beat and as a ventricular one, so that a network must learn what tells
them apart in a patient: whether a P wave leads it, and how its rhythm began.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from ecgd.source import Samples
from tools.train.ventricular import artefact
from tools.train.ventricular.complexes import QRS, R_ROW, RATE_HZ, SAME_SHAPE, Family, Library
from tools.train.ventricular.signals import (
    CONDUCTED,
    EARLY,
    NORMAL,
    PACED,
    VENTRICULAR,
    Annotated,
    log_uniform,
    unnamed_source,
)

Item = TypeVar("Item")

LONGEST_S = 150
STANDARD_LEADS = 8
CHILD_SHARE = 0.12
# Later beats of a supraventricular tachycardia may be called normal.
EARLY_RUN_BEATS = 25


def stretched(wave_mv: Samples, rows: float) -> Samples:
    """To another length. Time is the last axis but one."""
    at = np.linspace(0, wave_mv.shape[-2] - 1.001, max(round(rows), 2))
    row, share = at.astype(int), (at % 1)[:, None]
    return np.asarray(wave_mv[..., row, :] * (1 - share) + wave_mv[..., row + 1, :] * share)


@dataclass(frozen=True)
class Shape:
    """A family of complexes in the composed patient's leads: by beat, sample and lead."""

    qrs_mv: Samples
    st_t_mv: Samples
    r_s: float
    rr_s: float

    def at(self, rr_s: float) -> Samples:
        """The QT interval follows the rate."""
        qrs_rows = self.qrs_mv.shape[1]
        qt_rows = (qrs_rows + self.st_t_mv.shape[1]) * np.sqrt(min(rr_s, 1.2) / self.rr_s)
        return np.concatenate([self.qrs_mv, stretched(self.st_t_mv, max(qt_rows - qrs_rows, 0.1 * RATE_HZ))], axis=1)

    def likeness(self, other: "Shape") -> float:
        one, two = self.qrs_mv[-1], other.qrs_mv[-1]
        products = sum(np.correlate(a, b, "full") for a, b in zip(one.T, two.T, strict=True))
        return float(2 * np.max(products) / (np.square(one).sum() + np.square(two).sum()))


class Composer:
    """Each rhythm goes on from the last beat, for about the time that it is given."""

    def __init__(self, library: Library, random: Generator, leads: int) -> None:
        self._library, self._random, self._leads = library, random, leads
        self.child = random.random() < CHILD_SHARE
        self._time_scale = random.uniform(0.5, 0.8) if self.child else random.uniform(0.9, 1.1)
        self._samples_mv = np.zeros((LONGEST_S * RATE_HZ, leads))
        self._beats: list[tuple[float, int]] = []
        self._t = random.uniform(-0.5, 0.3)
        self._columns = random.permutation(STANDARD_LEADS)[:leads]
        if 1 not in self._columns and random.random() < 0.5:
            self._columns[0] = 1  # most monitors show lead II
        self._size_mv = log_uniform(random, 0.6, 2)
        self.rr_s = 60 / (random.uniform(100, 170) if self.child else log_uniform(random, 50, 125))

        self.broad = not self.child and random.random() < 0.2
        self._usual = self._shape(self._pick(library.blocked if self.broad else library.narrow), 1)
        self._p_mv, self._ectopic_p_mv = (self._p_wave() for _ in range(2))
        self._ectopic = self._foreign_shape(self._ventricular_family)
        self._coupling = random.uniform(0.5, 0.85)
        self._sway = random.uniform(0, 0.06) * random.random()

    def signal(self, name: str) -> Annotated:
        random, samples_mv = self._random, self._samples_mv[: round((self._t + 0.45) * RATE_HZ)]
        times_s = np.arange(len(samples_mv)) / RATE_HZ
        samples_mv *= 1 + random.uniform(0, 0.1) * np.sin(2 * np.pi * 0.27 * times_s)[:, None]
        samples_mv += log_uniform(random, 0.002, 0.025) * random.standard_normal(samples_mv.shape)
        samples_mv += log_uniform(random, 0.01, 0.2) * artefact.oscillation(random, times_s, 0.3, 0.5, self._leads)
        beat_t, classes = (np.array(column) for column in zip(*self._beats, strict=True))
        return Annotated("composed", name, unnamed_source(RATE_HZ, self._leads), samples_mv, beat_t, classes)

    def sinus(self, seconds: float, *, to_rr_s: float | None = None, shape: Shape | None = None) -> None:
        """With premature beats of both kinds in some patients."""
        random, start_s, from_rr_s = self._random, self._t, self.rr_s
        ventricular, atrial = random.choice([0, 0, 0, 0.05, 0.2], 2)
        while self._t < start_s + seconds:
            self.rr_s = from_rr_s + ((to_rr_s or from_rr_s) - from_rr_s) * (self._t - start_s) / seconds
            rr_s = self.rr_s * (1 + self._sway * np.sin(1.6 * self._t) + 0.01 * random.standard_normal())
            if (chance := random.random()) < ventricular:
                coupling_s = max(self._coupling * rr_s, 0.3 * self._time_scale)
                self._add(self._p_mv, self._t + rr_s - len(self._p_mv) / RATE_HZ)
                self._beat(coupling_s, self._ectopic, VENTRICULAR)
                rr_s = 2 * rr_s - coupling_s
            elif chance < ventricular + atrial:
                self._beat(random.uniform(0.6, 0.82) * rr_s, shape or self._usual, EARLY, self._ectopic_p_mv)
                rr_s *= random.uniform(1, 1.25)
            self._beat(rr_s, shape or self._usual, NORMAL, self._p_mv)

    def bundle_block(self, seconds: float) -> None:
        """The QRS turns broad, while the P waves and their timing go on."""
        library, random = self._library, self._random
        if random.random() < 0.6:
            self.sinus(random.uniform(5, 12), to_rr_s=min(self.rr_s, 60 / random.uniform(95, 130)))
        shape = self._foreign_shape(lambda: self._pick(library.blocked))
        self.sinus(seconds, to_rr_s=self.rr_s * random.uniform(0.9, 1.03), shape=shape)

    def altered(self, seconds: float) -> None:
        """The usual QRS at another size, perhaps in every second beat, or with a shifted ST segment or a tall T."""
        random, usual = self._random, self._usual
        if random.random() < 0.5:
            gain, every = log_uniform(random, 0.2, 1.6), random.integers(1, 3)
            shape = replace(usual, qrs_mv=usual.qrs_mv * gain, st_t_mv=usual.st_t_mv * gain)
            self._p_mv = self._p_mv * (gain if every == 1 else 1)
            for k in range(round(seconds / self.rr_s)):
                self._beat(self.rr_s * random.normal(1, 0.01), usual if k % every else shape, NORMAL, self._p_mv)
            self._usual = shape if every == 1 else usual
            return
        shift_mv = self._size_mv * random.uniform(-0.6, 0.6, self._leads)
        rise = np.clip(np.linspace(-2.5, 1, usual.qrs_mv.shape[1]), 0, 1)[:, None]
        fall = np.clip(np.linspace(random.uniform(1.5, 3), 0, usual.st_t_mv.shape[1]), 0, 1)[:, None]
        for share in (0.35, 0.7, 1):
            qrs_mv, st_t_mv = usual.qrs_mv + share * rise * shift_mv, usual.st_t_mv + share * fall * shift_mv
            self._usual = replace(usual, qrs_mv=qrs_mv, st_t_mv=st_t_mv)
            self.sinus(seconds / 3)

    def supraventricular_tachycardia(self, seconds: float) -> None:
        random = self._random
        rr_s = max(self.rr_s * random.uniform(0.3, 0.78), 0.45 if self.broad else 0.22)
        p_mv, jitter = self._ectopic_p_mv * random.integers(2), random.uniform(0.005, 0.06)
        for k in range(max(round(seconds / rr_s), 2)):
            allowed = EARLY if k < EARLY_RUN_BEATS and rr_s < 0.8 * self.rr_s else CONDUCTED
            self._beat(rr_s * random.normal(1, jitter), self._usual, allowed, p_mv, rate_rr_s=rr_s)
        self._t += random.uniform(0, 0.4) * self.rr_s

    def atrial_flutter(self, seconds: float) -> None:
        random, hz = self._random, self._random.uniform(4, 5.7)
        waves_mv = artefact.flutter_waves(random, np.arange(seconds * RATE_HZ) / RATE_HZ, hz, self._leads)
        self._add(waves_mv * self._size_mv * log_uniform(random, 0.12, 0.9), max(self._t, 0) + 0.3)
        ratios, stop_s = self._pick([[2], [2], [2], [3], [4], [2, 3, 4]]), self._t + seconds
        while self._t < stop_s:
            self._beat(self._pick(ratios) / hz, self._usual, CONDUCTED if self._t < stop_s - seconds + 10 else NORMAL)

    def atrial_fibrillation(self, seconds: float) -> None:
        random, stop_s = self._random, self._t + seconds
        waves_mv = artefact.oscillation(random, np.arange(seconds * RATE_HZ) / RATE_HZ, 6.5, 0.5, self._leads)
        self._add(waves_mv * log_uniform(random, 0.02, 0.15), max(self._t, 0))
        rr_s, spread = 60 / random.uniform(60, 165), random.uniform(0.12, 0.28)
        while self._t < stop_s:
            allowed = CONDUCTED if self._t < stop_s - seconds + 7 else NORMAL
            self._beat(max(rr_s * random.lognormal(0, spread), 0.28), self._usual, allowed, rate_rr_s=rr_s)

    def junctional(self, seconds: float) -> None:
        self._escape(seconds, self._usual, NORMAL, max(self.rr_s, 60 / self._random.uniform(30, 65)))

    def idioventricular(self, seconds: float) -> None:
        self._escape(seconds, self._ectopic, VENTRICULAR, 60 / self._random.uniform(28, 100))

    def ventricular_tachycardia(self, seconds: float) -> None:
        random, library = self._random, self._library
        rr_s = 60 / log_uniform(random, max(104, 66 / self.rr_s), 260)
        shape = self._ectopic if random.random() < 0.85 else self._foreign_shape(lambda: self._pick(library.blocked))
        self._lone_p_waves(seconds)
        start_s, jitter, waves_mv = self._t, random.uniform(0.003, 0.04), shape.at(rr_s)
        # In a polymorphic run the complexes turn from one shape into another, and into their opposites.
        other_mv = stretched(self._foreign_shape(self._ventricular_family).at(rr_s)[-1], waves_mv.shape[1])
        turn_hz = random.uniform(0.1, 0.3) * (random.random() < 0.15)
        self._t += max(0.0, random.uniform(0.5, 0.9) * self.rr_s - rr_s)
        while self._t < start_s + seconds:
            self._t += rr_s * random.normal(1, jitter)
            angle = 2 * np.pi * turn_hz * (self._t - start_s)
            self._add(np.cos(angle) * self._pick(waves_mv) + 0.6 * np.sin(angle) * other_mv, self._t)
            self._beats.append((self._t + shape.r_s, VENTRICULAR))
        self._t += random.uniform(0, 0.6)

    def paced(self, seconds: float) -> None:
        random, shape = self._random, self._foreign_shape(self._ventricular_family)
        rr_s, since_s = 60 / random.uniform(55, 100), np.arange(-0.02, 0.3, 1 / RATE_HZ)
        heights_mv = self._size_mv * random.uniform(0.25, 1.2, self._leads) * random.choice([-1, 1], self._leads)
        spike_mv, delay_s = np.outer(artefact.spike(random, since_s), heights_mv), random.uniform(0.02, 0.06)
        for _ in range(round(seconds / rr_s)):
            self._beat(rr_s, shape, PACED)
            self._add(spike_mv, self._t - delay_s)

    def _escape(self, seconds: float, shape: Shape, allowed: int, rr_s: float) -> None:
        self._lone_p_waves(seconds)
        for _ in range(max(round(seconds / rr_s), 3)):
            self._beat(rr_s * self._random.normal(1, 0.015), shape, allowed)

    def _lone_p_waves(self, seconds: float) -> None:
        """In half of the cases the atria go on at their own pace."""
        if self._random.random() < 0.5:
            for t in np.arange(self.rr_s, seconds, self.rr_s * self._random.uniform(0.8, 1.1)):
                self._add(self._p_mv, self._t + t)

    def _beat(
        self, rr_s: float, shape: Shape, allowed: int, p_mv: Samples | None = None, rate_rr_s: float | None = None
    ) -> None:
        self._t += rr_s
        rate_rr_s = rate_rr_s or (rr_s + min(self.rr_s, 1.3 * rr_s)) / 2
        k = self._random.integers(len(shape.qrs_mv))
        self._add(Shape(shape.qrs_mv[k, None], shape.st_t_mv[k, None], 0, shape.rr_s).at(rate_rr_s)[0], self._t)
        if p_mv is not None:
            # PR shortens a little as the rate rises.
            p_mv = stretched(p_mv, len(p_mv) * np.interp(rate_rr_s / self._time_scale, [0.3, 0.7], [0.7, 1]))
            self._add(p_mv, self._t - len(p_mv) / RATE_HZ)
        self._beats.append((self._t + shape.r_s, allowed))

    def _add(self, wave_mv: Samples, start_s: float) -> None:
        first = round(start_s * RATE_HZ)
        part, rows = wave_mv[max(-first, 0) :], self._samples_mv[max(first, 0) :]
        rows[: len(part)] += part[: len(rows)]

    def _pick(self, items: Sequence[Item] | Samples) -> Item:
        return items[self._random.integers(len(items))]  # type: ignore[return-value]

    def _ventricular_family(self) -> Family:
        return self._library.any_ventricular(self._random)

    def _projection(self, family: Family) -> Samples:
        """From the family's leads to the patient's, at the patient's size."""
        if family.beats_mv.shape[2] == STANDARD_LEADS:
            mixture = np.eye(STANDARD_LEADS)[:, self._columns]
        else:
            mixture = self._random.standard_normal((family.beats_mv.shape[2], self._leads))
            mixture /= np.linalg.norm(mixture, axis=0)
        return np.asarray(mixture * self._size_mv / (np.ptp(family.mean_mv[QRS] @ mixture, axis=0).mean() + 0.1))

    def _shape(self, family: Family, gain: float) -> Shape:
        # Single beats bring their own noise along, and the mean brings none.
        waves_mv = family.qrst_mv[-1 if self._random.random() < 0.4 else 0 :] @ self._projection(family) * gain
        onset, end = family.qrs_rows
        qrs_mv = stretched(waves_mv[:, : end - onset], (end - onset) * self._time_scale)
        st_t_mv = waves_mv[:, end - onset :] * log_uniform(self._random, 0.8, 1.25)
        return Shape(qrs_mv, st_t_mv, (R_ROW - onset) / RATE_HZ * self._time_scale, family.rr_s)

    def _foreign_shape(self, family: Callable[[], Family]) -> Shape:
        """One that can be told from the usual shape in these leads."""
        while True:
            shape = self._shape(family(), log_uniform(self._random, 0.5, 2.2))
            if shape.likeness(self._usual) < SAME_SHAPE - 0.07:
                return shape

    def _p_wave(self) -> Samples:
        family = self._pick(self._library.with_p_wave)
        p_mv = family.p_mv @ self._projection(family)
        height_mv = self._size_mv * log_uniform(self._random, 0.06, 0.22)
        return stretched(p_mv * height_mv / (np.ptp(p_mv, axis=0).max() + 0.01), len(p_mv) * self._time_scale**0.5)


# How often each rhythm is the episode of a composed signal, and how often it is the rhythm before that.
RHYTHMS: dict[Callable[[Composer, float], None], tuple[float, float]] = {
    Composer.sinus: (0.02, 0.8),
    Composer.bundle_block: (0.17, 0),
    Composer.altered: (0.08, 0),
    Composer.supraventricular_tachycardia: (0.13, 0),
    Composer.atrial_flutter: (0.1, 0.02),
    Composer.atrial_fibrillation: (0.06, 0.1),
    Composer.junctional: (0.03, 0),
    Composer.idioventricular: (0.15, 0),
    Composer.ventricular_tachycardia: (0.24, 0),
    Composer.paced: (0.02, 0.08),
}


def compose(library: Library, random: Generator, leads: int, name: str) -> tuple[Annotated, Composer]:
    """A usual rhythm, an episode of another and often a return. Some begin with the episode."""
    composer, rhythms = Composer(library, random, leads), list(RHYTHMS)
    episode, usual = (rhythms[random.choice(len(rhythms), p=shares)] for shares in zip(*RHYTHMS.values(), strict=True))
    if usual is Composer.paced and random.random() < 0.4:
        episode = Composer.junctional  # capture is lost
    from_start = episode is not Composer.idioventricular and random.random() < 0.12
    if not from_start:
        usual(composer, random.uniform(8, 22))
    for _ in range(1 if from_start else random.integers(1, 3)):
        episode(composer, log_uniform(random, 8 if from_start else 2, 35))
        if random.random() < 0.6 or episode is Composer.supraventricular_tachycardia:
            usual(composer, random.uniform(3, 8))
    return composer.signal(name), composer
