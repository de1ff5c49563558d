# Takes samples in: derives the limb leads, notes clipping, and bridges or marks what is missing.

from libc.math cimport NAN, fabs
from libc.stdint cimport int64_t, uint16_t
from libc.string cimport memcpy, memset

from common.numbers cimport smaller
from common.vectors cimport DOUBLES, doubles, doubles_at, flattened_avx2_void
from stream.lanes cimport copy, packed, registers
from stream.sizes cimport MAX_LEADS, MAX_TICK_ROWS

cdef enum:
    RAW_HISTORY = 8

cdef extern from *:
    # A gap this short cannot hide a QRS complex, so the last value is held and the lead stays on.
    const double BRIDGE_MS "40.0"
    # No amplifier gives more. Such a value would ring in the filters for minutes, so it counts as missing.
    const double ABSURD_MV "10000.0"

ctypedef struct Masks:
    uint16_t *invalid
    uint16_t *missing
    uint16_t *clipped
    uint16_t *pace
    int64_t wrap
    int64_t last_spike
    int64_t last_marked  # a ring later, all four are known to be clear

ctypedef struct Intake:
    int leads
    int width  # of a row: the leads, rounded up to whole registers unless there is only one
    int columns
    int lead_of_column[MAX_LEADS]
    double low_mv[MAX_LEADS]
    double high_mv[MAX_LEADS]
    double safe_mv  # a value nearer to 0 is in range in every column
    int derived_count
    int derived_lead[4]
    double from_i[4]
    double from_ii[4]
    int derived_mask

    double raw[(RAW_HISTORY + MAX_TICK_ROWS) * MAX_LEADS]
    int rows  # of the tick being gathered
    int64_t tick_start  # the sample in its first row
    bint has_missing

    int64_t bridge_rows
    int64_t missing_run[MAX_LEADS]
    double held_mv[MAX_LEADS]
    double origin_mv[MAX_LEADS]
    int off
    int interrupted  # the leads whose last sample was missing
    int64_t last_invalid[MAX_LEADS]
    int64_t last_clipped[MAX_LEADS]
    int64_t blind_run  # samples for which no lead has been there
    int64_t longest_blind_run  # within this tick


cdef inline void start_intake(Intake *intake, double rate_hz, int64_t first_sample) noexcept nogil:
    cdef int lead
    intake.tick_start = first_sample
    intake.bridge_rows = <int64_t>(BRIDGE_MS * rate_hz / 1000)
    intake.off = intake.interrupted = (1 << intake.leads) - 1
    intake.safe_mv = ABSURD_MV
    for lead in range(intake.columns):
        intake.safe_mv = smaller(intake.safe_mv, smaller(-intake.low_mv[lead], intake.high_mv[lead]))
    for lead in range(RAW_HISTORY * intake.width):
        intake.raw[lead] = NAN
    for lead in range(intake.leads):
        intake.missing_run[lead] = intake.bridge_rows + 1
        intake.last_invalid[lead] = intake.last_clipped[lead] = -(<int64_t>1 << 62)


cdef inline double *tick_rows(Intake *intake) noexcept nogil:
    return intake.raw + RAW_HISTORY * intake.width


cdef inline void clear_mask(uint16_t *ring, int64_t wrap, int64_t start, int64_t count) noexcept nogil:
    cdef int64_t before_wrap = min(count, wrap + 1 - (start & wrap))
    memset(ring + (start & wrap), 0, before_wrap * sizeof(uint16_t))
    if before_wrap < count:
        memset(ring, 0, (count - before_wrap) * sizeof(uint16_t))


cdef inline bint are_within(const double *values, Py_ssize_t count, double limit) noexcept nogil:
    """No NaN is. The loop has no branch, so that it takes a register at a time."""
    cdef Py_ssize_t index
    cdef int64_t within = 0
    for index in range(count):
        within += fabs(values[index]) < limit
    return within == count


cdef inline flattened_avx2_void gather(
    Intake *intake, Masks *masks, const double *samples, Py_ssize_t count
) noexcept nogil:
    """Adds rows to the tick. Without `samples` they are missing."""
    cdef Py_ssize_t column, lead, row, width = intake.width, columns = intake.columns
    cdef int64_t first = intake.tick_start + intake.rows
    cdef double *rows = tick_rows(intake) + intake.rows * width
    cdef double from_i, from_ii
    intake.rows += count
    if masks.last_marked >= first - masks.wrap - 1:
        clear_mask(masks.invalid, masks.wrap, first, count)
        clear_mask(masks.missing, masks.wrap, first, count)
        clear_mask(masks.clipped, masks.wrap, first, count)
        clear_mask(masks.pace, masks.wrap, first, count)
    if not (samples and are_within(samples, count * columns, intake.safe_mv)):
        check_each_sample(intake, masks, samples, rows, first, count)
    elif width == 1:
        memcpy(rows, samples, count * sizeof(double))
    else:
        for column in range(columns):
            lead = intake.lead_of_column[column]
            for row in range(count):
                rows[row * width + lead] = samples[row * columns + column]
    for column in range(intake.derived_count):
        lead, from_i, from_ii = intake.derived_lead[column], intake.from_i[column], intake.from_ii[column]
        for row in range(count):
            rows[row * width + lead] = from_i * rows[row * width] + from_ii * rows[row * width + 1]


cdef inline void check_each_sample(
    Intake *intake, Masks *masks, const double *samples, double *rows, int64_t first, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t column, lead, row, width = intake.width, columns = intake.columns
    cdef double value, low_mv, high_mv
    for column in range(columns):
        lead, low_mv, high_mv = intake.lead_of_column[column], intake.low_mv[column], intake.high_mv[column]
        for row in range(count):
            value = samples[row * columns + column] if samples else NAN
            if not (low_mv < value < high_mv):
                if fabs(value) < ABSURD_MV:
                    mark_clipped(intake, masks, lead, first + row)
                else:
                    value = NAN
                    intake.has_missing = True
            rows[row * width + lead] = value


cdef inline void mark_clipped(Intake *intake, Masks *masks, int lead, int64_t sample) noexcept nogil:
    cdef int index
    masks.clipped[sample & masks.wrap] |= 1 << lead
    masks.last_marked = max(masks.last_marked, sample)
    intake.last_clipped[lead] = max(intake.last_clipped[lead], sample)
    # Where leads are derived, I and II are the first two.
    if lead < 2:
        masks.clipped[sample & masks.wrap] |= intake.derived_mask
        for index in range(intake.derived_count):
            intake.last_clipped[intake.derived_lead[index]] = max(intake.last_clipped[0], intake.last_clipped[1])


cdef inline void mend(Intake *intake, Masks *masks, double *rows, Py_ssize_t width) noexcept nogil:
    """Takes the origin off the tick's rows and fills in what is missing, so that no filter sees a NaN or a step."""
    cdef Py_ssize_t lead, row, group, count = intake.rows
    cdef doubles origins_mv
    cdef double origin_mv = intake.origin_mv[0]
    intake.longest_blind_run = 0
    if intake.has_missing or intake.interrupted:
        masks.last_marked = intake.tick_start + count
        for lead in range(intake.leads):
            mend_lead(intake, masks, rows + lead, lead)
        for row in range(count):
            if masks.missing[(intake.tick_start + row) & masks.wrap] == (1 << intake.leads) - 1:
                intake.blind_run += 1
                intake.longest_blind_run = max(intake.longest_blind_run, intake.blind_run)
            else:
                intake.blind_run = 0
    elif count and packed(width):
        for group in range(registers(count)):
            doubles_at(rows)[group] = doubles_at(rows)[group] - origin_mv
        intake.held_mv[0] = rows[count - 1]
    elif count:
        for group in range(width // DOUBLES):
            origins_mv = doubles_at(intake.origin_mv)[group]
            for row in range(count):
                doubles_at(rows + row * width)[group] = doubles_at(rows + row * width)[group] - origins_mv
        copy(intake.held_mv, rows + (count - 1) * width, width)


cdef inline void mend_lead(Intake *intake, Masks *masks, double *values, int lead) noexcept nogil:
    cdef int row, bit = 1 << lead
    cdef int64_t sample, earlier
    cdef double value
    for row in range(intake.rows):
        sample, value = intake.tick_start + row, values[row * intake.width]
        if value == value:
            if intake.off & bit:
                # An electrode comes back with any offset. Going on from the held value keeps the filters settled.
                intake.origin_mv[lead] = value - intake.held_mv[lead]
            intake.off &= ~bit
            intake.interrupted &= ~bit
            intake.missing_run[lead] = 0
            intake.held_mv[lead] = value - intake.origin_mv[lead]
        else:
            masks.missing[sample & masks.wrap] |= bit
            intake.interrupted |= bit
            intake.missing_run[lead] += 1
            if intake.missing_run[lead] > intake.bridge_rows:
                for earlier in range(sample if intake.off & bit else sample - intake.bridge_rows, sample + 1):
                    masks.invalid[earlier & masks.wrap] |= bit
                intake.off |= bit
                intake.last_invalid[lead] = sample
        values[row * intake.width] = intake.held_mv[lead]


cdef inline void next_tick(Intake *intake, Py_ssize_t width) noexcept nogil:
    copy(intake.raw, intake.raw + intake.rows * width, RAW_HISTORY * width)
    intake.tick_start += intake.rows
    intake.rows = 0
    intake.has_missing = False


cdef inline int marked_leads(const uint16_t *ring, int64_t wrap, int64_t start, int64_t stop) noexcept nogil:
    cdef int leads = 0
    cdef int64_t sample
    for sample in range(start, stop):
        leads |= ring[sample & wrap]
    return leads
