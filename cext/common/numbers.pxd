# Small functions of single numbers.

from libc.stdint cimport int32_t

cdef extern from * nogil:
    int lowest_bit "__builtin_ctz"(unsigned int bits)  # its place; `bits` must not be 0

ctypedef union FloatBits:
    float value
    int32_t bits


cdef inline double larger(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline double smaller(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double clamp(double value, double low, double high) noexcept nogil:
    return smaller(larger(value, low), high)


cdef inline float clamp_float(float value, float low, float high) noexcept nogil:
    return low if value < low else high if value > high else value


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
