"""Keeps the heart rate in the findings."""

import math

from ecgd._core.rate import HeartRate
from ecgd._core.stream import Stream
from ecgd.analysis.findings import BEATS, LEADS, RATE, Findings
from ecgd.analysis.part import Part


class RateWatch(Part):
    title = "the heart rate"
    reads = BEATS | LEADS

    def __init__(self, stream: Stream, found: Findings) -> None:
        super().__init__(stream, found)
        self._rate = HeartRate()
        found.hr_bpm = None

    def update(self, found: Findings) -> None:
        rate = self._rate
        for interval in found.intervals:
            if found.noise.unreadable and interval.obscured:
                # It would still be in the mean when the noise has ended and the rate is shown again.
                rate.forget()
            else:
                rate.add(interval.beat.r_t, interval.rr_s)
        rate.expire(found.now_s)
        if not found.leads.watching:
            rate.forget()
        if rate.reading_bpm != found.hr_bpm:
            found.hr_bpm = rate.reading_bpm
            found.news |= RATE
        self.due_s = math.inf if rate.reading_bpm is None else rate.stale_at_s
