"""The examples from which the atrial fibrillation model learns: recordings, as the monitor's own stages see them."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy.signal import resample_poly

from ecgd._core.atrial import INTERVAL_FEATURES, describe_intervals
from ecgd.analysis.atrial_evidence import WINDOW_INTERVALS, AtrialEvidence, Features
from ecgd.analysis.labels import Labeller
from ecgd.analysis.stream import detect, open_stream
from ecgd.recordings.open import open_recording
from ecgd.source import Samples, Source

MITDB_DS1 = (
    101,
    106,
    108,
    109,
    112,
    114,
    115,
    116,
    118,
    119,
    122,
    124,
    201,
    203,
    205,
    207,
    208,
    209,
    215,
    220,
    223,
    230,
)
SVDB_DOUBTFUL = ("804", "841", "849", "867")
"""svdb marks no rhythms, and is taken as free of fibrillation. These records have stretches that look like it."""
NOISE_RATE_HZ = 360
UNJUDGED = ("AFL", "VFL")
"""Flutter may be called either way."""

Spans = list[tuple[float, str]]
"""When each rhythm begins."""


@dataclass(frozen=True)
class Window:
    t: float
    af_share: float
    """Of the time that the intervals cover; NaN where a rhythm is not judged."""
    intervals: Features | None
    p_waves: list[Features]


@dataclass
class Example:
    database: str
    record: str
    variant: str
    """How the recording was changed, or `plain`."""
    spans: Spans
    seconds: float
    windows: list[Window] = field(default_factory=list)


def rhythm_at(spans: Spans, times_s: NDArray[np.float64]) -> NDArray[np.str_]:
    return np.array([name for _, name in spans])[np.searchsorted([t for t, _ in spans], times_s, "right") - 1]


def af_share(spans: Spans, beat_times_s: NDArray[np.float64]) -> float:
    rhythms = rhythm_at(spans, beat_times_s)
    return np.nan if np.isin(rhythms, UNJUDGED).any() else float(np.mean(rhythms == "AFIB"))


def read_spans(record: Path) -> Spans:
    marks = wfdb.rdann(str(record), "atr")
    notes = zip(marks.sample / marks.fs, marks.aux_note, strict=True)
    return [(0.0, "N"), *((t, note.strip("(\0 ")) for t, note in notes if note.startswith("("))]


def read_signal(record: Path) -> tuple[Source, Samples]:
    recording = open_recording(record)
    return recording.source, np.concatenate(list(recording.blocks()))


def observe(example: Example, source: Source, samples_mv: Samples) -> Example:
    stream = open_stream(source, display=False)
    labeller, evidence = Labeller(stream), AtrialEvidence(stream)
    times_s = []
    for detected in detect(stream, samples_mv):
        beats = labeller.tick(detected)
        times_s += [beat.r_t for beat in beats]
        if evidence.add(beats):
            share = af_share(example.spans, np.array(times_s[-WINDOW_INTERVALS:]))
            example.windows.append(Window(stream.now_s, share, evidence.intervals(), evidence.p_waves()))
    return example


class Variants:
    """Each recording as it is, played slower or faster, and with muscle or electrode noise from nstdb."""

    def __init__(self, data: Path) -> None:
        self._random = np.random.default_rng(0)
        self._noises = [wfdb.rdrecord(str(data / "nstdb" / name)).p_signal for name in ("ma", "em")]

    def of(self, record: Path, spans: Spans, changed_s: float) -> Iterator[Example]:
        """The changed ones take only the first `changed_s`."""
        source, samples_mv = read_signal(record)
        names = record.parent.name, record.name
        yield observe(Example(*names, "plain", spans, len(samples_mv) / source.rate_hz), source, samples_mv)
        if not changed_s:
            return
        samples_mv = samples_mv[: round(changed_s * source.rate_hz)]
        seconds = len(samples_mv) / source.rate_hz

        speed = max(self._random.uniform(0.75, 1.25), 125 / source.rate_hz)
        played = Example(*names, "speed", [(t / speed, name) for t, name in spans], seconds / speed)
        gain = self._random.uniform(0.6, 1.6)
        yield observe(played, Source(source.rate_hz * speed, source.leads), gain * samples_mv)

        noisy_mv = samples_mv + self._noise(samples_mv, source.rate_hz)
        yield observe(Example(*names, "noise", spans, seconds), Source(source.rate_hz, source.leads), noisy_mv)

    def _noise(self, samples_mv: Samples, rate_hz: float) -> Samples:
        noise = self._noises[self._random.integers(len(self._noises))]
        length = int(len(samples_mv) * NOISE_RATE_HZ / rate_hz) + NOISE_RATE_HZ
        start = self._random.integers(len(noise) - length)
        piece = resample_poly(noise[start : start + length], round(rate_hz), NOISE_RATE_HZ, padtype="line")
        height_mv = np.ptp(np.nanpercentile(samples_mv, [0.5, 99.5], axis=0), axis=0)
        return piece[: len(samples_mv), : samples_mv.shape[1]] * height_mv * self._random.uniform(0.1, 0.45)


def intervals_only(record: Path) -> Example:
    """Every other window is a short one, like those just after the start."""
    marks = wfdb.rdann(str(record), "qrs")
    times_s = np.unique(marks.sample) / marks.fs
    example = Example(record.parent.name, record.name, "plain", read_spans(record), times_s[-1])
    for index, end in enumerate(range(WINDOW_INTERVALS + 1, len(times_s), WINDOW_INTERVALS)):
        window_s = times_s[end - 1 - (WINDOW_INTERVALS if index % 2 else 10 + index % 23) : end]
        features = np.empty(INTERVAL_FEATURES)
        describe_intervals(1000 * np.diff(window_s), features)
        example.windows.append(Window(window_s[-1], af_share(example.spans, window_s), features, []))
    return example


def records(folder: Path) -> list[Path]:
    return [header.with_suffix("") for header in sorted(folder.glob("*.hea"))]


def reference(folder: Path, column: str) -> dict[Path, str]:
    with (folder / "reference.csv").open() as file:
        return {folder / row["record"]: row[column] for row in csv.DictReader(file)}


def collect(data: Path) -> Iterator[Example]:
    variants = Variants(data)
    for record, label in reference(data / "af2017", "label").items():
        yield from variants.of(record, [(0.0, "AFIB" if label == "A" else label)], changed_s=61)
    svdb = [record for record in records(data / "svdb") if record.name not in SVDB_DOUBTFUL]
    for record in (*(data / "mitdb" / str(number) for number in MITDB_DS1), *svdb):
        yield from variants.of(record, read_spans(record), changed_s=420)
    for record, rhythm in reference(data / "chapman", "rhythm").items():
        yield from variants.of(record, [(0.0, "AFL" if rhythm == "AF" else rhythm)], changed_s=0)
    for record in records(data / "ludb"):
        notes = " ".join(wfdb.rdheader(str(record)).comments)
        rhythm = "AFIB" if "Atrial fibrillation" in notes else "AFL" if "Atrial flutter" in notes else "N"
        yield from variants.of(record, [(0.0, rhythm)], changed_s=0)
    for record in records(data / "afdb-rr"):
        yield intervals_only(record)
