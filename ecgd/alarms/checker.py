"""Runs the conditions, each only when something that it reads has changed or its time has come."""

import math
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter

from ecgd.alarms.catalog import CATALOG
from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Standing
from ecgd.analysis.failures import report_failure
from ecgd.analysis.findings import FAILURE, ROUNDING_S, Findings
from ecgd.config.limits import Limits
from ecgd.messages.signal import Rhythm

FAILING_S = 1.0


@dataclass(slots=True, eq=False)
class _Entry:
    definition: Definition
    condition: Condition
    reads: int
    due_s: float = math.inf
    cause: Cause | None = None
    failed_s: float = -math.inf


class Checker:
    def __init__(self) -> None:
        self.due_s = -math.inf
        """When `update` has work to do without news."""
        self.rhythm: Rhythm | None = None
        """The one that the gravest cause declares."""
        self._causes: dict[str, Cause] = {}
        made = {name: alarm.condition() for name, alarm in CATALOG.items() if alarm.condition}
        order = TopologicalSorter({name: condition.after for name, condition in made.items()}).static_order()
        self._entries = {name: _Entry(CATALOG[name], made[name], made[name].reads) for name in order if name in made}
        self._in_order = list(self._entries.values())
        self._readers: dict[int, list[_Entry]] = {}
        """By news, which has few bits."""

    @property
    def causes(self) -> Standing:
        return self._causes

    def update(self, found: Findings, limits: Limits) -> bool:
        """Tells whether a cause has changed."""
        if found.now_s >= self.due_s:
            self.due_s = math.inf
            return self._run(self._in_order, found, limits)
        if (readers := self._readers.get(found.news)) is None:
            readers = self._readers[found.news] = [entry for entry in self._in_order if entry.reads & found.news]
        return self._run(readers, found, limits)

    def _run(self, entries: list[_Entry], found: Findings, limits: Limits) -> bool:
        now_s, news = found.now_s, found.news
        for entry in entries:
            cause = entry.cause
            if news & entry.reads or now_s >= entry.due_s:
                try:
                    cause = entry.condition.check(found, limits, self._causes)
                except Exception as error:
                    cause = self._recover(entry, found, error)
                due_s = entry.condition.due_s - ROUNDING_S
                entry.due_s = due_s if due_s > now_s else now_s + ROUNDING_S
            if entry.due_s < self.due_s:
                self.due_s = entry.due_s
            if cause is not entry.cause:
                self._set(entry, cause)
                # Those that follow this cause may read none of the news.
                self._run(self._in_order[self._in_order.index(entry) + 1 :], found, limits)
                return True
        return False

    def _recover(self, entry: _Entry, found: Findings, error: Exception) -> Cause | None:
        """The cause stands a tick longer, so that it can hand over to `analysis_fault`."""
        cause = None if found.now_s - entry.failed_s < FAILING_S else entry.cause and replace(entry.cause, failed=True)
        entry.failed_s = found.now_s
        self._renew(entry)
        entry.condition.due_s = -math.inf if cause else math.inf
        report_failure(found, f"the alarm {entry.definition.name}", error)
        for other in self._in_order:
            if other.reads & FAILURE:
                other.due_s = self.due_s = -math.inf
        return cause

    def set_fault(self, name: str, now_s: float, text: str | None) -> None:
        """Sets a cause that lies outside the engine, or with no text ends it."""
        before = self._causes.pop(name, None)
        if text is not None:
            self._causes[name] = Cause(before.onset_t if before else now_s, text=text)
        self._wake_followers(name)

    def wake(self) -> None:
        """The limits have changed."""
        self.due_s = -math.inf
        for entry in self._in_order:
            entry.due_s = -math.inf

    def restart(self, *, same_leads: bool) -> None:
        """The findings are of a new patient, or of other leads."""
        for entry in self._in_order:
            if entry.condition.of_patient or not same_leads:
                self._renew(entry)
                self._set(entry, None)

    def _renew(self, entry: _Entry) -> None:
        if entry.definition.condition:
            entry.condition = entry.definition.condition()

    def _set(self, entry: _Entry, cause: Cause | None) -> None:
        name, was_standing, entry.cause = entry.definition.name, entry.cause is not None, cause
        if cause is None:
            self._causes.pop(name, None)
        else:
            self._causes[name] = cause
        if was_standing == (cause is not None):
            return
        for displaced in entry.definition.displaces if cause else ():
            self._entries[displaced].condition.end()
            self._set(self._entries[displaced], None)
        self._wake_followers(name)
        self.rhythm = next((CATALOG[n].rhythm for n in CATALOG if n in self._causes and CATALOG[n].rhythm), None)

    def _wake_followers(self, name: str) -> None:
        for entry in self._in_order:
            if name in entry.condition.after:
                entry.due_s = self.due_s = -math.inf
