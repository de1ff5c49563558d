"""The signals as the network sees them, with what is known of the rhythm at each sample.

icu_episodes.csv says where the episode lies in those true alarms of the 2015 challenge in which it is plain to see.
The verdicts are the challenge's; these times are model-labelled, from plots.
"""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgd._core.fibrillation import RATE_HZ
from ecgd._core.stream import ANALYSIS_RATE_HZ
from ecgd.analysis.stream import detect, open_stream
from ecgd.source import Samples
from tools.train.training import NOISE_RATE_HZ, Training
from tools.train.ventricular import signals
from tools.train.ventricular.complexes import Library
from tools.train.ventricular.composer import compose
from tools.train.ventricular.signals import VENTRICULAR, Annotated

Wave = NDArray[np.float32]

VT_RR_S = 0.6
ICU_JUDGED_FROM_S = 44
# Long stretches of this record that are marked normal or noisy show fibrillation.
PARTLY_MARKED = "419"
COMPOSED_TRACKS = 2000


class State(IntEnum):
    OTHER = 0
    RUN = 1
    """Five or more ventricular beats, over 100 bpm."""
    FIBRILLATION = 2
    NO_FIBRILLATION = 3
    """It may be a run."""
    UNKNOWN = 4


@dataclass
class Track:
    kind: str
    wave: Wave
    state: NDArray[np.uint8]


def analysis_band(samples_mv: Samples, rate_hz: float) -> Wave:
    """The samples through the monitor's own filters, at the network's rate."""
    stream = open_stream(signals.unnamed_source(rate_hz, samples_mv.shape[1]), display=False, measurement=False)
    parts, end, half_ring = [], 0, len(stream.analysis) // 2
    for _ in detect(stream, samples_mv):
        if stream.analysis_end - end > half_ring:
            parts.append(stream.read(stream.analysis, end, stream.analysis_end))
            end = stream.analysis_end
    parts.append(stream.read(stream.analysis, end, stream.analysis_end))
    return np.concatenate(parts)[:: ANALYSIS_RATE_HZ // RATE_HZ, : samples_mv.shape[1]].copy()


def track_of(signal: Annotated, state: State = State.OTHER) -> Track:
    wave = analysis_band(signal.samples_mv, signal.source.rate_hz)
    return Track(signal.kind, wave, np.full(len(wave), state, np.uint8))


def with_beats(signal: Annotated, run: State = State.RUN) -> Track:
    track, rows = track_of(signal), np.round(signal.beat_t * RATE_HZ).astype(int)
    edges = np.flatnonzero(np.diff(signal.classes & VENTRICULAR != 0, prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2):
        start, end = rows[first], rows[stop - 1]
        rr_s = (end - start) / RATE_HZ / max(stop - first - 1, 1)
        if stop - first >= 4 and rr_s < 1.15 * VT_RR_S:
            is_run = stop - first >= 5 and rr_s < VT_RR_S
            track.state[max(start - 10, 0) : end + 25] = run if is_run else State.NO_FIBRILLATION
    return track


def with_rhythms(path: Path) -> Track:
    # The Creighton records mark fibrillation, but seldom the tachycardia that leads to it.
    plain = State.NO_FIBRILLATION if path.parent.name == "cudb" else State.OTHER
    states = {"VT": State.RUN, "ASYS": State.UNKNOWN} | dict.fromkeys(("VF", "VFIB", "VFL"), State.FIBRILLATION)
    states |= dict.fromkeys(("NOISE", "HGEA", "VER"), State.NO_FIBRILLATION)
    track, marks = track_of(signals.read(path), plain), signals.marks(path)
    for t, symbol, rhythm in marks:
        if symbol in "[]":
            track.state[round(t * RATE_HZ) :] = State.FIBRILLATION if symbol == "[" else plain
        elif symbol == "+":
            track.state[round(t * RATE_HZ) :] = states.get(rhythm, plain)
    if path.name == PARTLY_MARKED:
        track.state[track.state != State.FIBRILLATION] = State.UNKNOWN
    # Where the beats are marked and slow, there is no tachycardia either.
    beats = [round(t * RATE_HZ) for t, symbol, _ in marks if symbol == "N"]
    for start, stop in zip(beats, beats[4:], strict=False):
        part = track.state[start:stop]
        if 4 * VT_RR_S < len(part) / RATE_HZ < 8:
            part[part == State.NO_FIBRILLATION] = State.OTHER
    return track


def icu(training: Training) -> Iterator[Track]:
    with Path(__file__).with_name("icu_episodes.csv").open() as file:
        episodes = {row["record"]: row for row in csv.DictReader(file)}
    for path, verdict in training.reference("alarms2015").items():
        track = track_of(signals.read(path))
        if verdict["true"] == "1" and verdict["alarm"].startswith("Ventricular"):
            track.state[:] = State.UNKNOWN
            if episode := episodes.get(path.name):
                start, stop = (round(float(episode[key]) * RATE_HZ) for key in ("start_s", "stop_s"))
                track.state[ICU_JUDGED_FROM_S * RATE_HZ :] = State.NO_FIBRILLATION
                track.state[start:stop] = State.FIBRILLATION if verdict["alarm"].endswith("Fib") else State.RUN
        yield track


def load(training: Training) -> list[Track]:
    holters, resting = list(signals.holters(training)), list(signals.resting(training))
    library = Library(holters, resting, training.random)
    tracks = [Track("holter", track.wave, track.state) for track in map(with_beats, holters)]
    tracks += [Track("resting", track.wave, track.state) for track in map(track_of, resting)]
    tracks += map(with_rhythms, training.records("cudb") + training.records("vfdb"))
    tracks += [track_of(signals.read(path)) for path in training.records("af2017")]
    for number in range(COMPOSED_TRACKS):
        signal, composer = compose(library, training.random, 2, str(number))
        # A child's VT is no broader than an adult's conducted beats.
        tracks.append(with_beats(signal, State.NO_FIBRILLATION if composer.child else State.RUN))
    return [*tracks, *icu(training)]


def noises(training: Training) -> list[Wave]:
    """Electrode motion, muscle and baseline wander, each as often as it is to be drawn."""
    em, ma, bw = (analysis_band(training.noise(name), NOISE_RATE_HZ) for name in ("em", "ma", "bw"))
    return [em, em, em, ma, ma, bw]
