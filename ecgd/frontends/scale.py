"""Guesses what the numbers in lines of text stand for: a converter's counts, volts, or a unit of the sketch's own."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

ADC_BITS = (10, 12, 14, 16)
# An amplifier's output rests well inside its converter's range.
MIN_LEVEL_SHARE = 1 / 8
# So many of the highest and of the lowest numbers may be damaged lines.
OUTLIERS = 2
USUAL_SPAN_MV = 1.5
LIKELY_SPAN_MV = (0.4, 4.0)
# An AD8232 amplifies by 1100, around half of its supply.
AMPLIFIED_VOLTS_PER_MV = 1.1
MAX_SUPPLY_V = 5.5
MICROVOLTS, MILLIVOLTS, VOLTS = 1000.0, 1.0, 0.001
# Noise has a kurtosis of 3 and hum of 1.5. QRS complexes raise it far above that.
MIN_ECG_KURTOSIS = 4.5
MIN_GAIN, MAX_GAIN = 0.001, 1e9


def text_scale(numbers: NDArray[np.float64]) -> dict[str, Any]:
    """The [serial] keys that turn the numbers into mV; none where the defaults do."""
    if len(numbers) <= 2 * OUTLIERS:
        return {}
    kept = np.sort(numbers)[OUTLIERS:-OUTLIERS]
    low, level, high = float(kept[0]), float(np.median(kept)), float(kept[-1])
    fitting = [bits for bits in ADC_BITS if low >= 0 and high < 2**bits and level >= MIN_LEVEL_SHARE * 2**bits]
    if fitting or high == low == 0:
        bits = min(fitting, key=lambda bits: abs(level - 2 ** (bits - 1)), default=ADC_BITS[0])
        return {} if bits == ADC_BITS[0] else {"adc_bits": bits}
    zero = 0.0 if low < 0 < high else _rounded(level, 3)
    if low >= 0 and LIKELY_SPAN_MV[0] < level <= high <= MAX_SUPPLY_V:
        gain = AMPLIFIED_VOLTS_PER_MV
    elif (gain := _gain_of_ecg(kept)) == 0:
        return {"zero": zero}
    return {"zero": zero, "counts_per_mv": gain, "calibrated": False}


def _gain_of_ecg(numbers: NDArray[np.float64]) -> float:
    """0 where there is no ECG to go by: noise that was scaled up to an ECG's height could be counted as beats."""
    span, centred = float(np.ptp(numbers)), numbers - numbers.mean()
    if not span or np.mean(centred**4) < MIN_ECG_KURTOSIS * np.mean(centred**2) ** 2:
        return 0.0
    units = (unit for unit in (MICROVOLTS, MILLIVOLTS, VOLTS) if LIKELY_SPAN_MV[0] <= span / unit <= LIKELY_SPAN_MV[1])
    return next(units, min(max(_rounded(span / USUAL_SPAN_MV, 2), MIN_GAIN), MAX_GAIN))


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
