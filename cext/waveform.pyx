"""Cuts the display band into the bodies of `waveform` messages."""

cimport cython

from libc.math cimport llrintf, rint
from libc.stdint cimport int64_t, uint16_t

# An integer object for each sample would cost more than filtering it, so the usual values share theirs.
cdef int SHARED_UV = 2048
cdef list SHARED = list(range(-SHARED_UV, SHARED_UV))


@cython.final
cdef class WaveformCutter:
    cdef object stream, shown_rate_hz
    cdef const float[:, ::1] display
    cdef const uint16_t[::1] missing
    cdef dict columns
    cdef int step
    cdef int64_t start
    cdef double rate_hz, delay_s

    def __init__(self, stream, leads, int step):
        if step < 1:
            raise ValueError("the step must be at least one sample")
        self.stream, self.display, self.missing = stream, stream.display, stream.missing
        self.columns = {lead: stream.leads.index(lead) for lead in leads}
        self.step, self.start = step, stream.end_sample
        self.rate_hz, self.delay_s = stream.rate_hz, stream.display_delay_s
        self.shown_rate_hz = round(stream.rate_hz / step, 6)

    def cut(self):
        cdef int64_t count = (<int64_t>self.stream.end_sample - self.start + self.step - 1) // self.step
        if count <= 0:
            return None
        body = {
            "start_t": <int64_t>rint((self.start / self.rate_hz - self.delay_s) * 10_000) / 10_000.0,
            "rate_hz": self.shown_rate_hz,
            "leads_uv": {lead: self.microvolts(column, count) for lead, column in self.columns.items()},
        }
        self.start += count * self.step
        return body

    cdef list microvolts(self, int column, int64_t count):
        cdef list values = [None] * count
        cdef int64_t index, sample, value_uv
        for index in range(count):
            sample = self.start + index * self.step
            if not self.missing[sample & (self.missing.shape[0] - 1)] >> column & 1:
                value_uv = llrintf(self.display[sample & (self.display.shape[0] - 1), column] * <float>1000)
                values[index] = SHARED[value_uv + SHARED_UV] if -SHARED_UV <= value_uv < SHARED_UV else value_uv
        return values
