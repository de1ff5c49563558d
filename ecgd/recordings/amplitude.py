"""Turns a file's values into millivolts, and refuses those that are in another unit or are no ECG.

The engine would report either as asystole. A real asystole has no beats at any scale, and is not refused.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, compress, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgd.errors import InputError
from ecgd.recordings.channels import Channel, Leads
from ecgd.recordings.recording import Reading, RecordingOptions
from ecgd.recordings.units import is_count_unit, mv_per_unit
from ecgd.source import Samples

WINDOW_S = 2.0
"""Long enough to hold a beat."""
SURVEY_WINDOWS = 30
LOWEST_PLAUSIBLE_MV, HIGHEST_PLAUSIBLE_MV = 0.07, 20.0
"""The detector takes nothing under the first for a beat."""
SHRUNK_BEATS_MV, SHRUNK_NOISE_MV = 0.01, 0.003
"""A thousandth of the tallest QRS or fibrillation; and less than an amplifier's own noise."""
SHRUNK_SLOPE_MV = 0.0005
"""Of beats in the wrong unit, which shows them where a drifting baseline makes the swing larger."""
SWOLLEN_BEATS_MV, SWOLLEN_WAVES_MV = 70.0, 350.0
"""A loose electrode can swing over the whole input range, which is about ±170 mV in a 12-lead recorder."""
FEWEST_STEPS = 10
"""A swing of fewer steps of the converter is the flicker of a flat line."""
FEWEST_STEPS_IN_DRIFT = 100
"""In a drift of fewer, each step would look like a tiny beat."""
SMOOTHING_S, SLOPE_S = 1 / 50, 1 / 60
"""A mean over the first and a difference over the second remove the hum of either mains."""
BEAT_KURTOSIS = 5.0
"""Of the slope. Noise has 3, a sine 1.5, and narrow QRS complexes over 10."""
WAVE_SLOPE_MV = 0.05
"""Root mean square over SLOPE_S. VT and coarse VF are above it; an EEG is below."""
WAVE_BAND_HZ = (1.8, 10.0)
"""VT and VF lie within it; breathing and a pulse wave are slower, and noise is faster."""
LEAST_SHARE_WITH_BEATS, FEWEST_WINDOWS_IN_RUN = 0.2, 3
"""Either will do: a heart may beat for a few seconds only, before it stops."""
LARGEST_BASELINE_MV = 5.0
"""A steady line that is further from zero, and has no unit, is more likely gravity or a temperature."""
QUIET_LINE_MV = 0.3
"""An EEG keeps under it."""
BRAIN_WAVES_HZ = 14.0
"""The mean frequency of an EEG's slope is mostly under it, and that of the noise in asystole above."""
EINTHOVEN_ERROR_SHARE = 0.3
MID_SCALES = tuple(2 ** (bits - 1) for bits in range(8, 25))
GAIN_CURE = "give the counts per mV with --gain (1 for mV, 1000 for µV, 0.001 for V)"

Flags = NDArray[np.bool_]


class Scale(NamedTuple):
    zero: Samples
    counts_per_mv: Samples
    clip_mv: tuple[tuple[float, float], ...] | None = None

    def to_mv(self, values: Samples) -> Samples:
        return (values - self.zero) / self.counts_per_mv


class _Survey(NamedTuple):
    """Up to a minute of the windows in which anything moves, by lead."""

    usual_mv: Samples
    greatest_mv: Samples
    has_beats: Flags
    may_be_heart: Flags
    """Some windows have beats, or the waves of VT or VF."""
    has_tall_beats: bool
    """In some lead, those windows are tall enough for the detector."""
    is_shrunk: Flags
    frequency_hz: Samples
    are_limb_leads: bool
    """The first three keep to II = I + III, which they do in any rhythm."""

    @property
    def least_mv(self) -> float:
        """One loose electrode may swing widely, and one may be flat: a wrong scale shows in every lead."""
        return float(self.usual_mv[self.usual_mv > 0].min(initial=self.usual_mv.max()))

    @property
    def seems_shrunk(self) -> bool:
        return bool(self.is_shrunk[self.usual_mv.argmax()]) or self.has_only_tiny_beats

    @property
    def has_only_tiny_beats(self) -> bool:
        """A lead in the right unit may hold only noise, and so be the tallest."""
        return bool((self.is_shrunk & self.has_beats).any()) and not self.has_tall_beats

    @property
    def shows_ecg(self) -> bool:
        is_plausible = (self.usual_mv >= LOWEST_PLAUSIBLE_MV) & (self.usual_mv <= HIGHEST_PLAUSIBLE_MV)
        return bool((self.may_be_heart & is_plausible).any())


def _moving_windows(blocks: Iterable[Samples], rate_hz: float) -> Iterator[Samples]:
    size, rest, is_first = round(WINDOW_S * rate_hz), None, True

    def moves(window: Samples) -> bool:
        return bool((np.fmax.reduce(window) > np.fmin.reduce(window)).any())

    for block in blocks:
        rest = block if rest is None else np.concatenate([rest, block])
        while len(rest) >= size:
            window, rest, is_first = rest[:size], rest[size:], False
            if moves(window):
                yield window
    if is_first and rest is not None and len(rest) > 2 * (SLOPE_S + SMOOTHING_S) * rate_hz + 1 and moves(rest):
        yield rest


def _measure(window_mv: Samples, rate_hz: float) -> Samples:
    """Rows for the swing, the count of steps in it, and the slope's size, kurtosis and mean frequency."""
    span, lag = round(SMOOTHING_S * rate_hz), round(SLOPE_S * rate_hz)
    with np.errstate(all="ignore"):
        swing_mv, steps_mv = np.fmax.reduce(window_mv) - np.fmin.reduce(window_mv), abs(np.diff(window_mv, axis=0))
        step_mv = np.where(steps_mv > 0, steps_mv, np.inf).min(axis=0)
        sums = np.cumsum(np.nan_to_num(window_mv[lag:] - window_mv[:-lag]), axis=0)
        slopes = (sums[span:] - sums[:-span]) / span
        size_mv = np.sqrt(np.square(slopes).mean(axis=0))
        # A steady drift is left out. In a pure ramp only rounding remains, which the small term keeps from counting.
        wiggles = (slopes - slopes.mean(axis=0)) / (slopes.std(axis=0) + 1e-3 * size_mv)
        kurtosis = np.square(np.square(wiggles)).mean(axis=0)
        frequency_hz = (slopes[lag:] - slopes[:-lag]).std(axis=0) / size_mv * rate_hz / (2 * np.pi * lag)
        return np.nan_to_num([swing_mv, swing_mv / step_mv, size_mv, kurtosis, frequency_hz])


def _keeps_to_einthoven(window_mv: Samples) -> bool:
    if window_mv.shape[1] < 3:
        return False
    one, two, three = window_mv[:, :3].T
    return bool(np.ptp(one + three - two) < EINTHOVEN_ERROR_SHARE * np.ptp(two))


def _lasts(windows: Flags) -> Flags:
    in_run = np.logical_and.reduce([np.roll(windows, i, axis=0) for i in range(FEWEST_WINDOWS_IN_RUN)])
    return np.asarray((windows.mean(axis=0) >= LEAST_SHARE_WITH_BEATS) | in_run.any(axis=0))


def _surveys(blocks_mv: Iterable[Samples], rate_hz: float) -> Iterator[_Survey]:
    windows = _moving_windows(blocks_mv, rate_hz)
    while minute := list(islice(windows, SURVEY_WINDOWS)):
        measures = [_measure(window, rate_hz) for window in minute]
        swings_mv, steps, slopes_mv, kurtoses, frequencies_hz = np.stack(measures, axis=1)
        usual_mv, is_fine = np.median(swings_mv, axis=0), np.median(steps, axis=0) > FEWEST_STEPS
        has_beats = is_fine & (np.median(kurtoses, axis=0) > BEAT_KURTOSIS)
        in_band = (WAVE_BAND_HZ[0] < frequencies_hz) & (frequencies_hz < WAVE_BAND_HZ[1])
        has_rhythm = has_beats | (in_band.mean(axis=0) > 0.5)
        is_shrunk = is_fine & (usual_mv < np.where(has_rhythm, SHRUNK_BEATS_MV, SHRUNK_NOISE_MV))
        is_smooth = np.median(steps, axis=0) > FEWEST_STEPS_IN_DRIFT
        is_shrunk |= has_beats & is_smooth & (np.median(slopes_mv, axis=0) < SHRUNK_SLOPE_MV)
        is_alive = (in_band & (slopes_mv > WAVE_SLOPE_MV)) | (kurtoses > BEAT_KURTOSIS)
        yield _Survey(
            usual_mv,
            swings_mv.max(axis=0),
            has_beats,
            may_be_heart=_lasts(is_alive),
            has_tall_beats=bool(_lasts(is_alive & (swings_mv >= LOWEST_PLAUSIBLE_MV)).any()),
            is_shrunk=is_shrunk,
            frequency_hz=np.median(frequencies_hz, axis=0),
            are_limb_leads=any(map(_keeps_to_einthoven, minute)),
        )


def _doubt(survey: _Survey) -> str | None:
    if survey.least_mv > HIGHEST_PLAUSIBLE_MV:
        return f"the signal would be {survey.least_mv:.4g} mV tall, far more than an ECG"
    if survey.greatest_mv.max() < LOWEST_PLAUSIBLE_MV or survey.seems_shrunk:
        height_mv = survey.usual_mv[survey.is_shrunk].max() if survey.is_shrunk.any() else survey.usual_mv.max()
        return f"the signal would be {height_mv:.2g} mV tall, far less than an ECG"
    return None


def _is_wrong_scale(first: _Survey, later: Iterable[_Survey]) -> bool:
    if first.has_only_tiny_beats:
        return not any(survey.has_tall_beats for survey in later)
    if first.seems_shrunk:
        return all(survey.greatest_mv.max() < LOWEST_PLAUSIBLE_MV for survey in chain([first], later))
    is_swollen = (first.has_beats & (first.usual_mv > SWOLLEN_BEATS_MV)).all() or first.least_mv > SWOLLEN_WAVES_MV
    return bool(is_swollen) and not any(survey.shows_ecg for survey in later)


def check_stated_scale(
    blocks_mv: Iterable[Samples], rate_hz: float, stated: str, reading: Reading, *, is_trusted: bool = False
) -> None:
    """`stated` says where the scale comes from, as in "with --gain 200". One that is trusted gets a note at most."""
    surveys = _surveys(blocks_mv, rate_hz)
    first = next(surveys, None)
    if first and not (is_trusted or _doubt(first) or first.may_be_heart.any()):
        # The electrodes may not be on yet.
        first = next((survey for survey in surveys if survey.may_be_heart.any()), None)
    if first is None or (doubt := _doubt(first)) is None:
        return
    if not is_trusted and _is_wrong_scale(first, surveys):
        raise InputError(f"{stated} {doubt}: {GAIN_CURE}")
    reading.note(f"{stated} {doubt}: if that is wrong, {GAIN_CURE}")


def _check_as_millivolts(blocks: Iterable[Samples], rate_hz: float, lack: str, reading: Reading) -> None:
    """Values with no stated unit are taken as mV only where that makes a plausible ECG."""
    surveys = _surveys(blocks, rate_hz)
    if (first := next(surveys, None)) is None:
        return
    doubt, cure = _doubt(first), GAIN_CURE
    is_tall = first.usual_mv.max() > HIGHEST_PLAUSIBLE_MV
    is_mixed = (first.is_shrunk & first.has_beats).any() and not first.is_shrunk.all()
    if (is_tall and not doubt) or (is_mixed and not is_tall):
        odd_mv = first.usual_mv.max() if is_tall else first.usual_mv[first.is_shrunk].max()
        doubt, cure = f"one lead would be {odd_mv:.3g} mV tall", f"pick the ECG with --channels, and {GAIN_CURE}"
    # Too tall for volts, and with no beats to scale.
    is_asystole = not first.has_beats.any() and first.usual_mv.max() > SHRUNK_BEATS_MV
    if doubt and (is_tall or not (is_asystole or any(survey.shows_ecg for survey in chain([first], surveys)))):
        raise InputError(f"{lack}, and taken as mV {doubt}: {cure}")
    reading.note(f"{lack}, so its values are taken as mV; --gain sets another scale")


def _is_other_signal(survey: _Survey, leads: Leads) -> bool:
    """Asystole and fine VF have no beats either, so there must be a sign of something else."""
    tallest_mv = survey.usual_mv.max()
    if tallest_mv < LOWEST_PLAUSIBLE_MV or survey.are_limb_leads:
        return False
    if leads.may_be_eeg:
        return True
    if tallest_mv < QUIET_LINE_MV:
        return len(leads.names) > 1 and bool((survey.frequency_hz < BRAIN_WAVES_HZ).all())
    return bool((survey.frequency_hz < WAVE_BAND_HZ[0]).all())


def check_guess(blocks_mv: Iterable[Samples], rate_hz: float, leads: Leads, reading: Reading) -> None:
    """Channels that are not named as an ECG must show a heart, where their names or their signal say otherwise."""
    surveys = _surveys(blocks_mv, rate_hz)
    first = next(surveys, None)
    is_doubtful = leads.is_unlikely or (first and _is_other_signal(first, leads))
    if is_doubtful and not any(survey.may_be_heart.any() for survey in chain(filter(None, [first]), surveys)):
        raise InputError(
            f"no channel is named as an ECG lead, and there are no beats in {', '.join(leads.names)}: "
            f"if that is the ECG, give --channels {','.join(str(i + 1) for i in leads.positions)}"
        )
    if first and not first.may_be_heart.all():
        others = ", ".join(compress(leads.names, ~first.may_be_heart))
        reading.note(f"at first there are no beats in {others}; if that is no ECG, pick the ECG with --channels")


def _count_range(blocks: Iterable[Samples], rate_hz: float) -> tuple[float, float] | None:
    """The least and greatest value of the first minute that moves, if all are whole numbers."""
    lowest, highest = np.inf, -np.inf
    for window in islice(_moving_windows(blocks, rate_hz), SURVEY_WINDOWS):
        if (window % 1 > 0).any():
            return None
        lowest, highest = np.fmin.reduce(window, None, initial=lowest), np.fmax.reduce(window, None, initial=highest)
    return (lowest, highest) if lowest < highest else None


def settle_scale(
    values: Callable[[], Iterable[Samples]],
    rate_hz: float,
    channels: Sequence[Channel],
    leads: Leads,
    options: RecordingOptions,
    reading: Reading,
) -> Scale:
    """`values` reads the leads from the start, in the units of their channels."""
    units = [channels[i].unit for i in leads.positions]
    counts_per_mv = np.array([options.counts_per_mv or 1 / (mv_per_unit(unit) or 1.0) for unit in units])
    scale = Scale(np.full(len(units), zero := options.zero or 0.0), counts_per_mv)
    if options.counts_per_mv or all(map(mv_per_unit, units)):
        stated = f"with --gain {options.counts_per_mv:g}" if options.counts_per_mv else f"in its unit, {units[0]},"
        check_stated_scale(map(scale.to_mv, values()), rate_hz, stated, reading)
    else:
        unit = next(unit for unit in units if not mv_per_unit(unit))
        lack = "the file states no unit" if is_count_unit(unit) else f"the file's unit '{unit}' is no known voltage"
        if _count_range(values(), rate_hz):
            raise InputError(f"{lack}, and the values are whole numbers, so counts or µV rather than mV: {GAIN_CURE}")
        _check_as_millivolts(map(scale.to_mv, values()), rate_hz, lack, reading)
        if leads.is_guess and any((abs(block[0] - zero) > LARGEST_BASELINE_MV).any() for block in islice(values(), 1)):
            leads = leads._replace(is_unlikely=True)
    if leads.is_guess:
        check_guess(map(scale.to_mv, values()), rate_hz, leads, reading)
    # Counts that keep to either side of a zero such as 2048 come from a converter that ends at 0 and 4095.
    if zero in MID_SCALES and (counts := _count_range(values(), rate_hz)) and 0 <= counts[0] <= counts[1] < 2 * zero:
        return scale._replace(clip_mv=tuple((-zero / gain, (zero - 1) / gain) for gain in counts_per_mv.tolist()))
    return scale
