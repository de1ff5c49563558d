"""Synthetic ECGs, for what the recordings lack: extreme rates, tall T waves, standstill, pacing without capture."""

import numpy as np
from numpy.random import Generator

from ecgd.simulator.patient import Segment, simulate
from tools.train.detector.corpus import Track, log_uniform

SECONDS = 48
PULSE_SECONDS = 20
PATTERNS = (None, None, None, None, "NV", "NNV", "NNNVV", "NNNNS", "NNNVW", "NNN-", "N-", "NNNNNNNVVVV", "NNNNNN..")


def patient(rng: Generator) -> Track:
    qrs_mv = log_uniform(rng, 0.4, 2.5)
    build = {
        "qrs_mv": qrs_mv,
        "p_mv": rng.uniform(0.05, 0.3),
        "t_mv": qrs_mv * rng.choice([0.1, 0.3, 0.3, -0.3, 0.7, 1.3, -1.0]) * rng.uniform(0.7, 1.2),
        "qrs_axis_deg": rng.uniform(-30, 110),
        "block": rng.choice([None, None, None, None, "left", "right"]),
        "noise_mv": log_uniform(rng, 0.0005, 0.02),
        "spike_mv": log_uniform(rng, 0.5, 8),
        "st_mv": rng.choice([0, 0, 0, rng.uniform(-0.5, 0.5)]),
    }
    lengths_s = (SECONDS,) if rng.random() < 0.3 else (SECONDS / 4,) * 4
    segments = [Segment(seconds, **build, **rhythm(rng, build["block"])) for seconds in lengths_s]
    rate_hz = float(rng.choice([125, 200, 250, 360, 500]))
    ecg = simulate(*segments, rate_hz=rate_hz, seed=int(rng.integers(1 << 30)))
    return Track(ecg.samples_mv.astype(np.float32), rate_hz, ecg.r_t * rate_hz)


def rhythm(rng: Generator, block: str | None) -> dict[str, object]:
    kind = rng.choice(["sinus"] * 6 + ["vt", "vt", "af", "atrial_flutter", "paced", "p_only", "p_only", "no_capture"])
    if kind == "vt":
        return {"rhythm": kind, "bpm": rng.uniform(100, 280)}
    if kind != "sinus":
        return {"rhythm": kind, "bpm": rng.uniform(40, 170 if kind == "af" else 110)}
    if rng.random() < 0.2:
        pattern = rng.choice(["NNNV", "NNNNW", "NNNNNVV", "NNNNNNVWV"])
        return {"bpm": rng.uniform(55, 100), "pattern": pattern, "coupling_ms": rng.uniform(240, 380)}
    bpm = log_uniform(rng, 12, 200 if block else 330) if rng.random() < 0.5 else rng.uniform(50, 200 if block else 310)
    width = {} if block or rng.random() < 0.5 else {"qrs_ms": rng.uniform(40, min(140, 22000 / bpm))}
    return {"bpm": bpm, "pattern": rng.choice(PATTERNS) if 45 < bpm < 120 else None, **width}


def test_pulses(rng: Generator) -> Track:
    """The triangles and half sines of a bench signal generator."""
    rate_hz, bpm = 500, log_uniform(rng, 25, 330) if rng.random() < 0.7 else rng.uniform(50, 110)
    period_s, height_mv = 60 / bpm, rng.choice([rng.uniform(0.45, 0.8), log_uniform(rng, 0.5, 6), rng.uniform(2, 6)])
    width_s = min(
        rng.choice([rng.uniform(0.036, 0.13), rng.uniform(0.1, 0.13), rng.uniform(0.036, 0.046)]), 0.5 * period_s
    )
    phase_s = (np.arange(PULSE_SECONDS * rate_hz) / rate_hz) % period_s
    apex_s = width_s * rng.uniform(0.35, 0.65)
    wave_mv = height_mv * np.interp(phase_s, [0, apex_s, width_s], [0, 1, 0])
    if period_s > 0.45 and rng.random() < 0.5:
        end_s, length_s = rng.uniform(0.32, 0.42), rng.uniform(0.16, 0.2)
        hump = np.sin(np.pi * np.clip((phase_s - end_s + length_s) / length_s, 0, 1))
        wave_mv += min(height_mv, 1.2) * rng.uniform(0.1, 1.6) * hump
    elif rng.random() < 0.4:
        # A monitor must not respond to so small a wave when no P or T wave goes with it.
        wave_mv *= rng.uniform(0.09, 0.17) / height_mv
        apex_s = PULSE_SECONDS
    wave_mv = wave_mv * rng.choice([1, -1]) + rng.normal(0, log_uniform(rng, 0.001, 0.01), len(wave_mv))
    return Track(wave_mv[:, None], rate_hz, np.arange(apex_s, PULSE_SECONDS, period_s) * rate_hz)
