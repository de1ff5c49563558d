"""Makes many patients and mishaps out of a few labelled records: other leads, speeds, noise, runs and starts."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.signal import resample_poly

from ecgd.source import MIN_RATE_HZ, Samples, Source
from tools.train.training import NOISE_RATE_HZ, Training
from tools.train.ventricular import artefact
from tools.train.ventricular.complexes import SAME_SHAPE, correlations, cut, usual_beat
from tools.train.ventricular.signals import (
    ANYTHING,
    CONDUCTED,
    NORMAL,
    VENTRICULAR,
    Annotated,
    log_uniform,
    unnamed_source,
)


def read_noises(training: Training) -> list[Samples]:
    """Electrode motion, muscle and baseline wander, each scaled to 1 mV RMS."""
    return [noise / noise.std(axis=0) for noise in map(training.noise, ("em", "em", "ma", "bw"))]


def excerpt(signal: Annotated, start_s: float, seconds: float) -> Annotated:
    rate_hz = signal.source.rate_hz
    first = round(start_s * rate_hz)
    start_s = first / rate_hz
    inside = (signal.beat_t >= start_s) & (signal.beat_t < start_s + seconds)
    return replace(
        signal,
        samples_mv=signal.samples_mv[first : first + round(seconds * rate_hz)],
        beat_t=signal.beat_t[inside] - start_s,
        classes=signal.classes[inside],
        spans=[(a - start_s, b - start_s, allowed) for a, b, allowed in signal.spans],
    )


def at_speed(signal: Annotated, speed: float) -> Annotated:
    """The same samples played faster or slower: another rate, and another width of every wave."""
    samples_mv, rate_hz = signal.samples_mv, signal.source.rate_hz * speed
    if rate_hz < MIN_RATE_HZ:
        samples_mv, rate_hz = resample_poly(samples_mv, 2, 1, padtype="line"), 2 * rate_hz
    return replace(
        signal,
        source=Source(rate_hz, signal.source.leads),
        samples_mv=samples_mv,
        beat_t=signal.beat_t / speed,
        spans=[(a / speed, b / speed, allowed) for a, b, allowed in signal.spans],
    )


def in_other_leads(signal: Annotated, random: Generator) -> Annotated:
    """One to three leads, each a recorded one or a mixture, as if the electrodes had been somewhere else."""
    count, recorded = random.choice([1, 2, 3], p=[0.4, 0.45, 0.15]), signal.samples_mv.shape[1]
    mixture = random.normal(size=(recorded, count))
    pure = np.flatnonzero(random.random(min(count, recorded)) < 0.5)
    mixture[:, pure] = np.eye(recorded)[:, random.permutation(recorded)[: len(pure)]]
    mixture *= random.uniform(0.7, 1.5, count) / np.linalg.norm(mixture, axis=0)
    source = unnamed_source(signal.source.rate_hz, count)
    return replace(signal, source=source, samples_mv=signal.samples_mv @ mixture)


def with_noise(signal: Annotated, noises: list[Samples], random: Generator, within_s: float = 30) -> Annotated:
    """Bursts of recorded noise, in one lead or in all. The first begins `within_s` of the start."""
    samples_mv, rate_hz = signal.samples_mv.copy(), signal.source.rate_hz
    low, high = np.nanpercentile(samples_mv[::3], [0.5, 99.5], axis=0)
    first = round(random.uniform(0, within_s) * rate_hz)
    while first < len(samples_mv):
        count = min(round(random.uniform(2, min(25, len(samples_mv) / rate_hz / 2)) * rate_hz), len(samples_mv) - first)
        envelope = np.minimum(np.minimum(np.arange(count), np.arange(count)[::-1]) / (0.3 * rate_hz), 1)
        noise, pace = noises[random.integers(len(noises))], NOISE_RATE_HZ / rate_hz * random.uniform(0.7, 1.6)
        leads = random.permutation(samples_mv.shape[1])[: random.integers(1, samples_mv.shape[1] + 1)]
        for lead in leads:
            at = random.uniform(0, len(noise) - count * pace - 1) + np.arange(count) * pace
            size_mv = (high - low)[lead] * np.exp(random.uniform(np.log(0.08), np.log(0.9)))
            samples_mv[first : first + count, lead] += size_mv * envelope * noise[at.astype(int), random.integers(2)]
        first += count + round(random.uniform(3, 40) * rate_hz)
    return replace(signal, samples_mv=samples_mv)


def with_tremor(signal: Annotated, random: Generator) -> Annotated:
    """A stretch of rhythmic movement, as from tooth brushing, in some of the leads or all."""
    samples_mv, rate_hz = signal.samples_mv.copy(), signal.source.rate_hz
    part = samples_mv[round(random.uniform(0.3, 0.7) * len(samples_mv)) :][: round(random.uniform(6, 25) * rate_hz)]
    times_s, leads = np.arange(len(part)) / rate_hz, part.shape[1]
    low, high = np.nanpercentile(samples_mv[::3], [0.5, 99.5], axis=0)
    sizes_mv = (high - low) * log_uniform(random, 0.4, 1.6) * np.where(random.random(leads) < 0.7, 1, 0.3)
    envelope = np.minimum(np.minimum(times_s, times_s[::-1]) / 0.3, 1)[:, None]
    part += sizes_mv * envelope * artefact.oscillation(random, times_s, random.uniform(2.2, 6), 0.6, leads)
    return replace(signal, samples_mv=samples_mv)


def with_new_posture(signal: Annotated, random: Generator) -> Annotated:
    """From some moment on each lead has another size and a share of the others, as when the patient turns over."""
    samples_mv = signal.samples_mv - np.nanmedian(signal.samples_mv[::7], axis=0)
    count, leads = samples_mv.shape
    turned = samples_mv @ (np.eye(leads) + random.normal(0, 0.35, (leads, leads)))
    share = ((np.arange(count) - random.uniform(0.2, 0.8) * count) / signal.source.rate_hz).clip(0, 1)[:, None]
    return replace(signal, samples_mv=samples_mv + share * (turned - samples_mv))


def with_run(signal: Annotated, donor: Annotated, start_s: float, ventricular: bool, random: Generator) -> Annotated:
    """Puts in a tachycardia made of the donor's ventricular beats, or of its normal ones just before `start_s`."""
    rate_hz, gaps_s = signal.source.rate_hz, np.diff(donor.beat_t)
    wanted = donor.classes[1:-1] == (VENTRICULAR if ventricular else NORMAL)
    if not ventricular:
        wanted &= abs(donor.beat_t[1:-1] - start_s + 3) < 4
    candidates = 1 + np.flatnonzero(wanted & (gaps_s[:-1] > 0.38) & (gaps_s[1:] > 0.5) & (donor.beat_t[1:-1] > 1))[:-2]
    if ventricular and len(candidates):
        # A run of beats that look like the patient's own cannot be known for ventricular.
        candidates = random.permutation(candidates)[:30]
        candidates = candidates[
            correlations(cut(donor, donor.beat_t[candidates]), usual_beat(donor)).max(axis=1) < SAME_SHAPE
        ]
    before = np.searchsorted(signal.beat_t, start_s)
    if not len(candidates) or before >= len(signal.beat_t) - 2:
        return signal
    rr_s = random.uniform(0.27, 0.58 if ventricular else 0.5)
    run_t = np.cumsum(rr_s * random.normal(1, random.uniform(0.005, 0.07), random.choice([3, 5, 8, 12, 20, 50])))
    run_t += max(rr_s, 0.4) - rr_s
    # The QRS keeps its width; what follows it is squeezed, as the T wave is at a fast rate.
    offsets_s = np.arange(round(-0.14 * rate_hz), round(rr_s * rate_hz)) / rate_hz
    donor_offsets_s = np.interp(offsets_s, [-1, 0.09, rr_s], [-1, 0.09, max(0.48, rr_s)])
    taper = np.interp(offsets_s, [-0.14, -0.09, rr_s - 0.08, rr_s], [0, 1, 1, 0])[:, None]
    pool = random.choice(candidates, random.choice([1, 1, 3]))
    cut_s = signal.beat_t[before] + 0.3
    run_mv = np.zeros((round((run_t[-1] + rr_s + random.uniform(0.0, 0.4)) * rate_hz), signal.samples_mv.shape[1]))
    for r_t in run_t:
        beat_mv = donor.samples_mv[
            np.round((donor.beat_t[random.choice(pool)] + donor_offsets_s) * rate_hz).astype(int)
        ]
        beat_mv = (beat_mv - np.linspace(beat_mv[0], beat_mv[-1], len(beat_mv))) * taper * random.normal(1, 0.06)
        first = round((r_t - 0.3 + offsets_s[0]) * rate_hz)
        run_mv[max(first, 0) : first + len(beat_mv)] += beat_mv[max(-first, 0) :]
    seam, added_s = round(cut_s * rate_hz), len(run_mv) / rate_hz
    return replace(
        signal,
        samples_mv=np.insert(signal.samples_mv, [seam] * len(run_mv), run_mv + signal.samples_mv[seam], axis=0),
        beat_t=np.concatenate(
            [signal.beat_t[: before + 1], cut_s - 0.3 + run_t, signal.beat_t[before + 1 :] + added_s]
        ),
        classes=np.insert(signal.classes, before + 1, [VENTRICULAR if ventricular else CONDUCTED] * len(run_t)),
        # The seam, where the rest of a T wave comes late.
        spans=[*signal.spans, (cut_s + added_s - 0.05, cut_s + added_s + 0.1, ANYTHING)],
    )
