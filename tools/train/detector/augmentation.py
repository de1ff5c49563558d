"""Augmentation: a stretch of ECG with other leads, speed and gain, with events and with noise."""

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, sosfilt

from ecgd.source import MAX_RATE_HZ, MIN_RATE_HZ, Samples
from tools.train.detector.corpus import Track, log_uniform
from tools.train.detector.events import (
    qrs_heights_mv,
    stretch,
    usual_qrs_mv,
    with_ectopy,
    with_silence,
    with_standstill,
    with_ventricular_rhythm,
)
from tools.train.detector.waves import faintest_lead
from tools.train.training import NOISE_RATE_HZ

SECONDS = 30


def varied(rng: Generator, track: Track, donor: Track | None) -> Track:
    """`donor` lends its ventricular beats to a recorded ECG; a drawn one has its own."""
    cut = excerpt(rng, track)
    event = rng.choice(["none", "ventricular", "ectopy", "standstill"], p=[0.7, 0.09, 0.13, 0.08]) if donor else "none"
    if event == "ventricular":
        cut = with_ventricular_rhythm(rng, cut, donor)
    elif event == "ectopy":
        cut = with_ectopy(rng, cut, donor)
    elif event == "standstill":
        cut = with_standstill(rng, cut)
    if donor and rng.random() < 0.6:
        speed = log_uniform(rng, 0.62, 1.35) if rng.random() < 0.85 else rng.uniform(1.3, 2)
        cut.rate_hz = float(np.clip(cut.rate_hz * speed, MIN_RATE_HZ, MAX_RATE_HZ))
    if donor and event in ("none", "ectopy") and rng.random() < 0.1:
        cut.samples_mv = cut.samples_mv @ faintest_lead(rng, usual_qrs_mv(cut))
    else:
        cut.samples_mv = other_leads(rng, cut.samples_mv)
    # Only its height tells a lone P wave from a broad, smooth QRS complex, so P waves keep a natural one.
    largest_gain = 2.5 if donor and event != "standstill" else 1.1
    if rng.random() < 0.7 and qrs_heights_mv(cut).max() > 0.3:
        cut.samples_mv *= log_uniform(rng, 0.35 if donor else 0.6, largest_gain)
    if donor and event == "none" and rng.random() < 0.15:
        cut.samples_mv *= log_uniform(rng, 0.13, 0.4) / qrs_heights_mv(cut).max()
    elif rng.random() < 0.12:
        change_gain(rng, cut.samples_mv, largest_gain)
    return with_silence(rng, cut) if rng.random() < 0.07 else cut


def disturbed(rng: Generator, cut: Track, noises: dict[str, Samples], noisy_share: float) -> Track:
    height_mv = qrs_heights_mv(cut)
    if rng.random() < noisy_share:
        add_noise(rng, cut, height_mv, noises)
        cut.noisy = True
    elif rng.random() < 0.35:
        add_background(rng, cut, height_mv, noises["em"])
    if rng.random() < 0.05:
        add_swing(rng, cut, height_mv)
    if rng.random() < 0.03:
        add_bursts(rng, cut)
    if rng.random() < noisy_share / 4:
        add_pops(rng, cut, height_mv)
    if rng.random() < 0.12:
        # Monitors and hand-held recorders often give a narrow band.
        band = butter(2, (log_uniform(rng, 0.5, 3), rng.uniform(18, 40)), "band", fs=cut.rate_hz, output="sos")
        cut.samples_mv = sosfilt(band, cut.samples_mv - cut.samples_mv[0], axis=0)
    if rng.random() < 0.08:
        limit_mv = height_mv * rng.uniform(0.4, 2)
        cut.samples_mv = np.clip(cut.samples_mv - np.median(cut.samples_mv[::16], axis=0), -limit_mv, limit_mv)
    if cut.samples_mv.shape[1] > 1 and rng.random() < 0.12:
        # A lead comes off, and its front end may or may not say so.
        lead = rng.choice([0, height_mv.argmax()]) if height_mv.min() > 0.3 else height_mv.argmin()
        cut.samples_mv[stretch(rng, len(cut.samples_mv)), lead] *= rng.choice([np.nan, 0, 0.02, 0.05])
    if rng.random() < 0.04:
        length = round(log_uniform(rng, 0.01, 0.4) * cut.rate_hz)
        for start in rng.integers(len(cut.samples_mv), size=rng.integers(5, 30)):
            cut.samples_mv[start : start + length] = np.nan
            cut.unsure += [(row - 0.1 * cut.rate_hz, row + 0.1 * cut.rate_hz) for row in near(cut, start, length)]
    return cut


def excerpt(rng: Generator, track: Track) -> Track:
    count = min(round(SECONDS * track.rate_hz), len(track.samples_mv))
    start = rng.integers(len(track.samples_mv) - count + 1)
    if len(track.ventricular) > 20 and rng.random() < 0.3:
        start = int(np.clip(rng.choice(track.ventricular) - rng.integers(count), 0, len(track.samples_mv) - count))
    beats = track.beats[(track.beats >= start) & (track.beats < start + count)] - start
    samples_mv = track.samples_mv[start : start + count].astype(np.float64)
    return Track(samples_mv - np.median(samples_mv[::16], axis=0), track.rate_hz, beats)


def other_leads(rng: Generator, samples_mv: Samples) -> Samples:
    available, wanted = samples_mv.shape[1], rng.choice([1, 2, 3, 5], p=[0.33, 0.5, 0.07, 0.1])
    if wanted <= available and rng.random() < 0.7:
        return samples_mv[:, rng.permutation(available)[:wanted]]
    mix = rng.normal(size=(available, wanted))
    return samples_mv @ (mix / np.linalg.norm(mix, axis=0))


def change_gain(rng: Generator, samples_mv: Samples, largest: float) -> None:
    """As when an electrode is moved, or the patient turns over."""
    span = stretch(rng, len(samples_mv))
    gains = log_uniform(rng, 0.15, 1.2 * largest) * rng.uniform(0.6, 1.5, samples_mv.shape[1]) * rng.choice([1, 1, -1])
    samples_mv[span] = samples_mv[span][:, :: rng.choice([1, -1])] * gains


def noise_piece(rng: Generator, noise: Samples, count: int, rate_hz: float, leads: int) -> Samples:
    step = NOISE_RATE_HZ / rate_hz * (1 if rng.random() < 0.4 else log_uniform(rng, 0.7, 1.6))
    rows = np.arange(count) * step
    pieces = []
    for _ in range(0, leads, 2):
        at = rows + rng.uniform(0, len(noise) - rows[-1] - 2)
        whole = at.astype(int)
        piece = noise[whole] + (noise[whole + 1] - noise[whole]) * (at - whole)[:, None]
        pieces.append(piece[:: rng.choice([1, 1, -1]), :: rng.choice([1, -1])] * rng.choice([1, -1], 2))
    result = np.hstack(pieces)[:, :leads]
    # One moving electrode shows in every lead that uses it.
    return result if rng.random() < 0.8 else result[:, :1] * rng.normal(0, 1, leads) + 0.2 * result


def add_noise(rng: Generator, track: Track, height_mv: Samples, noises: dict[str, Samples]) -> None:
    count, leads = track.samples_mv.shape
    for _ in range(rng.choice([1, 1, 1, 2])):
        kind, span = rng.choice(["em", "ma", "bw", "white"], p=[0.7, 0.17, 0.06, 0.07]), stretch(rng, count)
        if rng.random() < 0.5:
            span = slice(rng.choice([0, count // 5, count // 4]), count)
        length = span.stop - span.start
        if kind == "white":
            noise = 0.5 * rng.normal(size=(length, leads))
        else:
            noise = noise_piece(rng, noises[kind], length, track.rate_hz, leads)
        ratio_db = rng.uniform(-7, 16) + rng.normal(0, 2, leads) + 4 * (kind == "ma")
        if leads > 1 and rng.random() < 0.35:
            ratio_db += rng.choice([-6, 0, 10, 30], leads)
        edge = np.minimum(np.arange(length), np.arange(length)[::-1]) / (0.1 * track.rate_hz)
        # The signal's power is that of a sine wave as tall as the QRS complex, as in the noise stress records.
        track.samples_mv[span] += noise * np.minimum(edge, 1)[:, None] * height_mv / 8**0.5 * 10 ** (-ratio_db / 20)


def add_pops(rng: Generator, track: Track, height_mv: Samples) -> None:
    """Steps and needles, as from a loose electrode or a tap on the cable."""
    count, leads = track.samples_mv.shape
    share = rng.normal(0, 1, leads) * rng.choice([0, 1], leads) if leads > 1 else np.ones(1)
    for start in rng.integers(count, size=rng.integers(3, 30)):
        if rng.random() < 0.7:
            shape = np.exp(-np.arange(3 * track.rate_hz) / (log_uniform(rng, 0.04, 0.6) * track.rate_hz))
        else:
            shape = np.ones(max(1, round(rng.uniform(0.002, 0.011) * track.rate_hz)))
        shape = shape[: count - start, None] * share * height_mv * rng.choice([1, -1]) * log_uniform(rng, 0.3, 4)
        track.samples_mv[start : start + len(shape)] += shape


def band_noise(rng: Generator, shape: tuple[int, ...], rate_hz: float, low_hz: float, high_hz: float) -> Samples:
    band = butter(2, (low_hz, min(high_hz, 0.45 * rate_hz)), "band", fs=rate_hz, output="sos")
    noise = sosfilt(band, rng.standard_normal(shape), axis=0)
    return noise / noise.std(axis=0)


def add_background(rng: Generator, track: Track, height_mv: Samples, motion: Samples) -> None:
    """Muscle tone, breathing and slight movement, which go on when the heart stops."""
    shape, size_mv = track.samples_mv.shape, min(height_mv.max() / 5, 0.13) * rng.uniform(0.15, 1)
    kind = rng.random()
    if kind < 0.45:
        track.samples_mv += band_noise(rng, shape, track.rate_hz, rng.uniform(5, 25), 130) * size_mv / 2
    elif kind < 0.7:
        track.samples_mv += band_noise(rng, shape, track.rate_hz, rng.uniform(0.5, 2), rng.uniform(4, 14)) * size_mv
    else:
        track.samples_mv += noise_piece(rng, motion, shape[0], track.rate_hz, shape[1]) * size_mv
    if rng.random() < 0.3:
        track.samples_mv += band_noise(rng, shape, track.rate_hz, 0.1, rng.uniform(0.4, 0.9)) * rng.uniform(0.05, 0.5)


def add_swing(rng: Generator, track: Track, height_mv: Samples) -> None:
    """Rhythmic movement, from chest compressions to tremor. The beats, if there are any, march through it."""
    count, leads = track.samples_mv.shape
    start = rng.integers(count // 5, count // 2)
    t = np.arange(count - start) / track.rate_hz
    pace, size = (np.interp(t, np.arange(60), rng.normal(1, spread, 60)) for spread in (0.05, 0.15))
    # With no slower beats to march through it, only the pace of compressions tells a swing from a tachycardia.
    intervals_s = np.diff([start, *track.beats[track.beats > start], count]) / track.rate_hz
    marching = intervals_s.max() < 2 and np.median(intervals_s) > 0.5
    if not marching and len(intervals_s) > 1:
        return
    hz = log_uniform(rng, 2.2, 8) if marching else rng.uniform(1.5, 2.1)
    phase = 2 * np.pi * np.cumsum(pace) * hz / track.rate_hz
    swing = sum(rng.uniform(0.4, 1.2) / k**1.5 * np.sin(k * phase + rng.uniform(0, 6.3)) for k in (1, 2, 3))
    swing *= size * np.minimum(t / 0.4, 1) / np.ptp(swing)
    track.samples_mv[start:] += np.outer(swing, rng.uniform(-1, 1, leads) ** 3 + rng.choice([-0.6, 0.6])) * (
        height_mv * rng.uniform(0.4, 1.4)
    )


def near(track: Track, start: int, length: int) -> Samples:
    reach = 0.06 * track.rate_hz
    return track.beats[(track.beats > start - reach) & (track.beats < start + length + reach)]


def add_bursts(rng: Generator, track: Track) -> None:
    """Interference that buries the beats, as in electrosurgery."""
    count, leads = track.samples_mv.shape
    for start in rng.integers(count // 6, count - 100, size=2):
        length = min(round(rng.uniform(0.5, 6) * track.rate_hz), count - start)
        noise_mv = band_noise(rng, (length, leads), track.rate_hz, rng.uniform(2, 20), 240) * log_uniform(rng, 0.5, 4)
        track.samples_mv[start : start + length] += noise_mv + rng.normal(0, 1, leads)
        track.unsure += [(row - 0.1 * track.rate_hz, row + 0.1 * track.rate_hz) for row in near(track, start, length)]
