"""Draws two-lead training windows, each with two labels: fibrillation, and a ventricular run. NaN is "not known"."""

import re
from bisect import bisect
from collections import defaultdict
from itertools import accumulate

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgd._core.fibrillation import RATE_HZ, WINDOW
from tools.train.fibrillation import synthesis
from tools.train.fibrillation.synthesis import TIMES_S, log_uniform
from tools.train.fibrillation.tracks import State, Track, Wave

Example = tuple[NDArray[np.float64], float, float]

# The share of the windows that is drawn from each database, without and with a ventricular rhythm.
PLAIN = {
    "alarms2015": 0.24, "mitdb": 0.06, "svdb": 0.03, "cudb": 0.05, "vfdb": 0.06, "chapman": 0.02, "ludb": 0.01,
    "af2017": 0.03, "synthetic": 0.06,
}  # fmt: skip
VENTRICULAR = {"alarms2015": 0.06, "mitdb": 0.02, "cudb": 0.09, "vfdb": 0.09, "synthetic": 0.03}
# The shares of the windows that are made from parts of others.
SPLICED = 0.17
GRAFTED = 0.07
SLOWED = 0.04
STILL = 0.02
_MAKER_BOUNDS = list(accumulate((SPLICED, GRAFTED, SLOWED, STILL)))
# Ventricular tachycardia that is slower than this is no flutter; the annotators' use of the names varies above it.
FLUTTER_HZ = 3.3
FAINTEST_MV = 0.025


def size_mv(wave: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.ptp(wave, axis=0) + 0.02)


def peak_hz(wave: NDArray[np.float64]) -> float:
    """The strongest frequency above that of baseline wander."""
    return float((abs(np.fft.rfft(wave, axis=0)[6:]).sum(axis=1).argmax() + 6) * RATE_HZ / WINDOW)


def set_into(wave: NDArray[np.float64], part: NDArray[np.float64], start: int) -> NDArray[np.float64]:
    """The wave with the part in place of its own samples, faded in and out."""
    from_edge = np.minimum(np.arange(len(part)), np.arange(len(part), 0, -1))
    share = np.minimum(from_edge / 6, 1)[:, None]
    wave[start : start + len(part)] += share * (part - wave[start : start + len(part)])
    return wave


def labels(wave: NDArray[np.float64], state: NDArray[np.uint8], speed: float, *, whole: bool) -> tuple[float, float]:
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
    def __init__(self, tracks: list[Track], rng: Generator) -> None:
        self._rng = rng
        self._noises = [track.wave for track in tracks if track.database == "nstdb"]
        self._pools: dict[tuple[str, bool], list[tuple[Track, NDArray[np.int64]]]] = defaultdict(list)
        self._normal: list[list[Wave]] = []
        self._ectopic: list[list[Wave]] = []
        for track in tracks:
            ventricular = np.isin(track.state, (State.RUN, State.FIBRILLATION))
            for kind, mask in ((True, ventricular), (False, ~ventricular & (track.state != State.UNKNOWN))):
                if mask.any() and len(track.wave) > 2 * WINDOW and track.wave.any():
                    self._pools[track.database, kind].append((track, np.flatnonzero(mask)[::8]))
            for shapes, pattern in ((self._normal, "N"), (self._ectopic, "V"), (self._ectopic, "[L/]")):
                # Only complexes that no other follows closely.
                found = [match.start() for match in re.finditer(pattern, track.symbols[:-3]) if match.start() > 3]
                found = [k for k in found if track.beats[k + 1] - track.beats[k] > 70]
                if len(found) >= 3:
                    shapes.append([synthesis.complex_at(track, track.beats[k]) for k in rng.choice(found, 60)])

    def draw(self) -> Example:
        while True:
            makers = (self._spliced, self._grafted, self._slowed, self._still, self._recorded)
            wave, fibrillation, run = makers[bisect(_MAKER_BOUNDS, self._rng.random())]()
            if not (np.isnan(fibrillation) and np.isnan(run)):
                return self._disturbed(wave, ventricular=run != 0), fibrillation, run

    def _recorded(self) -> Example:
        pick = self._rng.uniform(0, sum(PLAIN.values()) + sum(VENTRICULAR.values()))
        for kind, shares in ((False, PLAIN), (True, VENTRICULAR)):
            for database, share in shares.items():
                if (pick := pick - share) <= 0:
                    return self._window(database, ventricular=kind)
        return self._recorded()

    def _window(self, database: str, *, ventricular: bool, margin: int = WINDOW // 3) -> Example:
        rng, pool = self._rng, self._pools[database, ventricular]
        track, places = pool[rng.integers(len(pool))]
        if database == "alarms2015" and not ventricular and rng.random() < 0.7:
            places = places[-len(places) // 4 :]  # what fooled the bedside monitor is at the end
        if database == "cudb" and not ventricular and rng.random() < 0.5:
            places = places[-len(places) // 4 :]  # and so are the shocks and their aftermath
        speed = 1.0 if database == "synthetic" else log_uniform(rng, *((0.9, 1.25) if ventricular else (0.85, 1.25)))
        if database in ("chapman", "ludb"):
            speed = log_uniform(rng, 0.9, 1.6)
        length = int(WINDOW * speed) + 2
        centre = places[rng.integers(len(places))] + rng.integers(-margin, margin + 1)
        start = min(max(centre - length // 2, 0), len(track.wave) - length)
        leads = np.resize(rng.permutation(track.wave.shape[1]), 2)
        part, at = track.wave[start : start + length], np.arange(WINDOW) * speed
        wave = np.column_stack([np.interp(at, np.arange(length), part[:, lead]) for lead in leads])
        state = track.state[start : start + length]
        whole = database != "vfdb" and state[0] != State.RUN and state[-1] != State.RUN
        return wave, *labels(wave, state, speed, whole=whole)

    def _slowed(self) -> Example:
        """The broad, slow complexes of a dying heart, or chest compressions: smooth like fibrillation, not fast."""
        rng = self._rng
        wave = self._window(("cudb", "vfdb", "alarms2015", "mitdb")[rng.integers(4)], ventricular=True)[0]
        hz = rng.uniform(0.6, 2.1)
        speed = min(hz / peak_hz(wave), 1.0)
        wave = np.column_stack([np.interp(np.arange(WINDOW) * speed, np.arange(WINDOW), lead) for lead in wave.T])
        return wave * log_uniform(rng, 0.7, 2), 0.0, 0.0 if hz < 1.45 else np.nan

    def _still(self) -> Example:
        """Asystole, with the drift and the steps that follow a shock or a touch."""
        rng = self._rng
        wave = synthesis.pops(rng) if rng.random() < 0.5 else self._noise()
        wave = wave / size_mv(wave) * log_uniform(rng, 0.05, 1)
        return wave + rng.standard_normal(wave.shape) * log_uniform(rng, 0.001, 0.01), 0.0, 0.0

    def _plain(self) -> NDArray[np.float64]:
        while True:
            database = ("alarms2015", "alarms2015", "mitdb", "svdb", "chapman")[self._rng.integers(5)]
            wave, _, run = self._window(database, ventricular=False)
            if run == 0:
                return wave

    def _spliced(self) -> Example:
        """A run of one patient's ectopic complexes, or of normal ones, set into a plain window."""
        rng = self._rng
        wave, ectopic = self._plain(), rng.random() < 0.72
        widen = ectopic and rng.random() < 0.25
        patients = self._ectopic if ectopic and not widen else self._normal
        shapes = patients[rng.integers(len(patients))]
        chosen = [shapes[k] for k in rng.integers(len(shapes), size=1 if rng.random() < 0.7 else 3)]
        if widen:
            chosen = [synthesis.widened(rng, chosen[0])]
        rr_s = rng.uniform(0.27, 0.59)
        count = int(rng.choice([2, 3, 5, 5, 5, 6, 7, 8, 12])) if ectopic else 20
        if ectopic and rng.random() < 0.08:
            rr_s, count = rng.uniform(0.7, 1.0), 5
        run = synthesis.train_of(rng, chosen, rr_s, count, rng.uniform(0, 0.1 if ectopic else 0.18))
        run = run @ (np.eye(2) * rng.choice([-1, 1], 2) + 0.3 * rng.standard_normal((2, 2)))
        run *= size_mv(wave) / size_mv(run) * [log_uniform(rng, 0.5, 2.2) for _ in range(2)]
        if not ectopic and rng.random() < 0.35:
            return run[40 : 40 + WINDOW], 0.0, 0.0
        start = int(rng.integers(max(WINDOW - round(min(count, 5) * rr_s * RATE_HZ), 1)))
        return set_into(wave, run[: WINDOW - start], start), 0.0, float(ectopic and count >= 5 and rr_s < 0.6)

    def _grafted(self) -> Example:
        """A few beats of one patient's tachycardia, perhaps slowed, set into another's plain window."""
        rng = self._rng
        while True:
            database = ("alarms2015", "vfdb", "vfdb", "cudb")[rng.integers(4)]
            run, _, is_run = self._window(database, ventricular=True, margin=0)
            if is_run == 1 and (hz := peak_hz(run)) > 1.8:
                break
        speed = max(log_uniform(rng, 0.6, 1), 1.8 / hz)
        length = min(round(rng.uniform(5, 8) / (hz * speed) * RATE_HZ), WINDOW - 40)
        length = max(length, 2 * RATE_HZ)
        at = WINDOW / 2 + (np.arange(length) - length / 2) * speed
        run = np.column_stack([np.interp(at, np.arange(WINDOW), lead) for lead in run.T])
        wave = self._plain()
        run *= size_mv(wave) / size_mv(run) * [log_uniform(rng, 0.5, 2) for _ in range(2)]
        fibrillation = 0.0 if length < 0.55 * WINDOW or hz * speed < FLUTTER_HZ else np.nan
        return set_into(wave, run, int(rng.integers(WINDOW - length + 1))), fibrillation, 1.0

    def _noise(self) -> NDArray[np.float64]:
        rng = self._rng
        noise, step = self._noises[rng.choice([0, 0, 0, 1, 1, 2])], rng.choice([1, 1, 1, 2])
        start = rng.integers(len(noise) - 2 * WINDOW)
        return np.asarray(noise[start : start + step * WINDOW : step], np.float64)

    def _artefact(self, *, rhythmic: bool) -> NDArray[np.float64]:
        rng, kind = self._rng, self._rng.random()
        if kind < 0.5 or (kind >= 0.65 and not rhythmic):
            wave = self._noise()
        elif kind < 0.65:
            wave = synthesis.pops(rng)
        elif kind < 0.9:
            wave = synthesis.oscillation(rng, TIMES_S, log_uniform(rng, 1.8, 9), 0.7)
        else:
            wave = self._window("cudb", ventricular=True)[0]
        return wave / size_mv(wave) * (synthesis.burst(rng) if rng.random() < 0.6 else 1)

    def _disturbed(self, wave: NDArray[np.float64], *, ventricular: bool) -> NDArray[np.float64]:
        """Artefact changes no label: complexes that march through it, or show in the other lead, rule out a run."""
        rng, kind, size = self._rng, self._rng.random(), size_mv(wave)
        if ventricular and rng.random() < 0.5:
            # Recordings of arrests are mostly clean and coarse; without this, sharpness alone would rule one out.
            wave = wave + rng.standard_normal(wave.shape) * size * log_uniform(rng, 0.003, 0.04)
        if kind < 0.22:
            wave = wave + self._artefact(rhythmic=not ventricular) * size * log_uniform(
                rng, 0.2, 0.9 if ventricular else 2
            )
        elif kind < 0.36:
            wave[:, 0] += self._artefact(rhythmic=True)[:, 0] * size[0] * log_uniform(rng, 0.7, 6)
        elif kind < 0.38:
            wave[:, 0] = rng.standard_normal(WINDOW) * log_uniform(rng, 0.0005, 0.02)
        elif kind < 0.41:
            wave = np.clip(wave, -size * rng.uniform(0.2, 0.5), size * rng.uniform(0.2, 0.5))
        elif kind < 0.44 and not ventricular:
            wave = wave + self._artefact(rhythmic=False) * size * log_uniform(rng, 2, 10)
        elif kind < 0.45 and not ventricular:
            wave = rng.standard_normal(wave.shape) * log_uniform(rng, 0.001, 0.5)
        elif kind < 0.5 and not ventricular:
            wave[: round(log_uniform(rng, 30, WINDOW))] = 0  # the leads have just come on
        if rng.random() < 0.12:  # breathing, or a hand on the chest
            swell = synthesis.oscillation(rng, TIMES_S, log_uniform(rng, 0.4, 1.5), 0.3)
            wave = wave + swell * size * log_uniform(rng, 0.1, 0.7)
        if not 0.22 <= kind < 0.38 and rng.random() < 0.15:
            wave[:, 0] = wave[:, 1]  # a monitor with one lead
        return wave * [log_uniform(rng, 0.6, 1.7) for _ in range(2)]
