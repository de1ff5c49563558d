"""Aligns beats from the measurement ring, lays them over each other at 500 Hz and takes their median."""

from libc.stdint cimport int64_t, uint16_t

from median.align cimport Alignment, align_beats
from median.ring cimport Ring
from median.scatter cimport measure_consistency, measure_scatter
from median.sizes cimport BEFORE, CANDIDATES, GRID_HZ, LANES, LENGTH, STACKED
from median.stack cimport Stack, load_beats, take_median, undo_high_pass

R_ROW = BEFORE
ROWS = LENGTH
COLUMNS = LANES
MAX_BEATS = STACKED
MAX_CANDIDATES = CANDIDATES


cdef class BeatStack:
    cdef const float[:, ::1] _measurement
    cdef const uint16_t[::1] _invalid
    cdef const uint16_t[::1] _clipped
    cdef Ring _ring
    cdef Alignment _alignment
    cdef Stack _stack

    def __init__(self, const float[:, ::1] measurement, const uint16_t[::1] invalid, const uint16_t[::1] clipped,
                 double rate_hz):
        cdef Py_ssize_t length = measurement.shape[0]
        if length < 4 or length & (length - 1) or invalid.shape[0] != length or clipped.shape[0] != length:
            raise ValueError("the rings must have one length, a power of two")
        if not 1 <= measurement.shape[1] <= LANES or not 1 <= rate_hz <= 1e4:
            raise ValueError("the rings must have 1 to 12 leads and a rate")
        self._measurement, self._invalid, self._clipped = measurement, invalid, clipped
        self._ring = Ring(&measurement[0, 0], &invalid[0], &clipped[0], length - 1, measurement.shape[1], rate_hz)

    def align(self, list times_s, list leads):
        cdef int b, count = self._checked_count(times_s, leads, CANDIDATES)
        for b in range(count):
            self._alignment.time_s[b] = times_s[b]
            self._alignment.leads[b] = leads[b]
        with nogil:
            align_beats(&self._alignment, &self._ring, count)
        return [self._alignment.time_s[b] for b in range(count)], [self._alignment.distance[b] for b in range(count)]

    def load(self, list times_s, list leads, int64_t first_sample, int64_t end_sample):
        cdef int b, count = self._checked_count(times_s, leads, STACKED)
        for b in range(count):
            self._stack.time_s[b] = times_s[b]
            self._stack.leads[b] = leads[b]
        self._stack.count = count
        with nogil:
            load_beats(&self._stack, &self._ring, first_sample, end_sample)

    def median(self, float[:, ::1] out, double cycle_ms, double high_pass_hz):
        if out.shape[0] != LENGTH or out.shape[1] != LANES or not 2 <= cycle_ms <= 1e6:
            raise ValueError("the median needs ROWS by COLUMNS values and a cycle length")
        with nogil:
            take_median(&self._stack)
            undo_high_pass(self._stack.median, &out[0, 0], <int>(cycle_ms * GRID_HZ / 1000), high_pass_hz)

    def scatter(self, int start, int stop):
        cdef float by_beat[STACKED]
        cdef float by_lead[LANES]
        self._check_rows(start, stop)
        measure_scatter(&self._stack, start, stop, by_beat, by_lead)
        return [by_beat[b] for b in range(self._stack.count)], [by_lead[k] for k in range(LANES)]

    def consistency(self, int start, int stop):
        cdef float by_lead[LANES]
        self._check_rows(start, stop)
        measure_consistency(&self._stack, start, stop, by_lead)
        return [by_lead[k] for k in range(LANES)]

    cdef int _checked_count(self, list times_s, list leads, int most) except -1:
        if self._ring.samples == NULL or not 1 <= len(times_s) <= most or len(leads) != len(times_s):
            raise ValueError(f"give 1 to {most} beats, each with its leads")
        return len(times_s)

    cdef int _check_rows(self, int start, int stop) except -1:
        if not 0 <= start < stop <= LENGTH:
            raise ValueError("those rows are not in the median beat")
        return 0
