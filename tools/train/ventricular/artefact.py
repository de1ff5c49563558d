"""Drawn waves that are not the ventricles': movement, loose electrodes, pacing spikes and atrial arrhythmia.

Each takes the times of the samples, and gives a column for each lead, of a height of about 1.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgd.source import Samples
from tools.train.ventricular.signals import log_uniform

Times = NDArray[np.float64]


def wobble(random: Generator, times_s: Times, step_s: float) -> Times:
    knots_s = np.arange(0, times_s[-1] + 2 * step_s, step_s)
    return np.interp(times_s, knots_s, random.standard_normal(len(knots_s)))


def oscillation(random: Generator, times_s: Times, hz: float, harmonics: float, leads: int = 2) -> Samples:
    """A wave that wanders in rate and height: ventricular flutter by itself, or a tremor on top of an ECG."""
    unsteadiness = random.random() ** 2
    phase = 2 * np.pi * np.cumsum(hz * (1 + 0.2 * unsteadiness * wobble(random, times_s, 0.3))) * times_s[1]
    basis = np.column_stack([turn(k * phase) for k in (1, 2, 3) for turn in (np.sin, np.cos)])
    # Movement of one electrode has the same form in every lead that uses it.
    forms = 1 if random.random() < 0.4 else leads
    heights = np.array([np.ones(forms), harmonics * random.random(forms), harmonics * random.random(forms) / 2])
    angles = random.uniform(0, 2 * np.pi, (3, forms))
    wave = basis @ np.stack([heights * np.cos(angles), heights * np.sin(angles)], axis=1).reshape(6, forms)
    swell = np.column_stack([1 + (0.05 + 0.35 * unsteadiness) * wobble(random, times_s, 0.5) for _ in range(forms)])
    return np.asarray(wave * swell * np.ones(leads) / 2)


def narrow_band(random: Generator, times_s: Times, hz: float) -> Times:
    """Noise round one frequency, with an RMS of 1, in one lead."""
    hertz = np.fft.rfftfreq(len(times_s), times_s[1])
    spectrum = np.exp(-0.5 * ((hertz / hz - 1) / random.uniform(0.08, 0.25)) ** 2)
    wave = np.fft.irfft(spectrum * np.exp(2j * np.pi * random.random(len(hertz))), len(times_s))
    return wave / wave.std()


def pops(random: Generator, times_s: Times, leads: int = 2) -> Samples:
    """The steps of a loose electrode, as a high-pass filter leaves them."""
    since_s = times_s[:, None] - random.uniform(0, times_s[-1], 1 + random.poisson(random.uniform(0, 3) * times_s[-1]))
    rise = np.clip(since_s / log_uniform(random, 0.008, 0.08), 0, 1)
    shapes = rise * np.exp(-abs(since_s) / log_uniform(random, 0.02, 0.4))
    heights = random.standard_normal((shapes.shape[1], leads))
    return np.asarray(shapes @ (heights if random.random() < 0.6 else np.ones_like(heights)))


def spike(random: Generator, since_s: Times) -> Times:
    """What a front end's filters leave of a pacing spike, in one lead."""
    width_s, chance = random.uniform(0.003, 0.008), random.random()
    if chance < 0.15:  # a sharp filter rings
        return np.asarray(np.exp(-abs(since_s) / (2 * width_s)) * np.cos(2 * np.pi * random.uniform(25, 45) * since_s))
    overshoot = np.exp(-abs(since_s) / log_uniform(random, 0.008, 0.08)) * (since_s > width_s)
    if chance < 0.3:  # the spike itself has been cut out
        return np.asarray(-overshoot * random.uniform(0.3, 1))
    return np.asarray(np.exp(-0.5 * (since_s / width_s) ** 2) + random.uniform(-0.35, 0.2) * overshoot)


def flutter_waves(random: Generator, times_s: Times, hz: float, leads: int) -> Samples:
    """A sawtooth, whose steep side differs from lead to lead."""
    phase = (hz * times_s[:, None] + random.random() + random.uniform(0, 0.15, leads)) % 1
    crest = random.uniform(0.2, 0.8)
    tooth = np.minimum(phase / crest, (1 - phase) / (1 - crest)) - 0.5
    rounded = np.sin(np.pi * tooth) / 2 if random.random() < 0.5 else tooth
    return np.asarray(rounded * random.uniform(0.4, 1, leads) * random.choice([-1, 1], leads))
