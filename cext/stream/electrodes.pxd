# Finds the leads that carry no ECG although the front end reports no fault, and those that were lately disturbed.

from libc.math cimport INFINITY, fabs

from common.numbers cimport clamp, larger, smaller
from stream.quality cimport FLAT_MV, LEAST_NOISE_MV, Quality
from stream.sizes cimport MAX_LEADS, NEGLIGIBLE_MV

cdef extern from *:
    # The slope, as the change in 8 ms, of a QRS complex of 0.15 mV or of coarse fibrillation.
    const double ACTIVE_MV "0.03"
    # A lead is dead when it has been constant so long, and another was active well within that time.
    const double DEAD_AFTER_S "1.0"
    const double ACTIVE_WITHIN_S "0.3"
    # But a coarse converter shows no noise, and is constant in asystole. It is remembered as such for this long.
    const double COARSE_FOR_S "60.0"
    # With no other lead to go by. A simulator without noise is constant between slow beats.
    const double CONSTANT_AFTER_S "3.5"
    # A beat leaves no trace in a lead that has under this share of its energy in the tallest one.
    const double NO_TRACE_SHARE "0.01"
    # A baseline this far from its mean of the last 2 s has been jolted. Breathing moves it by under 1 mV.
    const double JOLT_MV "2.0"
    const double BASELINE_SMOOTHING "0.05"
    # Measurements rest on about this much signal, so a disturbance tells on them for as long.
    const double DISTURBED_FOR_S "8.5"

cdef enum:
    DEAD_AFTER_BEATS = 4
    DISTURBING_TICKS = 3  # of noise in a row

ctypedef struct Electrode:
    double last_mv
    double moved_s
    double coarse_s
    double active_s
    int noisy_ticks
    int traceless_beats
    double recent_mv[2]  # one sample of each of the last ticks
    double baseline_mv
    double disturbed_s

ctypedef struct Electrodes:
    Electrode leads[MAX_LEADS]
    int independent
    int limb_derived  # the leads that are worthless when I or II is
    int constant
    int dead


cdef inline void start_electrodes(Electrodes *electrodes, double now_s) noexcept nogil:
    cdef int lead
    for lead in range(MAX_LEADS):
        electrodes.leads[lead].moved_s = now_s
        electrodes.leads[lead].coarse_s = electrodes.leads[lead].active_s = -INFINITY
        electrodes.leads[lead].disturbed_s = -INFINITY


cdef inline bint has_moved(const Electrode *electrode, const double *raw, int count, int width) noexcept nogil:
    cdef int row
    for row in range(count):
        if raw[row * width] != electrode.last_mv:
            return True
    return False


cdef inline void watch_samples(
    Electrodes *electrodes, const double *raw, const double *clean, int count, int leads, int width, double now_s
) noexcept nogil:
    """Takes a tick's rows as they came, and with the gaps filled."""
    cdef int lead
    cdef double value_mv, level_mv
    cdef Electrode *electrode
    for lead in range(leads if count else 0):
        electrode = &electrodes.leads[lead]
        if has_moved(electrode, raw + lead, count, width):
            electrode.moved_s, electrode.last_mv = now_s, raw[(count - 1) * width + lead]
        # The median of three samples 0.1 s apart is never on a QRS complex.
        value_mv = clean[lead]
        level_mv = clamp(
            value_mv,
            smaller(electrode.recent_mv[0], electrode.recent_mv[1]),
            larger(electrode.recent_mv[0], electrode.recent_mv[1]),
        )
        electrode.recent_mv[1] = electrode.recent_mv[0]
        electrode.recent_mv[0] = value_mv
        if fabs(level_mv - electrode.baseline_mv) > JOLT_MV:
            electrode.disturbed_s = now_s
        electrode.baseline_mv += BASELINE_SMOOTHING * (level_mv - electrode.baseline_mv) + NEGLIGIBLE_MV


cdef inline void note_trace(Electrodes *electrodes, int lead, double energy, double tallest_energy) noexcept nogil:
    """Takes the energy in one lead of a sure beat of the usual shape. Artefact must not kill the quiet leads."""
    cdef Electrode *electrode = &electrodes.leads[lead]
    if energy < smaller(FLAT_MV * FLAT_MV, NO_TRACE_SHARE * tallest_energy):
        electrode.traceless_beats = min(electrode.traceless_beats + 1, DEAD_AFTER_BEATS)
    else:
        electrode.traceless_beats = 0


cdef inline void judge_electrodes(
    Electrodes *electrodes, Quality *quality, int leads, int off, int clipping, double now_s
) noexcept nogil:
    """A dead lead stays so until it moves, so that it cannot pass for a witness of asystole.

    Where most leads fall still, it is the activity in the others that is in doubt.
    """
    cdef int lead, bit, still = 0, was_dead = electrodes.dead & electrodes.independent
    cdef double active_s = -INFINITY
    cdef Electrode *electrode
    for lead in range(leads):
        electrode = &electrodes.leads[lead]
        # After a step to the rail the filters ring on, which is no activity.
        if quality.loudest[lead] > ACTIVE_MV * ACTIVE_MV and electrode.moved_s == now_s:
            electrode.active_s, electrode.traceless_beats = now_s, 0
        if electrode.moved_s == now_s and quality.noise[lead] <= LEAST_NOISE_MV * LEAST_NOISE_MV:
            electrode.coarse_s = now_s
        quality.loudest[lead] = 0
        active_s = larger(active_s, electrode.active_s)
        still += (electrode.moved_s < now_s) & (electrodes.independent >> lead)
    electrodes.constant = electrodes.dead = 0
    for lead in range(leads):
        electrode, bit = &electrodes.leads[lead], 1 << lead
        if now_s - electrode.moved_s > CONSTANT_AFTER_S:
            electrodes.constant |= bit
        if electrodes.independent & ~off & bit and (
            electrode.traceless_beats == DEAD_AFTER_BEATS
            or (
                now_s - electrode.moved_s > DEAD_AFTER_S
                and active_s > electrode.moved_s + ACTIVE_WITHIN_S
                and (clipping & bit or (electrode.moved_s - electrode.coarse_s > COARSE_FOR_S and 2 * still <= leads))
            )
            or (was_dead & bit and electrode.moved_s < now_s)
        ):
            electrodes.dead |= bit
        # Noise is judged against the beats, so it says little before the first.
        electrode.noisy_ticks = min(electrode.noisy_ticks + 1, DISTURBING_TICKS) if quality.noisy & bit else 0
        if electrodes.dead & bit or (electrode.noisy_ticks == DISTURBING_TICKS and quality.qrs[lead] > 0):
            electrode.disturbed_s = now_s
    if electrodes.dead & 3:
        electrodes.dead |= electrodes.limb_derived


cdef inline int disturbed_leads(const Electrodes *electrodes, int leads, double now_s) noexcept nogil:
    cdef int lead, disturbed = 0
    for lead in range(leads):
        disturbed |= (now_s - electrodes.leads[lead].disturbed_s < DISTURBED_FOR_S) << lead
    return disturbed & electrodes.independent
