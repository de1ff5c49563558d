"""Aligns beats from the measurement ring, lays them over each other at 500 Hz and takes their median."""

import numpy as np

from libc.math cimport INFINITY, NAN, sqrtf
from libc.stdint cimport int64_t, uint16_t
from libc.string cimport memcpy, memset

from common.numbers cimport clamp
from median.align cimport Alignment
from median.choice cimport (
    Choice, Cycles, History, Recent, add_beat, beat_of_age, choose_unlearnt, choose_usual, cycles_round, median_rr_ms,
    size_of_set,
)
from median.finished cimport compare, swing_of, undo_high_pass
from median.grid cimport GRID_ROWS, GRID_STRIDE, Grid, catch_up
from median.middle cimport take_median
from median.scatter cimport Scatter, add_scatter, consistency, drop_outliers
from median.sizes cimport BEFORE, ENOUGH, ENOUGH_AT_END, GRID_HZ, LENGTH, MAX_LEADS, STACKED, STRIDE
from median.stack cimport Wander, find_wander, quiet_knot, stack_lead

R_ROW = BEFORE
ROWS = LENGTH
MIN_BEATS = ENOUGH
MIN_FINAL_BEATS = ENOUGH_AT_END
MAX_BEATS = STACKED

cdef float NOISE_PER_SCATTER = 1.6  # the SD of a median of n values is about this many mean deviations over root n
cdef float MAX_NOISE_MV = 0.05  # half of the smallest ST shift that matters
cdef float FLAT_QRS_MV = 0.02
cdef double IRREGULAR = 0.06  # the middling change from one cycle to the next, as a share of the cycle
cdef float NOISE_APART = 8  # times its variance: what noise alone can put between two medians, with a margin
cdef float VISIBLE_MV = 0.008
cdef enum:
    QRS_HALF_ROWS = 30


cdef class BeatStack:
    cdef readonly object samples_mv
    cdef readonly double before_ms, after_ms, cycle_ms
    cdef readonly bint irregular, paced
    cdef readonly int scarce_leads, noisy_leads, flat_leads
    cdef readonly int new_beats
    cdef list _arrays
    cdef Grid _grid
    cdef History _history
    cdef Alignment _alignment
    cdef Choice _choice
    cdef Wander _wander[MAX_LEADS]
    cdef float _noise_mv[MAX_LEADS]
    cdef float *_finished
    cdef float *_remembered

    def __init__(
        self, const float[:, ::1] measurement, const uint16_t[::1] invalid, const uint16_t[::1] clipped, double rate_hz
    ):
        cdef Py_ssize_t length = measurement.shape[0], leads = measurement.shape[1]
        if length < 4 or length & (length - 1) or invalid.shape[0] != length or clipped.shape[0] != length:
            raise ValueError("the rings must have one length, a power of two")
        if not 1 <= leads <= MAX_LEADS or not 1 <= rate_hz <= 1e4:
            raise ValueError("the rings must have 1 to 12 leads and a rate")
        self._arrays = [measurement, invalid, clipped]
        self._grid.samples, self._grid.invalid, self._grid.clipped = &measurement[0, 0], &invalid[0], &clipped[0]
        self._grid.wrap, self._grid.leads, self._grid.rate_hz = length - 1, leads, rate_hz
        self._grid.rows = self._allocate(leads, GRID_STRIDE, NAN)
        self._remembered = self._allocate(leads, LENGTH, 0)
        self._finished = self._allocate(leads, LENGTH, 0)
        self.samples_mv = self._arrays[len(self._arrays) - 1]

    cdef float *_allocate(self, int leads, int rows, float value) except NULL:
        array = np.full((leads, rows), value, np.float32)
        cdef float[:, ::1] view = array
        self._arrays.append(array)
        return &view[0, 0]

    def add(self, beat):
        cdef Py_UCS4 label = beat.label
        cdef Recent recent = Recent(beat.r_t, beat.rr_ms or 0, beat.good_leads, label == "P")
        add_beat(&self._history, recent, label in "NP", label in "SV", beat.dominant)
        self.new_beats += 1

    @property
    def newest_s(self):
        return beat_of_age(&self._history, 0).r_t if self._history.count else -INFINITY

    @property
    def usual_beats(self):
        return size_of_set(self._history.usual)

    def rr_ms(self, double since_s):
        return median_rr_ms(&self._history, since_s, False)

    def choose(self, int64_t first_sample, int64_t end_sample, bint final):
        if self._grid.rows == NULL:
            raise ValueError("the stack has no rings")
        self.new_beats = 0
        with nogil:
            catch_up(&self._grid, first_sample, end_sample)
            choose_usual(&self._history, &self._grid, &self._alignment, &self._choice)
            if final and self._choice.count < ENOUGH:
                choose_unlearnt(&self._history, &self._grid, &self._alignment, &self._choice)
        return self._choice.count

    @property
    def times_s(self):
        cdef int b
        return tuple([self._choice.time_s[b] for b in range(self._choice.count)])

    @property
    def noise_mv(self):
        cdef int lead
        return [self._noise_mv[lead] for lead in range(self._grid.leads)]

    def take(self, int least, tuple high_pass_hz):
        cdef Scatter scatter
        cdef double corner_hz
        cdef int lead
        if not 2 <= least <= self._choice.count:
            raise ValueError("too few beats are chosen")
        cdef Cycles cycles = cycles_round(&self._history, &self._choice)
        cdef int cycle_rows = <int>clamp(cycles.usual_ms * <double>GRID_HZ / 1000 + 0.5, 1, GRID_ROWS)
        self.before_ms, self.after_ms, self.cycle_ms = cycles.before_ms, cycles.after_ms, cycles.usual_ms
        with nogil:
            self._lay_over(&scatter)
            if drop_outliers(&scatter, &self._choice):
                self._lay_over(&scatter)
        for corner_hz in high_pass_hz:
            for lead in range(self._grid.leads):
                undo_high_pass(self._finished + lead * LENGTH, cycle_rows, corner_hz)
        self._describe(&scatter, least)
        return self._choice.count

    cdef void _lay_over(self, Scatter *scatter) noexcept nogil:
        cdef float beats[STACKED * STRIDE]
        cdef int lead, knot = quiet_knot(&self._choice, &self._grid)
        memset(scatter, 0, sizeof(Scatter))
        for lead in range(self._grid.leads):
            self._wander[lead].knot = knot
            find_wander(&self._choice, &self._grid, lead, &self._wander[lead])
            stack_lead(&self._choice, &self._grid, &self._wander[lead], lead, 0, STRIDE, beats)
            take_median(beats, self._finished + lead * LENGTH)
            add_scatter(beats, self._finished + lead * LENGTH, self._choice.count, lead, scatter)

    cdef void _describe(self, const Scatter *scatter, int least) noexcept:
        cdef int lead, b, present, paced = 0, count = self._choice.count
        self.scarce_leads = self.noisy_leads = self.flat_leads = 0
        for lead in range(self._grid.leads):
            present = 0
            for b in range(count):
                present += self._choice.leads[b] >> lead & 1
            self._noise_mv[lead] = NOISE_PER_SCATTER * scatter.by_lead[lead] / sqrtf(count)
            self.scarce_leads |= (present < least) << lead
            self.noisy_leads |= (self._noise_mv[lead] > MAX_NOISE_MV) << lead
            if swing_of(self._finished + lead * LENGTH + BEFORE - QRS_HALF_ROWS, 2 * QRS_HALF_ROWS) < FLAT_QRS_MV:
                self.flat_leads |= 1 << lead
        for b in range(count):
            paced += beat_of_age(&self._history, self._choice.age[b]).paced
        self.paced = 2 * paced > count
        self.irregular = median_rr_ms(&self._history, self._choice.time_s[0], True) > IRREGULAR * self.cycle_ms

    def consistency(self, int start, int stop):
        cdef float beats[STACKED * STRIDE]
        cdef list by_lead = []
        cdef int lead
        self._check_rows(start, stop, 1)
        for lead in range(self._grid.leads):
            stack_lead(&self._choice, &self._grid, &self._wander[lead], lead, start, stop, beats)
            by_lead.append(consistency(beats, self._choice.count, start, stop))
        return by_lead

    def remember(self):
        memcpy(self._remembered, self._finished, self._grid.leads * LENGTH * sizeof(float))

    def departure(self, int start, int stop, int leads):
        cdef float apart = 0, energy = 0, allowed = 0
        cdef int lead, at
        self._check_rows(start, stop, 4)
        for lead in range(self._grid.leads):
            if leads >> lead & 1:
                at = lead * LENGTH + start
                compare(self._finished + at, self._remembered + at, stop - start, &apart, &energy)
                allowed += NOISE_APART * self._noise_mv[lead] * self._noise_mv[lead] + VISIBLE_MV * VISIBLE_MV
        return max(0, apart - allowed * (stop - start)) / energy if energy > 0 else 0

    cdef int _check_rows(self, int start, int stop, int least) except -1:
        if not 0 <= start <= stop <= LENGTH or stop - start < least:
            raise ValueError(f"rows {start} to {stop} are not in the median beat")
        return 0
