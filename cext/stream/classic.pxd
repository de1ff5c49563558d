# Decides which peaks are beats by Pan and Tompkins's own rules: adaptive thresholds, a T-wave test and a searchback.
#
# It needs no weights, so it serves when they are missing or the analysis that uses them fails. Levels are the square
# roots of the integrated peaks, which keeps one tall ectopic beat from hiding the next ordinary one.

from libc.math cimport sqrt

from common.numbers cimport clamp, larger, smaller
from stream.detector cimport (
    PEAK_DELAY_S, REFRACTORY_S, Detector, Levels, accept, drop_first_peak, is_beat_overdue, is_steep, look_at,
)
from stream.learning cimport LEVEL_SMOOTHING
from stream.quality cimport usual_qrs
from stream.shapes cimport View, Wave
from stream.timing cimport NO_ODDS, Candidate

cdef extern from *:
    # The threshold lies this share of the way from the noise level to the signal level.
    const double THRESHOLD_SHARE "0.34"
    # The noise level rises quickly in a burst. It is bounded, as beats that it hid would raise it further.
    const double NOISE_LEVEL_RISE "0.25"
    const double NOISE_LEVEL_FALL "0.06"
    const double MOST_NOISE_SHARE "0.35"
    # Few beats come within this share of the usual interval, so a peak there must be so much taller.
    const double EARLY_PEAK_SHARE "0.5"
    const double EARLY_PEAK_FACTOR "1.5"
    # A peak with less of the usual energy than this in the clearest lead is artefact of another lead.
    const double CLEAREST_LEAD_SHARE "0.03"
    const double SEARCHBACK_THRESHOLD_SHARE "0.55"
    const double SEARCHBACK_SMOOTHING "0.25"
    # A peak so soon after a beat is its T wave unless it is at least half as steep.
    const double T_WAVE_WITHIN_S "0.36"
    const double T_WAVE_ENERGY_SHARE "0.25"
    # A P wave makes a peak of its own up to this long before a far taller one.
    const double P_WAVE_BEFORE_S "0.24"
    const double P_WAVE_SHARE "0.5"
    # After a fall in amplitude the signal level must come down before the gap looks like asystole.
    const double LEVEL_FALLS_AFTER_S "1.2"
    const double LEVEL_HALVING_S "0.7"
    # A P wave can be this tall, and must not be counted when the ventricles stand still.
    const double CLASSIC_LEAST_QRS_MV "0.17"
    # Nor must a taller one. It is smoother than a QRS complex, and far below the usual one.
    const double CLASSIC_TALLEST_P_MV "0.42"
    # The log odds that are reported for a beat over the threshold, and for one found by the searchback.
    const double THRESHOLD_ODDS "4.0"
    const double FOUND_LATE_ODDS "1.5"


cdef inline double signal_level(const Detector *detector, double t) noexcept nogil:
    cdef double overdue_s = t - detector.levels.set_s - larger(LEVEL_FALLS_AFTER_S, detector.rhythm.usual_s)
    return detector.levels.signal / (1 + larger(overdue_s, 0) / LEVEL_HALVING_S)


cdef inline double classic_threshold(const Detector *detector, double t) noexcept nogil:
    cdef double signal = signal_level(detector, t)
    cdef double noise = smaller(detector.levels.noise, MOST_NOISE_SHARE * signal)
    return noise + THRESHOLD_SHARE * (signal - noise)


cdef inline bint is_overshadowed(Detector *detector) noexcept nogil:
    """Whether the first waiting peak is only the prelude to a taller one."""
    cdef int index
    cdef const Candidate *first = detector.candidates
    cdef double after_s
    for index in range(1, detector.candidate_count):
        after_s = first[index].t - first.t
        if after_s < REFRACTORY_S and first[index].height > first.height:
            return True
        if after_s < P_WAVE_BEFORE_S and P_WAVE_SHARE * first[index].height > first.height:
            return True
    return False


cdef inline bint has_qrs_shape(Detector *detector, Candidate *candidate) noexcept nogil:
    """Rules out P and T waves by their size and slope."""
    cdef View *view = &detector.view
    cdef const Wave *wave
    cdef int index, lead
    cdef bint tall = False
    cdef double energy = 0, last_energy = 0, most_share = 0
    look_at(detector, candidate)
    for index in range(view.count):
        wave, lead = &view.waves[index], view.leads[index]
        tall = tall or wave.height_mv > CLASSIC_TALLEST_P_MV or (
            wave.height_mv >= CLASSIC_LEAST_QRS_MV and is_steep(detector, wave, lead)
        )
        most_share = larger(most_share, wave.energy / usual_qrs(detector.quality, lead))
        energy += detector.quality.weight[lead] * wave.energy
        last_energy += detector.quality.weight[lead] * detector.rhythm.last_energy[lead]
    if candidate.t - detector.rhythm.last.t < T_WAVE_WITHIN_S and energy < T_WAVE_ENERGY_SHARE * last_energy:
        return False
    if view.count and view.waves[0].energy < (
        CLEAREST_LEAD_SHARE * smaller(most_share, 1) * detector.quality.qrs[view.leads[0]]
    ):
        return False
    return tall and candidate.t <= detector.end_s


cdef inline void take_beat(Detector *detector, Candidate *candidate, double odds, double smoothing) noexcept nogil:
    cdef Levels *levels = &detector.levels
    cdef double level = sqrt(candidate.height)
    # A level that has fallen while no beat came stays down only as far as this beat bears it out.
    levels.signal = clamp(level, signal_level(detector, candidate.t), levels.signal)
    levels.signal += smoothing * (smaller(level, 2 * levels.signal) - levels.signal)
    levels.set_s = candidate.t
    candidate.odds = candidate.shape_odds = odds
    accept(detector, candidate)


cdef inline void search_back_by_threshold(Detector *detector, double empty_until_s, double seen_s) noexcept nogil:
    if detector.passed.odds > NO_ODDS and is_beat_overdue(detector, empty_until_s, seen_s):
        take_beat(detector, &detector.passed, FOUND_LATE_ODDS, SEARCHBACK_SMOOTHING)


cdef inline void decide_by_thresholds(Detector *detector, double seen_s) noexcept nogil:
    """Goes through the waiting peaks in order, as far as the signal up to `seen_s` allows."""
    cdef Candidate *candidate = detector.candidates
    cdef double level, threshold, change
    cdef bint early
    while detector.candidate_count and seen_s > candidate.t + PEAK_DELAY_S + P_WAVE_BEFORE_S:
        search_back_by_threshold(detector, candidate.t, seen_s)
        level, threshold = sqrt(candidate.height), classic_threshold(detector, candidate.t)
        if candidate.t - detector.rhythm.last.t >= REFRACTORY_S and not is_overshadowed(detector):
            early = candidate.t - detector.rhythm.last.t < EARLY_PEAK_SHARE * detector.rhythm.usual_s
            if level > threshold * (EARLY_PEAK_FACTOR if early else 1) and has_qrs_shape(detector, candidate):
                take_beat(detector, candidate, THRESHOLD_ODDS, LEVEL_SMOOTHING)
            else:
                change = smaller(level, threshold) - detector.levels.noise
                detector.levels.noise += (NOISE_LEVEL_RISE if change > 0 else NOISE_LEVEL_FALL) * change
                if (
                    level > SEARCHBACK_THRESHOLD_SHARE * threshold
                    and candidate.t - detector.rhythm.last.t > T_WAVE_WITHIN_S
                    and (detector.passed.odds == NO_ODDS or candidate.height > detector.passed.height)
                    and has_qrs_shape(detector, candidate)
                ):
                    candidate.odds = 0
                    detector.passed = candidate[0]
        drop_first_peak(detector)
    search_back_by_threshold(detector, candidate.t if detector.candidate_count else seen_s - PEAK_DELAY_S, seen_s)
