"""Runs the real detector over a scene, and marks what it was told with what it should have said."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgd._core.stream import Stream
from ecgd.analysis.design import design
from ecgd.config.signal import FilterSettings
from ecgd.source import Source
from tools.train.detector.corpus import Track
from tools.train.detector.networks import LEAD_INPUTS, MAX_LEADS, RHYTHM_INPUTS

MATCH_S = 0.15
ON_THE_BEAT_S = 0.1
EDGE_S = 0.2
LOG = np.zeros((8192, 2 + MAX_LEADS * LEAD_INPUTS), np.float32)


class Examples(NamedTuple):
    leads: NDArray[np.float16]
    lead_count: NDArray[np.int64]
    shape_truth: NDArray[np.bool_]
    timing: NDArray[np.float32]
    timing_truth: NDArray[np.bool_]


def examples(track: Track, weights: NDArray[np.float32]) -> Examples:
    rate_hz = round(track.rate_hz)
    source = Source(rate_hz, tuple(f"ECG{k}" for k in range(track.samples_mv.shape[1])))
    stream = Stream(source, design(rate_hz, FilterSettings(), False, False), weights)
    stream.keep_log(LOG)
    stream.detect_all(np.ascontiguousarray(track.samples_mv))
    log = LOG[: stream.log_rows]
    times_s, is_shape = log[:, 0], log[:, 1] > 0

    beats_s = np.concatenate([[-100], track.beats / rate_hz, [1e6]])
    after = np.searchsorted(beats_s, times_s)
    nearest = after - (times_s - beats_s[after - 1] < beats_s[after] - times_s)
    distance_s = abs(times_s - beats_s[nearest])
    closest_s = np.full(len(beats_s), np.inf)
    np.minimum.at(closest_s, nearest, distance_s)
    is_beat = (distance_s == closest_s[nearest]) & (distance_s < MATCH_S)
    # A second hump of the same complex is no fault, unless it is counted as well.
    is_hump = ~is_beat & (distance_s < MATCH_S)
    counted = 2 ** log[:, 2 + 3] < times_s - beats_s[nearest] + MATCH_S

    sure = (times_s > EDGE_S) & (times_s < len(track.samples_mv) / rate_hz - EDGE_S / 2)
    for start, stop in track.unsure:
        sure &= (times_s < start / rate_hz) | (times_s > stop / rate_hz)
    shape = sure & is_shape & ~(is_hump & (distance_s < ON_THE_BEAT_S))
    timing = sure & ~is_shape & ~(is_hump & ~counted & (distance_s < ON_THE_BEAT_S))
    leads, lead_count = log[shape, 2:].reshape(-1, MAX_LEADS, LEAD_INPUTS), log[shape, 1].astype(np.int64)
    leads[np.arange(MAX_LEADS) >= lead_count[:, None]] = 0
    timing_truth = (is_beat & ~counted)[timing]
    return Examples(
        leads.astype(np.float16), lead_count, is_beat[shape], log[timing, 2 : 2 + RHYTHM_INPUTS], timing_truth
    )
