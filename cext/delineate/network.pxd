# Gives the chance that a wave starts, and that it stops, at each place of its profile.
#
# Each layer mixes a place with two others, twice as far off as in the layer before, so the last sees the whole wave.

from libc.math cimport expf, fabsf
from libc.string cimport memset

from common.convolution cimport Convolution, convolve
from common.numbers cimport clamp_float
from common.vectors cimport dot
from delineate.beat cimport highest
from delineate.profile cimport CHANNELS, PLACES, View

cdef enum:
    UNITS = 16
    TAPS = 3
    LAYERS = 6  # after the first
    MARGIN = 1 << (LAYERS - 1)
    FIRST_WEIGHTS = (TAPS * CHANNELS + 1) * UNITS
    LAYER_WEIGHTS = (TAPS * UNITS + 1) * UNITS
    WEIGHTS = FIRST_WEIGHTS + LAYERS * LAYER_WEIGHTS + 2 * UNITS


cdef inline void weigh_places(const float *units, const float *weights, int first, int last, float *out) noexcept nogil:
    """Only the places from `first` to `last` have a chance."""
    cdef float top, mass = 0
    cdef int place
    memset(out, 0, PLACES * sizeof(float))
    for place in range(first, last + 1):
        out[place] = dot(units + place * UNITS, weights, UNITS)
    top = out[highest(out, first, last)]
    for place in range(first, last + 1):
        out[place] = expf(out[place] - top)
        mass += out[place]
    for place in range(first, last + 1):
        out[place] /= mass


cdef inline int place_of(const View *view, int row) noexcept nogil:
    return max(0, min(PLACES - 1, (row - view.first) // view.step))


cdef inline void run_network(const View *view, const float *profile, const float *weights, float *out) noexcept nogil:
    """The profile has a place of zeros on either side. `out` gets the chances of the start, then of the stop."""
    cdef float padded[(PLACES + 2 * MARGIN) * UNITS]
    cdef float sums[PLACES * UNITS]
    cdef float *units = padded + MARGIN * UNITS
    cdef float nothing = 0
    cdef int layer, i, middle = place_of(view, view.middle)
    memset(padded, 0, sizeof(padded))
    convolve(Convolution(CHANNELS, UNITS, TAPS, 1, 1), weights, profile, PLACES, sums)
    weights += FIRST_WEIGHTS
    for layer in range(LAYERS + 1):
        for i in range(PLACES * UNITS):
            units[i] += max(sums[i], nothing)
        if layer < LAYERS:
            # The widest come first, so that the last layers can sharpen a bound with the whole wave in view.
            convolve(Convolution(UNITS, UNITS, TAPS, MARGIN >> layer, 1), weights, units, PLACES, sums)
            weights += LAYER_WEIGHTS
    weigh_places(units, weights, place_of(view, view.low), middle, out)
    weigh_places(units, weights + UNITS, middle, place_of(view, view.high), out + PLACES)


cdef inline float chance_near(const float *chances, float centre, int reach, float *mean) noexcept nogil:
    """The chance of the places within `reach` of that one. `mean` gets their mean."""
    cdef float share, mass = 0, moment = 0
    cdef int place
    for place in range(max(0, <int>centre - reach - 1), min(<int>PLACES, <int>centre + reach + 2)):
        share = chances[place] * clamp_float(reach + 1 - fabsf(place - centre), 0, 1)
        mass, moment = mass + share, moment + share * place
    mean[0] = moment / mass if mass > 0 else centre
    return mass


cdef inline float likeliest_place(const float *chances, int reach) noexcept nogil:
    cdef float mass = 0, most = -1, mean = 0
    cdef int place, _
    for place in range(PLACES + reach):
        mass += (chances[place] if place < PLACES else 0) - (chances[place - 2 * reach - 1] if place > 2 * reach else 0)
        if mass > most:
            most, mean = mass, place - reach
    for _ in range(3):
        chance_near(chances, mean, reach, &mean)
    return mean
