# Whether the patient's own P wave leads a beat. That tells bundle branch block from a ventricular rhythm.
#
# The waves are compared by their curvature, in which a P wave stands out from the slope of a T wave. A broader QRS
# begins earlier, so the P wave is sought at several distances from the middle of the QRS.

from libc.string cimport memcpy

from templates.shape cimport CURVATURE_POINTS, MAX_LEADS, MIDDLE, PART_POINTS, Lead, Shape, Window, part_dot

cdef enum:
    # The last point compared lies 64 to 160 ms before the middle of the QRS.
    LATEST_P_START = MIDDLE - 8 - PART_POINTS + 1
    EARLIEST_P_START = LATEST_P_START - 12

cdef extern from *:
    const float P_FLOOR_ENERGY "(24 * 0.006f * 0.006f)"


cdef struct PWaveMatch:
    float likeness  # 1 for the same wave at the same size, 0 for none
    float pr_change  # in points: how much further it lies from the onset of the QRS than it usually does
    int start
    float by_lead[MAX_LEADS]


cdef inline int p_start(const Shape* shape) noexcept nogil:
    """The first of the points whose curvature is known before the QRS begins."""
    cdef int start = <int>(shape.onset - CURVATURE_POINTS) - PART_POINTS
    return min(max(start, EARLIEST_P_START), LATEST_P_START)


cdef inline float p_energy_at(const Lead* lead, int start) noexcept nogil:
    return part_dot(lead.curvature + start, lead.curvature + start) + P_FLOOR_ENERGY


cdef inline void find_p_wave(
    const Window* window, const Shape* shape, const Shape* usual, PWaveMatch* best
) noexcept nogil:
    cdef int usual_start = p_start(usual), own_start = p_start(shape), start, n, lead
    cdef float usual_energies[MAX_LEADS]
    cdef float by_lead[MAX_LEADS]
    cdef float weights[MAX_LEADS]
    cdef float product, energy, products, energies
    for n in range(window.used_count):
        lead = window.used[n]
        usual_energies[lead] = p_energy_at(&usual.leads[lead], usual_start)
        weights[lead] = window.trust[lead] if usual.leads[lead].count > 0 and shape.leads[lead].count > 0 else 0
    best.likeness = -2
    # The onset of a broad QRS is uncertain, and more often marked late than early.
    for start in range(max(own_start - 6, EARLIEST_P_START), min(own_start + 4, LATEST_P_START) + 1):
        products, energies = 0, 1e-12
        for n in range(window.used_count):
            lead = window.used[n]
            by_lead[lead] = 0
            if weights[lead] > 0:
                product = 2 * part_dot(shape.leads[lead].curvature + start, usual.leads[lead].curvature + usual_start)
                energy = p_energy_at(&shape.leads[lead], start) + usual_energies[lead]
                by_lead[lead] = product / energy
                products += weights[lead] * product
                energies += weights[lead] * energy
        if products / energies > best.likeness:
            best.likeness, best.pr_change, best.start = products / energies, own_start - start, start
            memcpy(best.by_lead, by_lead, sizeof(by_lead))
