"""A signal with what is known of its beats, and the features that the labeller itself takes from it."""

import zlib
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecgd._core.templates import BEAT_FEATURES, LEAD_FEATURES, SEQUEL_FEATURES, Description
from ecgd.analysis.labels import Labeller, Probabilities
from ecgd.analysis.stream import detect, open_stream
from ecgd.source import Samples, Source

# What a beat may be called is a set of classes, since a reference often leaves some choice.
NORMAL, EARLY, VENTRICULAR, ARTEFACT, PACED = 1, 2, 4, 8, 16
CONDUCTED = NORMAL | EARLY
ANYTHING = CONDUCTED | VENTRICULAR | ARTEFACT | PACED
MATCH_S = 0.15
WIDE_MS = 120.0
FAST_RR_S = 0.5
KEPT_LEADS = 3
FOLDS = 4

Floats = NDArray[np.float32]


def fold_of(patient: str) -> int:
    return zlib.crc32(patient.encode()) % FOLDS


@dataclass
class Lesson:
    kind: str
    patient: str
    """Lessons of one patient stay together in cross-validation."""
    source: Source
    samples_mv: Samples
    beat_t: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    classes: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    spans: list[tuple[float, float, int]] = field(default_factory=list)
    """Start, end and classes of stretches that are labelled as a whole. They override the beats, and each other."""
    usual_is_conducted: bool = False
    """Whether a beat of the commonest shape is known not to be ventricular, though others may be."""

    def classes_at(self, found_t: NDArray[np.float64]) -> NDArray[np.int64]:
        classes = np.full(len(found_t), ARTEFACT if len(self.beat_t) else ANYTHING)
        after = np.searchsorted(found_t, self.beat_t).clip(0, len(found_t) - 1)
        before = (after - 1).clip(0)
        nearest = np.where(abs(found_t[after] - self.beat_t) < abs(found_t[before] - self.beat_t), after, before)
        matched = abs(found_t[nearest] - self.beat_t) <= MATCH_S
        if len(self.beat_t) > 1:
            # Within a ventricular run, a wave that is counted twice is ventricular too.
            following = np.searchsorted(self.beat_t, found_t).clip(1, len(self.beat_t) - 1)
            classes[self.classes[following] & self.classes[following - 1] == VENTRICULAR] |= VENTRICULAR
        classes[nearest[matched]] = self.classes[matched]
        for start_s, end_s, allowed in self.spans:
            classes[(found_t >= start_s) & (found_t <= end_s)] = allowed
        return classes


class Listener:
    """Stands in for the network. It is never sure, so each beat is described again when its sequel is known."""

    def __init__(self) -> None:
        self.beats: list[Description] = []

    def judge(self, beat: Description) -> Probabilities:
        if not self.beats or self.beats[-1] is not beat:
            self.beats.append(beat)
        return 0.2, 0.2, 0.2, 0.2, 0.2


def study(lesson: Lesson) -> dict[str, NDArray[np.generic]]:
    """Columns with a row for each beat that the detector finds. Of many leads, KEPT_LEADS are drawn for each beat."""
    stream, listener = open_stream(lesson.source, display=False, measurement=False), Listener()
    labeller = Labeller(stream, listener)
    beats = [beat for detected in detect(stream, lesson.samples_mv) for beat in labeller.tick(detected)]
    beats += labeller.flush()
    if not beats:
        return {}
    random = np.random.default_rng(len(beats))
    leads = np.zeros((len(beats), KEPT_LEADS, LEAD_FEATURES), np.float16)
    lead_counts = np.zeros(len(beats), np.int8)
    whole = np.zeros((len(beats), BEAT_FEATURES), np.float16)
    for row, description in enumerate(listener.beats):
        by_lead, of_beat = description.features()
        rows = np.frombuffer(by_lead, np.float32).reshape(-1, LEAD_FEATURES)
        if len(rows) > KEPT_LEADS:
            rows = random.permutation(rows)[:KEPT_LEADS]
        leads[row, : len(rows)], lead_counts[row] = rows, len(rows)
        whole[row] = np.frombuffer(of_beat, np.float32)
    found_t = np.array([beat.r_t for beat in beats])
    classes, usual = lesson.classes_at(found_t), np.array([description.usual for description in listener.beats])
    if lesson.usual_is_conducted:
        classes[usual] &= ~VENTRICULAR
    # A wide tachycardia with no slower rhythm before it is best taken for VT, whatever it was.
    unproven = np.array([beat.width_ms > WIDE_MS and not beat.native for beat in listener.beats])
    classes[usual & unproven & (np.diff(found_t, prepend=-1.0) < FAST_RR_S) & (classes & NORMAL != 0)] |= VENTRICULAR
    return {
        "leads": leads,
        "lead_counts": lead_counts,
        "whole": whole,
        "classes": classes.astype(np.int8),
        "r_t": found_t,
        "usual": usual,
        "kind": np.full(len(beats), lesson.kind, "S16"),
        "patient": np.full(len(beats), lesson.patient, "S16"),
    }


def without_sequel(whole: Floats, rows: NDArray[np.bool_]) -> Floats:
    """The features of those rows as they were when the beat was first judged."""
    whole = whole.copy()
    whole[rows, -SEQUEL_FEATURES:] = 0
    return whole
