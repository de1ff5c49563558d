"""Names the rhythm from the labels of the last beats and from what is found of the atria."""

import math
from collections import deque

from ecgd._core.stream import Stream
from ecgd.analysis.findings import ATRIAL, BEATS, LEADS, NOISE, RATE, RHYTHM, Findings
from ecgd.analysis.part import Part
from ecgd.messages.signal import Label, Rhythm

RECENT_BEATS = 8
PACED_BEATS = 6
CONDUCTED_BEATS = 3
"""Of the recent beats, so many make the rhythm `paced` or `sinus`."""


class RhythmNamer(Part):
    title = "the rhythm's name"
    reads = BEATS | LEADS | RATE | NOISE | ATRIAL | RHYTHM

    def __init__(self, stream: Stream, found: Findings) -> None:
        super().__init__(stream, found)
        self.due_s = math.inf
        self._labels: deque[Label] = deque(maxlen=RECENT_BEATS)
        self._labelled_rhythm: Rhythm = "sinus"
        found.rhythm = "learning"

    def update(self, found: Findings) -> None:
        for beat in found.beats:
            self._note_label(beat.label)
        if (rhythm := self._name(found)) != found.rhythm:
            found.rhythm = rhythm
            found.news |= RHYTHM

    def _note_label(self, label: Label) -> None:
        labels = self._labels
        labels.append(label)
        if labels.count("P") >= min(PACED_BEATS, len(labels)):
            self._labelled_rhythm = "paced"
        elif (conducted := labels.count("N") + labels.count("S")) >= min(CONDUCTED_BEATS, len(labels)):
            self._labelled_rhythm = "sinus"
        elif not conducted and "P" not in labels:
            self._labelled_rhythm = "unknown"

    def _name(self, found: Findings) -> Rhythm:
        if found.noise.unreadable or not found.leads.watching:
            return "unknown"
        if found.leads.learning or found.learning:
            return "learning"
        if found.hr_bpm is None:
            return "unknown"
        return found.atrial.rhythm or self._labelled_rhythm
