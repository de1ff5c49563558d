"""The features that the labeller itself takes from a signal, each row with the classes that its beat may be given."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgd._core.stream import ANALYSIS_RATE_HZ
from ecgd._core.templates import BEAT_FEATURES, LEAD_FEATURES, Description
from ecgd.analysis.labels import Labeller, Probabilities
from ecgd.analysis.stream import detect, open_stream
from tools.train.ventricular.signals import ANYTHING, ARTEFACT, NORMAL, VENTRICULAR, Annotated

MATCH_S = 0.15
KEPT_LEADS = 3
WIDE_MS = 120.0
FAST_RR_S = 0.46
# In this share of the signals no new shape becomes the usual one, as after wrong labels. The network must recover.
STUBBORN_SHARE = 0.3

Table = dict[str, NDArray[np.generic]]


def classes_at(signal: Annotated, found_t: NDArray[np.float64]) -> NDArray[np.int64]:
    beat_t = signal.beat_t
    classes = np.full(len(found_t), ARTEFACT if len(beat_t) else ANYTHING)
    after = np.searchsorted(found_t, beat_t).clip(0, len(found_t) - 1)
    before = (after - 1).clip(0)
    nearest = np.where(abs(found_t[after] - beat_t) < abs(found_t[before] - beat_t), after, before)
    matched = abs(found_t[nearest] - beat_t) <= MATCH_S
    if len(beat_t) > 1:
        # Within a ventricular run, a wave that is counted twice is ventricular too.
        following = np.searchsorted(beat_t, found_t).clip(1, len(beat_t) - 1)
        classes[signal.classes[following] & signal.classes[following - 1] == VENTRICULAR] |= VENTRICULAR
    classes[nearest[matched]] = signal.classes[matched]
    for start_s, end_s, allowed in signal.spans:
        classes[(found_t >= start_s) & (found_t <= end_s)] = allowed
    return classes


class Reference:
    """Stands in for the network. It is never sure, so each beat is described again when the next one is known."""

    def __init__(self, signal: Annotated, *, stubborn: bool) -> None:
        self.beats: list[Description] = []
        self._stubborn = stubborn
        self._ventricular = np.zeros(round(10 * len(signal.samples_mv) / signal.source.rate_hz) + 10, bool)
        for tenth in np.round(10 * signal.beat_t[signal.classes == VENTRICULAR]).astype(int):
            self._ventricular[max(tenth - 1, 0) : tenth + 2] = True
        for start_s, end_s, allowed in signal.spans:
            if not allowed & NORMAL and end_s > 0:
                self._ventricular[max(round(10 * start_s), 0) : round(10 * end_s)] = True

    def judge(self, beat: Description) -> Probabilities:
        if not self.beats or self.beats[-1] is not beat:
            self.beats.append(beat)
        held_back = self._stubborn and not beat.usual and len(self.beats) > 20
        if held_back or self._ventricular[round(10 * beat.r / ANALYSIS_RATE_HZ)]:
            return 0.4, 0.0, 0.6, 0.0, 0.0
        return 0.6, 0.0, 0.4, 0.0, 0.0


def examples(signal: Annotated, random: Generator) -> Table:
    """Columns with a row for each beat that the detector finds. Of many leads, KEPT_LEADS are drawn for each beat."""
    stream = open_stream(signal.source, display=False, measurement=False)
    reference = Reference(signal, stubborn=signal.kind in ("composed", "grafts") and random.random() < STUBBORN_SHARE)
    labeller = Labeller(stream, reference)
    beats = [beat for detected in detect(stream, signal.samples_mv) for beat in labeller.tick(detected)]
    beats += labeller.flush()
    if not beats:
        return {}
    leads = np.zeros((len(beats), KEPT_LEADS, len(LEAD_FEATURES)), np.float16)
    lead_counts = np.zeros(len(beats), np.int8)
    whole = np.zeros((len(beats), len(BEAT_FEATURES)), np.float16)
    for row, description in enumerate(reference.beats):
        by_lead, of_beat = description.features()
        rows = np.frombuffer(by_lead, np.float32).reshape(-1, len(LEAD_FEATURES))
        if len(rows) > KEPT_LEADS:
            rows = random.permutation(rows)[:KEPT_LEADS]
        leads[row, : len(rows)], lead_counts[row] = rows, len(rows)
        whole[row] = np.frombuffer(of_beat, np.float32)
    found_t = np.array([beat.r_t for beat in beats])
    classes, usual = classes_at(signal, found_t), np.array([description.usual for description in reference.beats])
    if signal.usual_is_conducted:
        classes[usual] &= ~VENTRICULAR
    # A wide tachycardia with no slower rhythm before it is best taken for VT, whatever it was.
    unproven = np.array([beat.width_ms > WIDE_MS and not beat.native for beat in reference.beats])
    fast = np.median([np.roll(np.diff(found_t, prepend=-1.0), back) for back in range(5)], axis=0) < FAST_RR_S
    classes[usual & unproven & fast & (classes & NORMAL != 0)] |= VENTRICULAR
    return {
        "leads": leads,
        "lead_counts": lead_counts,
        "whole": whole,
        "classes": classes.astype(np.int8),
        "usual": usual,
        "kind": np.full(len(beats), signal.kind, "S12"),
        "patient": np.full(len(beats), signal.patient, "S10"),
    }
