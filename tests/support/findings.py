"""Drives the conditions, and chosen parts of the analysis, with findings that are made by hand."""

from types import SimpleNamespace

from ecgd.alarms.checker import Checker
from ecgd.analysis.findings import BEATS, Findings
from ecgd.analysis.findings.leads import LeadFindings
from ecgd.config.limits import Limits


class HandMade:
    """A patient with one good lead. Set fields of `found`, and give their news to `tick`."""

    def __init__(self, *parts, **limits):
        self.limits = Limits(**limits)
        self.found = Findings(0.0, 0.1, LeadFindings(("II",), good=1, watching=True, watching_since_s=0.0))
        self.stream = SimpleNamespace(now_s=0.0, leads=("II",), quality=1.0, independent_leads=1, disturbed_leads=0)
        self.checker = Checker()
        self._parts = [part(self.stream, self.found) for part in parts]

    @property
    def causes(self):
        return self.checker.causes

    def tick(self, beats=(), news=0, after_s=0.1):
        found = self.found
        found.now_s = self.stream.now_s = round(found.now_s + after_s, 3)
        found.beats, found.intervals, found.news = beats, (), news | (BEATS if beats else 0)
        if not self._parts:
            found.silence.since_s = found.now_s
        for part in self._parts:
            if found.news & part.reads or found.now_s >= part.due_s:
                part.update(found)
        self.checker.update(found, self.limits)
