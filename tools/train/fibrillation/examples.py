"""Draws two-lead training windows, each with two labels: fibrillation, and a ventricular run. NaN is "not known"."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgd._core.fibrillation import RATE_HZ, WINDOW
from ecgd.source import Samples
from tools.train.fibrillation.tracks import State, Track, Wave
from tools.train.ventricular import artefact
from tools.train.ventricular.signals import log_uniform

Example = tuple[Samples, float, float]

ROWS = np.arange(WINDOW)
TIMES_S = ROWS / RATE_HZ
# The share of the windows that is drawn from each kind of track, without and with a ventricular rhythm.
PLAIN = {
    "alarms2015": 0.18, "holter": 0.08, "cudb": 0.035, "vfdb": 0.04, "resting": 0.03, "af2017": 0.025,
    "synthetic": 0.04, "composed": 0.11,
}  # fmt: skip
VENTRICULAR = {"alarms2015": 0.04, "holter": 0.015, "cudb": 0.08, "vfdb": 0.06, "synthetic": 0.025, "composed": 0.09}
# Ventricular tachycardia that is slower than this is no flutter; the annotators' use of the names varies above it.
FLUTTER_HZ = 3.3
FAINTEST_MV = 0.025


def size_mv(wave: Samples) -> Samples:
    return np.asarray(wave.max(axis=0) - wave.min(axis=0) + 0.02)


def peak_hz(wave: Samples) -> float:
    """The strongest frequency above that of baseline wander."""
    return float((abs(np.fft.rfft(wave, axis=0)[6:]).sum(axis=1).argmax() + 6) * RATE_HZ / WINDOW)


def sampled(wave: Samples | Wave, at: NDArray[np.float64]) -> Samples:
    row, share = at.astype(int), (at % 1)[:, None]
    return np.asarray(wave[row] * (1 - share) + wave[row + 1] * share)


def set_into(wave: Samples, part: Samples, start: int) -> Samples:
    """The wave with the part in place of its own samples, faded in and out."""
    from_edge = np.minimum(np.arange(len(part)), np.arange(len(part), 0, -1))
    share = np.minimum(from_edge / 6, 1)[:, None]
    wave[start : start + len(part)] += share * (part - wave[start : start + len(part)])
    return wave


def labels(wave: Samples, state: NDArray[np.uint8], speed: float, *, whole: bool) -> tuple[float, float]:
    """`whole` says that a short episode lies in the window from end to end."""
    share = np.bincount(state, minlength=len(State)) / len(state)
    ventricular = share[State.RUN] + share[State.FIBRILLATION]
    if share[State.UNKNOWN] > 0.1 or (ventricular > 0.5 and abs(wave).mean(axis=0).max() < FAINTEST_MV):
        return np.nan, np.nan
    fibrillation = 1.0 if share[State.FIBRILLATION] > 0.85 else 0.0 if ventricular < 0.55 else np.nan
    if share[State.RUN] >= 0.55:
        fibrillation = 0.0 if peak_hz(wave) < FLUTTER_HZ else np.nan
    if ventricular > 0.58 or (whole and ventricular > 0.33):
        return fibrillation, 1.0
    return fibrillation, 0.0 if ventricular + share[State.NO_FIBRILLATION] < 0.15 and speed < 1.4 else np.nan


class Examples:
    def __init__(self, tracks: list[Track], noises: list[Wave], random: Generator) -> None:
        self._random = random
        self._noises = noises
        self._pools: dict[tuple[str, bool], list[tuple[Track, NDArray[np.int64]]]] = defaultdict(list)
        for track in tracks:
            ventricular = np.isin(track.state, (State.RUN, State.FIBRILLATION))
            for kind, mask in ((True, ventricular), (False, ~ventricular & (track.state != State.UNKNOWN))):
                if mask.any() and len(track.wave) > 2 * WINDOW and track.wave.any():
                    self._pools[track.kind, kind].append((track, np.flatnonzero(mask)[::8]))
        shares: dict[Callable[[], Example], float] = {
            self._grafted: 0.1, self._mixed_fibrillation: 0.13, self._slowed: 0.03, self._still: 0.025
        }  # fmt: skip
        for is_ventricular, by_kind in ((False, PLAIN), (True, VENTRICULAR)):
            shares |= {partial(self._window, name, ventricular=is_ventricular): by_kind[name] for name in by_kind}
        self._makers, self._bounds = list(shares), np.cumsum(list(shares.values()))

    def draw(self) -> Example:
        while True:
            maker = self._makers[self._bounds.searchsorted(self._random.uniform(0, self._bounds[-1]))]
            wave, fibrillation, run = maker()
            if not (np.isnan(fibrillation) and np.isnan(run)):
                return self._disturbed(wave, ventricular=run != 0), fibrillation, run

    def _any(self, *kinds: str) -> str:
        return kinds[self._random.integers(len(kinds))]

    def _gains(self, low: float, high: float) -> list[float]:
        return [log_uniform(self._random, low, high) for _ in range(2)]

    def _window(self, kind: str, *, ventricular: bool, margin: int = WINDOW // 3) -> Example:
        random, pool = self._random, self._pools[kind, ventricular]
        track, places = pool[random.integers(len(pool))]
        if not ventricular and random.random() < {"alarms2015": 0.7, "cudb": 0.5, "composed": 0.5}.get(kind, 0):
            # What fooled the bedside monitor is at the end, as are shocks and their aftermath, and composed episodes.
            places = places[-len(places) // (2 if kind == "composed" else 4) :]
        speeds = {"synthetic": (1, 1), "composed": (0.98, 1.02), "resting": (0.9, 1.6)}
        speed = log_uniform(random, *speeds.get(kind, (0.85, 1.25)))
        length = int(WINDOW * speed) + 2
        centre = places[random.integers(len(places))] + random.integers(-margin, margin + 1)
        start = min(max(centre - length // 2, 0), len(track.wave) - length)
        leads = np.resize(random.permutation(track.wave.shape[1]), 2)
        wave = sampled(track.wave[start : start + length, leads], ROWS * speed)
        state = track.state[start : start + length]
        whole = kind != "vfdb" and state[0] != State.RUN and state[-1] != State.RUN
        return wave, *labels(wave, state, speed, whole=whole)

    def _fibrillation(self) -> Samples:
        while True:
            kind = self._any("cudb", "cudb", "cudb", "vfdb")
            wave, fibrillation, _ = self._window(kind, ventricular=True, margin=0)
            if fibrillation == 1:
                return wave / size_mv(wave)

    def _mixed_fibrillation(self) -> Example:
        """Few arrests are recorded, most of them coarse, smooth and in one lead. This makes the other kinds."""
        random = self._random
        sources = np.column_stack([self._fibrillation()[:: random.choice([-1, 1]), 0] for _ in range(2)])
        if random.random() < 0.3:
            sources[:, 1] = artefact.narrow_band(random, TIMES_S, random.uniform(3.5, 7.5))
        wave = sources @ (np.eye(2) + random.uniform(0, 1) * random.standard_normal((2, 2)))
        wave /= wave.std(axis=0)
        if random.random() < 0.6:  # peaked on one side, or on both
            wave += random.uniform(-0.35, 0.35, 2) * (wave**2 - 1) + random.uniform(0, 0.3) * wave * abs(wave)
        if random.random() < 0.5:  # notched by the fronts that pass elsewhere
            for lead in range(2):
                wave[:, lead] += random.uniform(0.1, 0.6) * artefact.narrow_band(random, TIMES_S, random.uniform(8, 16))
        return wave / size_mv(wave) * log_uniform(random, 0.2, 2), 1.0, 1.0

    def _slowed(self) -> Example:
        """The broad, slow complexes of a dying heart, or chest compressions: smooth like fibrillation, not fast."""
        wave = self._window(self._any("cudb", "vfdb", "alarms2015", "holter"), ventricular=True)[0]
        hz = self._random.uniform(0.6, 2.1)
        wave = sampled(wave, ROWS * min(hz / peak_hz(wave), 0.99))
        return wave * log_uniform(self._random, 0.7, 2), 0.0, 0.0 if hz < 1.45 else np.nan

    def _still(self) -> Example:
        """Asystole, with the drift and the steps that follow a shock or a touch."""
        random = self._random
        wave = artefact.pops(random, TIMES_S) if random.random() < 0.4 else self._noise()
        wave = wave / size_mv(wave) * log_uniform(random, 0.05, 1)
        return wave + random.standard_normal(wave.shape) * log_uniform(random, 0.001, 0.01), 0.0, 0.0

    def _plain(self) -> Samples:
        while True:
            wave, _, run = self._window(self._any("alarms2015", "alarms2015", "holter", "resting"), ventricular=False)
            if run == 0:
                return wave

    def _grafted(self) -> Example:
        """Part of one patient's tachycardia, perhaps slowed, set into another's plain window.

        Too short a part, or one of a plain rhythm, is no run: the seams must not give the answer away.
        """
        random, wave, chance = self._random, self._plain(), self._random.random()
        while True:
            kind = self._any("alarms2015", "vfdb", "vfdb", "cudb", "composed", "composed")
            run, _, is_run = self._window(kind, ventricular=True, margin=0)
            if is_run == 1 and (hz := peak_hz(run)) > 1.8:
                break
        speed = 0.99 if kind == "composed" else min(max(log_uniform(random, 0.6, 1), 1.8 / hz), 0.99)
        length = max(min(round(random.uniform(5, 8) / (hz * speed) * RATE_HZ), WINDOW - 40), 2 * RATE_HZ)
        if chance < 0.1:
            run = self._plain()
        elif chance < 0.25:
            length = round(random.uniform(0.4, 0.9) * RATE_HZ)
        run = sampled(run, WINDOW / 2 + (np.arange(length) - length / 2) * speed)
        run *= size_mv(wave) / size_mv(run) * self._gains(0.5, 2)
        fibrillation = 0.0 if length < 0.55 * WINDOW or hz * speed < FLUTTER_HZ or chance < 0.1 else np.nan
        return set_into(wave, run, int(random.integers(WINDOW - length + 1))), fibrillation, float(chance >= 0.25)

    def _noise(self) -> Samples:
        random = self._random
        noise, step = self._noises[random.integers(len(self._noises))], 1 + (random.random() < 0.25)
        start = random.integers(len(noise) - 2 * WINDOW)
        return np.asarray(noise[start : start + step * WINDOW : step], np.float64)

    def _artefact(self, *, rhythmic: bool, alone: bool = False) -> Samples:
        """One that is `alone` in its lead may look like fibrillation itself."""
        random, chance = self._random, self._random.random()
        if chance < 0.4 or (chance >= 0.58 and not rhythmic):
            wave = self._noise()
        elif chance < 0.58:
            wave = artefact.pops(random, TIMES_S)
        elif chance < 0.92 or not alone:
            wave = artefact.oscillation(random, TIMES_S, log_uniform(random, 1.8, 8), 0.7)
        else:
            wave = self._fibrillation()
        wave = wave / size_mv(wave)
        if random.random() < 0.5:
            return wave
        start_s = random.uniform(-3, 2.5)
        within_s = np.minimum(TIMES_S - start_s, max(start_s, 0) + random.uniform(1, 7) - TIMES_S)
        return np.asarray(wave * np.clip(within_s / random.uniform(0.1, 0.8), 0, 1)[:, None])

    def _spikes(self) -> Samples:
        """Of a pacemaker that captures nothing."""
        random, rr_s = self._random, 60 / self._random.uniform(50, 100)
        since_s = (np.arange(2 * WINDOW + 1) / (2 * RATE_HZ) + random.random()) % rr_s - 0.03
        fine = artefact.spike(random, since_s)
        return np.outer(np.convolve(fine, [0.25, 0.5, 0.25], "valid")[::2], random.choice([-1, 1], 2))

    def _disturbed(self, wave: Samples, *, ventricular: bool) -> Samples:
        """Artefact changes no label: complexes that march through it, or show in the other lead, rule out a run."""
        random, chance, size = self._random, self._random.random(), size_mv(wave)
        if random.random() < (0.35 if ventricular else 0.1):  # a lead that sees the slopes of what was recorded
            wave = wave + np.gradient(wave, axis=0) * random.uniform(-5, 5, 2) * (1 if ventricular else 0.3)
            wave *= size / size_mv(wave)
        if ventricular and random.random() < 0.5:
            # Recordings of arrests are mostly clean and coarse; without this, sharpness alone would rule one out.
            wave = wave + random.standard_normal(wave.shape) * size * log_uniform(random, 0.003, 0.04)
        if chance < 0.22:
            height = log_uniform(random, 0.2, 0.9 if ventricular else 1.6)
            wave = wave + self._artefact(rhythmic=not ventricular) * size * height
        elif chance < 0.36:
            wave[:, 0] += self._artefact(rhythmic=True, alone=True)[:, 0] * size[0] * log_uniform(random, 0.7, 6)
        elif chance < 0.38:
            wave[:, 0] = random.standard_normal(WINDOW) * log_uniform(random, 0.0005, 0.02)
        elif chance < 0.41:
            wave = np.clip(wave, -size * random.uniform(0.2, 0.5), size * random.uniform(0.2, 0.5))
        elif ventricular:
            wave = wave + self._spikes() * size * self._gains(0.3, 3) if chance < 0.53 else wave
        elif chance < 0.44:
            wave = wave + self._artefact(rhythmic=False) * size * log_uniform(random, 2, 10)
        elif chance < 0.45:
            wave = random.standard_normal(wave.shape) * log_uniform(random, 0.001, 0.5)
        elif chance < 0.48:
            wave[: round(log_uniform(random, 30, WINDOW))] = 0  # the leads have just come on
        elif chance < 0.52:
            wave = wave + self._spikes() * size * self._gains(0.4, 3)
        if random.random() < 0.12:  # breathing, or a hand on the chest
            swell = artefact.oscillation(random, TIMES_S, log_uniform(random, 0.4, 1.5), 0.3)
            wave = wave + swell * size * log_uniform(random, 0.2, 1.4)
        if random.random() < 0.06:  # lost samples
            wave[(TIMES_S + random.uniform(0, 3)) % random.uniform(1, 3) < log_uniform(random, 0.04, 0.4)] = 0
        if not 0.22 <= chance < 0.38 and random.random() < 0.25:
            wave[:, 0] = wave[:, 1]  # a monitor with one lead
        return np.asarray(wave * self._gains(0.6, 1.7))
