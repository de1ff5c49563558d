"""Keeps the intervals between normal beats (NN), and does the arithmetic of heart rate variability on them."""

import numpy as np

from libc.math cimport M_PI, ceil, fabs, sin, sqrt
from libc.stdint cimport int64_t

cdef enum:
    MAX_INTERVALS = 1500  # five minutes at 300 bpm
    NEIGHBOURS = 5
    POINTS = 1024  # of the evenly resampled intervals

cdef double NN50_MS = 50 + 1e-6  # so that a step of exactly 50 ms is not counted by the luck of its last bit
# A missed beat doubles an interval and a false one splits it. The sinus node does neither from one beat to the next.
cdef double LEAST_RATIO = 0.65, MOST_RATIO = 1.6
cdef double LF_START_HZ = 0.04, HF_START_HZ = 0.15, HF_END_HZ = 0.4

cdef const double[::1] HANN = np.sin(np.pi * (np.arange(POINTS) + 0.5) / POINTS) ** 2
cdef double POWER_SCALE = 2 / (POINTS * np.square(HANN).sum())


def time_domain(const double[:] rr_ms, const unsigned char[:] normal):
    if rr_ms.shape[0] != normal.shape[0]:
        raise ValueError("each interval must be marked as normal or not")
    cdef double total_ms = 0, spread = 0, squares = 0, step_ms
    cdef Py_ssize_t i, count = 0, steps = 0, large = 0
    for i in range(rr_ms.shape[0]):
        if normal[i]:
            total_ms, count = total_ms + rr_ms[i], count + 1
    for i in range(rr_ms.shape[0]):
        if normal[i]:
            spread += (rr_ms[i] - total_ms / count) * (rr_ms[i] - total_ms / count)
            if i and normal[i - 1]:
                step_ms = rr_ms[i] - rr_ms[i - 1]
                squares, steps, large = squares + step_ms * step_ms, steps + 1, large + (fabs(step_ms) > NN50_MS)
    sdnn = sqrt(spread / (count - 1)) if count > 1 else None
    return (sdnn, sqrt(squares / steps), 100.0 * large / steps) if steps else (sdnn, None, None)


cdef bint is_plausible(double rr_ms, const double *neighbours_ms) noexcept nogil:
    """Against their median, which lies beyond a limit if most of them do."""
    cdef int i, far_longer = 0, far_shorter = 0
    for i in range(NEIGHBOURS):
        far_longer += rr_ms <= LEAST_RATIO * neighbours_ms[i]
        far_shorter += rr_ms >= MOST_RATIO * neighbours_ms[i]
    return 2 * max(far_longer, far_shorter) < NEIGHBOURS


cdef void detrend_and_taper(double *series) noexcept nogil:
    cdef double middle = (POINTS - 1) / 2.0, level = 0, tilt = 0
    cdef int i
    for i in range(POINTS):
        level, tilt = level + series[i], tilt + series[i] * (i - middle)
    level, tilt = level / <double>POINTS, tilt / (POINTS * (POINTS * POINTS - 1) / 12.0)
    for i in range(POINTS):
        series[i] = (series[i] - level - tilt * (i - middle)) * HANN[i]


cdef class Intervals:
    cdef readonly int count
    cdef readonly double span_s, total_s
    # Rings. An interval that is not NN is 0, so that its neighbours are not taken for adjacent.
    cdef double _ring_s[MAX_INTERVALS]
    cdef double _ring_ms[MAX_INTERVALS]
    cdef int64_t _first, _end
    cdef bint _after_normal
    # The window, oldest first: all its intervals, and then those that count.
    cdef int _length
    cdef double[::1] _rr_ms
    cdef unsigned char[::1] _normal
    cdef double _times_s[MAX_INTERVALS]
    cdef double _nn_ms[MAX_INTERVALS]

    def __cinit__(self):
        self._rr_ms, self._normal = np.zeros(MAX_INTERVALS), np.zeros(MAX_INTERVALS, np.uint8)

    def add(self, double r_t, double rr_ms, bint normal):
        self._ring_s[self._end % MAX_INTERVALS] = r_t
        self._ring_ms[self._end % MAX_INTERVALS] = rr_ms if normal and self._after_normal else 0
        self._end += 1
        self._first, self._after_normal = max(self._first, self._end - MAX_INTERVALS), normal

    def clear(self):
        self._first = self._end

    def select(self, double since_s):
        cdef double candidates_ms[MAX_INTERVALS]
        cdef int i, candidates = 0, candidate = 0
        while self._first < self._end and self._ring_s[self._first % MAX_INTERVALS] <= since_s:
            self._first += 1
        self._length, self.count, self.total_s = self._end - self._first, 0, 0
        for i in range(self._length):
            self._rr_ms[i] = candidates_ms[candidates] = self._ring_ms[(self._first + i) % MAX_INTERVALS]
            candidates += self._rr_ms[i] > 0
        for i in range(self._length):
            self._normal[i] = self._rr_ms[i] > 0 and (candidates < NEIGHBOURS or is_plausible(
                self._rr_ms[i], candidates_ms + min(max(candidate - NEIGHBOURS // 2, 0), candidates - NEIGHBOURS)
            ))
            candidate += self._rr_ms[i] > 0
            if self._normal[i]:
                self._times_s[self.count] = self._ring_s[(self._first + i) % MAX_INTERVALS]
                self._nn_ms[self.count] = self._rr_ms[i]
                self.count, self.total_s = self.count + 1, self.total_s + self._rr_ms[i] / 1000
        self.span_s = self._times_s[self.count - 1] - self._times_s[0] + self._nn_ms[0] / 1000 if self.count else 0
        return self._ring_s[(self._end - 1) % MAX_INTERVALS] if self._length else None

    def time_domain(self):
        return time_domain(self._rr_ms[:self._length], self._normal[:self._length])

    def band_powers(self):
        cdef double span_s = self._times_s[self.count - 1] - self._times_s[0] if self.count else 0
        if not span_s > 0:
            raise ValueError("a spectrum needs two intervals")
        cdef double beat_s = self.total_s / self.count, angle, gain, lf = 0, hf = 0, power
        cdef const double[::1] parts = np.fft.rfft(self._resampled(span_s)).view(np.float64)
        # Beats sample the rhythm, so nothing above half their rate is real. Bin `k` is at `k / span_s` Hz.
        cdef int k, last = min(<int>(min(HF_END_HZ, 0.5 / beat_s) * span_s), POINTS // 2)
        for k in range(<int>ceil(LF_START_HZ * span_s), last + 1):
            # Straight lines between beats are a low-pass filter, which would take a third off HF at 60 bpm.
            angle = k * M_PI * beat_s / span_s
            gain = (angle / sin(angle)) * (angle / sin(angle))
            power = POWER_SCALE * gain * gain * (parts[2 * k] * parts[2 * k] + parts[2 * k + 1] * parts[2 * k + 1])
            if k < HF_START_HZ * span_s:
                lf += power
            else:
                hf += power
        return lf, hf

    cdef _resampled(self, double span_s):
        array = np.empty(POINTS)
        cdef double[::1] series = array
        cdef double time_s, share
        cdef int i, later = 1
        for i in range(POINTS):
            time_s = self._times_s[0] + (i + 0.5) / <double>POINTS * span_s
            while later < self.count - 1 and self._times_s[later] <= time_s:
                later += 1
            share = (time_s - self._times_s[later - 1]) / (self._times_s[later] - self._times_s[later - 1])
            series[i] = self._nn_ms[later - 1] + share * (self._nn_ms[later] - self._nn_ms[later - 1])
        detrend_and_taper(&series[0])
        return array
