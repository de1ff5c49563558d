"""Names the rhythm from the labels of the last beats and from what is found of the atria."""

import math
from collections import deque

from ecgd._core.stream import Stream
from ecgd.analysis.findings import ATRIAL, BEATS, LEADS, NOISE, RATE, RHYTHM, Findings
from ecgd.analysis.part import Part
from ecgd.messages.signal import Label, Rhythm

RECENT_BEATS = 8
PACED_BEGINS, PACED_ENDS = 0.5, 0.3
"""The share of the recent beats that are paced."""
FOREIGN_BEATS = 4
"""After so many beats in a row that did not come from the atria, the atria do not give the rhythm its name."""


class RhythmNamer(Part):
    title = "the rhythm's name"
    reads = BEATS | LEADS | RATE | NOISE | ATRIAL | RHYTHM

    def __init__(self, stream: Stream, found: Findings) -> None:
        super().__init__(stream, found)
        self.due_s = math.inf
        self._labels: deque[Label] = deque(maxlen=RECENT_BEATS)
        self._paced = False
        self._foreign_beats = 0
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
        self._paced = labels.count("P") > len(labels) * (PACED_ENDS if self._paced else PACED_BEGINS)
        self._foreign_beats = 0 if label in "NS" else self._foreign_beats + 1

    def _name(self, found: Findings) -> Rhythm:
        if found.noise.unreadable or not found.leads.watching:
            return "unknown"
        if found.leads.learning or found.learning:
            return "learning"
        if found.hr_bpm is None:
            return "unknown"
        if self._paced:
            return "paced"
        if found.atrial.rhythm and self._foreign_beats < FOREIGN_BEATS:
            return found.atrial.rhythm
        return "learning" if len(self._labels) < RECENT_BEATS else "unknown"
