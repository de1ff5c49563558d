"""Single P waves, QRS complexes and T waves, cut from recordings or drawn, from which any rhythm can be composed."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter1d
from scipy.signal import butter, firwin, sosfilt

from ecgd.source import Samples
from tools.train.detector.corpus import RESTING_RATE_HZ, Track, log_uniform

RATE_HZ = RESTING_RATE_HZ
BROAD_S = 0.115
FAINTEST_QRS_MV = 0.12
FINE = 16
"""A pacing pulse is shorter than a sample, so it is filtered at this many times the rate."""


def rows(seconds: float) -> int:
    return round(seconds * RATE_HZ)


def resized(wave_mv: Samples, count: int) -> Samples:
    places = np.linspace(0, len(wave_mv) - 1.0001, max(count, 4))
    whole = places.astype(int)
    return wave_mv[whole] + (wave_mv[whole + 1] - wave_mv[whole]) * (places - whole)[:, None]


def zeroed(wave_mv: Samples) -> Samples:
    """Tilted so that both ends are at zero."""
    return wave_mv - np.linspace(wave_mv[:3].mean(axis=0), wave_mv[-3:].mean(axis=0), len(wave_mv))


def height_mv(wave_mv: Samples) -> float:
    """Peak to peak, in the tallest lead."""
    return max(float(np.ptp(wave_mv, axis=0).max()), 1e-3)


def faintest_lead(rng: Generator, qrs_mv: Samples) -> Samples:
    """The mix of the leads, among a few, that lies most nearly at right angles to the QRS axis and still shows it."""
    mixes = rng.normal(size=(qrs_mv.shape[1], 40))
    mixes /= np.linalg.norm(mixes, axis=0)
    heights_mv = np.ptp(qrs_mv @ mixes, axis=0)
    return mixes[:, [np.where(heights_mv > FAINTEST_QRS_MV, heights_mv, np.inf).argmin()]]


@dataclass(frozen=True)
class Complex:
    qrs_mv: Samples
    st_t_mv: Samples

    def mixed(self, matrix: Samples) -> "Complex":
        return Complex(self.qrs_mv @ matrix, self.st_t_mv @ matrix)

    def scaled(self, gain: float) -> "Complex":
        return Complex(self.qrs_mv * gain, self.st_t_mv * gain)

    def with_height(self, mv: float) -> "Complex":
        return self.scaled(mv / height_mv(self.qrs_mv))

    def widened(self, factor: float) -> "Complex":
        return replace(self, qrs_mv=resized(self.qrs_mv, round(len(self.qrs_mv) * factor)))

    def at_interval(self, rr_s: float) -> Samples:
        """Repolarisation quickens with the rate."""
        factor = min(rr_s, 1.6) ** 0.4 * min(rr_s / 0.55, 1) ** 0.6
        return np.vstack([self.qrs_mv, resized(self.st_t_mv, max(round(len(self.st_t_mv) * factor), rows(0.08)))])


@dataclass(frozen=True)
class Heart:
    beat: Complex
    p_mv: Samples | None
    """It runs up to the onset of the QRS complex."""


def heart_of(ecg: Track) -> Heart | None:
    """The median beat of a resting ECG, cut where the slope summed over the leads dies down."""
    rr_s, before = float(np.median(np.diff(ecg.beats))) / RATE_HZ, rows(0.36)
    peaks = [round(row) for row in ecg.beats if before <= row < len(ecg.samples_mv) - rows(0.6)]
    if rr_s < 0.55 or len(peaks) < 4:
        return None
    beats_mv = np.array([ecg.samples_mv[peak - before : peak + rows(0.6)] for peak in peaks])
    beat_mv = np.median(beats_mv - beats_mv.mean(axis=1, keepdims=True), axis=0)
    if abs(np.diff(beat_mv, 2, axis=0)).max() > 0.4:
        beat_mv = median_filter(beat_mv, (9, 1))  # takes out a pacing spike
    slope_mv = uniform_filter1d(abs(np.diff(beat_mv, axis=0)).sum(axis=1), rows(0.016))
    quiet = np.flatnonzero(slope_mv < 0.09 * slope_mv.max())
    onset = max([before - rows(0.13), *quiet[quiet < before - rows(0.015)]]) - 3
    end = min([before + rows(0.14), *quiet[quiet > before + rows(0.02)]]) + 2
    whole_mv = zeroed(beat_mv[onset : onset + rows(min(0.47 * rr_s**0.5, rr_s - 0.16, 0.56))])
    st_t_mv = gaussian_filter1d(whole_mv[end - onset :], 1.5, axis=0)
    beat = Complex(whole_mv[: end - onset], resized(st_t_mv, round(len(st_t_mv) / rr_s**0.4)))
    p_mv = zeroed(gaussian_filter1d(beat_mv[onset - rows(0.21) : onset], 1, axis=0))
    return Heart(beat, p_mv if rr_s > 0.68 and 0.06 < height_mv(p_mv) < 0.35 else None)


def ventricular_beats(track: Track, rng: Generator, count: int) -> list[Complex]:
    """Beats of an annotated record that no other follows closely."""
    following = track.beats.take(np.searchsorted(track.beats, track.ventricular) + 1, mode="clip")
    alone = track.ventricular[(following - track.ventricular > 0.62 * track.rate_hz) & (track.ventricular > 200)]
    found = []
    for row in rng.permutation(alone)[:count].astype(int):
        cut_mv = track.samples_mv[row - round(0.11 * track.rate_hz) : row + round(0.46 * track.rate_hz)]
        wave_mv = zeroed(resized(cut_mv.astype(np.float64), rows(0.57)))
        found.append(Complex(wave_mv[: rows(0.21)], wave_mv[rows(0.21) :]))
    return found


def drawn_ventricular_beat(rng: Generator, leads: int) -> Complex:
    """One to three smooth humps, and a T wave of the other sign that can be all but flat."""
    count = rows(rng.uniform(0.13, 0.24))
    phase = np.linspace(0, 1, count)[:, None]
    qrs_mv = np.sin(np.pi * phase ** rng.uniform(0.7, 1.5)) ** rng.uniform(1.2, 3.5) * rng.normal(size=leads)
    t_mv = -qrs_mv[count // 2] * log_uniform(rng, 0.08, 0.7)
    for _ in range(rng.integers(3)):
        hump = np.exp(-0.5 * ((phase - rng.uniform(0.25, 0.8)) / rng.uniform(0.05, 0.15)) ** 2)
        qrs_mv = qrs_mv + hump * rng.normal(0, 0.45, leads)
    phase = np.linspace(0, 1, rows(rng.uniform(0.24, 0.38)))[:, None]
    return Complex(zeroed(qrs_mv), np.sin(np.pi * phase ** rng.uniform(1, 1.8)) ** 2 * t_mv)


def drawn_p_wave(rng: Generator) -> Samples:
    """A smooth hump in eight leads, and the segment that follows it."""
    hump = np.sin(np.linspace(0, 3.14, rows(rng.uniform(0.07, 0.14)))) ** rng.uniform(1, 2.2)
    return np.outer(np.pad(hump, (0, rows(rng.uniform(0.03, 0.08)))), rng.normal(0, 0.12, 8))


def with_peaked_t(rng: Generator, beat: Complex) -> Complex:
    """As in hyperkalaemia: narrow, symmetrical, and up to taller than the QRS complex."""
    count, leads = beat.st_t_mv.shape
    width = rows(rng.uniform(0.03, 0.062))
    peak = max(count - rng.uniform(2.4, 3.6) * width, 0.45 * count)
    tent = np.exp(-0.5 * (abs(np.arange(count) - peak) / width) ** rng.uniform(1.6, 2.2))[:, None]
    heights_mv = height_mv(beat.qrs_mv) * rng.uniform(0.4, 1.5) * rng.uniform(0.4, 1.3, leads) * rng.choice([1, 1, -1])
    st_t_mv = beat.st_t_mv * (1 - tent) * rng.uniform(0.3, 1) + zeroed(tent) * heights_mv
    return replace(beat, st_t_mv=st_t_mv).widened(rng.uniform(1, 1.4))


def pacing_spike(rng: Generator) -> Samples:
    """A pulse behind a front end's filter, with a height of 1 at FINE times the rate. It comes after 40 ms."""
    rate_hz, start = FINE * RATE_HZ, FINE * rows(0.04)
    pulse = np.zeros(FINE * rows(0.4))
    end = start + round(rng.uniform(0.0004, 0.002) * rate_hz)
    pulse[start:end] = 1
    if rng.random() < 0.4:
        decay = np.exp(-np.arange(len(pulse) - end) / (log_uniform(rng, 0.004, 0.1) * rate_hz))
        pulse[end:] = -log_uniform(rng, 0.015, 0.25) * decay
    if rng.random() < 0.35:
        taps = firwin(2 * round(rng.uniform(0.015, 0.04) * rate_hz) + 1, rng.uniform(33, 60), fs=rate_hz, window="hann")
        if rng.random() < 0.4:
            taps = taps * np.cos(np.arange(len(taps)) * rng.uniform(150, 300) / rate_hz + rng.uniform(0, 6.3))
        pulse = np.convolve(pulse, taps, "same")
    else:
        pulse = sosfilt(butter(rng.choice([1, 2, 2, 4]), log_uniform(rng, 35, 170), fs=rate_hz, output="sos"), pulse)
    return (pulse / np.ptp(pulse))[:, None]
