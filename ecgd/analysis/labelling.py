"""Runs the labeller as a part of the analysis. Where it fails, the detector's beats go on without labels."""

import math

from ecgd._core.stream import Stream
from ecgd.analysis.findings import BEATS, LEADS, RHYTHM, Findings
from ecgd.analysis.labels import Labeller
from ecgd.analysis.part import Part


class Labelling(Part):
    title = "beat labels"
    reads = BEATS | LEADS

    def __init__(self, stream: Stream, found: Findings) -> None:
        super().__init__(stream, found)
        self._labeller = Labeller(stream)
        self._finished = False

    def update(self, found: Findings) -> None:
        labeller = self._labeller
        labeller.origin.atrial = found.atrial
        beats = labeller.tick(list(found.beats))
        if self._finished:
            beats += labeller.flush()
        found.beats, found.labelled = beats, True
        found.news = found.news | BEATS if beats else found.news & ~BEATS
        if labeller.learning != found.learning:
            found.learning = labeller.learning
            found.news |= RHYTHM
        self.due_s = labeller.due_s

    def relearn(self) -> None:
        self._labeller.relearn()
        self.due_s = -math.inf

    def finish(self) -> None:
        self._finished, self.due_s = True, -math.inf
