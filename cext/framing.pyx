"""Finds fixed-size frames in a byte stream that may start anywhere and may hold junk, and reads their samples.

No frame has a checksum, so a frame is known by its fixed bits alone, and its counter is believed only when the next
frame bears it out. What comes out depends on the bytes alone, never on how they were cut into reads.
"""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy

import numpy as np

cdef enum:
    MAX_LAYOUTS = 4
    MAX_PATTERN_BYTES = 128
    MAX_ROWS = 16
    MAX_COLUMNS = 16
    # Without a counter, a longer run of junk says too little about the frames it replaced: the clock must tell.
    MAX_GUESSED_FRAMES = 8
    NO_MATCH = -1
    INCOMPLETE = -2

cdef struct Layout:
    uint8_t value[MAX_PATTERN_BYTES]
    uint8_t mask[MAX_PATTERN_BYTES]
    int pattern_bytes
    int size
    int rows
    int offsets[MAX_ROWS * MAX_COLUMNS]

cdef struct Number:
    int size
    int bits
    int bits_per_byte
    bint big_endian
    bint is_signed
    uint8_t connected_mask


cdef inline double read_number(const Number* number, const uint8_t* field) noexcept nogil:
    cdef int64_t count = 0
    cdef int64_t span = (<int64_t>1) << number.bits
    cdef int i
    if field[0] & number.connected_mask != number.connected_mask:
        return NAN
    for i in range(number.size):
        count = (count << number.bits_per_byte) | field[i if number.big_endian else number.size - 1 - i]
    count &= span - 1
    if number.is_signed and count >= span // 2:
        count -= span
    return <double>count


cdef class Framer:
    cdef readonly int64_t frames_read
    cdef readonly int64_t frames_bad
    cdef Layout layouts[MAX_LAYOUTS]
    cdef int layout_count
    cdef Number number
    cdef int columns
    cdef double zero
    cdef double counts_per_mv[MAX_COLUMNS]
    cdef int counter_offset
    cdef int modulus
    cdef bytes tail
    # The state of the stream. `expected` is the next counter, or -1 before the first frame.
    cdef int expected
    cdef uint8_t held[MAX_PATTERN_BYTES]
    cdef const Layout* held_layout
    cdef int64_t skipped_bytes
    cdef int64_t cut_frames
    # The state of one call of `feed`.
    cdef Py_ssize_t position
    cdef Py_ssize_t rows

    def __cinit__(self, frames, channels, double zero, counts_per_mv):
        cdef int i
        number = frames.number
        if not (1 <= len(channels) == len(counts_per_mv) <= MAX_COLUMNS and 1 <= len(frames.layouts) <= MAX_LAYOUTS):
            raise ValueError("too few or too many channels or layouts")
        if not (1 <= number.size <= 4 and 1 <= number.bits_per_byte <= 8 and 1 <= number.bits <= 32):
            raise ValueError("a sample takes 1 to 4 bytes and 1 to 32 bits")
        if not 0 <= frames.counter_modulus <= 256:
            raise ValueError("the counter must fit one byte")
        self.number.size = number.size
        self.number.bits = number.bits
        self.number.bits_per_byte = number.bits_per_byte
        self.number.big_endian = number.big_endian
        self.number.is_signed = number.signed
        self.number.connected_mask = number.connected_mask
        self.columns = len(channels)
        self.zero = zero
        for i in range(self.columns):
            self.counts_per_mv[i] = counts_per_mv[i]
        self.counter_offset = frames.counter_offset
        self.modulus = frames.counter_modulus
        self.layout_count = len(frames.layouts)
        for i in range(self.layout_count):
            self.load_layout(&self.layouts[i], frames.layouts[i], channels)
        self.reset()

    cdef load_layout(self, Layout* loaded, layout, channels):
        cdef bytes value = layout.value
        cdef bytes mask = layout.mask
        if not (2 <= layout.size <= len(value) == len(mask) <= MAX_PATTERN_BYTES and len(layout.rows) <= MAX_ROWS):
            raise ValueError("the frame is too short or too long")
        offsets = [row[channel] for row in layout.rows for channel in channels]
        if not 0 <= self.counter_offset < layout.size:
            raise ValueError("the counter lies outside the frame")
        loaded.pattern_bytes = len(value)
        loaded.size = layout.size
        loaded.rows = len(layout.rows)
        memcpy(loaded.value, <const char*>value, len(value))
        memcpy(loaded.mask, <const char*>mask, len(mask))
        for i, offset in enumerate(offsets):
            if not 0 <= offset <= layout.size - self.number.size:
                raise ValueError("a sample lies outside the frame")
            loaded.offsets[i] = offset

    def reset(self):
        self.tail = b""
        self.expected = -1
        self.held_layout = NULL
        self.skipped_bytes = 0
        self.cut_frames = 0

    def feed(self, bytes data not None):
        cdef bytes joined = self.tail + data
        cdef const uint8_t* start = joined
        cdef Py_ssize_t length = len(joined)
        cdef Py_ssize_t most_rows = 0
        cdef Py_ssize_t first_row = 0
        cdef int64_t lost = 1
        cdef int i
        for i in range(self.layout_count):
            most_rows = max(most_rows, (length * self.layouts[i].rows) // self.layouts[i].size)
        samples = np.empty((most_rows + MAX_ROWS + 1, self.columns))
        cdef double[:, ::1] out = samples
        pieces = []
        self.position = 0
        self.rows = 0
        while lost:
            with nogil:
                lost = self.scan(start, length, &out[0, 0])
            if self.rows > first_row:
                pieces.append(samples[first_row:self.rows])
                first_row = self.rows
            if lost:
                pieces.append(lost)
        self.tail = joined[self.position:]
        return pieces

    cdef int64_t scan(self, const uint8_t* data, Py_ssize_t length, double* out) noexcept nogil:
        """Reads frames up to the end of the data, or up to a loss: then it returns the number of samples lost."""
        cdef const uint8_t* frame
        cdef const Layout* layout
        cdef int found
        cdef int64_t lost
        while True:
            frame = data + self.position
            found = self.match(frame, length - self.position)
            if found == INCOMPLETE:
                return 0
            if found == NO_MATCH:
                self.skip_byte(frame)
                continue
            layout = &self.layouts[found]
            if layout.rows:
                if self.modulus:
                    lost = self.take_counted(layout, frame, out)
                else:
                    lost = self.take_uncounted(layout, frame, out)
                if lost:
                    return lost * layout.rows
            self.skipped_bytes = 0
            self.cut_frames = 0
            self.position += layout.size

    cdef int match(self, const uint8_t* frame, Py_ssize_t available) noexcept nogil:
        cdef const Layout* layout
        cdef int i, k
        if available < 2:
            return INCOMPLETE
        for k in range(self.layout_count):
            layout = &self.layouts[k]
            for i in range(layout.pattern_bytes):
                if i == available:
                    return INCOMPLETE
                if frame[i] & layout.mask[i] != layout.value[i]:
                    break
            else:
                return k
        return NO_MATCH

    cdef void skip_byte(self, const uint8_t* frame) noexcept nogil:
        cdef const Layout* usual = &self.layouts[0]
        if self.skipped_bytes % usual.size == 0:
            self.frames_bad += 1
        if frame[0] & usual.mask[0] == usual.value[0] and frame[1] & usual.mask[1] == usual.value[1]:
            self.cut_frames += 1
        self.skipped_bytes += 1
        self.position += 1

    cdef inline int ahead(self, int counter, int of) noexcept nogil:
        return (counter + self.modulus - of) % self.modulus

    cdef int64_t take_counted(self, const Layout* layout, const uint8_t* frame, double* out) noexcept nogil:
        """Takes the frame, or returns the frames lost before the held one and is called with this frame again."""
        cdef int counter = frame[self.counter_offset] % self.modulus
        cdef int held_counter, lost
        if self.held_layout != NULL:
            held_counter = self.held[self.counter_offset] % self.modulus
            if self.expected < 0 and self.ahead(counter, held_counter) == 1:
                self.expected = held_counter
            # The held frame is real if it lies between its neighbours, and near the later one. Were it junk, to believe
            # it would cost a whole turn of the counter.
            if (
                self.expected >= 0
                and self.ahead(counter, self.expected) > self.ahead(held_counter, self.expected)
                and self.ahead(counter, held_counter) <= 1 + self.modulus // 8
            ):
                lost = self.ahead(held_counter, self.expected)
                self.expected = held_counter
                if lost:
                    return lost
                self.emit(self.held_layout, self.held, out)
                self.expected = (held_counter + 1) % self.modulus
            else:
                self.frames_bad += 1
            self.held_layout = NULL
        if counter == self.expected:
            self.emit(layout, frame, out)
            self.expected = (counter + 1) % self.modulus
        else:
            memcpy(self.held, frame, layout.size)
            self.held_layout = layout
        return 0

    cdef int64_t take_uncounted(self, const Layout* layout, const uint8_t* frame, double* out) noexcept nogil:
        """Takes the frame, or returns the frames that the junk before it stands for and is called with it again."""
        cdef int64_t lost = self.cut_frames
        if self.skipped_bytes % layout.size == 0:
            lost = self.skipped_bytes // layout.size
        self.skipped_bytes = 0
        self.cut_frames = 0
        if self.expected == 0 and 0 < lost <= MAX_GUESSED_FRAMES:
            return lost
        self.expected = 0
        self.emit(layout, frame, out)
        return 0

    cdef void emit(self, const Layout* layout, const uint8_t* frame, double* out) noexcept nogil:
        cdef int i
        cdef double count
        out += self.rows * self.columns
        for i in range(layout.rows * self.columns):
            count = read_number(&self.number, frame + layout.offsets[i])
            out[i] = (count - self.zero) / self.counts_per_mv[i % self.columns]
        self.rows += layout.rows
        self.frames_read += 1
