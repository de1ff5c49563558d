# What an accepted beat teaches the detector.

from libc.math cimport fabs
from libc.string cimport memcpy, memmove

from common.numbers cimport larger, smaller
from common.order cimport median_of_sorted, sort
from stream.quality cimport LEAST_NOISE_MV, Quality
from stream.shapes cimport SHAPE_MEMORY_BEATS, Shape, Wave, blend
from stream.sizes cimport NEGLIGIBLE_MV
from stream.timing cimport INTERVALS, Rhythm

cdef extern from *:
    const double LEVEL_SMOOTHING "0.125"
    # One artefact taken for a beat must not blind the detector to the beats after it.
    const double LARGEST_LEVEL_STEP "4.0"
    const double LIKENESS_SMOOTHING "0.25"
    const double RHYTHM_SMOOTHING "0.1"
    const double EARLY_SHARE "0.8"


cdef inline void learn_interval(Rhythm *rhythm, double interval_s, bint sure) noexcept nogil:
    cdef double ordered[INTERVALS]
    if rhythm.interval_count:
        rhythm.irregularity += RHYTHM_SMOOTHING * (
            smaller(fabs(interval_s / rhythm.usual_s - 1), 0.5) - rhythm.irregularity + NEGLIGIBLE_MV
        )
        rhythm.early_share += RHYTHM_SMOOTHING / 4 * (
            (sure and interval_s < EARLY_SHARE * rhythm.usual_s) - rhythm.early_share + NEGLIGIBLE_MV
        )
    memmove(rhythm.intervals_s + 1, rhythm.intervals_s, (INTERVALS - 1) * sizeof(double))
    rhythm.intervals_s[0] = interval_s
    rhythm.interval_count = min(rhythm.interval_count + 1, INTERVALS)
    memcpy(ordered, rhythm.intervals_s, sizeof(ordered))
    sort(&ordered[0], rhythm.interval_count)
    rhythm.usual_s = median_of_sorted(&ordered[0], rhythm.interval_count)


cdef inline double followed(double level, double value) noexcept nogil:
    if level <= 0:
        return value
    return larger(level + LEVEL_SMOOTHING * (smaller(value, LARGEST_LEVEL_STEP * level) - level), NEGLIGIBLE_MV)


cdef inline void learn_lead(
    Quality *quality, Rhythm *rhythm, Shape *shape, int lead, const Wave *wave, int shift, double known_likeness
) noexcept nogil:
    """`known_likeness` stands in where the shape is a new one."""
    cdef bint known = shape.power[lead] > 0
    cdef double likeness = blend(shape, lead, wave, shift, 1 / smaller(shape.popularity + 1, SHAPE_MEMORY_BEATS))
    quality.likeness[lead] += LIKENESS_SMOOTHING * (
        (likeness if known else known_likeness) - quality.likeness[lead] + NEGLIGIBLE_MV
    )
    rhythm.last_energy[lead] = wave.energy
    # A noisy lead's beats look taller than they are, which would make the noise look smaller.
    if wave.energy < quality.qrs[lead] or not quality.noisy >> lead & 1 or quality.qrs[lead] <= 0:
        quality.qrs[lead] = followed(quality.qrs[lead], larger(wave.energy, LEAST_NOISE_MV * LEAST_NOISE_MV))
