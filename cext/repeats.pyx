"""Finds a stream of samples that repeats itself exactly, as from a front end that replays its buffer.

Where the last few samples were seen before, the distance back is taken as the period, and each further sample is
compared with the one a period earlier. The work for a sample does not depend on the period.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    RING_SAMPLES = 8192
    TABLE_BITS = 13
    MAX_LEADS = 12
    # Each sample's hash moves up by this with every later one, so the last 16 samples make the key.
    KEY_SHIFT_BITS = 4


cdef inline uint64_t hash_sample(const double* sample_mv, int leads) noexcept nogil:
    cdef uint64_t mixed = 0
    cdef uint64_t bits = 0
    cdef int lead
    for lead in range(leads):
        memcpy(&bits, sample_mv + lead, sizeof(bits))
        mixed = (mixed ^ bits) * 0x9E3779B97F4A7C15ULL
        mixed ^= mixed >> 29
    return mixed


cdef class RepeatFinder:
    cdef readonly int period
    cdef readonly int64_t repeated
    cdef readonly int64_t changes
    cdef int leads
    cdef int max_period
    cdef int64_t count
    cdef uint64_t key
    cdef uint64_t hashes[RING_SAMPLES]
    cdef int64_t last_seen[1 << TABLE_BITS]
    cdef double lowest_mv[MAX_LEADS]
    cdef double highest_mv[MAX_LEADS]

    def __cinit__(self, int leads, int max_period):
        if not (1 <= leads <= MAX_LEADS and 1 <= max_period < RING_SAMPLES):
            raise ValueError("too many leads, or too long a period")
        self.leads = leads
        self.max_period = max_period
        # So that the zeros of an empty table lie too far back.
        self.count = RING_SAMPLES

    @property
    def span_mv(self):
        spans_mv = [self.highest_mv[lead] - self.lowest_mv[lead] for lead in range(self.leads)]
        return max(0.0, *spans_mv) if self.repeated else 0.0

    def feed(self, const double[:, ::1] samples_mv not None):
        cdef Py_ssize_t row
        if samples_mv.shape[1] != self.leads:
            raise ValueError("the samples have other leads")
        with nogil:
            for row in range(samples_mv.shape[0]):
                self.add(&samples_mv[row, 0])

    cdef inline uint64_t hash_back(self, int64_t distance) noexcept nogil:
        return self.hashes[(self.count - distance) % RING_SAMPLES]

    cdef void add(self, const double* sample_mv) noexcept nogil:
        cdef uint64_t hashed = hash_sample(sample_mv, self.leads)
        self.key = (self.key << KEY_SHIFT_BITS) + hashed
        cdef int64_t* seen = &self.last_seen[self.key >> (64 - TABLE_BITS)]
        cdef int64_t distance = self.count - seen[0]
        if not (self.period and hashed == self.hash_back(self.period)):
            self.period = <int>distance if distance <= self.max_period and hashed == self.hash_back(distance) else 0
            self.repeated = 0
            self.changes = 0
        if self.period:
            self.extend_span(sample_mv)
            self.repeated += 1
            self.changes += hashed != self.hash_back(1)
        seen[0] = self.count
        self.hashes[self.count % RING_SAMPLES] = hashed
        self.count += 1

    cdef void extend_span(self, const double* sample_mv) noexcept nogil:
        cdef int lead
        for lead in range(self.leads):
            if not self.repeated:
                self.lowest_mv[lead] = INFINITY
                self.highest_mv[lead] = -INFINITY
            if sample_mv[lead] < self.lowest_mv[lead]:
                self.lowest_mv[lead] = sample_mv[lead]
            if sample_mv[lead] > self.highest_mv[lead]:
                self.highest_mv[lead] = sample_mv[lead]
