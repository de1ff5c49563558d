"""Runs signals through the compiled stream alone."""

import numpy as np

from ecgd.analysis.stream import DEFAULT_FILTERS, detect, found_beats, open_stream
from ecgd.source import Source


def run_stream(samples_mv, source=500.0, filters=DEFAULT_FILTERS, first_tick=0):
    """The finished stream and its beats. `source` may be just a rate."""
    samples_mv = np.asarray(samples_mv, float).reshape(len(samples_mv), -1)
    if not isinstance(source, Source):
        source = Source(source, tuple(f"ECG{k}" for k in range(samples_mv.shape[1])))
    stream = open_stream(source, filters, first_tick=first_tick)
    beats = [beat for found in detect(stream, samples_mv) for beat in found]
    stream.finish()
    return stream, beats + found_beats(stream)


def beat_times(samples_mv, source=500.0):
    return np.array([beat.r_t for beat in run_stream(samples_mv, source)[1]])


def whole(stream, ring):
    """All of a signal that is shorter than the ring."""
    return stream.read(ring, stream.first_sample, stream.end_sample)


def errors(true_t, found_t, start_s=0.0, stop_s=np.inf, within_s=0.06):
    """The times of the missed beats and of the false ones."""

    def unmatched(times, others):
        return [t for t in times if start_s <= t < stop_s and not (abs(np.asarray(others) - t) <= within_s).any()]

    return unmatched(true_t, found_t), unmatched(found_t, true_t)
