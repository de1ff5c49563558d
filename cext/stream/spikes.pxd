# Takes out pacing spikes before any filter can widen them into something like a QRS complex.
#
# A spike that the front end's own low-pass has widened can look just like a newborn's R wave. So only the narrowest
# are always taken out. The others are noted, and taken out once such spikes have been seen to lead beats.

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memmove

from common.numbers cimport clamp, larger, smaller
from common.vectors cimport DOUBLES
from stream.filters cimport Ring
from stream.intake cimport Masks
from stream.lanes cimport registers
from stream.sizes cimport ANALYSIS_HZ

cdef enum:
    SPIKE_HISTORY = 56  # rows kept before a tick: the quiet stretch and the look ahead at 1000 Hz

cdef extern from *:
    # Below this rate the tip of an R wave can be a single sample.
    const double SPIKES_FROM_HZ "190.0"
    # No R wave is so narrow, nor so tall and abrupt.
    const double CERTAIN_WIDTH_MS "4.1"
    const double CERTAIN_LEAST_MV "0.25"
    const double CERTAIN_HEIGHT_MV "5.0"
    # Behind a 40 Hz filter a spike peaks within 6 ms, and falls more slowly than it rose.
    const double WIDEST_SPIKE_MS "18.1"
    const double LONGEST_RISE_MS "4.1"
    const double LEAST_SPIKE_MV "0.15"
    const double QUIET_BEFORE_MS "24.0"
    # A spike may stand on a slope as steep as that of fibrillation.
    const double TREND_MS "8.0"
    const double STEEPEST_TREND_MV_PER_MS "0.03"
    # A spike rises this many times as fast as anything just before it.
    const double SPIKE_STEEPNESS "4.0"
    # It ends within this share of its height from where it began, or settles beyond there as an overshoot.
    const double SPIKE_RETURN "0.2"
    const double DEEPEST_OVERSHOOT "1.0"
    # A spike led a beat if it came this long before the beat's middle, or if so much of a wave followed it.
    const double LEADS_BEAT_FROM_S "0.04"
    const double LEADS_BEAT_TO_S "0.3"
    const double CAPTURE_FROM_S "0.035"
    const double CAPTURE_TO_S "0.09"
    const double CAPTURE_MV "0.35"

cdef enum:
    PACED_AFTER_BEATS = 2
    MOST_PACED_BEATS = 6
    SUSPECTS = 8  # more than come while a beat waits to be decided

ctypedef struct Spikes:
    double rate_hz
    int certain_rows
    int widest  # 0 where no spikes are sought
    int rise_rows
    int trend_rows
    int quiet_rows
    int ahead
    double least_jump_mv
    double steepest_trend_mv  # a row
    double suspects_s[SUSPECTS]  # newest first
    double taken_out_s[SUSPECTS]
    int paced_beats  # those that a suspect led, less those that were the suspect itself


cdef inline void start_spikes(Spikes *spikes, double rate_hz) noexcept nogil:
    spikes.rate_hz = rate_hz
    spikes.certain_rows = max(<int>(CERTAIN_WIDTH_MS * rate_hz / 1000), 1)
    spikes.widest = <int>(WIDEST_SPIKE_MS * rate_hz / 1000) if rate_hz >= SPIKES_FROM_HZ else 0
    spikes.rise_rows = max(<int>(LONGEST_RISE_MS * rate_hz / 1000), 1)
    spikes.least_jump_mv = 0.7 * LEAST_SPIKE_MV / spikes.rise_rows
    spikes.steepest_trend_mv = STEEPEST_TREND_MV_PER_MS * 1000 / rate_hz
    spikes.trend_rows = max(<int>(TREND_MS * rate_hz / 1000), 1)
    spikes.quiet_rows = <int>(QUIET_BEFORE_MS * rate_hz / 1000)
    spikes.ahead = spikes.widest + 3


cdef inline void remove_spikes(
    Spikes *spikes, Masks *masks, double *rows, int64_t first, Py_ssize_t count, int leads, Py_ssize_t width
) noexcept nogil:
    """`rows` begins at sample `first`, has a quiet stretch of rows before it, and `ahead` rows after `count`."""
    cdef Py_ssize_t lead, row
    cdef const double *at
    if spikes.widest and (
        has_jump(rows, count * width, width, spikes.least_jump_mv) and has_onset(spikes, rows, count * width, width)
    ):
        for lead in range(leads):
            at = rows + lead
            for row in range(count):
                if fabs(at[0] - at[-width]) > spikes.least_jump_mv and spike_length(spikes, at, width, NULL):
                    judge_spike(spikes, masks, rows + row * width, first + row, leads, width)
                at += width


cdef inline bint has_jump(const double *values, Py_ssize_t count, Py_ssize_t width, double least_mv) noexcept nogil:
    """Rules out most ticks. The loop has no branch, so that it takes a register at a time."""
    cdef Py_ssize_t index
    cdef int64_t jumps = 0
    for index in range(registers(count) * DOUBLES):
        jumps += fabs(values[index] - values[index - width]) > least_mv
    return jumps > 0


cdef inline bint has_onset(
    const Spikes *spikes, const double *values, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    """Rules out most QRS complexes, in the same way."""
    cdef Py_ssize_t index
    cdef int64_t onsets = 0
    for index in range(registers(count) * DOUBLES):
        onsets += is_onset(spikes, values + index, width, trend_before(spikes, values + index, width))
    return onsets > 0


cdef inline double trend_before(const Spikes *spikes, const double *at, Py_ssize_t width) noexcept nogil:
    cdef double rise = at[-2 * width] - at[-(2 + spikes.trend_rows) * width]
    return clamp(rise / spikes.trend_rows, -spikes.steepest_trend_mv, spikes.steepest_trend_mv)


cdef inline bint is_onset(const Spikes *spikes, const double *at, Py_ssize_t width, double trend) noexcept nogil:
    """Whether this row jumps off the trend. Three rows stand for the quiet before it, so that there is no loop."""
    cdef double jump = fabs(at[0] - at[-width] - trend)
    return (
        (jump > spikes.least_jump_mv)
        & (fabs(at[-width] - at[-2 * width] - trend) <= jump)
        & is_quiet(at - 2 * width, width, trend, jump)
        & is_quiet(at - 3 * width, width, trend, jump)
        & is_quiet(at - 5 * width, width, trend, jump)
    )


cdef inline bint is_quiet(const double *at, Py_ssize_t width, double trend, double jump) noexcept nogil:
    return fabs(at[0] - at[-width] - trend) * SPIKE_STEEPNESS <= jump


cdef inline int spike_length(
    const Spikes *spikes, const double *at, Py_ssize_t width, double *height_mv
) noexcept nogil:
    """The samples in a spike that begins here, or 0. Its first sample may lie one row back, part of the way up."""
    cdef Py_ssize_t row
    cdef double base = at[-2 * width], trend = trend_before(spikes, at, width)
    cdef double jump = at[0] - at[-width] - trend, sign = 1 if jump > 0 else -1, height = 0, first, second, third
    jump = fabs(jump)
    if not is_onset(spikes, at, width, trend):
        return 0
    for row in range(2, spikes.quiet_rows + 2):
        if not is_quiet(at - row * width, width, trend, jump):
            return 0
    for row in range(spikes.widest):
        first = sign * (at[row * width] - base - (row + 2) * trend)
        if first > height:
            if row > spikes.rise_rows:
                return 0
            height = first
        first = sign * (at[(row + 1) * width] - base - (row + 3) * trend)
        if first < SPIKE_RETURN * height:
            # What follows a spike is slow, be it an overshoot or a paced beat. An S wave is not.
            second = sign * (at[(row + 2) * width] - base - (row + 4) * trend)
            third = sign * (at[(row + 3) * width] - base - (row + 5) * trend)
            if (
                height < LEAST_SPIKE_MV
                or larger(second, third) > SPIKE_RETURN * height
                or smaller(first, second) < -DEEPEST_OVERSHOOT * height
                or fabs(third - second) > SPIKE_RETURN * height
            ):
                return 0
            if height_mv:
                height_mv[0] = height
            return row + 1
    return 0


cdef inline void judge_spike(
    Spikes *spikes, Masks *masks, double *at, int64_t sample, int leads, Py_ssize_t width
) noexcept nogil:
    cdef int lead, row, length, longest = 0, spiked = 0
    cdef double height_mv, tallest_mv = 0, t = sample / spikes.rate_hz
    cdef bint certain = False
    for lead in range(leads):
        length = spike_length(spikes, at + lead, width, &height_mv)
        if length:
            spiked |= 1 << lead
            if height_mv > tallest_mv:
                longest, tallest_mv = length, height_mv
                # A sample that is already well up belongs to the spike's width.
                length += fabs(at[lead - width] - at[lead - 2 * width]) > SPIKE_RETURN * height_mv
                certain = height_mv > (CERTAIN_LEAST_MV if length <= spikes.certain_rows else CERTAIN_HEIGHT_MV)
    # Where another lead moves more, this is the first wave of a QRS complex.
    for lead in range(leads):
        for row in range(-spikes.trend_rows, longest + 3):
            if fabs(at[row * width + lead] - at[lead - 2 * width]) > 1.5 * tallest_mv:
                return
    if t - spikes.suspects_s[0] > CAPTURE_FROM_S:
        remember(spikes.suspects_s, t)
    if certain or spikes.paced_beats >= PACED_AFTER_BEATS:
        masks.pace[sample & masks.wrap] |= spiked
        masks.last_marked, masks.last_spike = max(masks.last_marked, sample), sample
        remember(spikes.taken_out_s, t)
        cut_spike(at, longest, leads, width)


cdef inline void remember(double *times_s, double t) noexcept nogil:
    memmove(times_s + 1, times_s, (SUSPECTS - 1) * sizeof(double))
    times_s[0] = t


cdef inline void cut_spike(double *at, int length, int leads, Py_ssize_t width) noexcept nogil:
    """Draws a line across the spike in every lead, as it is also in those where it is too small to be sure of."""
    cdef int lead, row
    cdef double before, after
    for lead in range(leads):
        before, after = at[lead - 2 * width], at[(length + 1) * width + lead]
        for row in range(-1, length + 1):
            at[row * width + lead] = before + (after - before) * (row + 2) / (length + 3)


cdef inline void learn_pacing(Spikes *spikes, const Ring *analysis, double beat_t) noexcept nogil:
    """Notes whether a suspected spike led this beat, or was the beat itself."""
    cdef int index
    cdef double t
    for index in range(SUSPECTS):
        t = spikes.suspects_s[index]
        if beat_t - t > LEADS_BEAT_TO_S or t == 0:
            return
        if beat_t - t > -LEADS_BEAT_FROM_S:
            if beat_t - t > LEADS_BEAT_FROM_S or swing_mv(analysis, t + CAPTURE_FROM_S, t + CAPTURE_TO_S) > CAPTURE_MV:
                spikes.paced_beats = min(spikes.paced_beats + 1, MOST_PACED_BEATS)
            else:
                spikes.paced_beats = max(spikes.paced_beats - 2, -MOST_PACED_BEATS)
            return


cdef inline double nearest_spike_s(const Spikes *spikes, double t) noexcept nogil:
    """How far the nearest spike is that was lately taken out. Its overshoot may be left."""
    cdef int index
    cdef double nearest_s = INFINITY
    for index in range(SUSPECTS):
        if spikes.taken_out_s[index]:
            nearest_s = smaller(nearest_s, fabs(t - spikes.taken_out_s[index]))
    return nearest_s


cdef inline double swing_mv(const Ring *analysis, double start_s, double stop_s) noexcept nogil:
    """Peak to peak, in the lead where that is most."""
    cdef int lead
    cdef int64_t row
    cdef double low, high, value, most = 0
    for lead in range(analysis.leads):
        low, high = INFINITY, -INFINITY
        for row in range(<int64_t>(start_s * ANALYSIS_HZ), <int64_t>(stop_s * ANALYSIS_HZ)):
            value = analysis.values[(row & analysis.wrap) * analysis.leads + lead]
            low, high = smaller(low, value), larger(high, value)
        most = larger(most, high - low)
    return most
