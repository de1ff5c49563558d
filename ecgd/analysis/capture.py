"""Finds pacing spikes that the heart does not answer."""

import math
from bisect import bisect
from collections import deque

import numpy as np

from ecgd._core.stream import Stream
from ecgd.analysis.findings import BEATS, PACING, Findings
from ecgd.analysis.part import Part

REVIEW_S = 2.0
SETTLED_S = 1.5
"""By then the beat that answers a spike has been reported."""
REPORTED_S = 1.0
ONE_CYCLE_S = 0.35
"""Spikes closer together are the atrial and the ventricular one of the same beat."""
ANSWER_S = 0.45
"""From an atrial spike to the R peak, with a long PR."""
REFRACTORY_S = 0.35
"""No spike can capture so soon after a beat."""
LONGEST_CYCLE_S = 2.1
CYCLE_TOLERANCE = 0.05
"""A pacemaker keeps time, and the artefacts that pass for its spikes do not."""
OVERDUE_CYCLES = 1.25
"""A pacemaker that captures never lets the heart wait so long."""
KEPT_BEATS = 32


class CaptureWatch(Part):
    title = "pacing"
    reads = BEATS

    def __init__(self, stream: Stream, found: Findings) -> None:
        super().__init__(stream, found)
        self.due_s = stream.now_s + SETTLED_S + REVIEW_S
        self._next_sample = stream.end_sample
        self._beats_s: deque[float] = deque(maxlen=KEPT_BEATS)
        self._spike_s = self._cycle_s = -math.inf

    def update(self, found: Findings) -> None:
        for beat in found.beats:
            self._beats_s.append(beat.r_t)
        if found.now_s < self.due_s:
            return
        self.due_s, stream = found.now_s + REVIEW_S, self._stream
        start, self._next_sample = self._next_sample, round((found.now_s - SETTLED_S) * stream.rate_hz)
        if stream.last_spike_s * stream.rate_hz >= start:
            marks = stream.read(stream.pace, start, self._next_sample)
            for spike_s in ((start + np.flatnonzero(marks)) / stream.rate_hz).tolist():
                if spike_s - self._spike_s > ONE_CYCLE_S:
                    self._add(found, spike_s)

    def _add(self, found: Findings, spike_s: float) -> None:
        cycle_s = spike_s - self._spike_s
        on_time = cycle_s < LONGEST_CYCLE_S and abs(cycle_s - self._cycle_s) < CYCLE_TOLERANCE * cycle_s
        self._spike_s, self._cycle_s = spike_s, cycle_s
        if not on_time or found.noise.since_s is not None or found.declared in ("vf", "vt"):
            return
        times_s = [-math.inf, *self._beats_s, max(found.now_s - REPORTED_S, spike_s + ANSWER_S)]
        place = bisect(times_s, spike_s, hi=len(times_s) - 1)
        before_s, after_s = times_s[place - 1 : place + 1]
        unanswered = spike_s - before_s > REFRACTORY_S and after_s >= spike_s + ANSWER_S
        seen = self._stream.unusable_leads(spike_s, spike_s + ANSWER_S) != (1 << len(found.leads.names)) - 1
        if unanswered and seen and after_s - before_s > OVERDUE_CYCLES * cycle_s:
            found.uncaptured_s = spike_s
            found.news |= PACING
