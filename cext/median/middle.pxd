# The median of up to twelve beats, row by row. A missing value is infinite.

from libc.math cimport INFINITY
from libc.string cimport memcpy

from common.vectors cimport flattened_avx2_void
from median.sizes cimport LENGTH, STACKED, STRIDE


cdef inline void order(float *v, int a, int b) noexcept nogil:
    cdef float x = v[a], y = v[b]
    v[a] = x if x < y else y
    v[b] = y if x < y else x


cdef inline void order_mirrored(float *v, int a, int b) noexcept nogil:
    order(v, a, b)
    order(v, STACKED - 1 - b, STACKED - 1 - a)


cdef inline float median_of_twelve(float *v) noexcept nogil:
    # A sorting network has no branches, so it runs on several samples at once.
    order_mirrored(v, 0, 8)
    order_mirrored(v, 1, 7)
    order_mirrored(v, 2, 6)
    order_mirrored(v, 0, 1)
    order_mirrored(v, 2, 5)
    order_mirrored(v, 3, 4)
    order_mirrored(v, 0, 2)
    order_mirrored(v, 1, 6)
    order_mirrored(v, 0, 3)
    order_mirrored(v, 1, 2)
    order_mirrored(v, 4, 6)
    order_mirrored(v, 1, 4)
    order_mirrored(v, 3, 5)
    order_mirrored(v, 1, 3)
    order_mirrored(v, 2, 5)
    order_mirrored(v, 2, 3)
    order_mirrored(v, 4, 5)
    order_mirrored(v, 4, 6)
    order_mirrored(v, 3, 4)
    order(v, 5, 6)
    # The missing values are now at the top. With each two more that are there, the middle moves up by one.
    cdef float absent = INFINITY, half = 0.5
    cdef float low = v[0] if v[0] < absent else 0
    cdef float high = low
    cdef int i
    for i in range(1, STACKED // 2):
        low = v[i] if v[2 * i] < absent else low
    for i in range(1, STACKED // 2 + 1):
        high = v[i] if v[2 * i - 1] < absent else high
    return half * (low + high)


cdef inline flattened_avx2_void take_median(const float *beats, float *out) noexcept nogil:
    cdef float values[STACKED]
    cdef float median[STRIDE]
    cdef int row, b
    for row in range(STRIDE):
        for b in range(STACKED):
            values[b] = beats[b * STRIDE + row]
        median[row] = median_of_twelve(values)
    memcpy(out, median, LENGTH * sizeof(float))
