# The signal stages of Pan and Tompkins (1985): band-pass, derivative, squaring, integration and peaks.
#
# Two departures. The squares of all leads are added, each by its weight, so a noisy lead fades out. And the 150 ms
# window is tapered: a square one gives a plateau, whose peak wanders with the noise and merges with its neighbours.

from libc.math cimport M_PI, floor, sin
from libc.stdint cimport int64_t
from libc.string cimport memmove

from common.numbers cimport vertex
from common.vectors cimport DOUBLES, doubles, doubles_at
from stream.filters cimport Filter, apply
from stream.lanes cimport LANES, lanes, lanes_of, load, packed, registers, store, sum_of
from stream.sizes cimport ANALYSIS_HZ, DETECTOR_HZ, MAX_LEADS

cdef enum:
    MAX_DETECTOR_TICK_ROWS = 16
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
    double squares[WINDOW_ROWS + MAX_DETECTOR_TICK_ROWS]
    double integrated[2 * PEAK_REACH + MAX_DETECTOR_TICK_ROWS]
    int64_t end_row


cdef inline void start_pan_tompkins(PanTompkins *stages, double band_delay_s, int64_t first_row) noexcept nogil:
    cdef int row
    for row in range(WINDOW_ROWS):
        stages.window[row] = 2 * sin(M_PI * (row + 1) / (WINDOW_ROWS + 1)) ** 2 / (WINDOW_ROWS + 1)
    stages.delay_rows = band_delay_s * DETECTOR_HZ + DERIVATIVE_HISTORY // 2 + WINDOW_ROWS // 2
    stages.end_row = first_row


cdef inline lanes derivative(const double *at, int width) noexcept nogil:
    return 0.125 * (load(at) - load(at - 4 * width)) + 0.25 * (load(at - width) - load(at - 3 * width))


cdef inline int find_peaks(
    PanTompkins *stages, const double *rows, const double *weight, int count, int width, Peak *peaks
) noexcept nogil:
    """Takes new rows at DETECTOR_HZ, and returns how many peaks it has written."""
    cdef double *band = stages.band + DERIVATIVE_HISTORY * width
    cdef double *integrated = stages.integrated + 2 * PEAK_REACH
    cdef doubles smoothed
    cdef const double *at
    cdef int row, group, tap, found = 0
    cdef lanes slope, total
    cdef double position

    apply(&stages.band_pass, rows, band, count, width)
    if packed(width):
        for group in range(registers(count)):
            slope = derivative(band + group * LANES, 1)
            store(stages.squares + WINDOW_ROWS - 1 + group * LANES, slope * slope * weight[0])
    else:
        for row in range(count):
            total = lanes_of(0)
            for group in range(width // LANES):
                slope = derivative(band + row * width + group * LANES, width)
                total = total + slope * slope * load(weight + group * LANES)
            stages.squares[WINDOW_ROWS - 1 + row] = sum_of(total)
    for group in range((count + DOUBLES - 1) // DOUBLES):
        at = stages.squares + group * DOUBLES
        smoothed = stages.window[0] * doubles_at(at)[0]
        for tap in range(1, WINDOW_ROWS):
            smoothed = smoothed + stages.window[tap] * doubles_at(at + tap)[0]
        doubles_at(integrated)[group] = smoothed

    for row in range(count):
        at = integrated + row - PEAK_REACH
        if (at[0] > (at - 1)[0]) & (at[0] >= at[1]) & (at[0] > LEAST_PEAK_MV * LEAST_PEAK_MV) and is_peak(at):
            position = stages.end_row + row - PEAK_REACH + vertex((at - 1)[0], at[0], at[1]) - stages.delay_rows
            peaks[found].centre = <int64_t>floor(position * (ANALYSIS_HZ // DETECTOR_HZ) + 0.5)
            peaks[found].height = at[0]
            found += 1

    stages.end_row += count
    memmove(stages.band, stages.band + count * width, DERIVATIVE_HISTORY * width * sizeof(double))
    memmove(stages.squares, stages.squares + count, (WINDOW_ROWS - 1) * sizeof(double))
    memmove(stages.integrated, stages.integrated + count, 2 * PEAK_REACH * sizeof(double))
    return found


cdef inline bint is_peak(const double *at) noexcept nogil:
    cdef int offset
    for offset in range(2, PEAK_REACH + 1):
        if at[-offset] >= at[0] or at[offset] > at[0]:
            return False
    return True
