"""Turns a file's values into millivolts, and tells where counts are mistaken for them or the reverse."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ecgd.errors import InputError
from ecgd.recordings.recording import Reading, RecordingOptions
from ecgd.source import Samples

WINDOW_S = 2.0
"""Long enough to hold a beat."""
SURVEY_S = 60.0
LOWEST_PLAUSIBLE_MV = 0.05
HIGHEST_PLAUSIBLE_MV = 20.0
MID_SCALES = tuple(2 ** (bits - 1) for bits in range(8, 25))


class Scale(NamedTuple):
    zero: Samples
    counts_per_mv: Samples
    clip_mv: tuple[tuple[float, float], ...] | None = None

    def to_mv(self, values: Samples) -> Samples:
        return (values - self.zero) / self.counts_per_mv


class _Survey(NamedTuple):
    swings: Samples
    """Each lead's peak to peak in the windows: the median, and the greatest."""
    whole_numbers: bool
    lowest: float
    highest: float


def _survey(blocks: Iterable[Samples], rate_hz: float) -> _Survey | None:
    """Looks at the first minute in which anything moves."""
    size = max(2, round(WINDOW_S * rate_hz))
    swings, whole_numbers = [], True
    lowest, highest = np.inf, -np.inf
    for block in blocks:
        whole_numbers = whole_numbers and not (block % 1 > 0).any()
        lowest, highest = np.fmin.reduce(block, None, initial=lowest), np.fmax.reduce(block, None, initial=highest)
        for first in range(0, len(block), size):
            window = block[first : first + size]
            swing = np.nan_to_num(np.fmax.reduce(window) - np.fmin.reduce(window))
            if swing.any():
                swings.append(swing)
        if len(swings) * WINDOW_S >= SURVEY_S:
            break
    if not swings:
        return None
    return _Survey(np.array([np.median(swings, axis=0), np.max(swings, axis=0)]), whole_numbers, lowest, highest)


def _with_converter_range(scale: Scale, survey: _Survey, zero: float | None) -> Scale:
    """Counts that keep to either side of a zero such as 2048 come from a converter that ends at 0 and 4095."""
    if zero is None or zero not in MID_SCALES or not survey.whole_numbers:
        return scale
    if survey.lowest < 0 or survey.highest >= 2 * zero:
        return scale
    return scale._replace(clip_mv=tuple((-zero / gain, (zero - 1) / gain) for gain in scale.counts_per_mv.tolist()))


def _doubt(survey: _Survey, counts_per_mv: Samples) -> str | None:
    usual_mv, greatest_mv = survey.swings / counts_per_mv
    # One loose electrode may swing widely, and one may be flat: a wrong scale shows in every lead.
    if (smallest_mv := usual_mv[usual_mv > 0].min(initial=usual_mv.max())) > HIGHEST_PLAUSIBLE_MV:
        return f"the signal would be {smallest_mv:.4g} mV tall, far more than an ECG, so these may be counts or µV"
    if greatest_mv.max() < LOWEST_PLAUSIBLE_MV:
        return f"the signal would be {greatest_mv.max():.2g} mV tall, far less than an ECG"
    return None


def settle_scale(
    blocks: Iterable[Samples],
    rate_hz: float,
    mv_per_unit: Sequence[float | None],
    options: RecordingOptions,
    reading: Reading,
) -> Scale:
    """Values with no stated unit are taken as mV only where that makes a plausible ECG."""
    counts_per_mv = np.array([options.counts_per_mv or 1 / (unit or 1.0) for unit in mv_per_unit])
    scale = Scale(np.full(len(mv_per_unit), options.zero or 0.0), counts_per_mv)
    survey = _survey(blocks, rate_hz)
    if survey is None:
        return scale
    doubt = _doubt(survey, counts_per_mv)
    cure = "give the counts per mV with --gain (1 for mV, 1000 for µV, 0.001 for V)"
    if options.counts_per_mv is not None:
        if doubt:
            reading.note(f"with --gain {options.counts_per_mv:g} {doubt}: check it (1 for mV, 1000 for µV)")
    elif None not in mv_per_unit:
        if doubt:
            reading.note(f"in the unit that the file states {doubt}: if that is wrong, {cure}")
    elif survey.whole_numbers:
        raise InputError(f"the values are whole numbers with no unit, so they are counts or µV rather than mV: {cure}")
    elif doubt:
        raise InputError(f"the file states no unit, and taken as mV {doubt}: {cure}")
    elif (tallest_mv := (survey.swings[0] / counts_per_mv).max()) > HIGHEST_PLAUSIBLE_MV:
        raise InputError(
            f"the file states no unit, and taken as mV one lead would be {tallest_mv:.4g} mV tall: "
            f"pick leads of one scale with --channels, or {cure}"
        )
    else:
        reading.note("the file states no unit, so its values are taken as mV; --gain sets another scale")
    return _with_converter_range(scale, survey, options.zero)
