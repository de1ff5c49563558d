"""The analysis of one patient: runs its parts in order, each only when it has something to do."""

import math

from ecgd._core.stream import TICK_S, Stream
from ecgd.analysis.atrial_rhythm import AtrialWatch
from ecgd.analysis.ectopy import EctopyWatch
from ecgd.analysis.failures import report_failure
from ecgd.analysis.findings import BEATS, DECLARED, LEADS, ROUNDING_S, Findings
from ecgd.analysis.findings.leads import LeadFindings
from ecgd.analysis.labelling import Labelling
from ecgd.analysis.naming import RhythmNamer
from ecgd.analysis.noise import NoiseWatch
from ecgd.analysis.part import Part
from ecgd.analysis.quality import LeadWatch
from ecgd.analysis.rate import RateWatch
from ecgd.analysis.silence import SilenceWatch
from ecgd.analysis.stream import found_beats
from ecgd.analysis.ventricular import VentricularWatch
from ecgd.messages.signal import Rhythm

PARTS: tuple[type[Part], ...] = (
    Labelling,
    SilenceWatch,
    RateWatch,
    VentricularWatch,
    NoiseWatch,
    EctopyWatch,
    AtrialWatch,
    RhythmNamer,
)
"""Each reads what those before it have found in the same tick."""


class PatientAnalysis:
    def __init__(self, stream: Stream) -> None:
        self.found = Findings(stream.now_s, TICK_S, LeadFindings(stream.leads))
        self._stream = stream
        self._leads = LeadWatch(stream, self.found.leads)
        self._parts = [part(stream, self.found) for part in PARTS]
        self._news = 0
        self._due_s = -math.inf

    def tick(self, receiving: bool) -> Findings:
        found = self.found
        found.now_s = now_s = self._stream.now_s
        found.beats = found_beats(self._stream)
        found.intervals = ()
        found.news = self._news | (BEATS if found.beats else 0) | (LEADS if self._leads.changed(receiving) else 0)
        if found.news or now_s >= self._due_s:
            self._news = 0
            self._run_parts()
        return found

    def declare(self, rhythm: Rhythm | None) -> None:
        self.found.declared = rhythm
        self._news |= DECLARED

    def relearn(self) -> None:
        self._labelling.relearn()
        self._due_s = -math.inf

    def finish(self) -> Findings:
        """The signal has ended, so no beat waits for its label any longer."""
        self._labelling.finish()
        self._due_s = -math.inf
        return self.tick(self.found.leads.receiving)

    @property
    def _labelling(self) -> Labelling:
        return next(part for part in self._parts if isinstance(part, Labelling))

    def _run_parts(self) -> None:
        found, due_s = self.found, math.inf
        now_s = found.now_s + ROUNDING_S
        for part in self._parts:
            if found.news & part.reads or now_s >= part.due_s:
                try:
                    part.update(found)
                except Exception as error:
                    report_failure(found, part.title, error)
                    self._parts[self._parts.index(part)] = type(part)(self._stream, found)
                    due_s = now_s
            if part.due_s < due_s:
                due_s = part.due_s
        self._due_s = due_s - ROUNDING_S
