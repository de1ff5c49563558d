# Keeps the recent beats, and chooses among them those of the commonest shape.

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint64_t

from common.numbers cimport clamp_float
from common.order cimport insert_sorted, median_of_sorted
from median.align cimport Alignment, align_beats, prepare
from median.grid cimport Grid, intact_leads, nearest_row
from median.sizes cimport CANDIDATES, ENOUGH_AT_END, GRID_HZ, KEPT, STACKED

cdef enum:
    MAX_AGE_ROWS = 30 * GRID_HZ  # the rings hold little more
    SPAN_BEFORE = 100  # a lead that is off or clipped from 200 ms before R to 250 ms after is out of the whole beat
    SPAN_AFTER = 125
    QRS_REACH = 50  # a beat at the edge of a recording counts if 100 ms are there on either side of R

cdef extern from *:
    # Distances between QRS complexes run from 0 to 1. Noise raises them all, so the limit follows the middling one.
    const float SAME_SHAPE "0.05f"
    const float SAME_SHAPE_IN_NOISE "0.25f"
    const float OUTLIER_RATIO "3.0f"
    # A neighbour that comes this early in fewer of the beats does not show in their median.
    const double SHORT_CYCLE_QUANTILE "0.3"
    const double PREMATURE "0.8"  # of a neighbouring cycle

ctypedef struct Recent:
    double r_t
    double rr_ms  # 0 where it is not known
    int good_leads
    bint paced

ctypedef struct History:
    int64_t count
    Recent beats[KEPT]
    # Sets of beats. Each has a bit for each beat by its age, the lowest for the newest.
    uint64_t usual  # those that may be the patient's own; their shapes decide among them
    uint64_t ectopic  # by their labels
    uint64_t early  # against the cycle that follows

# Oldest first.
ctypedef struct Choice:
    int count
    int age[CANDIDATES]  # 0 is the newest beat of the history
    double time_s[CANDIDATES]
    int leads[CANDIDATES]  # those that are intact

ctypedef struct Cycles:
    double before_ms  # from R to the R of the nearest neighbours that show in the median
    double after_ms
    double usual_ms


cdef inline int slot_of_age(const History *history, int age) noexcept nogil:
    return (history.count - 1 - age) & (KEPT - 1)


cdef inline const Recent *beat_of_age(const History *history, int age) noexcept nogil:
    return &history.beats[slot_of_age(history, age)]


cdef inline int kept(const History *history) noexcept nogil:
    return <int>min(history.count, <int64_t>KEPT)


cdef inline bint is_premature(const Recent *beat, const Recent *neighbour) noexcept nogil:
    return 0 < beat.rr_ms < PREMATURE * neighbour.rr_ms


cdef inline void add_beat(History *history, Recent beat, bint normal, bint ectopic, bint dominant) noexcept nogil:
    cdef const Recent *last = beat_of_age(history, 0)
    # In a lasting tachycardia, beats of the usual shape may all be labelled ectopic, though none is early.
    cdef bint usual = normal or dominant and history.count > 0 and not is_premature(&beat, last)
    history.usual = history.usual << 1 | (usual and beat.good_leads != 0)
    history.ectopic = history.ectopic << 1 | ectopic
    history.early = (history.early | is_premature(last, &beat)) << 1
    history.beats[history.count & (KEPT - 1)] = beat
    history.count += 1


cdef inline int size_of_set(uint64_t beats) noexcept nogil:
    cdef int count = 0
    while beats:
        beats, count = beats & (beats - 1), count + 1
    return count


cdef inline void keep(Choice *choice, int source, int target) noexcept nogil:
    choice.age[target], choice.leads[target] = choice.age[source], choice.leads[source]
    choice.time_s[target] = choice.time_s[source]


cdef inline void find_readable(
    const History *history, const Grid *grid, uint64_t candidates, int most, Choice *choice
) noexcept nogil:
    """Of the newest `most` in that set."""
    cdef int ages[CANDIDATES]
    cdef int age, leads, i, count = 0
    cdef int64_t row, oldest = max(grid.end_row - MAX_AGE_ROWS, grid.first_row + QRS_REACH)
    for age in range(kept(history)):
        if candidates >> age & 1 and count < most:
            ages[count] = age
            count += 1
    choice.count = 0
    for i in range(count - 1, -1, -1):
        row = nearest_row(beat_of_age(history, ages[i]).r_t)
        leads = intact_leads(grid, row - SPAN_BEFORE, row + SPAN_AFTER)
        if leads and oldest < row < grid.end_row - QRS_REACH:
            choice.age[choice.count], choice.leads[choice.count] = ages[i], leads
            choice.count += 1


cdef inline void keep_alike(const History *history, const Grid *grid, Alignment *beats, Choice *choice) noexcept nogil:
    """Aligns the beats, and keeps the newest of the commonest shape."""
    cdef float distances[CANDIDATES]
    cdef float ordered[CANDIDATES]
    cdef int slots[CANDIDATES]
    cdef double moves_s[STACKED]
    cdef const Recent *beat
    cdef float limit
    cdef int b, surplus = -STACKED, count = 0
    for b in range(choice.count):
        beat, slots[b] = beat_of_age(history, choice.age[b]), slot_of_age(history, choice.age[b])
        prepare(&beats.beats[slots[b]], grid, beat.r_t, choice.leads[b] & beat.good_leads or choice.leads[b])
    align_beats(beats, slots, choice.count, choice.time_s, distances)
    for b in range(choice.count):
        insert_sorted(ordered, b, distances[b])
    limit = clamp_float(OUTLIER_RATIO * ordered[choice.count // 3], SAME_SHAPE, SAME_SHAPE_IN_NOISE)
    for b in range(choice.count):
        surplus += distances[b] <= limit
    for b in range(choice.count):
        if distances[b] <= limit:
            surplus -= 1
            if surplus < 0:
                insert_sorted(moves_s, count, choice.time_s[b] - beat_of_age(history, choice.age[b]).r_t)
                keep(choice, b, count)
                count += 1
    choice.count = count
    # The R of the median beat is where the detector put that of most beats.
    for b in range(count):
        choice.time_s[b] -= moves_s[count // 2]


cdef inline int choose_among(
    const History *history, const Grid *grid, Alignment *beats, uint64_t candidates, int most, Choice *choice
) noexcept nogil:
    find_readable(history, grid, candidates, most, choice)
    if choice.count:
        keep_alike(history, grid, beats, choice)
    return choice.count


cdef inline void choose_usual(
    const History *history, const Grid *grid, Alignment *beats, Choice *choice
) noexcept nogil:
    """Older beats are looked at only if some of the newest are unlike the rest."""
    if choose_among(history, grid, beats, history.usual, STACKED, choice) < STACKED < size_of_set(history.usual):
        choose_among(history, grid, beats, history.usual, CANDIDATES, choice)


cdef inline void choose_unlearnt(
    const History *history, const Grid *grid, Alignment *beats, Choice *choice
) noexcept nogil:
    """A short recording can end before the labeller has learnt the usual shape, so shape and timing decide too."""
    cdef int b, early = 0
    for b in range(choose_among(history, grid, beats, ~history.ectopic, CANDIDATES, choice)):
        early += history.early >> choice.age[b] & 1
    if choice.count < ENOUGH_AT_END or 2 * early > choice.count:
        choose_among(history, grid, beats, ~history.early, CANDIDATES, choice)
    if choice.count < ENOUGH_AT_END:
        choose_among(history, grid, beats, ~<uint64_t>0, CANDIDATES, choice)


cdef inline Cycles cycles_round(const History *history, const Choice *choice) noexcept nogil:
    """There are at least two beats in the choice."""
    cdef double before_s[STACKED]
    cdef double after_s[STACKED]
    cdef double r_t
    cdef int b, age, before = 0, after = 0
    for b in range(choice.count):
        age = choice.age[b]
        r_t = beat_of_age(history, age).r_t
        if age + 1 < kept(history):
            insert_sorted(before_s, before, r_t - beat_of_age(history, age + 1).r_t)
            before += 1
        if age > 0:
            insert_sorted(after_s, after, beat_of_age(history, age - 1).r_t - r_t)
            after += 1
    return Cycles(
        1000 * before_s[<int>(SHORT_CYCLE_QUANTILE * before)],
        1000 * after_s[<int>(SHORT_CYCLE_QUANTILE * after)],
        500 * (before_s[before // 2] + after_s[after // 2]),
    )


cdef inline double median_rr_ms(const History *history, double since_s, bint of_changes) noexcept nogil:
    """Of the intervals of the beats since then, or of the changes from one to the next. 0 if there are none."""
    cdef double ordered[KEPT]
    cdef const Recent *beat
    cdef double later_ms = 0
    cdef int age, count = 0
    for age in range(kept(history)):
        beat = beat_of_age(history, age)
        if beat.r_t <= since_s:
            break
        if beat.rr_ms:
            if later_ms or not of_changes:
                insert_sorted(ordered, count, fabs(beat.rr_ms - later_ms) if of_changes else beat.rr_ms)
                count += 1
            later_ms = beat.rr_ms
    return median_of_sorted(ordered, count) if count else 0
