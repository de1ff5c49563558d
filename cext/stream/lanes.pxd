# Leads lie side by side in a row of doubles, and the filters take as many at once as a register holds.
# A single lead would leave most of each register idle, so its rows are packed, and a register holds successive samples.

cdef extern from * nogil:
    """
    /* Two doubles on every processor: what is added across the lanes then comes out alike on all. */
    #ifdef ECGD_SCALAR
    typedef double lanes;
    #else
    typedef double lanes __attribute__((vector_size(16), aligned(sizeof(double)), may_alias));
    #endif
    #define LANES ((int)(sizeof(lanes) / sizeof(double)))
    #define lanes_of(value) ((value) - (lanes){0})
    #define load(address) (*(const lanes *)(address))
    #define store(address, value) (*(lanes *)(address) = (value))

    #ifdef ECGD_SCALAR
    #define lanes_from(first, second) (first)
    #define straddle(first, second) (second)
    #define sum_of(value) (value)
    #else
    #define lanes_from(first, second) ((lanes){first, second})
    #define straddle(first, second) ((lanes){(first)[1], (second)[0]})
    #define sum_of(value) ((value)[0] + (value)[1])
    #endif
    """
    ctypedef double lanes
    enum: LANES
    lanes lanes_of(double value)
    lanes lanes_from(double first, double second)
    lanes straddle(lanes first, lanes second)
    double sum_of(lanes value)
    lanes load(const double *address)
    void store(double *address, lanes value)


cdef inline bint packed(int width) noexcept nogil:
    return width < LANES


cdef inline int registers(int count) noexcept nogil:
    return (count + LANES - 1) // LANES
