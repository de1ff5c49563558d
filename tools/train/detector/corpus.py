"""The recorded ECGs and noise from which training scenes are mixed."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import wfdb
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import resample_poly

from ecgd.analysis.stream import open_stream
from ecgd.source import Samples, Source
from tools.train.training import NOISE_RATE_HZ, Training
from tools.validate.truth import BEAT_SYMBOLS

RESTING_RATE_HZ = 500
SAME_BEAT_S = 0.08


@dataclass
class Track:
    """An ECG with its beats. Times are rows, so that a scene can be played at any speed."""

    samples_mv: Samples
    rate_hz: float
    beats: NDArray[np.float64]
    ventricular: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    unsure: list[tuple[float, float]] = field(default_factory=list)
    """Stretches in which a beat is neither right nor wrong."""
    noisy: bool = False


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def source_of(samples_mv: Samples, rate_hz: float) -> Source:
    return Source(rate_hz, tuple(f"ECG{k}" for k in range(samples_mv.shape[1])))


def annotated(path: Path) -> Track:
    record, marks = wfdb.rdrecord(str(path)), wfdb.rdann(str(path), "atr")
    factor = 2 if record.fs < 200 else 1
    samples_mv = np.nan_to_num(record.p_signal)
    samples_mv = resample_poly(samples_mv, factor, 1, padtype="line") if factor > 1 else samples_mv
    rows, symbols = marks.sample * float(factor), np.array(marks.symbol)
    # Flutter waves count as beats, so that flutter never reads as a calm rhythm.
    beats = rows[np.isin(symbols, [*BEAT_SYMBOLS, "!"])]
    if path.parent.name == "cudb":
        # Its beats are marked only until fibrillation sets in.
        end = int(min([*rows[symbols == "["], len(samples_mv)]))
        samples_mv, beats = samples_mv[:end], beats[beats < end]
    return Track(samples_mv.astype(np.float32), record.fs * factor, beats, rows[np.isin(symbols, ["V", "/"])])


def annotated_tracks(training: Training, database: str) -> list[Track]:
    tracks = [annotated(path) for path in training.records(database) if path.with_suffix(".atr").exists()]
    return [track for track in tracks if len(track.beats) > 50]


def resting_ecgs(training: Training) -> list[Track]:
    """I, II and V1 to V6 of the ten-second recordings whose beats the classic detector finds alike in all leads."""
    tracks = []
    for path in (path for database in ("ludb", "chapman", "resting") for path in training.records(database)):
        record = wfdb.rdrecord(str(path))
        ecg_mv = record.p_signal[:, [0, 1, 6, 7, 8, 9, 10, 11]]
        if record.fs != RESTING_RATE_HZ or not np.isfinite(ecg_mv).all():
            continue
        whole, *parts = (_classic_beats_s(ecg_mv[:, leads]) for leads in (slice(None), [0, 1, 7], [2, 3, 4]))
        alike = all(len(part) == len(whole) and abs(part - whole).max(initial=0) < SAME_BEAT_S for part in parts)
        if alike and len(whole) >= 5:
            tracks.append(Track(ecg_mv, RESTING_RATE_HZ, whole * RESTING_RATE_HZ))
    return tracks


def _classic_beats_s(ecg_mv: Samples) -> NDArray[np.float64]:
    stream = open_stream(source_of(ecg_mv, RESTING_RATE_HZ), display=False, measurement=False, classic=True)
    found_s = stream.detect_all(np.ascontiguousarray(ecg_mv))[0][:, 0]
    return found_s[(found_s > 0.4) & (found_s < 9.6)]


def looped(ecg: Track, repeats: int = 7) -> Track:
    """Cut to whole cycles, and repeated."""
    start, stop = (round(row - 0.09 * ecg.rate_hz) for row in (ecg.beats[0], ecg.beats[-1]))
    tilt_mv = np.linspace(ecg.samples_mv[start], ecg.samples_mv[stop], stop - start, endpoint=False)
    rows = np.concatenate([ecg.beats[:-1] - start + repeat * (stop - start) for repeat in range(repeats)])
    return Track(np.tile((ecg.samples_mv[start:stop] - tilt_mv).astype(np.float32), (repeats, 1)), ecg.rate_hz, rows)


def noises(training: Training) -> dict[str, Samples]:
    """Electrode motion, muscle and baseline wander in two channels, each with an RMS of 1 within a second."""
    result = {}
    for name in ("em", "ma", "bw"):
        noise_mv = training.noise(name)
        result[name] = noise_mv / np.sqrt(noise_mv.reshape(-1, NOISE_RATE_HZ, 2).var(axis=1).mean(axis=0))
    return result
