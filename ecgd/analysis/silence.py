"""The intervals between beats, and how long the ventricles have been silent. That needs only the times of beats."""

import math

from ecgd._core.stream import TICK_S, Stream
from ecgd.analysis.beat import Beat
from ecgd.analysis.findings import BEATS, LEADS, SILENCE, Findings
from ecgd.analysis.findings.ventricular import Interval
from ecgd.analysis.part import Part

BLIND_S = 1.0
"""A shorter loss of all leads ends no alarm, and only stops the clock."""
HALF_QRS_S = 0.08
RR_SWAY = 0.04
"""The share of an interval by which a beat may be off its regular place."""
EARLIEST_T_WAVE_S, LATEST_T_WAVE_S = 0.12, 0.45


class SilenceWatch(Part):
    title = "the times of beats"
    reads = BEATS | LEADS

    def __init__(self, stream: Stream, found: Findings) -> None:
        super().__init__(stream, found)
        self._last_beat_s = found.silence.since_s = found.silence.since_s or stream.now_s
        self._blind_s = 0.0
        self._unbroken: Interval | None = None
        """The last interval without a gap."""
        self._after_t_wave = False
        self._every_lead = (1 << len(stream.leads)) - 1

    def update(self, found: Findings) -> None:
        silence = found.silence
        intervals: list[Interval] = []
        found.intervals = intervals
        for beat in found.beats:
            intervals.append(interval := Interval(self._last_beat_s, beat))
            after_t_wave, self._after_t_wave = self._after_t_wave, beat.rr_ms is None and self._is_t_wave(beat)
            if beat.rr_ms is None:
                interval.rr_s = None if self._after_t_wave else self._broken_rr_s(found, beat)
            elif not (after_t_wave and beat.dominant):
                interval.rr_s, self._unbroken = beat.rr_ms / 1000, interval
            self._last_beat_s = beat.r_t
            if beat.r_t > silence.since_s:
                silence.since_s = beat.r_t
        if found.leads.watching:
            if self._blind_s:
                self._blind_s, silence.signal_lost = 0.0, False
                found.news |= SILENCE
            self.due_s = math.inf
            return
        self._blind_s += TICK_S
        silence.signal_lost = self._blind_s > BLIND_S
        silence.since_s = found.now_s if silence.signal_lost else silence.since_s + TICK_S
        found.news |= SILENCE
        self.due_s = found.now_s

    def _broken_rr_s(self, found: Findings, beat: Beat) -> float | None:
        """A cable that keeps losing data leaves no slow interval unbroken, and must not hide the rate.

        So one with short gaps counts, unless they lie where a rhythm two or three times as fast would have its beats.
        """
        start_s, span_s = self._last_beat_s, beat.r_t - self._last_beat_s
        margin_s = HALF_QRS_S + RR_SWAY * span_s
        # With no gap, the detector had another reason to withhold the interval.
        if start_s <= found.leads.watching_since_s or not self._has_gap(start_s, beat.r_t):
            return None
        half, third, two_thirds = (
            self._has_gap(t - margin_s, t + margin_s)
            for t in (start_s + share * span_s for share in (1 / 2, 1 / 3, 2 / 3))
        )
        return None if half or (third and two_thirds) else span_s

    def _is_t_wave(self, beat: Beat) -> bool:
        """Whether it is an unfamiliar wave just after a beat that was due in a gap. It bounds no interval."""
        if self._unbroken is None or self._unbroken.rr_s is None:
            return False
        due_s = self._last_beat_s + self._unbroken.rr_s
        follows = EARLIEST_T_WAVE_S < beat.r_t - due_s < LATEST_T_WAVE_S
        return follows and not beat.usual_shape and self._has_gap(due_s - HALF_QRS_S, due_s + HALF_QRS_S)

    def _has_gap(self, start_s: float, stop_s: float) -> bool:
        return self._stream.unusable_leads(start_s, stop_s) == self._every_lead
