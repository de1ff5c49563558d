# The shape of one beat or template: cutting it from the ring, measuring it and comparing it with another.

from libc.math cimport fabsf, floorf
from libc.string cimport memcpy, memset

from common.numbers cimport clamp_float
from common.vectors cimport dot

cdef enum:
    MAX_LEADS = 12
    # A shape takes every second sample of the 250 Hz ring, which holds nothing above 40 Hz: a point each 8 ms, from
    # 384 ms before the middle of the QRS to 208 ms after it.
    POINT_MS = 8
    POINTS = 75
    MIDDLE = 48
    PART_POINTS = 24
    P_START = MIDDLE - 35
    QRS_START = MIDDLE - 11
    ST_START = MIDDLE + 13
    # Curvature is taken over 32 ms each way, which suits a P wave.
    CURVATURE_POINTS = 4
    # The width is sought within 120 ms of the middle.
    REACH = 15
    # The rest are in ring samples of 4 ms.
    MAX_SHIFT = 5
    MAX_RECENTRE = 15
    CENTRING_REACH = 25
    WINDOW_BEFORE = 2 * MIDDLE + MAX_SHIFT + MAX_RECENTRE
    WINDOW_POINTS = POINTS + MAX_SHIFT + MAX_RECENTRE

cdef extern from *:
    # The energy of 15 µV RMS over a QRS. Added to each measure, it makes two flat leads unlike instead of identical.
    const float FLOOR_MV "0.015f"
    const float FLOOR_ENERGY "(24 * 0.015f * 0.015f)"
    # The QRS lasts while the slope stays over this share of its peak; it may dip under it for two points, at a peak.
    const float EDGE_SLOPE_SHARE "0.16f"
    const int EDGE_DIP_POINTS "2"


cdef struct Lead:
    float wave[POINTS]  # mV, less the mean of the QRS part
    float count  # the beats averaged into it; 0 where the lead has not been seen
    float energy
    float slope_energy
    float peak_slope
    float travel  # the sum of the slopes' sizes
    float span  # peak to peak
    float width_ms
    float lean  # under 0 where the steep part comes late, as when a beat starts in muscle
    float area  # of the QRS over the level before it, as a share of the span
    float st_level  # likewise
    float p_part[PART_POINTS]  # the 192 ms before the QRS, levelled
    float p_energy
    float curvature[MIDDLE]
    float hiss  # the energy of what is too sharp for a P or T wave, outside the QRS


cdef struct Shape:
    Lead leads[MAX_LEADS]
    float width_ms
    float onset  # the point at which the QRS begins


cdef struct Window:
    # The ring round one beat. Even and odd samples are apart, so that the points of any shift lie side by side.
    float phases[MAX_LEADS][2][WINDOW_POINTS]
    int used[MAX_LEADS]
    int used_count
    float trust[MAX_LEADS]  # the weight of each lead
    int start  # the sample of a shape's first point, before any shift
    float energies[MAX_LEADS][2 * MAX_SHIFT + 1]  # of the QRS part, by shift


cdef struct Match:
    int shift
    float distance  # 0 for the same shape, 1 for an unrelated one, 2 for its mirror image
    float by_lead[MAX_LEADS]


cdef inline float part_dot(const float* a, const float* b) noexcept nogil:
    return dot(a, b, PART_POINTS)


cdef inline float mean_of(const float* values, int count) noexcept nogil:
    cdef float total = 0
    cdef int i
    for i in range(count):
        total += values[i]
    return total / count


cdef inline float unlikeness(float product, float energy_a, float energy_b) noexcept nogil:
    return clamp_float(1 - 2 * product / (energy_a + energy_b + FLOOR_ENERGY), 1e-4, 2)


cdef inline const float* points_at(const Window* window, int lead, int sample) noexcept nogil:
    return &window.phases[lead][sample & 1][sample >> 1]


cdef inline void slopes_of(const float* wave, float* slopes) noexcept nogil:
    cdef int i
    for i in range(PART_POINTS):
        slopes[i] = wave[i + 1] - wave[i]


cdef inline void detrend(const float* part, float* level) noexcept nogil:
    """Takes the straight line that fits best out of PART_POINTS points, and with it most baseline wander."""
    cdef float mean = mean_of(part, PART_POINTS), tilt = 0, middle = (PART_POINTS - 1) / 2.0
    cdef int i
    for i in range(PART_POINTS):
        tilt += (i - middle) * part[i]
    tilt /= PART_POINTS * (PART_POINTS * PART_POINTS - 1) / 12.0
    for i in range(PART_POINTS):
        level[i] = part[i] - mean - tilt * (i - middle)


cdef inline void centre(Window* window) noexcept nogil:
    """Moves the window from the R peak to the middle of the QRS's slopes, which does not jump between R and S."""
    cdef float steepness[2 * (CENTRING_REACH + MAX_RECENTRE) + 1]
    cdef int reach = CENTRING_REACH + MAX_RECENTRE, i, n, lead, offset = 0
    cdef float slope, total, moment, weight
    cdef float squares[2 * (CENTRING_REACH + MAX_RECENTRE) + 1]
    cdef const float* points
    memset(steepness, 0, sizeof(steepness))
    for n in range(window.used_count):
        lead = window.used[n]
        total = FLOOR_ENERGY
        for i in range(2 * reach + 1):
            points = points_at(window, lead, WINDOW_BEFORE - reach + i - 1)
            slope = points[1] - points[0]
            squares[i] = slope * slope
            total += squares[i]
        weight = window.trust[lead] / total
        for i in range(2 * reach + 1):
            steepness[i] += weight * squares[i]
    for _ in range(2):
        total, moment = 1e-9, 0
        for i in range(offset - CENTRING_REACH, offset + CENTRING_REACH + 1):
            total += steepness[reach + i]
            moment += i * steepness[reach + i]
        offset = <int>floorf(clamp_float(moment / total, -MAX_RECENTRE, MAX_RECENTRE) + 0.5)
    window.start = WINDOW_BEFORE - 2 * MIDDLE + offset
    for n in range(window.used_count):
        lead = window.used[n]
        for i in range(2 * MAX_SHIFT + 1):
            points = points_at(window, lead, window.start + 2 * QRS_START + i - MAX_SHIFT)
            total = mean_of(points, PART_POINTS)
            window.energies[lead][i] = max(part_dot(points, points) - PART_POINTS * total * total, 0)


cdef inline bint align(const Window* window, const Shape* shape, Match* best) noexcept nogil:
    """Finds the shift at which the beat is most like the shape. False where they have no lead in common."""
    cdef float by_lead[MAX_LEADS]
    cdef float total, weights, product
    cdef int shift, n, lead
    best.distance, best.shift = 3, 0
    for shift in range(-MAX_SHIFT, MAX_SHIFT + 1):
        total, weights = 0, 0
        for n in range(window.used_count):
            lead = window.used[n]
            by_lead[lead] = 1
            if shape.leads[lead].count > 0:
                product = part_dot(
                    points_at(window, lead, window.start + 2 * QRS_START + shift), &shape.leads[lead].wave[QRS_START]
                )
                by_lead[lead] = unlikeness(product, window.energies[lead][shift + MAX_SHIFT], shape.leads[lead].energy)
                total += window.trust[lead] * by_lead[lead]
                weights += window.trust[lead]
        if weights == 0:
            return False
        if total / weights < best.distance:
            best.distance, best.shift = total / weights, shift
            memcpy(best.by_lead, by_lead, sizeof(by_lead))
    return True


cdef inline float bends_of(const float* wave, float* bends) noexcept nogil:
    """Gives their energy."""
    cdef int i
    for i in range(PART_POINTS):
        bends[i] = wave[i - 1] - 2 * wave[i] + wave[i + 1]
    return part_dot(bends, bends)


cdef inline float corner_distance(const Window* window, const Shape* shape) noexcept nogil:
    """As a Match's distance, but of the QRS's sharp corners alone, which a slower wave under it leaves as they are."""
    cdef float known[PART_POINTS]
    cdef float bends[PART_POINTS]
    cdef float totals[2 * MAX_SHIFT + 1]
    cdef float known_energy, energy, weights = 0, least = 1
    cdef int n, lead, i
    memset(totals, 0, sizeof(totals))
    for n in range(window.used_count):
        lead = window.used[n]
        if shape.leads[lead].count > 0:
            known_energy = bends_of(&shape.leads[lead].wave[QRS_START], known)
            weights += window.trust[lead]
            for i in range(2 * MAX_SHIFT + 1):
                energy = bends_of(points_at(window, lead, window.start + 2 * QRS_START + i - MAX_SHIFT), bends)
                totals[i] += window.trust[lead] * unlikeness(part_dot(bends, known), energy, known_energy)
    if weights > 0:
        for i in range(2 * MAX_SHIFT + 1):
            least = min(least, totals[i] / weights)
    return least


cdef inline void cut(const Window* window, int lead, int shift, float* wave) noexcept nogil:
    cdef const float* points = points_at(window, lead, window.start + shift)
    cdef float mean = mean_of(points + QRS_START, PART_POINTS)
    cdef int i
    for i in range(POINTS):
        wave[i] = points[i] - mean


cdef inline float edge(const float* steepness, int peak, int step, float threshold) noexcept nogil:
    """Where the slopes die away on one side of their peak, in points."""
    cdef int last = peak, i = peak + step
    while 0 <= i < 2 * REACH and (i - last) * step <= EDGE_DIP_POINTS + 1:
        if steepness[i] > threshold:
            last = i
        i += step
    if not 0 <= last + step < 2 * REACH or steepness[last] <= threshold:
        return last
    return last + step * (steepness[last] - threshold) / (steepness[last] - steepness[last + step])


cdef inline float width_of(const float* steepness, float* onset) noexcept nogil:
    cdef int i, peak = REACH
    for i in range(REACH // 2, 2 * REACH - REACH // 2):
        if steepness[i] > steepness[peak]:
            peak = i
    cdef float threshold = EDGE_SLOPE_SHARE * steepness[peak]
    cdef float first = edge(steepness, peak, -1, threshold)
    onset[0] = MIDDLE - REACH + first
    return POINT_MS * (1 + edge(steepness, peak, 1, threshold) - first)


cdef inline void measure_lead(Lead* lead, float* steepness) noexcept nogil:
    cdef float part[PART_POINTS]
    cdef const float* wave = lead.wave
    cdef float low = 0, high = 0, peak = 0, travel = 0, moment = 0, hiss = 0, bend, before, onset
    cdef int i
    for i in range(2 * REACH):
        steepness[i] = fabsf(wave[MIDDLE - REACH + i + 1] - wave[MIDDLE - REACH + i])
    lead.width_ms = width_of(steepness, &onset)
    slopes_of(wave + QRS_START, part)
    for i in range(PART_POINTS):
        low, high = min(low, wave[QRS_START + i]), max(high, wave[QRS_START + i])
        peak = max(peak, fabsf(part[i]))
        travel += fabsf(part[i])
        moment += (QRS_START + i - MIDDLE) * fabsf(part[i])
    lead.energy = part_dot(wave + QRS_START, wave + QRS_START)
    lead.slope_energy = part_dot(part, part)
    lead.span = high - low + FLOOR_MV
    lead.peak_slope = peak + FLOOR_MV / 4
    lead.travel = travel + FLOOR_MV
    lead.lean = moment / lead.travel
    before = mean_of(wave + QRS_START - 3, 4)
    lead.area = -before / lead.span
    lead.st_level = (mean_of(wave + ST_START + 2, POINTS - ST_START - 2) - before) / lead.span
    detrend(wave + P_START, lead.p_part)
    lead.p_energy = part_dot(lead.p_part, lead.p_part)
    for i in range(CURVATURE_POINTS, MIDDLE):
        lead.curvature[i] = wave[i] - (wave[i - CURVATURE_POINTS] + wave[i + CURVATURE_POINTS]) / 2
    for i in range(P_START - 1, POINTS - 1):
        if i < QRS_START - 1 or i > ST_START:
            bend = wave[i - 1] - 2 * wave[i] + wave[i + 1]
            hiss += bend * bend
    lead.hiss = hiss


cdef inline void measure(const Window* window, Shape* shape) noexcept nogil:
    """Brings the measures of the leads in use, and the width over all of them, up to date with the waves."""
    cdef float steepness[2 * REACH]
    cdef float pooled[2 * REACH]
    cdef float weight
    cdef int n, i, lead
    memset(pooled, 0, sizeof(pooled))
    for n in range(window.used_count):
        lead = window.used[n]
        measure_lead(&shape.leads[lead], steepness)
        weight = window.trust[lead] / shape.leads[lead].peak_slope
        for i in range(2 * REACH):
            pooled[i] += weight * steepness[i]
    shape.width_ms = width_of(pooled, &shape.onset)


cdef inline void blend(const Window* window, const Shape* beat, Shape* average, float memory_beats) noexcept nogil:
    cdef int n, i
    cdef float share
    cdef Lead* lead
    for n in range(window.used_count):
        lead = &average.leads[window.used[n]]
        lead.count = min(lead.count + 1, memory_beats)
        share = 1 / lead.count
        for i in range(POINTS):
            lead.wave[i] += share * (beat.leads[window.used[n]].wave[i] - lead.wave[i])
    measure(window, average)
