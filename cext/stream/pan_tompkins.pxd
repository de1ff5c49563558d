# The signal stages of Pan and Tompkins (1985): band-pass, derivative, squaring, integration and peaks.
#
# Two departures. The squares of all leads are added, each by its weight, so a noisy lead fades out. And the 150 ms
# window is tapered: a square one gives a plateau, whose peak wanders with the noise and merges with its neighbours.

from libc.math cimport M_PI, floor, sin
from libc.stdint cimport int64_t

from common.numbers cimport larger, lowest_bit, vertex
from common.vectors cimport DOUBLES, doubles, doubles_at
from stream.filters cimport Filter, apply
from stream.lanes cimport LANES, NO_LANES, copy, lanes, load, packed, sum_of
from stream.sizes cimport ANALYSIS_HZ, DETECTOR_HZ, MAX_DETECTOR_TICK_ROWS, MAX_LEADS

cdef enum:
    DERIVATIVE_HISTORY = 4
    WINDOW_ROWS = 19  # 152 ms
    PEAK_REACH = 6  # a peak is the highest within 48 ms
    MAX_TICK_PEAKS = 4

cdef extern from *:
    # Far below the smallest QRS complex that counts; it only spares the work on a flat line.
    const double LEAST_PEAK_MV "0.004"

ctypedef struct Peak:
    int64_t centre  # in the analysis ring
    double height

ctypedef struct PanTompkins:
    Filter band_pass
    double delay_rows
    double window[WINDOW_ROWS]
    double band[(DERIVATIVE_HISTORY + MAX_DETECTOR_TICK_ROWS) * MAX_LEADS]
    double squares[WINDOW_ROWS + 1 + MAX_DETECTOR_TICK_ROWS]
    double integrated[2 * PEAK_REACH + MAX_DETECTOR_TICK_ROWS]
    int64_t end_row


cdef inline void start_pan_tompkins(PanTompkins *stages, double band_delay_s, int64_t first_row) noexcept nogil:
    cdef int row
    for row in range(WINDOW_ROWS):
        stages.window[row] = 2 * sin(M_PI * (row + 1) / (WINDOW_ROWS + 1)) ** 2 / (WINDOW_ROWS + 1)
    stages.delay_rows = band_delay_s * DETECTOR_HZ + DERIVATIVE_HISTORY // 2 + WINDOW_ROWS // 2
    stages.end_row = first_row


cdef inline void add_squares(
    const double *band, const double *weight, Py_ssize_t count, int leads, Py_ssize_t width, double *squares
) noexcept nogil:
    """Of the five-point derivative."""
    cdef Py_ssize_t row, group
    cdef const double *at
    cdef double slope, only_weight = weight[0]
    cdef lanes slopes, total
    if packed(width):
        for row in range(MAX_DETECTOR_TICK_ROWS):
            slope = 0.125 * (band[row] - band[row - 4]) + 0.25 * (band[row - 1] - band[row - 3])
            squares[row] = slope * slope * only_weight
        return
    for row in range(count):
        total = NO_LANES
        for group in range((leads + LANES - 1) // LANES):
            at = band + row * width + group * LANES
            slopes = 0.125 * (load(at) - load(at - 4 * width)) + 0.25 * (load(at - width) - load(at - 3 * width))
            total = total + slopes * slopes * load(weight + group * LANES)
        squares[row] = sum_of(total)


cdef inline void integrate(const double *window, const double *squares, double *integrated) noexcept nogil:
    cdef doubles totals[MAX_DETECTOR_TICK_ROWS]
    cdef Py_ssize_t group, tap
    for group in range(MAX_DETECTOR_TICK_ROWS // DOUBLES):
        totals[group] = window[0] * doubles_at(squares)[group]
    for tap in range(1, WINDOW_ROWS):
        for group in range(MAX_DETECTOR_TICK_ROWS // DOUBLES):
            totals[group] = totals[group] + window[tap] * doubles_at(squares + tap)[group]
    for group in range(MAX_DETECTOR_TICK_ROWS // DOUBLES):
        doubles_at(integrated)[group] = totals[group]


cdef inline int peak_rows(const double *values) noexcept nogil:
    """A bit for each row that is a peak. Of equal rows, the first is."""
    cdef Py_ssize_t row, offset
    cdef int64_t bits = 0
    cdef double before, after, least = LEAST_PEAK_MV * LEAST_PEAK_MV
    for row in range(MAX_DETECTOR_TICK_ROWS):
        before, after = values[row - 1], values[row + 1]
        for offset in range(2, PEAK_REACH + 1):
            before, after = larger(before, values[row - offset]), larger(after, values[row + offset])
        bits |= <int64_t>((values[row] > before) & (values[row] >= after) & (values[row] > least)) << row
    return <int>bits


cdef inline int find_peaks(
    PanTompkins *stages, const double *rows, const double *weight, int count, int leads, Py_ssize_t width, Peak *peaks
) noexcept nogil:
    """Takes new rows at DETECTOR_HZ, and returns how many peaks it has written.

    A loop of a fixed length is quicker, so some go on beyond `count`. What they make there is not used.
    """
    cdef double *band = stages.band + DERIVATIVE_HISTORY * width
    cdef const double *at
    cdef int row, tops, found = 0
    cdef double position

    apply(&stages.band_pass, rows, band, count, width)
    add_squares(band, weight, count, leads, width, stages.squares + WINDOW_ROWS - 1)
    integrate(stages.window, stages.squares, stages.integrated + 2 * PEAK_REACH)
    tops = peak_rows(stages.integrated + PEAK_REACH) & ((1 << count) - 1)
    while tops:
        row = lowest_bit(tops)
        at = stages.integrated + PEAK_REACH + row
        position = stages.end_row + row - PEAK_REACH + vertex((at - 1)[0], at[0], at[1]) - stages.delay_rows
        peaks[found].centre = <int64_t>floor(position * (ANALYSIS_HZ // DETECTOR_HZ) + 0.5)
        peaks[found].height = at[0]
        found += 1
        tops &= ~(1 << row)

    stages.end_row += count
    copy(stages.band, stages.band + count * width, DERIVATIVE_HISTORY * width)
    copy(stages.squares, stages.squares + count, WINDOW_ROWS - 1)
    copy(stages.integrated, stages.integrated + count, 2 * PEAK_REACH)
    return found
