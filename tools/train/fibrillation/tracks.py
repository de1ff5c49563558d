"""The recordings as the network sees them, with what is known of the rhythm at each sample.

icu_episodes.csv says where the episode lies in those true alarms of the 2015 challenge in which it is plain to see.
The verdicts are the challenge's; these times are model-labelled, from plots.
"""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from ecgd._core.fibrillation import RATE_HZ
from ecgd._core.stream import ANALYSIS_RATE_HZ
from ecgd.analysis.stream import detect, open_stream
from ecgd.source import Source

Wave = NDArray[np.float32]

# DS1 without 118 and 119, from which the noise stress test is made, and the four paced records.
MITDB = "101 102 104 106 107 108 109 112 114 115 116 122 124 201 203 205 207 208 209 215 217 220 223 230"
BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ?!")
VENTRICULAR_SYMBOLS = set("VrE!")
VT_RR_S = 0.6
ICU_JUDGED_FROM_S = 44
# Long stretches of this record that are marked normal or noisy show fibrillation.
PARTLY_MARKED = "419"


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
    database: str
    name: str
    position: int
    """In its database's sorted list; cross-validation splits on this."""
    wave: Wave
    state: NDArray[np.uint8]
    beats: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    symbols: str = ""


def analysis_band(samples_mv: NDArray[np.float64], rate_hz: float) -> Wave:
    """The samples through the monitor's own filters, at the network's rate."""
    stream = open_stream(Source(rate_hz, tuple(f"ECG{k}" for k in range(samples_mv.shape[1]))), display=False)
    parts, end = [], 0
    for _ in detect(stream, np.ascontiguousarray(samples_mv)):
        if stream.analysis_end - end > len(stream.analysis) // 2:
            parts.append(stream.read(stream.analysis, end, stream.analysis_end))
            end = stream.analysis_end
    parts.append(stream.read(stream.analysis, end, stream.analysis_end))
    return np.concatenate(parts)[:: ANALYSIS_RATE_HZ // RATE_HZ, : samples_mv.shape[1]].copy()


def read(path: Path, position: int, state: State = State.OTHER) -> Track:
    record = wfdb.rdrecord(str(path.with_suffix("")))
    wave = analysis_band(record.p_signal, record.fs)
    return Track(path.parent.name, path.stem, position, wave, np.full(len(wave), state, np.uint8))


def headers(folder: Path) -> list[Path]:
    return sorted(folder.glob("*.hea"))


def marks(path: Path) -> list[tuple[int, str, str]]:
    notes = wfdb.rdann(str(path.with_suffix("")), "atr")
    indices = np.round(notes.sample * RATE_HZ / notes.fs).astype(int)
    return [(i, s, note.strip("(\0 ")) for i, s, note in zip(indices, notes.symbol, notes.aux_note, strict=True)]


def with_beats(path: Path, position: int) -> Track:
    track = read(path, position)
    beats = [(index, symbol) for index, symbol, _ in marks(path) if symbol in BEAT_SYMBOLS]
    track.beats, track.symbols = np.array([index for index, _ in beats]), "".join(symbol for _, symbol in beats)
    ventricular = np.array([symbol in VENTRICULAR_SYMBOLS | {"F"} for symbol in track.symbols])
    edges = np.flatnonzero(np.diff(ventricular, prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2):
        start, end = track.beats[first], track.beats[stop - 1]
        if stop - first >= 4:
            is_run = stop - first >= 5 and end - start < VT_RR_S * RATE_HZ * (stop - first - 1)
            track.state[max(start - 10, 0) : end + 25] = State.RUN if is_run else State.NO_FIBRILLATION
            if "!!!" in track.symbols[first:stop]:
                track.state[start:end] = State.FIBRILLATION
    return track


def with_rhythms(path: Path, position: int) -> Track:
    # The Creighton records mark fibrillation, but seldom the tachycardia that leads to it.
    plain = State.NO_FIBRILLATION if path.parent.name == "cudb" else State.OTHER
    states = {"VT": State.RUN, "ASYS": State.UNKNOWN} | dict.fromkeys(("VF", "VFIB", "VFL"), State.FIBRILLATION)
    states |= dict.fromkeys(("NOISE", "HGEA", "VER"), State.NO_FIBRILLATION)
    track = read(path, position, plain)
    for index, symbol, note in marks(path):
        if symbol in "[]":
            track.state[index:] = State.FIBRILLATION if symbol == "[" else plain
        elif symbol == "+":
            track.state[index:] = states.get(note, plain)
    if path.stem == PARTLY_MARKED:
        track.state[track.state != State.FIBRILLATION] = State.UNKNOWN
    # Where the beats are marked and slow, there is no tachycardia either.
    beats = [index for index, symbol, _ in marks(path) if symbol == "N"]
    for start, stop in zip(beats, beats[4:], strict=False):
        part = track.state[start:stop]
        if 4 * VT_RR_S < len(part) / RATE_HZ < 8:
            part[part == State.NO_FIBRILLATION] = State.OTHER
    return track


def table(path: Path) -> dict[str, dict[str, str]]:
    with path.open() as file:
        return {row["record"]: row for row in csv.DictReader(file)}


def icu(folder: Path) -> Iterator[Track]:
    verdicts, episodes = table(folder / "reference.csv"), table(Path(__file__).with_name("icu_episodes.csv"))
    for position, path in enumerate(headers(folder)):
        track, verdict = read(path, position), verdicts[path.stem]
        if verdict["true"] == "1" and verdict["alarm"].startswith("Ventricular"):
            flutter = verdict["alarm"].endswith("Fib")
            track.state[:] = State.UNKNOWN
            if episode := episodes.get(path.stem):
                start, stop = (round(float(episode[key]) * RATE_HZ) for key in ("start_s", "stop_s"))
                track.state[ICU_JUDGED_FROM_S * RATE_HZ :] = State.NO_FIBRILLATION
                track.state[start:stop] = State.FIBRILLATION if flutter else State.RUN
        yield track


def load(data: Path) -> list[Track]:
    tracks = [with_beats(data / "mitdb" / f"{name}.hea", k) for k, name in enumerate(MITDB.split())]
    tracks += [with_beats(path, k) for k, path in enumerate(headers(data / "svdb")[::2])]
    for database in ("cudb", "vfdb"):
        tracks += [with_rhythms(path, k) for k, path in enumerate(headers(data / database))]
    for database in ("chapman", "ludb", "af2017"):
        tracks += [read(path, k) for k, path in enumerate(headers(data / database)[::2])]
    tracks += [read(data / "nstdb" / f"{name}.hea", 0) for name in ("em", "ma", "bw")]
    return [*tracks, *icu(data / "alarms2015")]
