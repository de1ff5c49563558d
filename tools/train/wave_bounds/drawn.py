"""Synthetic beats, whose bounds are exact. They keep the network true to the sharp waves of a patient simulator."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate
from ecgd.source import Samples
from tools.train.wave_bounds.cases import Case, marked_case

BEATS = 6
RATES_BPM, RATE_CHANCES = ((30, 60), (55, 110), (110, 180), (170, 230), (230, 300)), (0.18, 0.44, 0.17, 0.16, 0.05)


def _segment(random: np.random.Generator) -> Segment:
    bpm = random.uniform(*RATES_BPM[random.choice(len(RATES_BPM), p=RATE_CHANCES)])
    size = min(1.0, 80 / bpm) ** 0.7
    block = [None, None, None, "left", "right"][random.integers(5)] if bpm < 120 else None
    p_ms = random.uniform(70, 125) * size
    pr_ms = p_ms + random.uniform(30, 180 if bpm < 80 else 75) * size
    qrs_ms = random.uniform(120, 180) if block else min(random.uniform(60, 115), 19000 / bpm)
    qt_ms = random.uniform(340, 580 if random.random() < 0.3 else 440) * min(1.2, (60 / bpm) ** 0.5) + 50 * bool(block)
    return Segment(
        seconds=1 + BEATS * 60 / bpm,
        bpm=bpm,
        variability=0.02,
        p_ms=p_ms,
        pr_ms=pr_ms,
        qrs_ms=qrs_ms,
        qt_ms=max(1.6 * qrs_ms, min(qt_ms, 60000 / bpm - pr_ms - 5)),
        block=block,
        p_mv=random.uniform(0.08, 0.25),
        qrs_mv=random.uniform(0.5, 2),
        t_mv=random.choice([1, 1, -1]) * random.uniform(0.05, 0.6),
        u_mv=random.uniform(0.02, 0.08) * (bpm < 75 and random.random() < 0.3),
        st_mv=random.uniform(-0.5, 0.5) * (random.random() < 0.25),
        p_axis_deg=random.normal(55, 20),
        qrs_axis_deg=random.normal(45, 40),
        t_axis_deg=random.normal(40, 30),
        noise_mv=random.exponential(0.007),
        hum_mv=random.uniform(0, 0.5) * (random.random() < 0.2),
    )


def _hump(phase: NDArray[np.float64], peak: float, kind: int) -> NDArray[np.float64]:
    """A triangle, a half sine or a raised cosine from phase 0 to 1."""
    ramp = np.interp(phase, [0, peak, 1], [0, 1, 0])
    return ramp if kind == 0 else np.sin(ramp * np.pi / 2) ** kind


def _plain_waves(times_s: NDArray[np.float64], beats_s: NDArray[np.float64], random: np.random.Generator) -> Samples:
    """The same beats as a test generator draws them: five humps."""
    p_onset, p_end, onset, j_point, t_end = beats_s.T
    q_end, s_start = (onset + share * (j_point - onset) for share in random.uniform([0.15, 0.65], [0.3, 0.8]))
    has_q, has_s = random.random(2) < 0.75
    t_onset = j_point + random.uniform(0, 0.5) * (t_end - j_point)
    slow, fast = random.integers(3), random.integers(2)
    waves = [
        (p_onset, p_end, random.uniform(0.08, 0.25), 0.5, slow if random.random() < 0.7 else 1),
        (onset, q_end, -random.uniform(0.06, 0.25) * has_q, 0.5, fast),
        (q_end if has_q else onset, s_start if has_s else j_point, random.uniform(0.6, 1.8), 0.5, fast),
        (s_start, j_point, -random.uniform(0.1, 0.6) * has_s, 0.5, fast),
        (t_onset, t_end, random.choice([1, 1, -1]) * random.uniform(0.08, 0.6), random.uniform(0.5, 0.75), slow),
    ]
    gains, spread = random.normal(0.7, 0.5, len(INDEPENDENT_LEADS)), random.choice([0, 0.3])
    samples_mv = np.zeros((len(times_s), len(gains)))
    for starts_s, ends_s, height_mv, peak, kind in waves:
        beat = np.maximum(0, np.searchsorted(starts_s, times_s) - 1)
        shape = _hump((times_s - starts_s[beat]) / (ends_s - starts_s)[beat], peak, kind)
        samples_mv += np.outer(height_mv * shape, gains + random.normal(0, spread, len(gains)))
    return samples_mv + random.normal(0, random.exponential(0.008), samples_mv.shape)


def drawn_cases(count: int, random: np.random.Generator) -> Iterator[Case]:
    for _ in range(count):
        rate_hz = random.choice([250.0, 500.0, 500.0, 1000.0])
        ecg = simulate(_segment(random), rate_hz=rate_hz, seed=int(random.integers(1000, 2**31)))
        beats_s = np.array([(b.p_onset_t, b.p_end_t, b.qrs_onset_t, b.j_t, b.t_end_t) for b in ecg.beats])
        samples_mv = ecg.samples_mv
        if random.random() < 0.45:
            samples_mv = _plain_waves(np.arange(len(samples_mv)) / rate_hz, beats_s, random)
        yield from marked_case("drawn", samples_mv, ecg.source, beats_s, slice(None))
