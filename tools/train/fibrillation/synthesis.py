"""Made-up rhythms and artefacts, for what the recordings hold too little of."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgd._core.fibrillation import RATE_HZ, WINDOW
from ecgd.simulator.patient import Segment, simulate
from tools.train.fibrillation.tracks import State, Track, Wave, analysis_band

TIMES_S = np.arange(WINDOW) / RATE_HZ
SOURCE_RATE_HZ = 250
TRACK_S = 12


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def burst(rng: Generator) -> NDArray[np.float64]:
    """An envelope that is on for part or all of the window."""
    start_s = rng.uniform(-3, 2.5)
    stop_s = max(start_s, 0) + rng.uniform(1, 7)
    return np.clip(np.minimum(TIMES_S - start_s, stop_s - TIMES_S) / rng.uniform(0.1, 0.8), 0, 1)[:, None]


def wobble(rng: Generator, times_s: NDArray[np.float64], step_s: float) -> NDArray[np.float64]:
    knots_s = np.arange(0, times_s[-1] + 2 * step_s, step_s)
    return np.interp(times_s, knots_s, rng.standard_normal(len(knots_s)))


def oscillation(rng: Generator, times_s: NDArray[np.float64], hz: float, harmonics: float) -> NDArray[np.float64]:
    """Two leads of a wave that wanders in rate and height: flutter by itself, or tremor on top of an ECG."""
    unrest = rng.uniform(0, 1)
    phase = 2 * np.pi * np.cumsum(hz * (1 + 0.2 * unrest * wobble(rng, times_s, 0.3))) * times_s[1]
    leads = []
    for _ in range(2):
        wave = sum(
            height * np.sin(k * phase + rng.uniform(0, 7))
            for k, height in enumerate((1, harmonics * rng.random(), harmonics * rng.random() / 2), 1)
        )
        leads.append(wave * (1 + 0.4 * unrest * wobble(rng, times_s, 0.5)))
    return np.column_stack(leads)


def pops(rng: Generator) -> NDArray[np.float64]:
    """The steps of a loose electrode, as a high-pass filter leaves them."""
    since_s = TIMES_S[:, None] - rng.uniform(0, TIMES_S[-1], rng.integers(1, 14))
    shapes = np.clip(since_s / log_uniform(rng, 0.015, 0.08), 0, 1) * np.exp(
        -abs(since_s) / log_uniform(rng, 0.02, 0.4)
    )
    return shapes @ rng.standard_normal((shapes.shape[1], 2))


def complex_at(track: Track, index: int) -> Wave:
    """One QRS complex and its T wave, faded in and out. R is at sample 16."""
    fade = np.minimum(1, np.minimum(np.arange(72) / 5, np.arange(72)[::-1] / 20))[:, None]
    wave = track.wave[index - 16 : index + 56]
    return ((wave - wave[:4].mean(axis=0)) * fade).astype(np.float32)


def widened(rng: Generator, shape: Wave) -> Wave:
    """A normal complex made to look ventricular: twice as wide, with a T wave that points the other way."""
    from_r = np.arange(len(shape)) - 16.0
    at = 16 + from_r / rng.uniform(1.8, 2.8)
    qrs = np.column_stack([np.interp(at, np.arange(len(shape)), lead) for lead in shape.T])
    qrs *= np.clip(np.minimum(from_r + 16, 22 - from_r) / 6, 0, 1)[:, None]
    t_wave = np.exp(-(((from_r - rng.uniform(24, 32)) / 10) ** 2))[:, None]
    return (qrs - t_wave * qrs.sum(axis=0) / t_wave.sum() * rng.uniform(0.4, 1)).astype(np.float32)


def train_of(rng: Generator, shapes: list[Wave], rr_s: float, count: int, unrest: float) -> NDArray[np.float64]:
    """Complexes in a row, with the T wave drawn in as it is at a fast rate."""
    wave = np.zeros((round((count * rr_s * 1.5 + 1) * RATE_HZ), 2))
    hurry = np.clip(0.55 / rr_s, 1, 2)
    source = np.concatenate([np.arange(26), np.arange(26, 71, hurry)]).round().astype(int)
    at_s = 0.0
    for _ in range(count):
        shape, at = shapes[rng.integers(len(shapes))][source], round(at_s * RATE_HZ)
        wave[at : at + len(shape)] += shape * (1 + 1.5 * unrest * rng.standard_normal(2))
        at_s += rr_s * np.clip(1 + unrest * rng.standard_normal(), 0.7, 1.4)
    wave = wave[: at + len(source)]
    return wave - wave.mean(axis=0) * np.minimum(1, np.arange(len(wave)) / 50)[:, None]


def drawn_beats(rng: Generator, times_s: NDArray[np.float64], bpm: float, qrs_s: float) -> NDArray[np.float64]:
    """Two leads of the bells or triangles that bench generators make."""
    rr_s, wide = 60 / bpm, qrs_s > 0.13
    qt_s = min(0.4 * np.sqrt(rr_s), 0.85 * rr_s)
    triangles = rng.random() < 0.35
    bare = triangles and not wide and rng.random() < 0.5

    def wave(centre_s: float, width_s: float, *, sharp: bool = False) -> NDArray[np.float64]:
        offset_s = (times_s - centre_s + rr_s / 2) % rr_s - rr_s / 2
        return np.maximum(0, 1 - abs(2 * offset_s / width_s)) if sharp else np.exp(-((3.2 * offset_s / width_s) ** 2))

    leads = []
    for _ in range(2):
        lobes = rng.random() * (rng.random() < 0.7) * wave(0.3 * qrs_s, 0.5 * qrs_s, sharp=triangles)
        qrs = wave(0, qrs_s * (0.7 if lobes.any() else 1), sharp=triangles) - 0.8 * lobes
        t_mv = rng.uniform(-0.7, 0) if wide else rng.uniform(-0.3, 1.4 if bpm < 130 else 0.5) * (rng.random() < 0.8)
        p_mv = 0 if wide else rng.uniform(0, 0.2) * (rng.random() < 0.7)
        if bare:
            qrs, t_mv, p_mv = wave(0, qrs_s, sharp=True), 0, 0
        leads.append(qrs + t_mv * wave(0.7 * qt_s, 0.55 * qt_s) + p_mv * wave(-min(0.16, 0.3 * rr_s), 0.09))
    return np.column_stack(leads) * log_uniform(rng, 0.5, 4)


def drawn(rng: Generator) -> tuple[NDArray[np.float64], State]:
    times_s = np.arange(TRACK_S * SOURCE_RATE_HZ) / SOURCE_RATE_HZ
    kind = rng.random()
    if kind < 0.45:
        bpm = rng.uniform(25, 320)
        return drawn_beats(rng, times_s, bpm, rng.uniform(0.04, min(0.125, 25 / bpm))), State.OTHER
    if kind < 0.65:
        return drawn_beats(rng, times_s, rng.uniform(125, 230), rng.uniform(0.16, 0.26)), State.RUN
    if kind < 0.72:
        return drawn_beats(rng, times_s, rng.uniform(25, 90), rng.uniform(0.14, 0.2)), State.OTHER
    hz = rng.uniform(3.8, 7.5)
    waves = [
        oscillation(rng, times_s, hz * rng.uniform(0.75, 1.3) ** k, 0.3) / (k + 1) for k in range(rng.integers(1, 4))
    ]
    return sum(waves) * log_uniform(rng, 0.1, 1), State.FIBRILLATION


def simulated(rng: Generator) -> tuple[NDArray[np.float64], State]:
    rhythms = {
        "sinus": (30, 300), "af": (60, 190), "atrial_flutter": (50, 150), "paced": (50, 110), "p_only": (50, 130),
        "vt": (120, 230), "vf": (240, 450), "ventricular_flutter": (230, 320),
    }  # fmt: skip
    rhythm = rng.choice([*rhythms, "sinus", "sinus", "vt"])
    bpm = rng.uniform(*rhythms[rhythm])
    block = rng.choice([None, "left", "right"]) if rhythm in ("sinus", "af") and bpm < 140 else None
    ecg = simulate(Segment(TRACK_S, rhythm, bpm, block=block), rate_hz=SOURCE_RATE_HZ, seed=int(rng.integers(1 << 30)))
    states = {"vt": State.RUN, "vf": State.FIBRILLATION, "ventricular_flutter": State.FIBRILLATION}
    return ecg.samples_mv[:, rng.permutation(8)[:2]], states.get(rhythm, State.OTHER)


def synthetic_tracks(rng: Generator, count: int) -> list[Track]:
    tracks = []
    for position in range(count):
        samples_mv, state = drawn(rng) if rng.random() < 0.65 else simulated(rng)
        wave = analysis_band(samples_mv, SOURCE_RATE_HZ)
        tracks.append(Track("synthetic", str(position), position, wave, np.full(len(wave), state, np.uint8)))
    return tracks
