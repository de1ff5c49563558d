"""Changes to the rhythm of a recorded ECG: silence, ventricular standstill, ectopic beats and rhythms."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ecgd.source import Samples
from tools.train.detector.corpus import Track, log_uniform

BEFORE_R_S = 0.14
QRS_AFTER_R_S = 0.08


def stretch(rng: Generator, count: int) -> slice:
    length = round(count * log_uniform(rng, 0.05, 1))
    start = max(0, rng.integers(-length // 2, count - length // 2))
    return slice(start, min(start + length, count))


def qrs_heights_mv(track: Track) -> Samples:
    reach = round(0.06 * track.rate_hz)
    rows = track.beats[:24, None].astype(int) + np.arange(-reach, reach)
    if not len(rows):
        return np.ones(track.samples_mv.shape[1])
    return np.maximum(np.median(np.ptp(track.samples_mv.take(rows, axis=0, mode="clip"), axis=1), axis=0), 0.1)


def usual_qrs_mv(track: Track) -> Samples:
    reach = round(0.06 * track.rate_hz)
    beats_mv = track.samples_mv.take(
        np.append(track.beats[:24], 0)[:, None].astype(int) + np.arange(-reach, reach), 0, mode="clip"
    )
    return np.median(beats_mv - beats_mv[:, :1], axis=0)


def erase(track: Track, start: int, stop: int) -> Track:
    """Draws a line through a stretch. A beat at either edge may be cut, and so is neither right nor wrong."""
    start, stop = max(start, 0), min(stop, len(track.samples_mv) - 1)
    if stop <= start:
        return track
    track.samples_mv[start:stop] = np.linspace(track.samples_mv[start], track.samples_mv[stop], stop - start)
    reach = 0.05 * track.rate_hz
    cut = [row for row in track.beats if min(abs(row - start), abs(row - stop)) < reach]
    unsure = track.unsure + [(row - 3 * reach, row + 3 * reach) for row in cut]
    return replace(track, beats=track.beats[(track.beats < start) | (track.beats > stop)], unsure=unsure)


def with_silence(rng: Generator, track: Track) -> Track:
    span = stretch(rng, len(track.samples_mv))
    return erase(track, span.start, span.stop)


def with_standstill(rng: Generator, track: Track) -> Track:
    """Leaves the P waves, and takes out what follows each."""
    span, beats = stretch(rng, len(track.samples_mv)), track.beats
    for beat, following in zip(beats, [*beats[1:], len(track.samples_mv) + track.rate_hz], strict=False):
        if span.start < beat < span.stop:
            stop = max(following - 0.3 * track.rate_hz, (beat + following) / 2)
            track = erase(track, round(beat - 0.085 * track.rate_hz), round(stop))
    return track


def borrowed_beat(rng: Generator, track: Track, donor: Track, period_s: float) -> Samples:
    """One of the donor's ventricular beats in the track's leads. Repolarisation quickens with the rate."""
    times_s = np.arange(
        -round(BEFORE_R_S * track.rate_hz), (QRS_AFTER_R_S + np.clip(period_s / 2, 0.12, 0.37)) * track.rate_hz
    )
    times_s = np.interp(
        times_s / track.rate_hz, [-1, QRS_AFTER_R_S, times_s[-1] / track.rate_hz], [-1, QRS_AFTER_R_S, 0.45]
    )
    rows = rng.choice(donor.ventricular) + times_s * donor.rate_hz * log_uniform(rng, max(0.55, 0.22 / period_s), 1.2)
    whole = rows.astype(int)
    before_mv, after_mv = (donor.samples_mv.take(whole + step, 0, mode="clip") for step in (0, 1))
    beat_mv = before_mv + (after_mv - before_mv) * (rows - whole)[:, None]
    beat_mv = (beat_mv - np.linspace(beat_mv[0], beat_mv[-1], len(beat_mv))) @ rng.normal(
        size=(2, track.samples_mv.shape[1])
    )
    height_mv = np.linalg.norm(np.ptp(beat_mv[: round((BEFORE_R_S + QRS_AFTER_R_S) * track.rate_hz)], axis=0))
    return beat_mv * np.linalg.norm(qrs_heights_mv(track)) * log_uniform(rng, 0.4, 2.5) / height_mv


def with_beats(track: Track, beat_mv: Samples, rows: list[float], gains: list[float]) -> Track:
    added = []
    for row, gain in zip(rows, gains, strict=True):
        start = round(row - BEFORE_R_S * track.rate_hz)
        if 0 <= start < len(track.samples_mv) - len(beat_mv):
            track.samples_mv[start : start + len(beat_mv)] += gain * beat_mv
            added.append(row)
    return replace(track, beats=np.sort(np.concatenate([track.beats, added])))


def with_ectopy(rng: Generator, track: Track, donor: Track) -> Track:
    """Puts premature beats of one or two foreign shapes in the place of some beats."""
    rate_hz, beats = track.rate_hz, track.beats
    shapes = [borrowed_beat(rng, track, donor, 0.7) for _ in range(rng.integers(1, 3))]
    for index in range(rng.integers(1, 12), len(beats) - 1, rng.integers(2, 14)):
        before, beat, after = beats[index - 1 : index + 2]
        if min(beat - before, after - beat) > 0.5 * rate_hz:
            track = erase(track, round(beat - 0.11 * rate_hz), round(after - 0.22 * rate_hz))
            rows = [before + max(rng.uniform(0.25, 0.33) * rate_hz, rng.uniform(0.25, 0.95) * (beat - before))]
            if rng.random() < 0.3 and rows[0] + 0.75 * rate_hz < after:
                rows.append(rows[0] + rng.uniform(0.27, 0.42) * rate_hz)
            for row in rows:
                track = with_beats(track, shapes[rng.integers(len(shapes))], [row], [rng.uniform(0.85, 1.15)])
    return track


def with_ventricular_rhythm(rng: Generator, track: Track, donor: Track) -> Track:
    rate_hz, span, period_s = (
        track.rate_hz,
        stretch(rng, len(track.samples_mv)),
        60 / (rng.uniform(100, 280) if rng.random() < 0.7 else rng.uniform(25, 100)),
    )
    beat_mv = borrowed_beat(rng, track, donor, period_s)
    rows = span.start + 0.2 * rate_hz + np.cumsum(rng.normal(1, 0.03, 200) * period_s * rate_hz) - period_s * rate_hz
    rows = rows[rows < span.stop - 0.3 * rate_hz]
    gains = 1 + rng.choice([0.05, 0.1, 0.5]) * np.sin(2 * rows / rate_hz)
    return with_beats(erase(track, span.start, span.stop), beat_mv, list(rows), list(gains))
