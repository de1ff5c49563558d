# GCC's vector types, for the loops that it vectorises badly or not at all. They become SSE2, AVX2 or NEON registers,
# or plain numbers on a processor with none. With -DECGD_SCALAR each is one number, so that their gain can be measured.

cdef extern from * nogil:
    """
    /* On x86-64 the busiest functions are also compiled for AVX2, and the loader picks a copy. Only work that is done
       element by element takes the wider registers, so that every processor adds in the same order. */
    #if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(ECGD_SCALAR)
    #define ALSO_FOR_AVX2 __attribute__((target_clones("avx2", "default")))
    #define WIDE_BYTES 32
    #else
    #define ALSO_FOR_AVX2
    #define WIDE_BYTES 16
    #endif

    #ifdef ECGD_SCALAR
    #define VECTOR(type, bytes)
    #else
    #define VECTOR(type, bytes) __attribute__((vector_size(bytes), aligned(sizeof(type)), may_alias))
    #endif

    typedef double doubles VECTOR(double, WIDE_BYTES);
    typedef float floats VECTOR(float, WIDE_BYTES);
    typedef float quad VECTOR(float, 16);
    #define DOUBLES ((int)(sizeof(doubles) / sizeof(double)))
    #define FLOATS ((int)(sizeof(floats) / sizeof(float)))
    #define QUAD ((int)(sizeof(quad) / sizeof(float)))
    #define doubles_at(address) ((doubles *)(address))
    #define floats_at(address) ((floats *)(address))
    #define quads_at(address) ((quad *)(address))
    #define NO_DOUBLES ((doubles){0})
    """
    # Cython takes each of these for one number.
    ctypedef double doubles
    ctypedef float floats
    ctypedef float quad
    enum: DOUBLES, FLOATS, QUAD
    doubles *doubles_at(const double *address)
    floats *floats_at(const float *address)
    quad *quads_at(const float *address)
    const doubles NO_DOUBLES
    # It has no word for an attribute, so each is part of a return type.
    ctypedef void avx2_void "ALSO_FOR_AVX2 void"
    ctypedef void flattened_avx2_void "ALSO_FOR_AVX2 __attribute__((flatten)) void"


cdef inline float dot(const float *a, const float *b, int count) noexcept nogil:
    """`count` is a multiple of four. Four sums in a fixed order come out alike everywhere."""
    cdef float sums[4]
    cdef quad total
    cdef int group, part
    for part in range(4 // QUAD):
        total = quads_at(a)[part] * quads_at(b)[part]
        for group in range(1, count // 4):
            total = total + quads_at(a + 4 * group)[part] * quads_at(b + 4 * group)[part]
        quads_at(sums)[part] = total
    return (sums[0] + sums[2]) + (sums[1] + sums[3])
