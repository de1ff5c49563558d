# Takes out pacing spikes before any filter can widen them into something like a QRS complex.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from common.numbers cimport larger
from stream.intake cimport Masks
from stream.lanes cimport LANES, lanes, lanes_of, load, registers, sum_of

cdef enum:
    SPIKE_HISTORY = 48  # rows kept before a tick: the quiet stretch and the look ahead at 1000 Hz

cdef extern from *:
    const double LEAST_SPIKE_MV "0.25"
    const double WIDEST_SPIKE_MS "10.1"
    # Below these rates the tip of an R wave can be as narrow as two samples, or as one.
    const double WIDE_SPIKES_FROM_HZ "240.0"
    const double SPIKES_FROM_HZ "190.0"
    const double QUIET_BEFORE_MS "24.0"
    # A spike rises this many times as fast as anything just before it.
    const double SPIKE_STEEPNESS "4.0"
    # It ends within this share of its height from where it began.
    const double SPIKE_RETURN "0.3"

ctypedef struct Spikes:
    int widest
    int quiet_rows
    int ahead


cdef inline void start_spikes(Spikes *spikes, double rate_hz) noexcept nogil:
    spikes.widest = <int>(WIDEST_SPIKE_MS * rate_hz / 1000) if rate_hz >= WIDE_SPIKES_FROM_HZ else 1
    if rate_hz < SPIKES_FROM_HZ:
        spikes.widest = 0
    spikes.quiet_rows = <int>(QUIET_BEFORE_MS * rate_hz / 1000)
    spikes.ahead = spikes.widest + 2


cdef inline void remove_spikes(
    const Spikes *spikes, Masks *masks, double *rows, int64_t first, int count, int leads, int width
) noexcept nogil:
    """`rows` begins at sample `first`, has a quiet stretch of rows before it, and `ahead` rows after `count`."""
    cdef int lead, row
    cdef const double *at
    if spikes.widest and may_jump(rows, count * width, width):
        for lead in range(leads):
            at = rows + lead
            for row in range(count):
                if fabs(at[0] - at[-width]) > LEAST_SPIKE_MV and spike_length(spikes, at, width):
                    cut_spike(spikes, masks, rows + row * width, first + row, leads, width)
                at += width


cdef inline bint may_jump(const double *values, int count, int width) noexcept nogil:
    """No step's fourth power exceeds the sum of all, which takes no branch and rules out nearly every tick."""
    cdef lanes step, total = lanes_of(0)
    cdef int group
    for group in range(registers(count)):
        step = load(values + group * LANES) - load(values + group * LANES - width)
        total = total + (step * step) * (step * step)
    return sum_of(total) >= (LEAST_SPIKE_MV * LEAST_SPIKE_MV) * (LEAST_SPIKE_MV * LEAST_SPIKE_MV)


cdef inline int spike_length(const Spikes *spikes, const double *at, int width) noexcept nogil:
    """The samples in a spike that begins here, or 0. Its first sample may lie one row back, part of the way up."""
    cdef int row
    cdef double base = at[-2 * width], jump = fabs(at[0] - at[-width]), height = 0
    if jump <= LEAST_SPIKE_MV or fabs(at[-width] - base) > jump / 2:
        return 0
    for row in range(2, spikes.quiet_rows + 2):
        if fabs(at[-row * width] - at[-(row + 1) * width]) * SPIKE_STEEPNESS > jump:
            return 0
    for row in range(spikes.widest):
        height = larger(height, fabs(at[row * width] - base))
        if larger(fabs(at[(row + 1) * width] - base), fabs(at[(row + 2) * width] - base)) < SPIKE_RETURN * height:
            return row + 1
    return 0


cdef inline void cut_spike(
    const Spikes *spikes, Masks *masks, double *at, int64_t sample, int leads, int width
) noexcept nogil:
    """Draws a line across the spike in every lead, as it is also in those where it is too small to be sure of."""
    cdef int lead, row, length, longest = 0
    cdef double before, after
    for lead in range(leads):
        length = spike_length(spikes, at + lead, width)
        if length:
            masks.pace[sample & masks.wrap] |= 1 << lead
            masks.last_marked = max(masks.last_marked, sample)
            longest = max(longest, length)
    for lead in range(leads):
        before, after = at[lead - 2 * width], at[(longest + 1) * width + lead]
        for row in range(-1, longest + 1):
            at[row * width + lead] = before + (after - before) * (row + 2) / (longest + 3)
