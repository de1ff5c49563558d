"""Reads the last 4 s of the analysis ring for ventricular rhythms, without reference to beats.

`survey` is the cheap look at every lead; `Network` is a small convolutional network on the two that it picks.
tools/train/fibrillation/network.py holds the same network in the form in which it learns.
"""

from libc.math cimport fabsf, logf
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memmove, memset

from common.convolution cimport Convolution, convolve
from common.layer cimport dense_layer
from common.order cimport insert_sorted

cdef enum:
    SAMPLES = 512
    MAX_COLUMNS = 16
    NARROW = 16  # channels while the leads are apart
    WIDE = 32
    FIRST_TAPS = 13
    TAPS = 5
    SUMMARY = 2 * WIDE + 2
    VERDICTS = 2
    MARGIN = (TAPS // 2) * WIDE  # zeros on either side of a layer's input
    BUFFER = SAMPLES // 4 * NARROW + 2 * MARGIN
    WEIGHT_COUNT = (
        (FIRST_TAPS + 1) * NARROW + (TAPS * NARROW + 1) * NARROW + 3 * (TAPS * WIDE + 1) * WIDE
        + (SUMMARY + 1) * WIDE + (WIDE + 1) * VERDICTS
    )

# Keeps a flat line from being blown up into a wave.
cdef float scale_floor_mv = 0.01
# In units of the lead's mean size: a spike is squeezed below this, so that it does not drown the rest.
cdef float soft_limit = 10.0
# The square of the slope of a lead's own quantisation noise, in mV a sample: a flat lead is not a sharp one.
cdef float slope_floor = 0.002 * 0.002
# A lead whose slope has a smaller RMS than this is flat. It says nothing while another lead shows something.
cdef float flat_slope_mv = 0.005

RATE_HZ = 125
WINDOW = SAMPLES
SCALE_FLOOR_MV = scale_floor_mv
SOFT_LIMIT = soft_limit


cdef check_ring(const float[:, ::1] ring, int step):
    cdef int64_t rows = ring.shape[0]
    if step < 1 or rows < <int64_t>step * SAMPLES or rows & (rows - 1) or not 1 <= ring.shape[1] <= MAX_COLUMNS:
        raise ValueError("the ring must hold the window, in a power of two of rows and at most 16 columns")


cdef void sum_slopes(
    const float[:, ::1] ring, int64_t start, int step, float *total, float *squares
) noexcept nogil:
    """Over half a window, by lead."""
    cdef int64_t mask = ring.shape[0] - 1
    cdef int columns = <int>ring.shape[1], lead
    cdef const float *before = &ring[start & mask, 0]
    cdef const float *row
    cdef float slope
    cdef float sums[MAX_COLUMNS]
    cdef float powers[MAX_COLUMNS]
    memset(sums, 0, sizeof(sums))
    memset(powers, 0, sizeof(powers))
    for _ in range(SAMPLES // 2 - 1):
        start += step
        row = &ring[start & mask, 0]
        for lead in range(columns):
            slope = row[lead] - before[lead]
            sums[lead] += fabsf(slope)
            powers[lead] += slope * slope
        before = row
    memcpy(total, sums, sizeof(sums))
    memcpy(squares, powers, sizeof(powers))


def survey(const float[:, ::1] ring, int64_t end, int step, unsigned int leads):
    check_ring(ring, step)
    cdef float total[2][MAX_COLUMNS]
    cdef float squares[2][MAX_COLUMNS]
    cdef float sizes[MAX_COLUMNS]
    cdef float count = SAMPLES // 2, activity, least = 2.0, size
    cdef float ordered[MAX_COLUMNS]
    cdef int by_size[MAX_COLUMNS]
    cdef int lead, half, place, others = 0, calmest = -1
    cdef unsigned int active = 0
    for half in range(2):
        sum_slopes(ring, end - (2 - half) * (SAMPLES // 2) * step, step, total[half], squares[half])
    for lead in range(ring.shape[1]):
        if squares[0][lead] + squares[1][lead] > SAMPLES * flat_slope_mv * flat_slope_mv:
            active |= leads & (1 << lead)
    leads = active or leads
    for lead in range(ring.shape[1]):
        if not leads >> lead & 1:
            continue
        activity = 0
        for half in range(2):
            size = total[half][lead] / count
            activity = max(activity, (size * size + slope_floor) / (squares[half][lead] / count + slope_floor))
        sizes[lead] = total[0][lead] + total[1][lead]
        if calmest < 0 or activity < least:
            calmest, least = lead, activity
    if calmest < 0:
        raise ValueError("no lead was given")
    # The largest lead is the likeliest to hold an artefact, and the smallest to be dead.
    for lead in range(ring.shape[1]):
        if leads >> lead & 1 and lead != calmest:
            place = insert_sorted(&ordered[0], others, sizes[lead])
            memmove(&by_size[place + 1], &by_size[place], (others - place) * sizeof(int))
            by_size[place] = lead
            others += 1
    return calmest, by_size[others // 2] if others else calmest, least


cdef const float *run_layer(
    float *source, int length, int inputs, int taps, int stride, const float *weights, int outputs, float *out
) noexcept nogil:
    """One layer, a row a moment and a column a channel. Returns the next layer's weights."""
    cdef int index
    memset(source + length * inputs, 0, MARGIN * sizeof(float))
    convolve(Convolution(inputs, outputs, taps, 1, stride), weights, source, length // stride, out)
    for index in range(length // stride * outputs):
        out[index] = out[index] if out[index] > 0 else 0
    return weights + (taps * inputs + 1) * outputs


cdef class Network:
    cdef float weights[WEIGHT_COUNT]
    cdef float buffers[4][BUFFER]

    def __init__(self, const float[::1] weights):
        if weights.shape[0] != WEIGHT_COUNT:
            raise ValueError(f"the network has {WEIGHT_COUNT} weights, not {weights.shape[0]}")
        memcpy(self.weights, &weights[0], sizeof(self.weights))

    def judge(self, const float[:, ::1] ring, int64_t end, int step, int first, int second):
        check_ring(ring, step)
        if not (0 <= first < ring.shape[1] and 0 <= second < ring.shape[1]):
            raise ValueError("the ring has no such lead")
        cdef float verdicts[VERDICTS]
        with nogil:
            self.run(ring, end - SAMPLES * step, step, first, second, verdicts)
        return verdicts[0], verdicts[1]

    cdef float read_lead(self, const float[:, ::1] ring, int64_t start, int step, int lead, float *out) noexcept nogil:
        """The two layers that see one lead. Returns the log of the lead's size."""
        cdef float *wave = &self.buffers[0][MARGIN]
        cdef float *middle = &self.buffers[1][MARGIN]
        cdef int64_t mask = ring.shape[0] - 1
        cdef float scale = 0
        cdef int i
        for i in range(SAMPLES):
            wave[i] = ring[(start + i * step) & mask, lead]
            scale += fabsf(wave[i])
        scale = scale / SAMPLES + scale_floor_mv
        for i in range(SAMPLES):
            wave[i] /= scale + fabsf(wave[i]) / soft_limit
        cdef const float *weights = run_layer(wave, SAMPLES, 1, FIRST_TAPS, 4, self.weights, NARROW, middle)
        run_layer(middle, SAMPLES // 4, NARROW, TAPS, 2, weights, NARROW, out)
        return logf(scale)

    cdef void run(
        self, const float[:, ::1] ring, int64_t start, int step, int first, int second, float *verdicts
    ) noexcept nogil:
        cdef float *here = &self.buffers[0][MARGIN]
        cdef float *there = &self.buffers[1][MARGIN]
        cdef float *one = &self.buffers[2][MARGIN]
        cdef float *other = &self.buffers[3][MARGIN]
        cdef float summary[SUMMARY]
        cdef float hidden[WIDE]
        cdef int moment, k
        cdef float size = self.read_lead(ring, start, step, first, one), other_size = size
        if second == first:
            other = one
        else:
            other_size = self.read_lead(ring, start, step, second, other)

        # Sum and difference do not depend on the order of the leads.
        for moment in range(SAMPLES // 8):
            for k in range(NARROW):
                here[moment * WIDE + k] = one[moment * NARROW + k] + other[moment * NARROW + k]
                here[moment * WIDE + NARROW + k] = fabsf(one[moment * NARROW + k] - other[moment * NARROW + k])
        cdef const float *weights = &self.weights[(FIRST_TAPS + 1) * NARROW + (TAPS * NARROW + 1) * NARROW]
        weights = run_layer(here, SAMPLES // 8, WIDE, TAPS, 2, weights, WIDE, there)
        weights = run_layer(there, SAMPLES // 16, WIDE, TAPS, 2, weights, WIDE, here)
        weights = run_layer(here, SAMPLES // 32, WIDE, TAPS, 1, weights, WIDE, there)

        memset(summary, 0, sizeof(summary))
        for moment in range(SAMPLES // 32):
            for k in range(WIDE):
                summary[k] += there[moment * WIDE + k] / (SAMPLES // 32)
                summary[WIDE + k] = max(summary[WIDE + k], there[moment * WIDE + k])
        summary[2 * WIDE] = min(size, other_size)
        summary[2 * WIDE + 1] = max(size, other_size)
        dense_layer(weights, summary, SUMMARY, hidden, WIDE, True)
        dense_layer(weights + (SUMMARY + 1) * WIDE, hidden, WIDE, verdicts, VERDICTS, False)
