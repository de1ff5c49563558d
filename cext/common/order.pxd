# Sorting and order statistics of a few dozen values at most, for which insertion is the quickest way.

ctypedef fused real:
    float
    double


cdef inline int insert_sorted(real *ordered, int count, real value) noexcept nogil:
    """Adds a value to `count` ascending ones, after its equals. Returns its place."""
    while count and ordered[count - 1] > value:
        ordered[count] = ordered[count - 1]
        count -= 1
    ordered[count] = value
    return count


cdef inline void sort(real *values, int count) noexcept nogil:
    cdef int index
    for index in range(1, count):
        insert_sorted(values, index, values[index])


cdef inline real median_of_sorted(real *ordered, int count) noexcept nogil:
    return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2


cdef inline double quantile_of_sorted(real *ordered, int count, double fraction) noexcept nogil:
    cdef double position = fraction * (count - 1)
    cdef int below = <int>position
    return ordered[below] + (position - below) * (ordered[min(below + 1, count - 1)] - ordered[below])
