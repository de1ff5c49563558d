# Leads lie side by side in a row of doubles, and the filters take as many at once as a register holds.
# A single lead would leave most of each register idle, so its rows are packed, and a register holds successive samples.
#
# What indexes a row is a Py_ssize_t. Python has modules built so that an int may wrap, and the compiler must then work
# out each address afresh.

from common.vectors cimport DOUBLES, doubles_at

cdef extern from * nogil:
    """
    /* Two doubles on every processor: what is added across the lanes then comes out alike on all. */
    #ifdef ECGD_SCALAR
    typedef double lanes;
    #define lanes_from(first, second) (first)
    #define sum_of(value) (value)
    #else
    typedef double lanes __attribute__((vector_size(16), aligned(sizeof(double)), may_alias));
    #define lanes_from(first, second) ((lanes){first, second})
    #define sum_of(value) ((value)[0] + (value)[1])
    #endif
    #define LANES ((int)(sizeof(lanes) / sizeof(double)))
    #define NO_LANES ((lanes){0})
    #define load(address) (*(const lanes *)(address))
    #define store(address, value) (*(lanes *)(address) = (value))
    """
    ctypedef double lanes
    enum: LANES
    const lanes NO_LANES
    lanes lanes_from(double first, double second)
    double sum_of(lanes value)
    lanes load(const double *address)
    void store(double *address, lanes value)


cdef inline bint packed(Py_ssize_t width) noexcept nogil:
    return width < LANES


cdef inline Py_ssize_t registers(Py_ssize_t count) noexcept nogil:
    """The last may reach up to three values beyond `count`, and every buffer has the room."""
    return <size_t>(count + DOUBLES - 1) // DOUBLES


cdef inline void copy(double *target, const double *source, Py_ssize_t count) noexcept nogil:
    """Whole registers, first to last, so it can move rows towards the start. A call to libc would take longer."""
    cdef Py_ssize_t group
    for group in range(registers(count)):
        doubles_at(target)[group] = doubles_at(source)[group]
