# A pair of second-order sections on one lead, two samples at a time.
#
# An output waits on the one before, so a lone lead would leave the processor idle. Multiplying each section's numerator
# and denominator by 1 - a1/z + a2/z² changes nothing, but leaves only even delays in the denominator: even and odd
# samples then go side by side. The numerators feed nothing back, and are applied first as one.

from common.vectors cimport DOUBLES, doubles, doubles_at
from stream.lanes cimport LANES, copy, lanes, load, registers, store
from stream.sizes cimport MAX_TICK_ROWS

cdef enum:
    PAIR_TAPS = 9
    SECTION_TAPS = 5
    PAIR_HISTORY = PAIR_TAPS - 1
    FEEDBACK_ROWS = 4
    PAIR_ROOM = MAX_TICK_ROWS + 3  # whole registers

ctypedef struct Section:
    double b0, b1, b2, a1, a2

ctypedef struct Pair:
    double taps[PAIR_TAPS]
    double a2[2]
    double a4[2]
    double inputs[PAIR_HISTORY + PAIR_ROOM]
    double outputs[2][FEEDBACK_ROWS + PAIR_ROOM]  # of each section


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


cdef inline void apply_pair(
    Pair *pair, bint both, const double *source, double *target, Py_ssize_t count
) noexcept nogil:
    """Unless `both`, the second section is left out. Whole registers are written."""
    cdef double forward[4]  # the widest register
    cdef double *inputs = pair.inputs + PAIR_HISTORY
    cdef doubles total
    cdef doubles terms[PAIR_TAPS]
    cdef lanes y, y_4 = load(pair.outputs[0]), y_2 = load(pair.outputs[0] + 2)
    cdef lanes z, z_4 = load(pair.outputs[1]), z_2 = load(pair.outputs[1] + 2)
    cdef double first_2 = pair.a2[0], first_4 = pair.a4[0], second_2 = pair.a2[1], second_4 = pair.a4[1]
    cdef Py_ssize_t group, part, row, tap
    if source != inputs:
        copy(inputs, source, count)
    for group in range(registers(count)):
        for tap in range(PAIR_TAPS if both else SECTION_TAPS):
            terms[tap] = pair.taps[tap] * doubles_at(inputs - tap)[group]
        # Added in a row, each would wait on the one before.
        total = ((terms[0] + terms[1]) + terms[2]) + (terms[3] + terms[4])
        if both:
            total = total + ((terms[5] + terms[6]) + (terms[7] + terms[8]))
        doubles_at(forward)[0] = total
        for part in range(DOUBLES // LANES):
            row = group * DOUBLES + part * LANES
            z = y = (load(forward + part * LANES) - first_4 * y_4) - first_2 * y_2
            store(pair.outputs[0] + FEEDBACK_ROWS + row, y)
            if both:
                z = (y - second_4 * z_4) - second_2 * z_2
                store(pair.outputs[1] + FEEDBACK_ROWS + row, z)
            store(target + row, z)
            y_4, y_2, z_4, z_2 = y_2, y, z_2, z
    copy(pair.inputs, pair.inputs + count, PAIR_HISTORY)
    for part in range(1 + both):
        copy(pair.outputs[part], pair.outputs[part] + count, FEEDBACK_ROWS)
