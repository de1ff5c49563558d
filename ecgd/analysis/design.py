"""The filters' coefficients.

Butterworth filters have a closed form, so the daemon does without scipy.signal, whose import alone would more than
double its memory. The tests compare each design with scipy's.
"""

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache

from ecgd._core.stream import ANALYSIS_RATE_HZ, DETECTOR_RATE_HZ
from ecgd.config.signal import FilterSettings

Section = tuple[float, float, float, float, float, float]
"""b0, b1, b2, 1, a1, a2, as in scipy."""
Sections = tuple[Section, ...]

ORDER = 4
MEASUREMENT_BAND_HZ = (0.05, 150.0)
ANALYSIS_BAND_HZ = (0.5, 40.0)
QRS_BAND_HZ = (5.0, 15.0)
HIGHEST_SHARE_OF_RATE = 0.4
"""A corner any nearer to half the sample rate would ring on into the ST segment."""
QRS_PEAK_HZ = 17.0
"""A filter delays the R peak about as much as it delays this frequency."""
QRS_BAND_PEAK_HZ = 12.0
MAINS_HZ = {"auto": (50.0, 60.0), "50": (50.0,), "60": (60.0,), "off": ()}


@dataclass(frozen=True, slots=True)
class Design:
    """A channel with no sections is not computed."""

    display: Sections
    measurement: Sections
    analysis_low_pass: Sections
    analysis_high_pass: Sections
    qrs_band: Sections
    display_delay_s: float
    analysis_delay_s: float
    qrs_delay_s: float
    mains_hz: tuple[float, ...]


@lru_cache(maxsize=16)
def design(rate_hz: float, filters: FilterSettings, display: bool = True, measurement: bool = True) -> Design:
    highest_hz = HIGHEST_SHARE_OF_RATE * rate_hz
    shown = band_pass(ORDER, filters.display_low_hz, min(filters.display_high_hz, highest_hz), rate_hz)
    # A steeper high-pass would leave more than 100 µV after a 3 mV x 100 ms pulse, and so shift the ST segment.
    measured = high_pass(1, MEASUREMENT_BAND_HZ[0], rate_hz)
    measured += low_pass(ORDER, min(MEASUREMENT_BAND_HZ[1], highest_hz), rate_hz)
    smoothing = low_pass(ORDER, ANALYSIS_BAND_HZ[1], rate_hz)
    qrs_band = band_pass(ORDER // 2, *QRS_BAND_HZ, DETECTOR_RATE_HZ)
    return Design(
        display=shown if display else (),
        measurement=measured if measurement else (),
        analysis_low_pass=smoothing,
        analysis_high_pass=high_pass(2, ANALYSIS_BAND_HZ[0], ANALYSIS_RATE_HZ),
        qrs_band=qrs_band,
        display_delay_s=delay_s(shown, min(QRS_PEAK_HZ, filters.display_high_hz / 2), rate_hz),
        analysis_delay_s=delay_s(smoothing, QRS_PEAK_HZ, rate_hz),
        qrs_delay_s=delay_s(qrs_band, QRS_BAND_PEAK_HZ, DETECTOR_RATE_HZ),
        mains_hz=MAINS_HZ[filters.mains],
    )


def low_pass(order: int, corner_hz: float, rate_hz: float) -> Sections:
    """`order` is even."""
    corner = _warped(corner_hz, rate_hz)
    return tuple(_section((1, 2, 1), corner * pole, unity_at=1) for pole in _prototype(order))


def high_pass(order: int, corner_hz: float, rate_hz: float) -> Sections:
    """`order` is 1 or even."""
    corner = _warped(corner_hz, rate_hz)
    if order == 1:
        return ((1 / (1 + corner), -1 / (1 + corner), 0.0, 1.0, (corner - 1) / (corner + 1), 0.0),)
    return tuple(_section((1, -2, 1), corner / pole, unity_at=-1) for pole in _prototype(order))


def band_pass(order: int, low_hz: float, high_hz: float, rate_hz: float) -> Sections:
    """`order` is even, and is that of each edge."""
    low, high = _warped(low_hz, rate_hz), _warped(high_hz, rate_hz)
    centre = cmath.exp(2j * math.atan(math.sqrt(low * high)))
    sections = []
    for pole in _prototype(order):
        middle = pole * (high - low) / 2
        spread = cmath.sqrt(middle**2 - low * high)
        slow, fast = sorted((middle + spread, middle - spread), key=abs)
        sections += [_section((1, -2, 1), slow, unity_at=centre), _section((1, 2, 1), fast, unity_at=centre)]
    return tuple(sections)


def delay_s(sections: Sections, at_hz: float, rate_hz: float) -> float:
    """The group delay."""
    step_hz = 0.01
    before, after = (cmath.exp(2j * math.pi * hz / rate_hz) for hz in (at_hz - step_hz / 2, at_hz + step_hz / 2))
    turn = sum(cmath.phase(_response(section, before) / _response(section, after)) for section in sections)
    return turn / (2 * math.pi * step_hz)


def _warped(hz: float, rate_hz: float) -> float:
    return math.tan(math.pi * hz / rate_hz)


def _prototype(order: int) -> list[complex]:
    """One pole of each conjugate pair."""
    return [cmath.exp(1j * math.pi * (order + 1 + 2 * index) / (2 * order)) for index in range(order // 2)]


def _section(zeros: tuple[float, float, float], analogue_pole: complex, unity_at: complex) -> Section:
    pole = (1 + analogue_pole) / (1 - analogue_pole)
    poles = (1.0, -2 * pole.real, abs(pole) ** 2)
    gain = 1 / abs(_response((*zeros, *poles), unity_at))
    return (gain * zeros[0], gain * zeros[1], gain * zeros[2], *poles)


def _response(section: Section, z: complex) -> complex:
    b0, b1, b2, a0, a1, a2 = section
    return (b0 + b1 / z + b2 / z**2) / (a0 + a1 / z + a2 / z**2)
