"""Runs the real detector over a scene, and marks what it was told with what it should have said."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgd._core.stream import Stream
from ecgd.analysis.design import design
from ecgd.analysis.stream import CONTEXT_INPUTS, DEFAULT_FILTERS, LEAD_INPUTS
from tools.train.detector.corpus import Track, source_of

MATCH_S = 0.15
ON_THE_BEAT_S = 0.1
EDGE_S = 0.2
ARREST_S, ARREST_WEIGHT = 2.5, 1.5
"""A false beat so far from any true one can hide asystole, and counts for more."""
NOISY_WEIGHT = 0.6
"""Much in a noisy scene cannot be told, and would drown what the clean ones teach."""
MAX_LEADS, LEAD_COLUMNS = 4, sum(LEAD_INPUTS.values())
FIRST_LEAD_COLUMN = 3 + sum(CONTEXT_INPUTS.values())
LOG = np.zeros((4096, FIRST_LEAD_COLUMN + MAX_LEADS * LEAD_COLUMNS), np.float32)


class Examples(NamedTuple):
    leads: NDArray[np.float16]
    """A row for each lead of each peak."""
    lead_count: NDArray[np.int64]
    context: NDArray[np.float16]
    truth: NDArray[np.float32]
    """Whether the peak is a QRS complex that has not been counted yet."""
    weight: NDArray[np.float32]


def joined(parts: Sequence[Examples]) -> Examples:
    return Examples(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def examples(track: Track, weights: NDArray[np.float32], refused_s: tuple[float, float] = (0, 0)) -> Examples:
    rate_hz = round(track.rate_hz)
    stream = Stream(source_of(track.samples_mv, rate_hz), design(rate_hz, DEFAULT_FILTERS, False, False), weights)
    stream.keep_log(LOG, *refused_s)
    stream.detect_all(np.ascontiguousarray(track.samples_mv, np.float64))
    times_s, lead_count, since_beat_s = LOG[: stream.log_rows, :3].T

    beats_s = np.concatenate([[-100], track.beats / rate_hz, [1e6]])
    after = np.searchsorted(beats_s, times_s)
    nearest = after - (times_s - beats_s[after - 1] < beats_s[after] - times_s)
    distance_s = abs(times_s - beats_s[nearest])
    closest_s = np.full(len(beats_s), np.inf)
    np.minimum.at(closest_s, nearest, distance_s)
    is_beat = (distance_s == closest_s[nearest]) & (distance_s < MATCH_S)
    counted = since_beat_s < times_s - beats_s[nearest] + MATCH_S

    kept = (times_s > EDGE_S) & (times_s < len(track.samples_mv) / rate_hz - EDGE_S / 2)
    # Either hump of a broad complex may stand for it, as long as only one does.
    second_hump = (distance_s < ON_THE_BEAT_S) & (closest_s[nearest] > ON_THE_BEAT_S / 4) & ~is_beat & ~counted
    kept &= (lead_count > 0) & ~second_hump
    for start, stop in track.unsure:
        kept &= (times_s < start / rate_hz) | (times_s > stop / rate_hz)
    log, lead_count = LOG[: stream.log_rows][kept], lead_count[kept].astype(np.int64)
    leads = log[:, FIRST_LEAD_COLUMN:].reshape(-1, MAX_LEADS, LEAD_COLUMNS)[np.arange(MAX_LEADS) < lead_count[:, None]]
    weight = np.where(distance_s > ARREST_S, ARREST_WEIGHT, NOISY_WEIGHT if track.noisy else 1)
    return Examples(
        leads.astype(np.float16),
        lead_count,
        log[:, 3:FIRST_LEAD_COLUMN].astype(np.float16),
        (is_beat & ~counted)[kept].astype(np.float32),
        weight[kept].astype(np.float32),
    )
