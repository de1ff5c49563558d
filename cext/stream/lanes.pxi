# Leads lie side by side in a row of doubles, and the filters take as many at once as a register holds.
# A single lead would leave most of each register idle, so its rows are packed, and a register holds successive samples.

from libc.math cimport INFINITY, M_PI, NAN, cos, exp, fabs, fabsf, floor, rint, sin, sqrt, sqrtf
from libc.stdint cimport INT64_MIN, int32_t, int64_t, uint16_t
from libc.string cimport memcpy, memmove, memset

cdef extern from * nogil:
    """
    /* Two doubles on every processor: what is added across the lanes then comes out alike on all. */
    typedef double lanes VECTOR(double, 16);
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

cdef enum:
    MAX_LEADS = 12
    TICK_HZ = 10
    MAX_TICK_ROWS = 101
    ANALYSIS_HZ = 250
    ANALYSIS_ROWS = 8192
    DETECTOR_HZ = 125

ctypedef union FloatBits:
    float value
    int32_t bits


cdef inline bint packed(int width) noexcept nogil:
    return width < LANES


cdef inline int registers(int count) noexcept nogil:
    return (count + LANES - 1) // LANES


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double smaller(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double clamp(double value, double low, double high) noexcept nogil:
    return smaller(larger(value, low), high)


cdef inline double ramp(double value, double zero_at, double one_at) noexcept nogil:
    return clamp((value - zero_at) / (one_at - zero_at), 0, 1)


cdef inline double octaves(double ratio) noexcept nogil:
    """log2, straight between the powers of two. Unlike libm's, it gives the same bits on every processor."""
    cdef FloatBits number
    number.value = <float>ratio
    return number.bits * (1.0 / (1 << 23)) - 127


cdef inline double vertex(double before, double at, double after) noexcept nogil:
    """Where the parabola through three samples turns, from the middle one."""
    cdef double curve = before - 2 * at + after
    return clamp(0.5 * (before - after) / curve, -0.5, 0.5) if curve != 0 else 0
