# One tick's way through all the stages.

from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t

from common.vectors cimport DOUBLES, flattened_avx2_void
from stream.classic cimport decide_by_thresholds
from stream.detector cimport LEARNING_S, Detector, add_peak, end_learning, start_learning
from stream.electrodes cimport Electrodes, judge_electrodes, start_electrodes, watch_samples
from stream.filters cimport (
    MAX_ANALYSIS_TICK_ROWS, Filter, Resampler, Ring, apply, blank_invalid, drop_negligible, halve_rate, inlet, resample,
    resampler_rows, settle, write_ring,
)
from stream.intake cimport Intake, Masks, gather, mend, next_tick, start_intake, tick_rows
from stream.lanes cimport copy, registers
from stream.learnt cimport decide_by_networks
from stream.mains cimport Mains, remove_hum, start_mains
from stream.pan_tompkins cimport MAX_TICK_PEAKS, PanTompkins, Peak, find_peaks, start_pan_tompkins
from stream.quality cimport Quality, grade_leads, start_quality, track_noise
from stream.sizes cimport ANALYSIS_HZ, MAX_DETECTOR_TICK_ROWS, MAX_LEADS, MAX_TICK_ROWS, TICK_HZ
from stream.spikes cimport SPIKE_HISTORY, Spikes, remove_spikes, start_spikes

cdef extern from *:
    # Shorter gaps do not restart the watch for asystole, or a bad cable could put off the alarm for ever.
    const double LONG_GAP_S "0.5"
    const double CLIPPING_LASTS_S "2.0"
    # Silence that carries the last beat of a recording through the filters.
    const double RUN_OUT_S "0.4"

cdef enum:
    TIDY_EVERY_TICKS = 4

ctypedef struct Chain:
    double rate_hz
    int64_t tick  # how many have ended since time 0
    int64_t first_sample
    int64_t end_sample
    int64_t analysis_end
    double watching_since_s
    bint blind
    int augmented_leads

    Masks masks
    Intake intake
    Mains mains
    Spikes spikes
    double clean[(SPIKE_HISTORY + MAX_TICK_ROWS) * MAX_LEADS]
    Filter display_filter
    Filter measurement_filter
    Filter low_pass
    Filter high_pass
    Resampler resampler
    Ring display
    Ring measurement
    Ring analysis
    Quality quality
    Electrodes electrodes
    PanTompkins stages
    Detector detector


cdef inline int64_t tick_sample(const Chain *chain, int64_t tick) noexcept nogil:
    return <int64_t>(tick * chain.rate_hz / TICK_HZ)


cdef inline int rows_wanted(const Chain *chain) noexcept nogil:
    return <int>(tick_sample(chain, chain.tick + 1) - chain.intake.tick_start) - chain.intake.rows


cdef inline int off_leads(const Chain *chain) noexcept nogil:
    return chain.intake.off | chain.electrodes.dead


cdef inline void start_chain(Chain *chain, double low_pass_delay_s, double band_delay_s) noexcept nogil:
    cdef Detector *detector = &chain.detector
    chain.first_sample = chain.end_sample = tick_sample(chain, chain.tick)
    chain.analysis_end = chain.tick * (ANALYSIS_HZ // TICK_HZ)
    chain.watching_since_s = INFINITY
    chain.resampler.rate_hz, chain.resampler.step = chain.rate_hz, chain.rate_hz / ANALYSIS_HZ
    chain.resampler.start = (
        chain.tick * chain.rate_hz / TICK_HZ - chain.first_sample + low_pass_delay_s * chain.rate_hz
    )
    start_intake(&chain.intake, chain.rate_hz, chain.first_sample)
    start_mains(&chain.mains, chain.rate_hz)
    start_spikes(&chain.spikes, chain.rate_hz)
    start_quality(&chain.quality)
    start_electrodes(&chain.electrodes, <double>chain.tick / TICK_HZ)
    start_pan_tompkins(&chain.stages, band_delay_s, (chain.analysis_end + 1) // 2)
    detector.analysis, detector.intake, detector.masks = &chain.analysis, &chain.intake, &chain.masks
    detector.quality, detector.rate_hz, detector.end_s = &chain.quality, chain.rate_hz, INFINITY
    detector.electrodes, detector.spikes = &chain.electrodes, &chain.spikes
    detector.gap_s = detector.gap_before_s = -INFINITY
    start_learning(detector)


cdef inline void decide(Detector *detector, double seen_s) noexcept nogil:
    detector.matched_t = NAN
    if detector.learning:
        if seen_s < detector.learning_until_s:
            return
        end_learning(detector)
    if detector.weights:
        decide_by_networks(detector, seen_s)
    else:
        decide_by_thresholds(detector, seen_s)


cdef inline void run_tick(Chain *chain) noexcept nogil:
    chain.detector.found_count = 0
    chain.tick += 1
    run_rows(chain)
    decide(&chain.detector, <double>chain.analysis_end / ANALYSIS_HZ)
    if chain.tick % TIDY_EVERY_TICKS == 0:
        tidy(chain)


cdef inline void run_out(Chain *chain) noexcept nogil:
    """The signal has ended: holds its last value until the filters have let go of it, and decides what waits."""
    cdef Intake *intake = &chain.intake
    cdef int64_t end_sample = intake.tick_start + intake.rows
    cdef double end_s = end_sample / chain.rate_hz
    cdef int off
    chain.detector.found_count = 0
    chain.detector.end_s = end_s
    run_rows(chain)
    off, intake.bridge_rows = intake.off, intake.bridge_rows + <int64_t>(2 * RUN_OUT_S * chain.rate_hz)
    while intake.tick_start < end_sample + RUN_OUT_S * chain.rate_hz:
        gather(intake, &chain.masks, NULL, chain.mains.fit_rows)
        filter_rows(chain)
    decide(&chain.detector, INFINITY)
    intake.off, chain.end_sample = off, end_sample
    chain.analysis_end = <int64_t>(end_s * ANALYSIS_HZ)


cdef inline void run_rows(Chain *chain) noexcept nogil:
    cdef Intake *intake = &chain.intake
    cdef Detector *detector = &chain.detector
    cdef double start_s = intake.tick_start / chain.rate_hz
    filter_rows(chain)
    # A gap that is too long to bridge can hide a beat, so no RR interval may span one.
    if intake.longest_blind_run > intake.bridge_rows and not chain.blind:
        detector.gap_before_s = detector.gap_s
        detector.gap_s = start_s
        chain.blind = True
    if intake.blind_run <= intake.bridge_rows:
        chain.blind = False
    cdef bint none_on = off_leads(chain) == (1 << intake.leads) - 1
    if intake.longest_blind_run > LONG_GAP_S * chain.rate_hz or (none_on and chain.electrodes.dead and not chain.blind):
        chain.watching_since_s = INFINITY
    if chain.watching_since_s == INFINITY and not none_on:
        chain.watching_since_s = start_s
    if detector.learning and detector.learning_until_s == INFINITY and chain.watching_since_s < INFINITY:
        detector.learning_until_s = start_s + LEARNING_S


cdef inline flattened_avx2_void filter_rows(Chain *chain) noexcept nogil:
    """The compiler makes copies of the stages for one lead and for two, without their loops over the leads."""
    if chain.intake.leads == 1:
        filter_leads(chain, 1, 1)
    elif chain.intake.leads == 2:
        filter_leads(chain, 2, registers(2) * DOUBLES)
    else:
        filter_leads(chain, chain.intake.leads, registers(chain.intake.leads) * DOUBLES)


cdef inline void filter_leads(Chain *chain, int leads, Py_ssize_t width) noexcept nogil:
    cdef Intake *intake = &chain.intake
    cdef int gathered = intake.rows, count
    cdef double *clean = chain.clean + SPIKE_HISTORY * width
    cdef double *ready = clean - (intake.tick_start - chain.end_sample) * width
    remove_hum(&chain.mains, tick_rows(intake), clean, gathered, leads, width)
    mend(intake, &chain.masks, clean, width)
    watch_samples(&chain.electrodes, tick_rows(intake), clean, gathered, leads, width, <double>chain.tick / TICK_HZ)
    next_tick(intake, width)
    count = <int>max(intake.tick_start - chain.spikes.ahead - chain.end_sample, 0)
    remove_spikes(&chain.spikes, &chain.masks, ready, chain.end_sample, count, leads, width)
    # Cutting a spike changes the row before it too, so one more row is held back.
    count = max(count - 1, 0)
    fill_ring(chain, &chain.measurement_filter, &chain.measurement, ready, count, leads, width)
    fill_ring(chain, &chain.display_filter, &chain.display, ready, count, leads, width)
    apply(&chain.low_pass, ready, resampler_rows(&chain.resampler, width), count, width)
    analyse_rows(chain, count, leads, width)
    chain.end_sample += count
    count = chain.spikes.quiet_rows + chain.spikes.ahead + 4
    copy(clean - count * width, clean + (gathered - count) * width, count * width)


cdef inline bint has_invalid(const Chain *chain) noexcept nogil:
    cdef int lead
    for lead in range(chain.intake.leads):
        if chain.intake.last_invalid[lead] >= chain.end_sample - SPIKE_HISTORY:
            return True
    return False


cdef inline void fill_ring(
    Chain *chain, Filter *filter, Ring *ring, const double *rows, int count, int leads, Py_ssize_t width
) noexcept nogil:
    cdef double filtered[MAX_TICK_ROWS * MAX_LEADS]
    if filter.count:
        apply(filter, rows, filtered, count, width)
        write_ring(ring, filtered, chain.end_sample, count, leads, width)
        if has_invalid(chain):
            blank_invalid(ring, &chain.masks, chain.end_sample - chain.intake.bridge_rows, chain.end_sample + count, 1)


cdef inline void analyse_rows(Chain *chain, int new_rows, int leads, Py_ssize_t width) noexcept nogil:
    """From the low-pass to the peaks."""
    cdef double rows[MAX_ANALYSIS_TICK_ROWS * MAX_LEADS]
    cdef double room[MAX_DETECTOR_TICK_ROWS * MAX_LEADS]
    cdef double *resampled = inlet(&chain.high_pass, rows, width)
    cdef double *halved = inlet(&chain.stages.band_pass, room, width)
    cdef Peak peaks[MAX_TICK_PEAKS]
    cdef Intake *intake = &chain.intake
    cdef int index, kept, skipped = chain.analysis_end & 1
    cdef double now_s = <double>chain.tick / TICK_HZ
    cdef int count = resample(&chain.resampler, resampled, new_rows, width)
    apply(&chain.high_pass, resampled, rows, count, width)
    write_ring(&chain.analysis, rows, chain.analysis_end, count, leads, width)
    if has_invalid(chain):
        blank_invalid(
            &chain.analysis, &chain.masks, chain.analysis_end, chain.analysis_end + count, chain.resampler.step
        )
    chain.analysis_end += count

    kept = (count - skipped + 1) // 2
    halve_rate(rows + skipped * width, halved, kept, width)
    track_noise(&chain.quality, halved, kept, leads, width)
    judge_electrodes(&chain.electrodes, &chain.quality, leads, intake.off, clipping_now(chain), now_s)
    # III stays in use: it is the one limb lead that a bad right-arm electrode leaves clean.
    chain.detector.unused = 0 if off_leads(chain) & 3 else chain.augmented_leads
    grade_leads(&chain.quality, leads, off_leads(chain), chain.electrodes.constant, chain.detector.unused, now_s)
    for index in range(find_peaks(&chain.stages, halved, chain.quality.weight, kept, leads, width, peaks)):
        if peaks[index].centre >= chain.first_sample / chain.resampler.step:
            add_peak(&chain.detector, &peaks[index])


cdef inline flattened_avx2_void tidy(Chain *chain) noexcept nogil:
    cdef int index
    cdef Filter *filters[5]
    filters[:] = [
        &chain.display_filter, &chain.measurement_filter, &chain.low_pass, &chain.high_pass, &chain.stages.band_pass
    ]
    for index in range(5):
        settle(filters[index], chain.intake.width)
    for index in range(chain.mains.tone_count):
        drop_negligible(chain.mains.tones[index].real_mv, chain.intake.leads)
        drop_negligible(chain.mains.tones[index].imaginary_mv, chain.intake.leads)


cdef inline int clipping_now(const Chain *chain) noexcept nogil:
    cdef int lead, leads = 0
    for lead in range(chain.intake.leads):
        if chain.intake.last_clipped[lead] >= chain.intake.tick_start - CLIPPING_LASTS_S * chain.rate_hz:
            leads |= 1 << lead
    return leads
