# The recent intervals between beats, and the rhythm that they make.

from libc.math cimport fabsf, logf

from common.numbers cimport clamp_float
from common.order cimport insert_sorted, median_of_sorted

cdef enum:
    RECENT_BEATS = 8

cdef extern from *:
    const float DEFAULT_RR_S "0.8f"
    const float MIN_RR_S "0.15f"
    const float MAX_RR_S "2.5f"
    const float PREMATURE_SHARE "0.87f"
    const float EARLY_MEMORY_BEATS "64.0f"
    # The sinus interval follows intervals near it quickly, and any other rate only slowly.
    const float SINUS_MEMORY_BEATS "5.0f"
    const float SINUS_DRIFT_BEATS "40.0f"


cdef struct Timing:
    float rr_s
    float recent_s[RECENT_BEATS]  # the intervals before that one, newest first
    int known
    float usual_s
    float sinus_s  # unlike the usual interval, it outlasts a run of premature beats
    float run_beats  # how many in a row have come early by that measure
    float run_step  # the logarithm of the first one's interval over the one before: a run begins abruptly
    float unevenness  # the change from one interval to the next, between beats of the usual shape
    float disorder  # the part of that change which no pattern of two or three beats explains
    float early_share  # of the beats of the usual shape, those that were premature
    float early_s  # and their interval


cdef inline void follow(float* mean, float value, float count) noexcept nogil:
    mean[0] += (value - mean[0]) / count


cdef inline void add_interval(Timing* timing, float rr_s) noexcept nogil:
    """The usual interval is the median of the means of two in a row, which a premature beat and its pause leave be."""
    cdef float means[RECENT_BEATS]
    cdef int i, pairs
    rr_s = clamp_float(rr_s, MIN_RR_S, MAX_RR_S)
    for i in range(RECENT_BEATS - 1, 0, -1):
        timing.recent_s[i] = timing.recent_s[i - 1] if timing.known else rr_s
    timing.recent_s[0] = timing.rr_s if timing.known else rr_s
    timing.rr_s = rr_s
    timing.known = min(timing.known + 1, RECENT_BEATS + 1)
    pairs = max(timing.known - 2, 1)
    for i in range(pairs):
        insert_sorted(&means[0], i, (timing.recent_s[i] + (timing.recent_s[i + 1] if timing.known > 2 else rr_s)) / 2)
    timing.usual_s = median_of_sorted(&means[0], pairs)
    if timing.known < RECENT_BEATS:
        timing.sinus_s = timing.usual_s
    if rr_s >= PREMATURE_SHARE * timing.sinus_s:
        timing.run_beats = timing.run_step = 0
        return
    if timing.run_beats == 0:
        timing.run_step = logf(rr_s / min(timing.recent_s[0], timing.sinus_s))
    timing.run_beats = min(timing.run_beats + 1, SINUS_DRIFT_BEATS)


cdef inline void note_regularity(Timing* timing, int usual_streak, float beats) noexcept nogil:
    """`usual_streak` counts the beats of the usual shape in a row, and `beats` all since the start."""
    cdef float change = fabsf(logf(timing.rr_s / timing.recent_s[0])), least = change
    cdef float memory = min(beats / 2, 2 * RECENT_BEATS)
    cdef bint early = timing.rr_s < PREMATURE_SHARE * min(timing.usual_s, timing.recent_s[0])
    cdef int i
    if PREMATURE_SHARE < timing.rr_s / timing.sinus_s < 1 / PREMATURE_SHARE:
        follow(&timing.sinus_s, timing.rr_s, SINUS_MEMORY_BEATS)
    else:
        follow(&timing.sinus_s, timing.usual_s, SINUS_DRIFT_BEATS if timing.usual_s < timing.sinus_s else RECENT_BEATS)
    if usual_streak >= 2:
        follow(&timing.early_share, early + 1e-4, min(beats + RECENT_BEATS, EARLY_MEMORY_BEATS))
        if early:
            follow(&timing.early_s, timing.rr_s, clamp_float(timing.early_share * EARLY_MEMORY_BEATS, 1, RECENT_BEATS))
    if usual_streak >= 3:
        for i in range(1, 3):
            least = min(least, fabsf(logf(timing.rr_s / timing.recent_s[i])))
        # Capped, so that one premature beat does not pass for an irregular rhythm.
        follow(&timing.unevenness, min(change, 0.25), memory)
        follow(&timing.disorder, min(least, 0.12), memory)
