# Finds mains hum and subtracts it as a sine wave.
#
# A notch filter rings after each QRS complex, just where the J point is sought. Here each tick's hum is fitted, and a
# Kalman filter believes the fit as far as the tick holds nothing else. One with a QRS complex hardly counts.

from libc.math cimport M_PI, cos, fabs, sin
from libc.string cimport memcpy

from common.numbers cimport clamp, larger, smaller
from common.vectors cimport DOUBLES, NO_DOUBLES, doubles, doubles_at
from stream.intake cimport ABSURD_MV
from stream.lanes cimport LANES, lanes, lanes_from, lanes_of, load, packed, registers, store, sum_of
from stream.sizes cimport MAX_LEADS, MAX_TICK_ROWS, TICK_HZ

cdef extern from *:
    # The share of a tick's unexplained power that is taken to lie at the mains frequency.
    const double FIT_DOUBT "0.3"
    # How far the hum may change from tick to tick: a share of itself, and a least amount.
    const double HUM_DRIFT "0.02"
    const double HUM_DRIFT_MV "0.0002"
    const double LEAST_HUM_MV "0.002"
    # A value counts when its square is this many times its variance.
    const double SIGNIFICANT "9.0"
    const double FREQUENCY_GAIN "0.3"
    const double FREQUENCY_RANGE_HZ "1.5"
    const double RETUNE_HZ "0.01"

ctypedef struct Tone:
    double nominal_hz
    double hz
    double tuned_hz  # what the tables below are for
    double cosine[MAX_TICK_ROWS + 1]
    double sine[MAX_TICK_ROWS + 1]
    double gram[3]  # the inverse of the two tables' products over the fit
    double scale  # undoes the gain of the second difference
    double doubt_scale
    # Each lead's hum is real * cosine + imaginary * sine.
    double real_mv[MAX_LEADS]
    double imaginary_mv[MAX_LEADS]
    double variance[MAX_LEADS]
    double share[MAX_LEADS]  # how much of it is sure enough to subtract
    double power

ctypedef struct Mains:
    Tone tones[2]
    int tone_count
    int chosen  # or -1
    double rate_hz
    int lag
    int fit_rows


cdef inline void start_mains(Mains *mains, double rate_hz) noexcept nogil:
    cdef int index, lead
    mains.rate_hz = rate_hz
    mains.chosen = -1
    # Differences over about 4 ms take out the slow waves without favouring the noise far above the hum.
    mains.lag = max(1, <int>(rate_hz / 250 + 0.5))
    mains.fit_rows = <int>(rate_hz / TICK_HZ)
    for index in range(mains.tone_count):
        mains.tones[index].hz = mains.tones[index].nominal_hz
        tune(mains, &mains.tones[index])
        for lead in range(MAX_LEADS):
            mains.tones[index].variance[lead] = ABSURD_MV


cdef inline void tune(Mains *mains, Tone *tone) noexcept nogil:
    cdef int row, half, rest
    cdef double step = 2 * M_PI * tone.hz / mains.rate_hz, cc = 0, cs = 0, ss = 0
    tone.tuned_hz = tone.hz
    # The estimate of a faint hum wanders, and is retuned often: turning a vector spares most calls to libm.
    tone.cosine[0], tone.sine[0], tone.cosine[1], tone.sine[1] = 1, 0, cos(step), sin(step)
    for row in range(2, mains.fit_rows + 2):
        half, rest = row // 2, row - row // 2
        tone.cosine[row] = tone.cosine[half] * tone.cosine[rest] - tone.sine[half] * tone.sine[rest]
        tone.sine[row] = tone.sine[half] * tone.cosine[rest] + tone.cosine[half] * tone.sine[rest]
    tone.scale = 1 / (2 * tone.cosine[mains.lag] - 2)
    tone.doubt_scale = FIT_DOUBT * tone.scale * tone.scale / mains.fit_rows
    for row in range(mains.fit_rows):
        cc += tone.cosine[row] * tone.cosine[row]
        cs += tone.cosine[row] * tone.sine[row]
        ss += tone.sine[row] * tone.sine[row]
    tone.gram[0], tone.gram[1], tone.gram[2] = ss, -cs, cc
    for row in range(3):
        tone.gram[row] /= cc * ss - cs * cs


cdef inline void remove_hum(
    Mains *mains, const double *raw, double *clean, int count, int leads, int width
) noexcept nogil:
    """`raw` has RAW_HISTORY rows before it."""
    cdef int index
    if mains.tone_count and count >= mains.fit_rows:
        fit_hum(mains, raw, leads, width)
    if mains.chosen < 0:
        memcpy(clean, raw, count * width * sizeof(double))
    else:
        subtract_tone(&mains.tones[mains.chosen], raw, clean, count, width)
    for index in range(mains.tone_count):
        advance_tone(mains, &mains.tones[index], count, leads)


cdef inline void fit_hum(Mains *mains, const double *raw, int leads, int width) noexcept nogil:
    cdef double sums[5 * MAX_LEADS]
    cdef Tone *first = &mains.tones[0]
    cdef Tone *second = &mains.tones[mains.tone_count - 1]
    cdef int group, row, best, back = mains.lag * width
    cdef const double *at
    cdef doubles middle, curve, power, cosine_1, sine_1, cosine_2, sine_2
    for group in range(width // DOUBLES):
        power = cosine_1 = sine_1 = cosine_2 = sine_2 = NO_DOUBLES
        for row in range(mains.fit_rows):
            at = raw + row * width + group * DOUBLES
            middle = doubles_at(at - back)[0]
            curve = doubles_at(at)[0] - middle - (middle - doubles_at(at - 2 * back)[0])
            power = power + curve * curve
            cosine_1 = cosine_1 + curve * first.cosine[row]
            sine_1 = sine_1 + curve * first.sine[row]
            cosine_2 = cosine_2 + curve * second.cosine[row]
            sine_2 = sine_2 + curve * second.sine[row]
        doubles_at(sums)[group] = power
        doubles_at(sums + MAX_LEADS)[group] = cosine_1
        doubles_at(sums + 2 * MAX_LEADS)[group] = sine_1
        doubles_at(sums + 3 * MAX_LEADS)[group] = cosine_2
        doubles_at(sums + 4 * MAX_LEADS)[group] = sine_2
    if packed(width):
        correlate_packed(mains, first, second, raw, sums)
    for group in range(mains.tone_count):
        follow(mains, &mains.tones[group], sums, sums + (1 + 2 * group) * MAX_LEADS, leads)
    best = 1 if second.power > first.power else 0
    if mains.tones[best].power == 0:
        mains.chosen = -1
    elif mains.chosen < 0 or mains.tones[best].power > 2 * mains.tones[mains.chosen].power:
        mains.chosen = best


cdef inline void correlate_packed(
    const Mains *mains, const Tone *first, const Tone *second, const double *raw, double *sums
) noexcept nogil:
    cdef int group, row, back = mains.lag
    cdef lanes curve, power, cosine_1, sine_1, cosine_2, sine_2
    power = cosine_1 = sine_1 = cosine_2 = sine_2 = lanes_of(0)
    for group in range(registers(mains.fit_rows)):
        row = group * LANES
        curve = load(raw + row) - load(raw + row - back) - (load(raw + row - back) - load(raw + row - 2 * back))
        if row + 1 == mains.fit_rows:
            curve = lanes_from(raw[row] - raw[row - back] - (raw[row - back] - raw[row - 2 * back]), 0)
        power = power + curve * curve
        cosine_1 = cosine_1 + curve * load(first.cosine + row)
        sine_1 = sine_1 + curve * load(first.sine + row)
        cosine_2 = cosine_2 + curve * load(second.cosine + row)
        sine_2 = sine_2 + curve * load(second.sine + row)
    sums[0], sums[MAX_LEADS], sums[2 * MAX_LEADS] = sum_of(power), sum_of(cosine_1), sum_of(sine_1)
    sums[3 * MAX_LEADS], sums[4 * MAX_LEADS] = sum_of(cosine_2), sum_of(sine_2)


cdef inline void follow(
    Mains *mains, Tone *tone, const double *power, const double *products, int leads
) noexcept nogil:
    """Updates each lead's hum from the tick's fit, and the frequency from how far they all have turned."""
    cdef int lead
    cdef double a, b, doubt, real, imaginary, size, surprise, trust, turn = 0, weight = 0
    # The second difference is centred `lag` rows back.
    cdef double back_cosine = tone.cosine[mains.lag] * tone.scale, back_sine = tone.sine[mains.lag] * tone.scale
    tone.power = 0
    for lead in range(leads):
        if power[lead] == power[lead]:
            a = tone.gram[0] * products[lead] + tone.gram[1] * products[MAX_LEADS + lead]
            b = tone.gram[1] * products[lead] + tone.gram[2] * products[MAX_LEADS + lead]
            doubt = larger(power[lead] - a * products[lead] - b * products[MAX_LEADS + lead], 0) * tone.doubt_scale
            real = a * back_cosine + b * back_sine - tone.real_mv[lead]
            imaginary = b * back_cosine - a * back_sine - tone.imaginary_mv[lead]
            surprise = real * real + imaginary * imaginary
            if surprise > SIGNIFICANT * (tone.variance[lead] + doubt):
                tone.variance[lead] = surprise
            trust = tone.variance[lead] / (tone.variance[lead] + doubt)
            if tone.share[lead] > 0:
                turn += trust * (real * tone.imaginary_mv[lead] - imaginary * tone.real_mv[lead])
                weight += tone.real_mv[lead] ** 2 + tone.imaginary_mv[lead] ** 2 + trust * surprise
            tone.real_mv[lead] += trust * real
            tone.imaginary_mv[lead] += trust * imaginary
            tone.variance[lead] *= 1 - trust
        size = tone.real_mv[lead] * tone.real_mv[lead] + tone.imaginary_mv[lead] * tone.imaginary_mv[lead]
        doubt = SIGNIFICANT * tone.variance[lead] + LEAST_HUM_MV * LEAST_HUM_MV
        tone.share[lead] = smaller(size / doubt - 1, 1) if size > doubt else 0
        tone.power += tone.share[lead] * size
        tone.variance[lead] += HUM_DRIFT * HUM_DRIFT * size + HUM_DRIFT_MV * HUM_DRIFT_MV
    if weight > 0:
        tone.hz = clamp(
            tone.hz + FREQUENCY_GAIN * turn / weight * TICK_HZ / (2 * M_PI),
            tone.nominal_hz - FREQUENCY_RANGE_HZ,
            tone.nominal_hz + FREQUENCY_RANGE_HZ,
        )


cdef inline void subtract_tone(const Tone *tone, const double *raw, double *clean, int count, int width) noexcept nogil:
    cdef int group, row, at
    cdef lanes real, imaginary
    if packed(width):
        real, imaginary = lanes_of(tone.real_mv[0] * tone.share[0]), lanes_of(tone.imaginary_mv[0] * tone.share[0])
        for group in range(registers(count)):
            at = group * LANES
            store(clean + at, load(raw + at) - (real * load(tone.cosine + at) + imaginary * load(tone.sine + at)))
    for group in range(width // LANES):
        real = load(tone.real_mv + group * LANES) * load(tone.share + group * LANES)
        imaginary = load(tone.imaginary_mv + group * LANES) * load(tone.share + group * LANES)
        for row in range(count):
            at = row * width + group * LANES
            store(clean + at, load(raw + at) - (real * tone.cosine[row] + imaginary * tone.sine[row]))


cdef inline void advance_tone(Mains *mains, Tone *tone, int count, int leads) noexcept nogil:
    """Turns the hum on to the first row of the next tick."""
    cdef int lead
    cdef double real, cosine = tone.cosine[count], sine = tone.sine[count]
    for lead in range(leads):
        real = tone.real_mv[lead]
        tone.real_mv[lead] = real * cosine + tone.imaginary_mv[lead] * sine
        tone.imaginary_mv[lead] = tone.imaginary_mv[lead] * cosine - real * sine
    if fabs(tone.hz - tone.tuned_hz) > RETUNE_HZ:
        tune(mains, tone)
