# What both ways of deciding share: the peaks that wait, and what follows once one is taken for a beat.

from libc.math cimport INFINITY, NAN, exp, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memmove, memset

from common.numbers cimport larger, smaller
from common.vectors cimport flattened_avx2_void
from stream.electrodes cimport Electrodes, note_trace
from stream.evidence cimport bend_energy
from stream.filters cimport Ring
from stream.intake cimport Intake, Masks, marked_leads
from stream.learning cimport LEVEL_SMOOTHING, RHYTHM_SMOOTHING, followed, learn_interval, learn_lead
from stream.marks cimport Marker, choose_marked_lead, place_mark
from stream.network cimport Weights
from stream.pan_tompkins cimport LEAST_PEAK_MV, Peak
from stream.quality cimport Quality
from stream.shapes cimport (
    SAME_SHAPE, SHAPES, Shape, View, Wave, match_other_shapes, match_shape, rank_shapes, read_wave, view_leads,
)
from stream.sizes cimport ANALYSIS_HZ, DETECTOR_HZ
from stream.spikes cimport Spikes, learn_pacing
from stream.timing cimport INTERVALS, NO_ODDS, RHYTHM_FORGOTTEN_S, Candidate, Rhythm, TWave

cdef enum:
    MAX_CANDIDATES = 64  # peaks are at least 56 ms apart, and none waits longer than the learning time
    MAX_TICK_BEATS = 24

# A span that is compared with the times of peaks lies between two rows of 4 ms, so that rounding cannot decide a tie.
cdef extern from *:
    const double LEARNING_S "2.0"
    # The tallest wave of a lead in that time is taken for its QRS complex, unless it could be a P wave.
    const double LEAST_FIRST_QRS_MV "0.17"
    # A P wave has less of the usual beat's energy than this, and bends less for its slope than a QRS complex.
    const double P_ENERGY_SHARE "0.14"
    const double P_SHARPNESS "0.45"
    const double NOISE_IN_BEND "4.0"
    # Under the 200 ms of the original, so that 300 bpm can be counted.
    const double REFRACTORY_S "0.158"
    # A peak of the integrated signal is known this long after its wave.
    const double PEAK_DELAY_S "0.202"
    # A wave this soon after the signal begins may be the T wave of a beat that was not seen, or a cut QRS complex.
    const double OPENING_S "0.35"
    const double CUT_WITHIN_S "0.06"
    const double LEAD_ON_AROUND_S "0.06"
    const double SURE_ODDS "3.5"
    const double SEARCHBACK_INTERVALS "1.66"
    const double SEARCHBACK_REACH_S "1.2"

ctypedef struct Levels:
    # The classic detector's SPKI and NPKI.
    double signal
    double noise
    double set_s

ctypedef struct Found:
    double r_t
    double rr_ms  # NaN where unknown
    double confidence
    int good_leads
    bint usual

ctypedef struct Detector:
    const Weights *weights  # NULL for the classic detector
    const Ring *analysis
    const Intake *intake
    const Masks *masks
    Quality *quality
    Electrodes *electrodes
    Spikes *spikes
    double rate_hz
    int unused  # leads that only repeat others

    Candidate candidates[MAX_CANDIDATES]
    int candidate_count
    Candidate passed  # the likeliest peak turned down since the last beat
    Shape shapes[SHAPES]
    View view
    double matched_t  # the peak whose matches `view` holds; NaN once a tick or a beat has made them stale
    Rhythm rhythm
    Levels levels
    Marker marker
    int unchecked_beats  # in a row, that were taken as copies of the usual one
    bint learning
    double learning_until_s
    # When the last two gaps began that were long enough to hide a beat.
    double gap_s
    double gap_before_s
    double end_s  # of the signal, once it has ended

    Found found[MAX_TICK_BEATS]
    int found_count
    void *log
    int64_t log_room
    int64_t log_rows
    # In training, a span in which every peak is turned down.
    double refuse_from_s
    double refuse_to_s


cdef inline void start_learning(Detector *detector) noexcept nogil:
    memset(detector.shapes, 0, sizeof(detector.shapes))
    memset(&detector.rhythm, 0, sizeof(Rhythm))
    memset(detector.quality.qrs, 0, sizeof(detector.quality.qrs))
    memset(detector.quality.likeness, 0, sizeof(detector.quality.likeness))
    detector.rhythm.last.t = detector.marker.last.t = detector.quality.last_beat_s = -INFINITY
    detector.rhythm.last_usual_s = -INFINITY
    detector.rhythm.best_passed_odds = detector.passed.odds = NO_ODDS
    detector.marker.sign = detector.marker.last.comparable = 0
    detector.spikes.paced_beats = 0
    detector.learning = True
    detector.learning_until_s = INFINITY


cdef inline void add_peak(Detector *detector, const Peak *peak) noexcept nogil:
    cdef Candidate *candidate = &detector.candidates[detector.candidate_count]
    if detector.candidate_count < MAX_CANDIDATES:
        candidate.centre, candidate.height, candidate.weighed = peak.centre, peak.height, False
        candidate.t, candidate.odds = <double>peak.centre / ANALYSIS_HZ, NAN
        candidate.gap_s = detector.gap_s if detector.gap_s < candidate.t else detector.gap_before_s
        detector.candidate_count += 1


cdef inline void end_learning(Detector *detector) noexcept nogil:
    """The tallest peak so far is the first guess at a beat."""
    cdef int index, lead
    cdef Candidate *tallest = detector.candidates
    cdef Wave wave
    detector.learning = False
    for index in range(detector.candidate_count):
        if detector.candidates[index].height > tallest.height:
            tallest = &detector.candidates[index]
    if detector.candidate_count:
        detector.rhythm.signal_peak = tallest.height
        for lead in range(detector.analysis.leads):
            read_wave(detector.analysis, tallest.centre, lead, &wave)
            if wave.height_mv >= LEAST_FIRST_QRS_MV:
                detector.quality.qrs[lead] = wave.energy
    start_levels(detector, detector.learning_until_s - LEARNING_S)


cdef inline void start_levels(Detector *detector, double now_s) noexcept nogil:
    detector.levels = Levels(sqrt(larger(detector.rhythm.signal_peak, LEAST_PEAK_MV * LEAST_PEAK_MV)), 0, now_s)
    detector.passed.odds = NO_ODDS


cdef inline void drop_first_peak(Detector *detector) noexcept nogil:
    detector.candidate_count -= 1
    memmove(detector.candidates, detector.candidates + 1, detector.candidate_count * sizeof(Candidate))


cdef inline int leads_on(const Detector *detector, double t) noexcept nogil:
    cdef int lead, leads = ((1 << detector.analysis.leads) - 1) & ~detector.electrodes.dead
    cdef int64_t start = <int64_t>((t - LEAD_ON_AROUND_S) * detector.rate_hz)
    cdef int64_t stop = min(<int64_t>((t + LEAD_ON_AROUND_S) * detector.rate_hz), detector.intake.tick_start)
    for lead in range(detector.analysis.leads):
        if detector.intake.last_invalid[lead] >= start:
            return leads & ~marked_leads(detector.masks.invalid, detector.masks.wrap, start, stop)
    return leads


cdef inline void look_at(Detector *detector, Candidate *candidate) noexcept nogil:
    """Reads the peak's clearest leads into the view."""
    candidate.usable, detector.matched_t = leads_on(detector, candidate.t), NAN
    cdef int leads = candidate.usable & ~detector.unused
    view_leads(
        &detector.view, detector.analysis, detector.quality, leads if leads else candidate.usable, candidate.centre
    )


cdef inline bint is_steep(const Detector *detector, const Wave *wave, int lead) noexcept nogil:
    """Whether a small wave is too near the usual beat's energy, or too sharp, for a P or T wave."""
    if detector.shapes[0].power[lead] > 0 and wave.energy > P_ENERGY_SHARE * detector.quality.qrs[lead]:
        return True
    return bend_energy(wave) > P_SHARPNESS * wave.energy + NOISE_IN_BEND * detector.quality.bend_noise[lead]


cdef inline bint is_beat_overdue(const Detector *detector, double empty_until_s, double seen_s) noexcept nogil:
    """Whether the peak that was passed over lies in a gap of a steady rhythm, and is recent enough to report."""
    cdef const Rhythm *rhythm = &detector.rhythm
    return (
        rhythm.interval_count == INTERVALS
        and empty_until_s - rhythm.last.t > SEARCHBACK_INTERVALS * rhythm.usual_s
        and seen_s - detector.passed.t < SEARCHBACK_REACH_S
        and detector.passed.t - rhythm.last.t < SEARCHBACK_INTERVALS * rhythm.usual_s
    )


cdef inline void note_doubt(Rhythm *rhythm, const Candidate *candidate) noexcept nogil:
    rhythm.doubt += RHYTHM_SMOOTHING * (1 / (2 + candidate.shape_odds * candidate.shape_odds) - rhythm.doubt)


cdef inline flattened_avx2_void accept(Detector *detector, Candidate *candidate) noexcept nogil:
    cdef Rhythm *rhythm = &detector.rhythm
    cdef Found *found = &detector.found[min(detector.found_count, MAX_TICK_BEATS - 1)]
    cdef bint unbroken = candidate.gap_s < rhythm.last.t
    detector.found_count = min(detector.found_count + 1, MAX_TICK_BEATS)
    learn_shape(detector, candidate, found)
    if rhythm.last.t < detector.learning_until_s - LEARNING_S + (
        OPENING_S if detector.view.matches[detector.view.closest].joint < SAME_SHAPE else CUT_WITHIN_S
    ):
        unbroken = False
    learn_pacing(detector.spikes, detector.analysis, candidate.t)
    found.rr_ms = 1000 * detector.marker.interval_s if unbroken else NAN
    found.confidence = 1 / (1 + exp(-candidate.odds))
    found.good_leads = candidate.usable & ~detector.quality.noisy
    if candidate.t - rhythm.last.t >= RHYTHM_FORGOTTEN_S:
        rhythm.interval_count = 0
    elif unbroken:
        learn_interval(rhythm, candidate.t - rhythm.last.t, candidate.shape_odds > SURE_ODDS)
    rhythm.signal_peak = followed(rhythm.signal_peak, candidate.height)
    rhythm.usual_odds += LEVEL_SMOOTHING * (smaller(candidate.shape_odds, -NO_ODDS) - rhythm.usual_odds)
    note_doubt(rhythm, candidate)
    rhythm.last = candidate[0]
    rhythm.t_wave_before = rhythm.t_wave
    rhythm.t_wave = TWave(0, 0)
    detector.quality.last_beat_s = found.r_t
    rhythm.best_passed_odds = detector.passed.odds = NO_ODDS


cdef inline void learn_shape(Detector *detector, Candidate *candidate, Found *found) noexcept nogil:
    cdef View *view = &detector.view
    cdef Wave other
    cdef const Wave *wave
    cdef int index, lead, shape, shift, closest
    cdef double likeness, first_t, tallest_energy = 0
    if detector.matched_t != candidate.t:
        look_at(detector, candidate)
        match_shape(view, detector.shapes, detector.quality, view.matches)
        match_other_shapes(view, detector.shapes, detector.quality)
    detector.matched_t = NAN
    shape = closest = view.closest
    shift = view.matches[shape].shift
    if view.matches[shape].joint < SAME_SHAPE:
        shape, shift = SHAPES - 1, 0
        memset(&detector.shapes[shape], 0, sizeof(Shape))
        detector.shapes[shape].first_t = candidate.t
    for index in range(view.count):
        if view.matches[0].correlation[index] > SAME_SHAPE and not detector.quality.noisy >> view.leads[index] & 1:
            tallest_energy = larger(tallest_energy, view.waves[index].energy)
    for lead in range(detector.analysis.leads):
        if (candidate.usable | detector.electrodes.dead) >> lead & 1:
            wave, likeness = &other, view.matches[closest].joint
            for index in range(view.count):
                if view.leads[index] == lead:
                    wave, likeness = &view.waves[index], view.matches[closest].correlation[index]
            if wave == &other:
                read_wave(detector.analysis, candidate.centre, lead, &other)
            if candidate.odds > SURE_ODDS and tallest_energy > 0:
                note_trace(detector.electrodes, lead, wave.energy, tallest_energy)
            if candidate.usable >> lead & 1:
                learn_lead(detector.quality, &detector.rhythm, &detector.shapes[shape], lead, wave, shift, likeness)
    first_t = detector.shapes[shape].first_t
    found.usual = shape == 0 or detector.shapes[shape].popularity + 1 > detector.shapes[0].popularity
    if shape == 0:
        detector.rhythm.last_usual_s = candidate.t
    rank_shapes(detector.shapes, shape)
    choose_marked_lead(&detector.marker, detector.quality, view.leads[0], candidate.usable)
    shift *= ANALYSIS_HZ // DETECTOR_HZ
    place_mark(&detector.marker, detector.analysis, candidate.centre + shift, found.usual, first_t, candidate.usable)
    found.r_t = detector.marker.last.t
