"""Seeks complexes of a known shape in the analysis ring, whether or not the detector has found them."""

cimport cython

from libc.stdint cimport int64_t
from libc.string cimport memset

from common.vectors cimport FLOATS, avx2_void, floats, floats_at
from stream.sizes cimport ANALYSIS_HZ, ANALYSIS_ROWS, MAX_LEADS

cdef enum:
    HALF_QRS = 14  # 56 ms
    QRS_ROWS = 2 * HALF_QRS + 1
    BEND_ROWS = 2  # 8 ms
    BLOCK = 4 * FLOATS

cdef double SAME_COMPLEX_S = 0.2
# In a lead's weight, so much of the model's power is added to the lead's own.
cdef float MODEL_POWER_SHARE = 0.1

HALF_QRS_S = <double>HALF_QRS / ANALYSIS_HZ


cdef check_ring(const float[:, ::1] ring):
    if ring.shape[0] != ANALYSIS_ROWS or ring.shape[1] > MAX_LEADS:
        raise ValueError("this is no analysis ring")


cdef avx2_void correlate(const float *values, int count, const float *taps, float *sums) noexcept nogil:
    """Adds to the first `count` sums. Both arrays need room for the rest of a block."""
    cdef const floats *row
    cdef floats *out
    cdef floats a, b, c, d
    cdef int block, tap
    for block in range((count + BLOCK - 1) // BLOCK):
        out = floats_at(sums + block * BLOCK)
        a, b, c, d = out[0], out[1], out[2], out[3]
        for tap in range(QRS_ROWS):
            row = floats_at(values + block * BLOCK + tap)
            a, b, c, d = a + taps[tap] * row[0], b + taps[tap] * row[1], c + taps[tap] * row[2], d + taps[tap] * row[3]
        out[0], out[1], out[2], out[3] = a, b, c, d


@cython.final
cdef class QrsCorners:
    cdef const float[:, ::1] ring
    cdef float model[MAX_LEADS][QRS_ROWS]
    cdef float bends[ANALYSIS_ROWS + BLOCK]
    cdef float powers[ANALYSIS_ROWS + BLOCK]
    cdef float products[ANALYSIS_ROWS + BLOCK]

    def __init__(self, const float[:, ::1] ring not None):
        check_ring(ring)
        self.ring = ring

    def learn(self, list r_rows not None):
        cdef int64_t r_row
        cdef int lead, row
        memset(self.model, 0, sizeof(self.model))
        for r_row in r_rows:
            for lead in range(self.ring.shape[1]):
                self.read_bends(lead, r_row - HALF_QRS, QRS_ROWS)
                for row in range(QRS_ROWS):
                    self.model[lead][row] += self.bends[row] / len(r_rows)

    def find_s(self, int64_t start, int64_t stop, unsigned int leads, float least_match):
        start, stop = max(start, stop - ANALYSIS_ROWS) + BEND_ROWS, stop - BEND_ROWS
        if stop - start <= QRS_ROWS:
            return []
        cdef int count = <int>(stop - start), lead, row, last = -ANALYSIS_ROWS
        cdef double energy = 1e-9
        memset(self.powers, 0, count * sizeof(float))
        memset(self.products, 0, (count + BLOCK) * sizeof(float))
        for lead in range(self.ring.shape[1]):
            if leads >> lead & 1:
                energy += self.add_lead(lead, start, count)
        times_s = []
        for row in range(QRS_ROWS - 1):
            energy += self.powers[row]
        for row in range(count - QRS_ROWS + 1):
            energy += self.powers[row + QRS_ROWS - 1]
            if 2 * self.products[row] > least_match * energy and row - last > SAME_COMPLEX_S * ANALYSIS_HZ:
                times_s.append(<double>(start + HALF_QRS + row) / ANALYSIS_HZ)
                last = row
            energy -= self.powers[row]
        return times_s

    cdef float add_lead(self, int lead, int64_t start, int count) noexcept nogil:
        """Each lead counts by how quiet it is, so one clean lead is enough. Returns the model's weighted energy."""
        cdef float taps[QRS_ROWS]
        cdef float energy = self.read_bends(lead, start, count), model_energy = 0
        cdef int row
        for row in range(QRS_ROWS):
            model_energy += self.model[lead][row] * self.model[lead][row]
        cdef float weight = 1 / (energy / count + MODEL_POWER_SHARE * model_energy / QRS_ROWS + 1e-6)
        for row in range(QRS_ROWS):
            taps[row] = weight * self.model[lead][row]
        for row in range(count):
            self.powers[row] += weight * self.bends[row] * self.bends[row]
        correlate(self.bends, count - QRS_ROWS + 1, taps, self.products)
        return weight * model_energy

    cdef float read_bends(self, int lead, int64_t start, int count) noexcept nogil:
        """Returns their energy."""
        cdef const float *values = &self.ring[0, lead]
        cdef Py_ssize_t width = self.ring.shape[1]
        cdef float bend, energy = 0
        cdef int64_t row
        for row in range(start, start + count):
            bend = self.bends[row - start] = (
                2 * values[(row & (ANALYSIS_ROWS - 1)) * width]
                - values[((row - BEND_ROWS) & (ANALYSIS_ROWS - 1)) * width]
                - values[((row + BEND_ROWS) & (ANALYSIS_ROWS - 1)) * width]
            )
            energy += bend * bend
        return energy


cdef enum:
    # The ST segment is compared too, as a P wave or a pacing spike has none.
    BEFORE_ROWS = 20  # 80 ms
    BEAT_ROWS = 75  # to 220 ms after R


@cython.final
cdef class BeatShape:
    cdef const float[:, ::1] ring
    cdef unsigned int leads
    cdef float model[MAX_LEADS][BEAT_ROWS]

    def __init__(self, const float[:, ::1] ring not None, unsigned int leads, list r_rows not None):
        cdef float wave[BEAT_ROWS]
        cdef int64_t r_row
        cdef int lead, row
        check_ring(ring)
        self.ring, self.leads = ring, leads
        for r_row in r_rows:
            for lead in range(ring.shape[1]):
                self.read(lead, r_row, wave)
                for row in range(BEAT_ROWS):
                    self.model[lead][row] += wave[row] / len(r_rows)

    def least_difference(self, int64_t r_row, int reach):
        cdef float wave[BEAT_ROWS]
        cdef float product, energy, least = 2
        cdef int shift, lead, row
        for shift in range(-reach, reach + 1):
            product, energy = 0, 1e-9
            for lead in range(self.ring.shape[1]):
                if self.leads >> lead & 1:
                    self.read(lead, r_row + shift, wave)
                    for row in range(BEAT_ROWS):
                        product += wave[row] * self.model[lead][row]
                        energy += wave[row] * wave[row] + self.model[lead][row] * self.model[lead][row]
            least = min(least, 1 - 2 * product / energy)
        return least

    cdef void read(self, int lead, int64_t r_row, float *wave) noexcept nogil:
        """Less its mean."""
        cdef float total = 0
        cdef int row
        for row in range(BEAT_ROWS):
            wave[row] = self.ring[(r_row - BEFORE_ROWS + row) & (ANALYSIS_ROWS - 1), lead]
            total += wave[row]
        for row in range(BEAT_ROWS):
            wave[row] -= total / BEAT_ROWS
