# Finds mains hum and subtracts it as a sine wave.
#
# A notch filter rings after each QRS complex, just where the J point is sought. Here each tick's hum is fitted, and a
# Kalman filter believes the fit as far as the tick holds nothing else. One with a QRS complex hardly counts.

from libc.math cimport M_PI, cos, fabs, sin

from common.numbers cimport clamp, larger, smaller
from common.vectors cimport DOUBLES, NO_DOUBLES, doubles, doubles_at
from stream.intake cimport ABSURD_MV
from stream.lanes cimport LANES, NO_LANES, copy, lanes, lanes_from, load, packed, registers, sum_of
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
    double cosine[MAX_TICK_ROWS + 3]
    double sine[MAX_TICK_ROWS + 3]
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
    cdef Py_ssize_t row, half, rest
    cdef double step = 2 * M_PI * tone.hz / mains.rate_hz, cc = 0, cs = 0, ss = 0
    tone.tuned_hz = tone.hz
    # The estimate of a faint hum wanders, and is retuned often: turning a vector spares most calls to libm.
    tone.cosine[0], tone.sine[0], tone.cosine[1], tone.sine[1] = 1, 0, cos(step), sin(step)
    for row in range(2, mains.fit_rows + 2):
        half, rest = row >> 1, (row + 1) >> 1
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
    Mains *mains, const double *raw, double *clean, Py_ssize_t count, int leads, Py_ssize_t width
) noexcept nogil:
    """`raw` has RAW_HISTORY rows before it."""
    cdef int index
    if mains.tone_count and count >= mains.fit_rows:
        fit_hum(mains, raw, leads, width)
    if mains.chosen < 0:
        copy(clean, raw, count * width)
    else:
        subtract_tone(&mains.tones[mains.chosen], raw, clean, count, width)
    for index in range(mains.tone_count):
        advance_tone(mains, &mains.tones[index], count, leads)


cdef inline void fit_hum(Mains *mains, const double *raw, int leads, Py_ssize_t width) noexcept nogil:
    cdef double sums[5 * MAX_LEADS]
    cdef Tone *first = &mains.tones[0]
    cdef Tone *second = &mains.tones[mains.tone_count - 1]
    cdef Py_ssize_t group, row, best, back = mains.lag * width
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
    cdef Py_ssize_t group, row = 0, back = mains.lag
    cdef lanes middle
    cdef lanes totals[5]
    for group in range(5):
        totals[group] = NO_LANES
    while row + LANES <= mains.fit_rows:
        middle = load(raw + row - back)
        add_products(load(raw + row) - middle - (middle - load(raw + row - 2 * back)), first, second, row, totals)
        row += LANES
    if row < mains.fit_rows:
        middle = lanes_from(raw[row] - raw[row - back] - (raw[row - back] - raw[row - 2 * back]), 0)
        add_products(middle, first, second, row, totals)
    for group in range(5):
        sums[group * MAX_LEADS] = sum_of(totals[group])


cdef inline void add_products(
    lanes curve, const Tone *first, const Tone *second, Py_ssize_t row, lanes *totals
) noexcept nogil:
    totals[0] = totals[0] + curve * curve
    totals[1] = totals[1] + curve * load(first.cosine + row)
    totals[2] = totals[2] + curve * load(first.sine + row)
    totals[3] = totals[3] + curve * load(second.cosine + row)
    totals[4] = totals[4] + curve * load(second.sine + row)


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


cdef inline void subtract_tone(
    const Tone *tone, const double *raw, double *clean, Py_ssize_t count, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t group, row
    cdef double real = tone.real_mv[0] * tone.share[0], imaginary = tone.imaginary_mv[0] * tone.share[0]
    cdef doubles reals, imaginaries, hum
    if packed(width):
        for group in range(registers(count)):
            hum = real * doubles_at(tone.cosine)[group] + imaginary * doubles_at(tone.sine)[group]
            doubles_at(clean)[group] = doubles_at(raw)[group] - hum
    for group in range(width // DOUBLES):
        reals = doubles_at(tone.real_mv)[group] * doubles_at(tone.share)[group]
        imaginaries = doubles_at(tone.imaginary_mv)[group] * doubles_at(tone.share)[group]
        for row in range(count):
            hum = reals * tone.cosine[row] + imaginaries * tone.sine[row]
            doubles_at(clean + row * width)[group] = doubles_at(raw + row * width)[group] - hum


cdef inline void advance_tone(Mains *mains, Tone *tone, Py_ssize_t count, int leads) noexcept nogil:
    """Turns the hum on to the first row of the next tick."""
    cdef int lead
    cdef double real, cosine = tone.cosine[count], sine = tone.sine[count]
    for lead in range(leads):
        real = tone.real_mv[lead]
        tone.real_mv[lead] = real * cosine + tone.imaginary_mv[lead] * sine
        tone.imaginary_mv[lead] = tone.imaginary_mv[lead] * cosine - real * sine
    if fabs(tone.hz - tone.tuned_hz) > RETUNE_HZ:
        tune(mains, tone)
