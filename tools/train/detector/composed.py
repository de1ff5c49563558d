"""Rhythms that the recordings lack, composed from one patient's waves: standstill, block, pacing, tall P and T."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from ecgd.source import Samples
from tools.train.detector import waves
from tools.train.detector.corpus import Track, log_uniform
from tools.train.detector.waves import FINE, RATE_HZ, Complex, Heart, height_mv, resized, rows

Choice = TypeVar("Choice")

SECONDS = 24
TALLEST_P_MV = 0.46
SMALLEST_ESCAPE_MV = 0.38
"""Under this height, nothing tells a smooth ventricular beat from a P wave."""


@dataclass(frozen=True)
class Material:
    hearts: list[Heart]
    p_waves: list[Samples]
    broad: list[Complex]
    """Bundle branch block and paced beats, in the hearts' leads."""
    ventricular: list[Complex]
    """In two leads."""


class Composer:
    """One patient in a few leads, and the trace so far."""

    def __init__(self, rng: Generator, material: Material) -> None:
        self.rng, self.material = rng, material
        heart, leads = self._any(material.hearts), rng.choice([1, 2, 3, 5], p=[0.42, 0.34, 0.05, 0.19])
        self.leads = np.eye(8)[:, rng.permutation(8)[:leads]]
        if rng.random() < 0.5:
            self.leads = np.eye(8)[:, [1, 2, 0, 6, 4][:leads]]
        elif rng.random() < 0.2:
            self.leads, leads = waves.faintest_lead(rng, heart.beat.qrs_mv), 1
        self.trace_mv, self.beats = np.zeros((rows(SECONDS + 2), leads)), list[float]()
        self.heart, self.beat = heart, heart.beat.mixed(self.leads)
        borrowed = heart.p_mv is None or rng.random() < 0.15
        self.p_mv = (self._any(material.p_waves) if borrowed else heart.p_mv) @ self.leads
        self.bpm = rng.uniform(50, 110) if rng.random() < 0.6 else log_uniform(rng, 25, 240)
        self._vary()
        self.paced = rng.random() < 0.17
        self.paced_beat = self._ectopic(rng.uniform(0.6, 2.5))
        self.spike_mv = waves.pacing_spike(rng) * rng.normal(size=leads)
        self.spike_mv *= log_uniform(rng, 0.16, 6) / height_mv(self.spike_mv)
        self.spike_lead_s = rng.uniform(-0.015, 0.03) + np.array(rng.choice([0, 0, 0.16, 0.22]) * np.arange(2))

    def compose(self) -> Track:
        rng, first_s = self.rng, self.rng.uniform(5, 12)
        paced = self.paced
        if paced:
            later = (self._paced, self._no_capture, self._no_capture, self._no_capture, self._tachycardia)
        else:
            later = (self._conducted, *(self._standstill, self._block, self._tachycardia) * 2)
        first = (self._paced if paced else self._conducted) if rng.random() < 0.74 else self._any(later)
        second = self._any(later) if rng.random() < 0.75 else first
        first(rng.uniform(0, 0.6), first_s)
        start_s = max([*self.beats, 0]) / RATE_HZ + rng.uniform(0.35, 0.9)
        second(max(start_s, first_s - 0.5), SECONDS)
        trace_mv = self.trace_mv[: rows(SECONDS)]
        trace_mv += rng.standard_normal(trace_mv.shape) * log_uniform(rng, 0.002, 0.015)
        step = rng.choice([1, 1, 2])
        return Track(trace_mv[::step], RATE_HZ / step, np.sort(self.beats) / step)

    def _any(self, choices: Sequence[Choice]) -> Choice:
        return choices[self.rng.integers(len(choices))]

    def _vary(self) -> None:
        rng, qrs_mv = self.rng, height_mv(self.beat.qrs_mv)
        if rng.random() < 0.3:
            p_mv = rng.uniform(0.18, TALLEST_P_MV)
            self.p_mv = self.p_mv * min(p_mv / height_mv(self.p_mv), 8)
            self.beat = self.beat.with_height(max(qrs_mv, rng.uniform(2.5, 5) * p_mv))
        elif rng.random() < 0.2:
            # A lead at right angles to the QRS axis, or a low voltage throughout.
            gain = log_uniform(rng, 0.1, 0.45) / qrs_mv
            others = min(gain * rng.choice([1, 1, 2, 4]), 1)
            self.beat = Complex(self.beat.qrs_mv * gain, self.beat.st_t_mv * others)
            self.p_mv = self.p_mv * others
        kind = rng.random()
        if kind < 0.22:
            self.beat = waves.with_peaked_t(rng, self.beat)
            self.p_mv = self.p_mv * rng.choice([0, 1])
            self.bpm = log_uniform(rng, 24, 100)
        elif kind < 0.3:
            self.beat = replace(self.beat, st_t_mv=self.beat.st_t_mv * rng.uniform(1.3, 2.5))
        elif kind < 0.5:
            self.beat = self.beat.widened(rng.uniform(0.65, 0.95))
        elif kind < 0.6:
            # An infant.
            self.beat = self.beat.widened(rng.uniform(0.045, 0.07) * RATE_HZ / len(self.beat.qrs_mv))
            self.p_mv, self.bpm = resized(self.p_mv, rows(0.15)), log_uniform(rng, 50, 230)

    def _turn(self) -> None:
        """The patient turns over, or the rate steps: the same heart gives another beat."""
        if self.rng.random() < 0.6:
            mixes = (waves.faintest_lead(self.rng, self.heart.beat.qrs_mv) for _ in self.leads.T)
            self.beat = self.heart.beat.mixed(np.hstack(list(mixes)) + self.leads * self.rng.choice([0, 0.3, 1]))
        else:
            self.bpm = self.rng.uniform(40, 250)

    def _ectopic(self, mv: float) -> Complex:
        rng, leads, kind = self.rng, self.leads.shape[1], self.rng.random()
        if kind < 0.3:
            beat = self._any(self.material.broad).mixed(self.leads).widened(rng.uniform(1, 1.35))
        elif kind < 0.7:
            beat = self._any(self.material.ventricular).mixed(rng.normal(size=(2, leads)))
            beat = beat.widened(log_uniform(rng, 0.75, 1.3))
        else:
            beat = waves.drawn_ventricular_beat(rng, leads)
        if rng.random() < 0.5:
            wave_mv = gaussian_filter1d(np.vstack([beat.qrs_mv, beat.st_t_mv]), rng.uniform(1.5, 5), axis=0)
            beat = Complex(*np.split(wave_mv, [len(beat.qrs_mv)]))
        # A lead in which the T wave dwarfs the QRS complex would teach that T waves are beats.
        beat = replace(beat, st_t_mv=beat.st_t_mv * min(height_mv(beat.qrs_mv) / height_mv(beat.st_t_mv), 1))
        return beat.with_height(mv)

    def _add(self, start_s: float, wave_mv: Samples) -> None:
        start = rows(start_s)
        if 0 <= start <= len(self.trace_mv) - len(wave_mv):
            self.trace_mv[start : start + len(wave_mv)] += wave_mv

    def _add_beats(self, times_s: Samples, beat: Complex, rr_s: float, gains: Samples | float = 1.0) -> None:
        wave_mv, energy = beat.at_interval(rr_s), np.square(np.diff(beat.qrs_mv, axis=0)).sum(axis=1)
        middle = float(np.average(np.arange(len(energy)), weights=energy + 1e-12))
        for t, gain in zip(times_s, gains * self.rng.normal(1, 0.04, len(times_s)), strict=True):
            if 0 <= t < SECONDS:
                self._add(t, gain * wave_mv)
                self.beats.append(rows(t) + middle)

    def _times_s(self, start_s: float, stop_s: float, bpm: float, scatter: float = 0.02) -> Samples:
        steps_s = 60 / bpm * np.maximum(self.rng.normal(1, scatter, int(SECONDS * bpm / 45) + 2), 0.55)
        times_s = start_s + np.cumsum(steps_s) - steps_s[0]
        return times_s[times_s < stop_s]

    def _free_atria(self, start_s: float, stop_s: float, kind: str | None = None) -> None:
        rng, count = self.rng, rows(stop_s - start_s)
        kind = kind or rng.choice(["p", "flutter", "fibrillation", "none"], p=[0.72, 0.08, 0.05, 0.15])
        if kind == "p":
            for t in self._times_s(start_s - 0.2, stop_s - 0.2, rng.uniform(45, 130)):
                self._add(t, self.p_mv)
        elif kind != "none":
            flutter = kind == "flutter"
            waver = np.interp(np.arange(count), np.arange(0, count + 100, 100), rng.normal(size=-(-count // 100) + 1))
            hz = rng.uniform(3.8, 5.8) if flutter else rng.uniform(5, 8) * (1 + 0.2 * waver)
            phase = np.cumsum(np.broadcast_to(hz, count)) / RATE_HZ % 1
            saw = gaussian_filter1d(np.interp(phase, [0, rng.uniform(0.5, 0.8), 1], [-0.5, 0.5, -0.5]), 4)
            size_mv = min(rng.uniform(0.08, 0.45 if flutter else 0.2), height_mv(self.beat.qrs_mv) / 1.5)
            self._add(start_s, np.outer(saw, size_mv * rng.uniform(-1, 1, self.leads.shape[1])))

    def _conducted(self, start_s: float, stop_s: float) -> None:
        if self.beats and self.rng.random() < 0.5:
            self._turn()
        rng, rr_s = self.rng, 60 / self.bpm
        kind = rng.choice(["sinus", "ectopy", "dropped", "flutter", "fibrillation"], p=[0.45, 0.34, 0.05, 0.07, 0.09])
        times_s = self._times_s(start_s, stop_s, self.bpm, 0.22 if kind == "fibrillation" else 0.02)
        odd = np.arange(len(times_s)) % rng.choice([2, 2, 2, 3, 4, 7]) == rng.integers(2)
        if kind in ("flutter", "fibrillation"):
            self._free_atria(start_s, stop_s, kind)
        else:
            p_mv, delay_s = resized(self.p_mv, round(len(self.p_mv) * min(rr_s / 0.6, 1) ** 0.5)), 0.0
            if rng.random() < 0.15 and rr_s > 0.7:
                delay_s = rng.uniform(0, 0.15)
            for t in times_s[~odd] if kind == "ectopy" and rng.random() < 0.6 else times_s:
                self._add(t - delay_s - len(p_mv) / RATE_HZ, p_mv)
        if kind == "ectopy" and rr_s > 0.5:
            ratio = log_uniform(rng, 0.5, 2.5) if rng.random() < 0.6 else log_uniform(rng, 2, 9)
            ectopic = self._ectopic(float(np.clip(ratio * height_mv(self.beat.qrs_mv), 0.45, 4)))
            coupling_s = max(rng.uniform(0.45, 0.85) * min(rr_s, 1), rng.uniform(0.3, 0.4))
            self._add_beats(times_s[odd] - rr_s + coupling_s, ectopic, rr_s)
        if kind == "dropped" or (kind == "ectopy" and rr_s > 0.5):
            times_s, odd = times_s[~odd], odd[~odd]
        alternans = rng.uniform(0.35, 0.8) if rng.random() < 0.05 else 1
        self._add_beats(times_s, self.beat, rr_s, np.where(odd, alternans, 1))

    def _standstill(self, start_s: float, stop_s: float) -> None:
        self._free_atria(start_s, stop_s)

    def _escape(self, start_s: float, stop_s: float) -> None:
        rng, bpm = self.rng, log_uniform(self.rng, 15, 65)
        least_mv = max(SMALLEST_ESCAPE_MV, 1.4 * height_mv(self.p_mv))
        beat = self._ectopic(rng.uniform(least_mv, least_mv + rng.choice([0.3, 0.3, 2])))
        if bpm < 35 and rng.random() < 0.5:
            beat = beat.widened(rng.uniform(1.1, 1.7))  # agonal
        times_s = self._times_s(start_s + rng.uniform(0.2, 2.5), stop_s, bpm, rng.choice([0.02, 0.02, 0.2]))
        self._add_beats(times_s, self.beat if rng.random() < (0.5 if self.paced else 0.2) else beat, 60 / bpm)

    def _block(self, start_s: float, stop_s: float) -> None:
        self._free_atria(start_s, stop_s)
        self._escape(start_s, stop_s)

    def _tachycardia(self, start_s: float, stop_s: float) -> None:
        rng, bpm = self.rng, self.rng.uniform(70, 270)
        beat = self._ectopic(log_uniform(rng, 0.4, 3))
        beat = beat.widened(min(0.75 * 60 / bpm * RATE_HZ / len(beat.qrs_mv), 1))
        times_s = self._times_s(start_s, stop_s, bpm)
        self._free_atria(start_s, stop_s, rng.choice(["p", "none"]))
        self._add_beats(times_s, beat, 60 / bpm, 1 + rng.choice([0, 0, 0.1, 0.5]) * np.sin(1.5 * times_s))

    def _spikes(self, start_s: float, stop_s: float) -> Samples:
        times_s = self._times_s(start_s, stop_s, float(np.clip(self.bpm, 55, 110)), 0)
        for t in (times_s[:, None] - np.unique(self.spike_lead_s)).ravel():
            self._add(t - 0.04, self.spike_mv[self.rng.integers(FINE) :: FINE])
        return times_s

    def _paced(self, start_s: float, stop_s: float) -> None:
        self._free_atria(start_s, stop_s)
        self._add_beats(self._spikes(start_s, stop_s), self.paced_beat, 0.85)

    def _no_capture(self, start_s: float, stop_s: float) -> None:
        self._spikes(start_s, stop_s)
        (self._block if self.rng.random() < 0.35 else self._standstill)(start_s, stop_s)
