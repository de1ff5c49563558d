"""The heart rate: a reading from the latest beats, and the steadier number that a display shows."""

cimport cython

from libc.math cimport fabs, rint
from libc.string cimport memcpy, memmove

from common.order cimport sort

LONGEST_INTERVAL_S = 6.3  # just under 10 bpm
cdef double STALE_AFTER_S = 4.0
# How long beats whose intervals are all broken by gaps keep the last rate alive.
cdef double UNMEASURED_S = 8.0
cdef double LATE_BEAT_SHARE = 1.15
cdef double REPORTING_DELAY_S = 0.5

# Whole cycles of bigeminy, and where there is time of trigeminy too.
cdef int[4] MEAN_INTERVALS = [12, 6, 4, 2]
cdef double MEAN_SPAN_S = 10.5
# So many intervals in a row, so long and so far to one side of those before them, are a new rate.
cdef int CHANGE_INTERVALS = 3
cdef double CHANGE_SPAN_S = 2.4
cdef double CHANGE_SHARE = 0.15
cdef int CHANGE_SETTLED_INTERVALS = 6

READING_S = 0.3
cdef double SMOOTHING = 0.15
cdef double DEAD_ZONE_BPM = 2.0
cdef double JUMP_BPM = 5.0
cdef int HOLD_READINGS = round(2.0 / READING_S)
# An error inside the dead zone is put right too, if it lasts.
cdef double SETTLED_BPM = 0.95
cdef int SETTLING_READINGS = round(3.0 / READING_S)

cdef enum:
    KEPT_INTERVALS = 12
    MEDIAN_READINGS = 15


cdef int push(double *values, int count, int room, double value) noexcept:
    """Adds the newest value, and drops the oldest if there is no room. Returns the count."""
    if count == room:
        count -= 1
        memmove(values, values + 1, count * sizeof(double))
    values[count] = value
    return count + 1


@cython.final
cdef class HeartRate:
    cdef readonly object reading_bpm
    cdef readonly double stale_at_s
    cdef double measured_s
    cdef double intervals_s[KEPT_INTERVALS]
    cdef int count
    # The intervals in a row that have been to one side of `before_change_s`. There may be more than are kept.
    cdef int change_count, change_side
    cdef double change_s, before_change_s

    def add(self, double r_t, interval_s):
        if interval_s is None:
            self.stale_at_s = min(r_t + STALE_AFTER_S, self.measured_s + UNMEASURED_S)
            return
        cdef double rr_s = interval_s
        self.measured_s = r_t
        if rr_s > LONGEST_INTERVAL_S:
            self.forget()
            return
        if self.count == 1 and self.intervals_s[0] > max(STALE_AFTER_S - REPORTING_DELAY_S, 2 * rr_s):
            # That was the standstill from which the heart has recovered.
            self.count = 0
        self.follow_change(rr_s)
        self.count = push(self.intervals_s, self.count, KEPT_INTERVALS, rr_s)
        self.stale_at_s = r_t + max(STALE_AFTER_S, LATE_BEAT_SHARE * rr_s + REPORTING_DELAY_S)
        self.read(self.count_since_change())

    def expire(self, double now_s):
        if now_s > self.stale_at_s and self.reading_bpm is not None:
            self.forget()

    def forget(self):
        self.reading_bpm = None
        self.count = self.change_count = 0

    cdef void follow_change(self, double rr_s) noexcept:
        if self.change_count and self.change_side * (rr_s / self.before_change_s - 1) > CHANGE_SHARE:
            self.change_count += 1
            self.change_s += rr_s
            return
        self.change_count = 0
        if self.reading_bpm is not None:
            self.before_change_s = self.span_s(self.count) / self.count
            if fabs(rr_s / self.before_change_s - 1) > CHANGE_SHARE:
                self.change_count, self.change_s = 1, rr_s
                self.change_side = 1 if rr_s > self.before_change_s else -1

    cdef int count_since_change(self) noexcept:
        """How many of the last intervals count. Those before a change that has settled are dropped."""
        if self.change_count < CHANGE_INTERVALS or self.change_s < CHANGE_SPAN_S:
            return self.count
        cdef int counted = min(self.change_count, self.count)
        if counted >= CHANGE_SETTLED_INTERVALS:
            memmove(self.intervals_s, self.intervals_s + self.count - counted, counted * sizeof(double))
            self.count, self.change_count = counted, 0
        return counted

    cdef void read(self, int counted) except *:
        cdef int count
        cdef double span_s
        for count in MEAN_INTERVALS:
            if count <= counted:
                span_s = self.span_s(count)
                if span_s <= MEAN_SPAN_S or count == 2:
                    self.reading_bpm = 60 * count / span_s
                    return

    cdef double span_s(self, int last) noexcept:
        cdef double total_s = 0
        cdef int index
        for index in range(self.count - last, self.count):
            total_s += self.intervals_s[index]
        return total_s


@cython.final
cdef class RateDisplay:
    cdef double readings_bpm[MEDIAN_READINGS]
    cdef int count, shown_bpm, held, unsettled
    cdef double smoothed_bpm

    def show(self, reading_bpm):
        if reading_bpm is None:
            self.count = 0
            return None
        if self.count == 0 or self.has_jumped(reading_bpm):
            self.start_at(reading_bpm)
        else:
            self.smooth(reading_bpm)
        return self.shown_bpm

    cdef bint has_jumped(self, double reading_bpm) noexcept:
        cdef double change_bpm = reading_bpm - self.shown_bpm
        cdef int side = 1 if change_bpm > JUMP_BPM else -1 if change_bpm < -JUMP_BPM else 0
        self.held = self.held + side if self.held * side > 0 else side
        return abs(self.held) > HOLD_READINGS

    cdef void start_at(self, double reading_bpm) noexcept:
        self.readings_bpm[0] = self.smoothed_bpm = reading_bpm
        self.count, self.held, self.unsettled = 1, 0, 0
        self.shown_bpm = <int>rint(reading_bpm)

    cdef void smooth(self, double reading_bpm) noexcept:
        cdef double ordered_bpm[MEDIAN_READINGS]
        self.count = push(self.readings_bpm, self.count, MEDIAN_READINGS, reading_bpm)
        memcpy(ordered_bpm, self.readings_bpm, sizeof(ordered_bpm))
        sort(&ordered_bpm[0], self.count)
        self.smoothed_bpm += SMOOTHING * (ordered_bpm[self.count // 2] - self.smoothed_bpm)
        cdef double error_bpm = fabs(self.smoothed_bpm - self.shown_bpm)
        self.unsettled = self.unsettled + 1 if error_bpm > SETTLED_BPM else 0
        if not self.held and (error_bpm >= DEAD_ZONE_BPM or self.unsettled >= SETTLING_READINGS):
            self.shown_bpm = <int>rint(self.smoothed_bpm)
