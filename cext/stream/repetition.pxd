# Finds a tall wave that repeats itself fast, as in ventricular flutter.
#
# One such wave looks like movement artefact, and the networks may turn every one down. But a heart that beats under an
# artefact breaks the repetition, and chest compressions are slower.

from libc.stdint cimport int64_t

from common.vectors cimport dot
from stream.filters cimport Ring
from stream.shapes cimport CORE_ROWS, read_rows
from stream.sizes cimport DETECTOR_HZ

cdef enum:
    REPEAT_ROWS = 128  # about a second, at DETECTOR_HZ
    SHORTEST_PERIOD_ROWS = 23  # 325 a minute
    LONGEST_PERIOD_ROWS = 50  # 150 a minute

cdef extern from *:
    const double REPEAT_LIKENESS "0.93"


cdef inline double repeating_period_s(const Ring *analysis, int64_t centre, int lead) noexcept nogil:
    """The shortest period with which a lead's slopes have repeated up to that place, or 0."""
    cdef float slope[REPEAT_ROWS + LONGEST_PERIOD_ROWS + 1]
    cdef const float *last = slope + LONGEST_PERIOD_ROWS
    cdef const float *earlier
    cdef int row, count = REPEAT_ROWS + LONGEST_PERIOD_ROWS
    read_rows(analysis, centre, CORE_ROWS - count, count + 1, lead, slope)
    for row in range(count):
        slope[row] = slope[row + 1] - slope[row]
    cdef double energy = dot(last, last, REPEAT_ROWS)
    for row in range(SHORTEST_PERIOD_ROWS, LONGEST_PERIOD_ROWS + 1):
        earlier = last - row
        if 2 * dot(last, earlier, REPEAT_ROWS) > REPEAT_LIKENESS * (energy + dot(earlier, earlier, REPEAT_ROWS)):
            return row / <double>DETECTOR_HZ
    return 0
