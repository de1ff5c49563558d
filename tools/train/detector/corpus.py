"""The clean ECGs and the noise from which training scenes are mixed, and which records are kept out of training."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy.signal import resample_poly

from ecgd._core.stream import Stream
from ecgd.analysis.design import design
from ecgd.config.signal import FilterSettings
from ecgd.source import Samples, Source

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
# DS1 and the paced records. 118 and 119 stay out, as the noise stress records are made of them.
MITDB = (101, 102, 104, 106, 107, 108, 109, 112, 114, 115, 116, 122, 124, 201, 203, 205, 207, 208, 209, 215, 217, 220)
MITDB += (223, 230)
SVDB = (804, 829, 840, 846, 847, 852, 861, 862, 864, 866, 872, 886, 891)
CUDB = ("cu02", "cu07", "cu09", "cu14", "cu18", "cu20", "cu23", "cu25")
NOISE_RATE_HZ = 360
# The minutes of noise that the noise stress records leave out.
UNUSED_NOISE_MINUTES = ((0, 5), (7, 9), (11, 13), (15, 17), (19, 21), (23, 25), (27, 29))
SURE_CONFIDENCE = 0.97


@dataclass
class Track:
    """An ECG with its beats. Times are rows, so that a scene can be played at any speed."""

    samples_mv: Samples
    rate_hz: float
    beats: NDArray[np.float64]
    ventricular: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    unsure: list[tuple[float, float]] = field(default_factory=list)
    """Stretches in which nobody has marked the beats."""


def annotated(path: Path) -> Track:
    record, marks = wfdb.rdrecord(str(path)), wfdb.rdann(str(path), "atr")
    factor = 2 if record.fs < 200 else 1
    samples_mv = resample_poly(record.p_signal, factor, 1, padtype="line") if factor > 1 else record.p_signal
    rows, symbols = marks.sample * float(factor), np.array(marks.symbol)
    # Flutter waves count as beats, so that flutter never reads as a calm rhythm.
    beats = rows[np.isin(symbols, [*BEAT_SYMBOLS, "!"])]
    if path.parent.name == "cudb":
        # Its beats are marked only until fibrillation sets in.
        end = int(min([*rows[symbols == "["], len(samples_mv)]))
        samples_mv, beats = np.nan_to_num(samples_mv[:end]), beats[beats < end]
    return Track(samples_mv, record.fs * factor, beats, rows[np.isin(symbols, ["V", "/"])])


def annotated_tracks(data: Path) -> list[Track]:
    return [
        annotated(data / db / str(name))
        for db, names in (("mitdb", MITDB), ("svdb", SVDB), ("cudb", CUDB))
        for name in names
    ]


def resting_ecgs(data: Path) -> list[Samples]:
    """I, II and V1 to V6 of ten-second recordings at 500 Hz."""
    headers = sorted((data / "ludb").glob("*.hea")) + sorted((data / "chapman").glob("*.hea"))
    ecgs = [wfdb.rdrecord(str(path.with_suffix(""))).p_signal[:, [0, 1, 6, 7, 8, 9, 10, 11]] for path in headers]
    return [ecg for ecg in ecgs if np.isfinite(ecg).all()]


def model_labelled(ecg_mv: Samples, weights: NDArray[np.float32]) -> Track | None:
    """A resting ECG cut to whole cycles, if the detector is sure of every beat when it has all the leads."""
    rate_hz = 500
    source = Source(rate_hz, tuple(f"ECG{k}" for k in range(ecg_mv.shape[1])))
    stream = Stream(source, design(rate_hz, FilterSettings(), False, False), weights)
    found, _ = stream.detect_all(np.ascontiguousarray(ecg_mv))
    found = found[(found[:, 0] > 0.4) & (found[:, 0] < 9.7)]
    if len(found) < 5 or found[:, 2].min() < SURE_CONFIDENCE:
        return None
    beats = found[:, 0] * rate_hz
    intervals = np.diff(beats)
    if intervals.max() > 1.8 * np.median(intervals):
        return None
    start, stop = (round(row - 0.07 * rate_hz) for row in (beats[0], beats[-1]))
    cycle_mv = ecg_mv[start:stop] - np.linspace(ecg_mv[start], ecg_mv[stop], stop - start, endpoint=False)
    repeats = 7
    rows = np.concatenate([beats[:-1] - start + repeat * (stop - start) for repeat in range(repeats)])
    return Track(np.tile(cycle_mv.astype(np.float32), (repeats, 1)), rate_hz, rows)


def noises(data: Path) -> dict[str, Samples]:
    """Electrode motion, muscle and baseline wander in two channels, each with an RMS of 1 within a second."""
    result = {}
    for name in ("em", "ma", "bw"):
        whole = wfdb.rdrecord(str(data / "nstdb" / name)).p_signal
        minute = 60 * NOISE_RATE_HZ
        pieces = [whole[start * minute : stop * minute] for start, stop in UNUSED_NOISE_MINUTES]
        joined = np.concatenate([piece - np.linspace(piece[0], piece[-1], len(piece)) for piece in pieces])
        seconds = joined.reshape(-1, NOISE_RATE_HZ, 2)
        result[name] = joined / np.sqrt(seconds.var(axis=1).mean(axis=0))
    return result
