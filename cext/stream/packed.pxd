# A pair of second-order sections on one lead, two samples at a time.
#
# An output waits on the one before, so a lone lead would leave the processor idle. Multiplying each section's numerator
# and denominator by 1 - a1/z + a2/z² changes nothing, but leaves only even delays in the denominator: even and odd
# samples then go side by side. The numerators feed nothing back, and are applied first as one.

from libc.string cimport memcpy, memmove

from common.vectors cimport DOUBLES, doubles, doubles_at
from stream.lanes cimport LANES, lanes, load, registers, store, straddle
from stream.sizes cimport MAX_TICK_ROWS

cdef enum:
    PAIR_TAPS = 9
    SECTION_TAPS = 5
    PAIR_HISTORY = PAIR_TAPS - 1
    PAIR_ROOM = MAX_TICK_ROWS + 3  # whole registers

ctypedef struct Section:
    double b0, b1, b2, a1, a2

ctypedef struct Pair:
    double taps[PAIR_TAPS]
    double a2[2]
    double a4[2]
    double outputs[8]  # the last four of each section
    double inputs[PAIR_HISTORY + PAIR_ROOM]


cdef inline void start_pair(Pair *pair, const Section *sections) noexcept nogil:
    cdef Section section
    cdef int index
    pair.taps[0] = 1
    for index in range(2):
        section = sections[index]
        multiply_taps(pair.taps, section.b0, section.b1, section.b2)
        multiply_taps(pair.taps, 1, -section.a1, section.a2)
        pair.a2[index], pair.a4[index] = 2 * section.a2 - section.a1 * section.a1, section.a2 * section.a2


cdef inline void multiply_taps(double *taps, double now, double before, double earlier) noexcept nogil:
    cdef int tap
    for tap in range(PAIR_TAPS - 1, -1, -1):
        taps[tap] *= now
        taps[tap] += (before * taps[tap - 1] if tap > 0 else 0) + (earlier * taps[tap - 2] if tap > 1 else 0)


cdef inline void apply_pair(Pair *pair, bint both, const double *source, double *target, int count) noexcept nogil:
    """Unless `both`, the second section is left out. One more row than `count` may be written."""
    cdef double forward[PAIR_ROOM]
    cdef double *inputs = pair.inputs + PAIR_HISTORY
    cdef doubles total
    cdef lanes y, y_2 = load(pair.outputs), y_4 = load(pair.outputs + 2)
    cdef lanes z, z_2 = load(pair.outputs + 4), z_4 = load(pair.outputs + 6)
    cdef double first_2 = pair.a2[0], first_4 = pair.a4[0], second_2 = pair.a2[1], second_4 = pair.a4[1]
    cdef int group, tap
    memcpy(inputs, source, count * sizeof(double))
    for group in range((count + DOUBLES - 1) // DOUBLES):
        total = pair.taps[0] * doubles_at(inputs)[group]
        for tap in range(1, PAIR_TAPS if both else SECTION_TAPS):
            total = total + pair.taps[tap] * doubles_at(inputs - tap)[group]
        doubles_at(forward)[group] = total
    for group in range(registers(count)):
        z = y = (load(forward + group * LANES) - first_4 * y_4) - first_2 * y_2
        if both:
            z = (y - second_4 * z_4) - second_2 * z_2
        store(target + group * LANES, z)
        if group * LANES + 1 == count:
            y_4, y_2, z_4, z_2 = straddle(y_4, y_2), straddle(y_2, y), straddle(z_4, z_2), straddle(z_2, z)
            break
        y_4, y_2, z_4, z_2 = y_2, y, z_2, z
    store(pair.outputs, y_2)
    store(pair.outputs + 2, y_4)
    store(pair.outputs + 4, z_2)
    store(pair.outputs + 6, z_4)
    memmove(pair.inputs, pair.inputs + count, PAIR_HISTORY * sizeof(double))
