"""The examples that the atrial model learns from: recordings, as the monitor's own stages see them."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy.signal import resample_poly

from ecgd._core.atrial import RATE_HZ, Evidence
from ecgd.analysis.atrial import ACTIVITIES, BEST_LEADS, FIXED_BLOCK_STEP_SHARE, REVIEW_S, add_beat, gather_evidence
from ecgd.analysis.beat import Beat
from ecgd.analysis.labels import Labeller
from ecgd.analysis.stream import detect, open_stream
from ecgd.source import Samples, Source
from tools.train.training import NOISE_RATE_HZ, Training

Activity = enum.IntFlag("Activity", ACTIVITIES)  # type: ignore[misc]
"""A label is the set of answers that count as right."""
NOT_AF = Activity.p_waves | Activity.block | Activity.none
AF_OR_FLUTTER = Activity.fibrillation | Activity.flutter
Spans = list[tuple[float, Activity]]
"""When each rhythm begins."""

WINDOW_BEATS = 32
PURE_SHARE = 0.9
"""A window that is partly in fibrillation teaches nothing, unless so much of it is on one side."""
_RHYTHMS = {
    **dict.fromkeys(("N", "SBR", "B", "T", "AB", "PREX"), Activity.p_waves),
    "AFIB": Activity.fibrillation,
    "AFL": AF_OR_FLUTTER,
    "BII": Activity.block,
}


class Window(NamedTuple):
    label: Activity
    intervals: NDArray[np.float32]
    leads: NDArray[np.float16]


@dataclass
class Example:
    kind: str
    windows: list[Window] = field(default_factory=list)
    beats: list[Beat] = field(default_factory=list)

    def note(self, evidence: Evidence, label: Activity | None) -> None:
        if label and (evidence.steps or evidence.lead_count):
            if label == AF_OR_FLUTTER and evidence.steps and evidence.step_share < FIXED_BLOCK_STEP_SHARE:
                label = Activity.flutter
            intervals, leads = evidence.inputs()
            self.windows.append(Window(label, intervals, leads.astype(np.float16)))


class Strip(NamedTuple):
    """A recording at RATE_HZ."""

    samples_mv: Samples
    leads: tuple[str, ...]
    spans: Spans


def label_of(spans: Spans, beat_times_s: NDArray[np.float64]) -> Activity | None:
    labels = np.array([label for _, label in spans])[np.searchsorted([t for t, _ in spans], beat_times_s, "right") - 1]
    in_af = (labels & AF_OR_FLUTTER) > 0
    if 1 - PURE_SHARE < in_af.mean() < PURE_SHARE:
        return None
    return Activity(int(np.bitwise_or.reduce(labels[in_af == (in_af.mean() > 0.5)])))


def read_spans(record: Path) -> Spans:
    marks = wfdb.rdann(str(record), "atr")
    notes = zip(marks.sample / marks.fs, marks.aux_note, strict=True)
    changes = [(t, _RHYTHMS.get(note.strip("(\0 "), NOT_AF)) for t, note in notes if note.startswith("(")]
    return [(0.0, NOT_AF), *changes]


def read_strip(record: Path, spans: Spans, most_s: float = np.inf) -> Strip:
    samples_mv, header = wfdb.rdsamp(str(record))
    samples_mv = np.nan_to_num(samples_mv[: int(min(most_s * header["fs"], len(samples_mv)))])
    leads = tuple(name.upper() if len(samples_mv[0]) > 2 else f"ECG{k}" for k, name in enumerate(header["sig_name"]))
    return Strip(resample_poly(samples_mv, RATE_HZ, round(header["fs"]), padtype="line"), leads, spans)


def observe(kind: str, strip: Strip, speed: float = 1.0) -> Example:
    stream = open_stream(Source(RATE_HZ * speed, strip.leads), display=False)
    labeller, evidence, example = Labeller(stream), gather_evidence(stream), Example(kind)
    due_s = REVIEW_S
    for detected in detect(stream, strip.samples_mv):
        for beat in labeller.tick(detected):
            add_beat(evidence, beat)
            example.beats.append(beat)
            if beat.r_t >= due_s:
                due_s = beat.r_t + REVIEW_S
                evidence.describe(stream.analysis_end)
                times_s = speed * np.array([beat.r_t for beat in example.beats[-WINDOW_BEATS:]])
                example.note(evidence, label_of(strip.spans, times_s))
    return example


def intervals_only(record: Path) -> Example:
    """Every other window is a short one, like those just after the start."""
    marks, spans, example = wfdb.rdann(str(record), "qrs"), read_spans(record), Example("afdb-rr")
    times_s = np.unique(marks.sample) / marks.fs
    evidence = Evidence(np.zeros((1, 1), np.float32), ())
    for index, end in enumerate(range(WINDOW_BEATS + 1, len(times_s), 2 * WINDOW_BEATS)):
        window_s = times_s[end - 1 - (WINDOW_BEATS if index % 2 else 10 + index % 23) : end]
        evidence.clear()
        for r_t, rr_s in zip(window_s[1:], np.diff(window_s), strict=True):
            evidence.add(r_t, rr_s, True, 0)
        evidence.describe(0)
        # Without a signal, flutter with a fixed block looks like any regular rhythm.
        if (label := label_of(spans, window_s)) and not label & Activity.flutter:
            example.note(evidence, label if label == Activity.fibrillation else NOT_AF)
    return example


class Augmenter:
    """Plays a recording in other leads, slower or faster, larger or smaller, and with recorded noise."""

    def __init__(self, training: Training) -> None:
        self._random = training.random
        self._noises = [resample_poly(training.noise(name), RATE_HZ, NOISE_RATE_HZ) for name in ("ma", "em")]

    def some_leads(self, strip: Strip, *, best: bool) -> Strip:
        if len(strip.leads) <= len(BEST_LEADS):
            return strip
        names = BEST_LEADS if best else tuple(map(str, self._random.permutation(strip.leads)[:2]))
        return Strip(strip.samples_mv[:, [strip.leads.index(name) for name in names]], names, strip.spans)

    def variants(self, kind: str, strip: Strip, count: int, most_s: float = 420) -> Iterator[Example]:
        for index in range(count):
            part = self.some_leads(strip, best=index % 3 != 2)
            start = self._random.integers(max(len(part.samples_mv) - round(most_s * RATE_HZ), 0) + 1)
            samples_mv = self._random.uniform(0.5, 1.6) * part.samples_mv[start : start + round(most_s * RATE_HZ)]
            spans = [(t - start / RATE_HZ, label) for t, label in part.spans]
            samples_mv = self.noisy(samples_mv) if index % 2 else samples_mv
            yield observe(kind, Strip(samples_mv, part.leads, spans), self._random.uniform(0.7, 1.25))

    def noisy(self, samples_mv: Samples) -> Samples:
        noise = self._noises[self._random.integers(len(self._noises))]
        starts = self._random.integers(len(noise) - len(samples_mv), size=samples_mv.shape[1])
        pieces = np.column_stack([noise[start : start + len(samples_mv), k % 2] for k, start in enumerate(starts)])
        height_mv = np.ptp(np.percentile(samples_mv, [0.5, 99.5], axis=0), axis=0)
        return samples_mv + pieces * height_mv * self._random.uniform(0.03, 0.4)
