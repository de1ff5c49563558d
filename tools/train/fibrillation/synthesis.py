"""The waves of bench generators and of the simulator, by which a monitor is tested."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgd.simulator.patient import Segment, simulate
from tools.train.fibrillation.tracks import State, Track, analysis_band
from tools.train.ventricular.artefact import oscillation
from tools.train.ventricular.signals import log_uniform

SOURCE_RATE_HZ = 250
TRACK_S = 12


def drawn_beats(random: Generator, times_s: NDArray[np.float64], bpm: float, qrs_s: float) -> NDArray[np.float64]:
    """Two leads of the bells or triangles that bench generators make."""
    rr_s, wide = 60 / bpm, qrs_s > 0.13
    qt_s = min(0.4 * np.sqrt(rr_s), 0.85 * rr_s)
    triangles = random.random() < 0.35
    bare = triangles and not wide and random.random() < 0.5

    def wave(centre_s: float, width_s: float, *, sharp: bool = False) -> NDArray[np.float64]:
        offset_s = (times_s - centre_s + rr_s / 2) % rr_s - rr_s / 2
        return np.maximum(0, 1 - abs(2 * offset_s / width_s)) if sharp else np.exp(-((3.2 * offset_s / width_s) ** 2))

    leads = []
    for _ in range(2):
        lobes = random.random() * (random.random() < 0.7) * wave(0.3 * qrs_s, 0.5 * qrs_s, sharp=triangles)
        qrs = wave(0, qrs_s * (0.7 if lobes.any() else 1), sharp=triangles) - 0.8 * lobes
        t_mv = (
            random.uniform(-0.7, 0)
            if wide
            else random.uniform(-0.3, 1.4 if bpm < 130 else 0.5) * (random.random() < 0.8)
        )
        p_mv = 0 if wide else random.uniform(0, 0.2) * (random.random() < 0.7)
        if bare:
            qrs, t_mv, p_mv = wave(0, qrs_s, sharp=True), 0, 0
        leads.append(qrs + t_mv * wave(0.7 * qt_s, 0.55 * qt_s) + p_mv * wave(-min(0.16, 0.3 * rr_s), 0.09))
    return np.column_stack(leads) * log_uniform(random, 0.5, 4)


def drawn(random: Generator) -> tuple[NDArray[np.float64], State]:
    times_s = np.arange(TRACK_S * SOURCE_RATE_HZ) / SOURCE_RATE_HZ
    kind = random.random()
    if kind < 0.45:
        bpm = random.uniform(25, 320)
        return drawn_beats(random, times_s, bpm, random.uniform(0.04, min(0.125, 25 / bpm))), State.OTHER
    if kind < 0.65:
        return drawn_beats(random, times_s, random.uniform(125, 230), random.uniform(0.16, 0.26)), State.RUN
    if kind < 0.72:
        return drawn_beats(random, times_s, random.uniform(25, 90), random.uniform(0.14, 0.2)), State.OTHER
    hz = random.uniform(3.8, 7.5)
    waves = [
        oscillation(random, times_s, hz * random.uniform(0.75, 1.3) ** k, 0.3) / (k + 1)
        for k in range(random.integers(1, 4))
    ]
    return sum(waves) * log_uniform(random, 0.2, 2), State.FIBRILLATION


def simulated(random: Generator) -> tuple[NDArray[np.float64], State]:
    rhythms = {
        "sinus": (30, 300), "af": (60, 190), "atrial_flutter": (50, 150), "paced": (50, 110), "p_only": (50, 130),
        "vt": (120, 230), "vf": (240, 450), "ventricular_flutter": (230, 320),
    }  # fmt: skip
    rhythm = random.choice([*rhythms, "sinus", "sinus", "vt"])
    bpm = random.uniform(*rhythms[rhythm])
    block = random.choice([None, "left", "right"]) if rhythm in ("sinus", "af") and bpm < 140 else None
    ecg = simulate(
        Segment(TRACK_S, rhythm, bpm, block=block), rate_hz=SOURCE_RATE_HZ, seed=int(random.integers(1 << 30))
    )
    states = {"vt": State.RUN, "vf": State.FIBRILLATION, "ventricular_flutter": State.FIBRILLATION}
    return ecg.samples_mv[:, random.permutation(8)[:2]], states.get(rhythm, State.OTHER)


def synthetic_tracks(random: Generator, count: int) -> list[Track]:
    tracks = []
    for _ in range(count):
        samples_mv, state = drawn(random) if random.random() < 0.65 else simulated(random)
        wave = analysis_band(samples_mv, SOURCE_RATE_HZ)
        tracks.append(Track("synthetic", wave, np.full(len(wave), state, np.uint8)))
    return tracks
