"""The analysis of one patient: runs its parts in order, each only when it has something to do."""

import math
from collections import deque
from itertools import starmap

from ecgd._core.stream import TICK_S, Stream
from ecgd.analysis.atrial_rhythm import AtrialWatch
from ecgd.analysis.beat import Beat
from ecgd.analysis.capture import CaptureWatch
from ecgd.analysis.copies import CopyWatch
from ecgd.analysis.ectopy import EctopyWatch
from ecgd.analysis.failures import describe_error, report_failure
from ecgd.analysis.findings import BEATS, DECLARED, LEADS, ROUNDING_S, Findings
from ecgd.analysis.findings.leads import LeadFindings
from ecgd.analysis.labelling import Labelling
from ecgd.analysis.naming import RhythmNamer
from ecgd.analysis.noise import NoiseWatch
from ecgd.analysis.part import Part
from ecgd.analysis.quality import LeadWatch
from ecgd.analysis.rate import RateWatch
from ecgd.analysis.silence import SilenceWatch
from ecgd.analysis.ventricular import VentricularWatch
from ecgd.messages.signal import Rhythm
from ecgd.models import ModelError

PARTS: tuple[type[Part], ...] = (
    Labelling,
    SilenceWatch,
    CopyWatch,
    VentricularWatch,
    NoiseWatch,
    RateWatch,
    EctopyWatch,
    CaptureWatch,
    AtrialWatch,
    RhythmNamer,
)
"""Each reads what those before it have found in the same tick."""
LEARNT_PARTS = (Labelling, VentricularWatch, AtrialWatch)
MOST_FAILURES, FAILURE_WINDOW_S = 3, 60.0
"""Learnt parts that fail so often keep failing."""
UNLABELLED_BEATS = 16


class PatientAnalysis:
    def __init__(self, stream: Stream, fallback: str | None = None) -> None:
        """`fallback` is that of the findings before."""
        self.found = Findings(stream.now_s, TICK_S, LeadFindings(stream.leads), fallback=fallback)
        self._stream = stream
        self._leads = LeadWatch(stream, self.found.leads)
        self._unlabelled: deque[Beat] = deque(maxlen=UNLABELLED_BEATS)
        """The last beats detected. Those after `_labelled_s` are still with the labeller."""
        self._labelled_s = -math.inf
        self._failures_s: deque[float] = deque(maxlen=MOST_FAILURES)
        self._parts = [part for kind in PARTS if (part := self._start(kind))]
        self._news = self.found.news
        self.due_s = -math.inf
        """When `tick` has work to do although the stream has no news."""

    def tick(self, receiving: bool) -> Findings:
        found, news = self.found, self._news
        found.now_s = now_s = self._stream.now_s
        found.beats = found.intervals = ()
        if detected := self._stream.found():
            found.beats = list(starmap(Beat, detected))
            self._unlabelled.extend(found.beats)
            news |= BEATS
        found.news = news = news | LEADS if self._leads.changed(receiving) else news
        if news or now_s >= self.due_s:
            self._news = 0
            self._run_parts()
        if not receiving:
            self.due_s = -math.inf
        return found

    def declare(self, rhythm: Rhythm | None) -> None:
        self.found.declared = rhythm
        self._news |= DECLARED
        self.due_s = -math.inf

    def fall_back(self, reason: str) -> None:
        """A model cannot be used, so no other is trusted with finding the beats."""
        self._stream.use_classic()
        if self.found.fallback is None:
            self.found.fallback = f"The classic detector is in use, as {reason}"

    def relearn(self) -> None:
        for part in self._parts:
            if isinstance(part, Labelling):
                part.relearn()
        self.due_s = -math.inf

    def finish(self) -> Findings:
        """The signal has ended, so no beat waits for its label any longer."""
        for part in self._parts:
            if isinstance(part, Labelling):
                part.finish()
        self.due_s = -math.inf
        return self.tick(self.found.leads.receiving)

    def _run_parts(self) -> None:
        found, due_s = self.found, math.inf
        now_s = found.now_s + ROUNDING_S
        for part in self._parts:
            if found.news & part.reads or now_s >= part.due_s:
                try:
                    part.update(found)
                except Exception as error:
                    self._restart(part, error)
                    due_s = now_s
            if part.due_s < due_s:
                due_s = part.due_s
        self.due_s = due_s - ROUNDING_S
        if found.beats:
            self._labelled_s = found.beats[-1].r_t

    def _start(self, kind: type[Part]) -> Part | None:
        """A part that cannot start is left out, and its findings keep their defaults."""
        try:
            return kind(self._stream, self.found)
        except Exception as error:
            self.fall_back(
                str(error) if isinstance(error, ModelError) else f"the analysis of {kind.title} cannot start"
            )
            report_failure(self.found, kind.title, error)
            if kind is Labelling:
                self.found.learning = self.found.labelled = False
            return None

    def _restart(self, failed: Part, error: Exception) -> None:
        found = self.found
        report_failure(found, failed.title, error)
        if isinstance(failed, Labelling):
            found.labelled = False
            # Beats that were lost with the labeller would read as a standstill.
            found.beats = [beat for beat in self._unlabelled if beat.r_t > self._labelled_s]
            found.news |= BEATS if found.beats else 0
        if isinstance(failed, LEARNT_PARTS):
            self._failures_s.append(found.now_s)
            if len(self._failures_s) == MOST_FAILURES and found.now_s - self._failures_s[0] < FAILURE_WINDOW_S:
                self.fall_back(
                    f"the analysis of {failed.title} keeps failing ({describe_error(error)}): report this fault"
                )
        fresh = self._start(type(failed))
        self._parts = [part for part in (fresh if part is failed else part for part in self._parts) if part]
