"""Takes the sample rate and the breaks in a recording from its time stamps, which may jitter or be coarse."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ecgd.errors import InputError
from ecgd.recordings.recording import MAX_GAP_S, Reading, missing_blocks
from ecgd.source import Samples

COMPARED_ROWS = 512
"""A late stamp is a break only if the stamps of this many rows after it stay late."""
LONGEST_BRIDGED_S = 0.01
"""A shorter break hides no wave, and may be no more than the rounding of the stamps."""
LONGEST_STEP_BACK_S = 1.0
MAX_DRIFT_S, MAX_DRIFT_SHARE = 1.0, 0.02
MAX_SCATTER_S, MAX_SCATTER_SHARE = 0.1, 0.005
MAX_ROUNDING_SHARE = 0.005
_STAMPS_IN_SLOPE = 64
EVEN_ROWS_CURE = "or give --rate to take the rows as evenly spaced"


@dataclass(frozen=True, slots=True)
class Timing:
    period_s: float
    longest_step_s: float
    """Between two rows, with none missing."""


def _breaks(times_s: Samples, timing: Timing) -> Iterator[tuple[int, int]]:
    """Each row that has samples missing before it, and their count."""
    lateness_s = times_s - np.arange(len(times_s)) * timing.period_s
    late_rows = 1 + np.flatnonzero(np.diff(times_s) > timing.longest_step_s)
    start = 0
    for row in map(int, late_rows):
        # A stamp can be late but never early, so the least lateness is the true one.
        before_s = lateness_s[max(start, row - COMPARED_ROWS) : row].min()
        shift_s = lateness_s[row : row + COMPARED_ROWS].min() - before_s
        if shift_s > max(timing.longest_step_s - timing.period_s, timing.period_s / 2):
            start = row
            yield row, round(shift_s / timing.period_s)


def _refuse_jumps(times_s: Samples, origin_s: float, cure: str = f": split the file there, {EVEN_ROWS_CURE}") -> None:
    steps_s = np.diff(times_s)
    if len(odd := np.flatnonzero((steps_s < -LONGEST_STEP_BACK_S) | (steps_s > MAX_GAP_S))):
        raise InputError(f"the time jumps by {steps_s[odd[0]]:+.6g} s at {times_s[odd[0]] - origin_s:.6g} s{cure}")


def _round_rate(rate_hz: float, doubt: float) -> float:
    for step_hz in (50, 128, 10, 1, 0.1):
        if abs(round(rate_hz / step_hz) * step_hz - rate_hz) <= min(doubt, MAX_ROUNDING_SHARE) * rate_hz:
            return round(float(round(rate_hz / step_hz) * step_hz), 1)
    return float(f"{rate_hz:.7g}")


def usual_step(times: Samples) -> float | None:
    """The time from row to row, roughly. None where the stamps do not move on."""
    rows = 1 + np.flatnonzero(np.diff(times))
    if len(rows) < 2:
        return None
    lag = max(1, min(_STAMPS_IN_SLOPE, len(rows) // 4))
    step = float(np.median((times[rows[lag:]] - times[rows[:-lag]]) / (rows[lag:] - rows[:-lag])))
    return step if step > 0 else None


def measure_timing(times_s: Samples, period_s: float) -> Timing:
    """Refines a rough period. Where stamps repeat, the row at which each first appears is the one that it dates."""
    _refuse_jumps(times_s, times_s[0], cure="")
    steps_s = np.diff(times_s)
    rows = 1 + np.flatnonzero(steps_s)
    forward_s = steps_s[steps_s > 0]
    timing = Timing(period_s, 1.5 * float(np.quantile(forward_s, 0.99 if len(forward_s) > 200 else 0.5)))
    # Stamps that keep to a grid have no jitter, so each longer step is rows that are missing, however often it occurs.
    if (grid_s := float(np.median(steps_s))) > 0:
        multiples = steps_s / grid_s
        is_on_grid = (abs(multiples - multiples.round()) < 0.01) & (multiples > 0.5)
        if is_on_grid.mean() > 0.99:
            timing = Timing(grid_s, 1.5 * grid_s)
    for _ in range(2):
        # Each unbroken stretch has its own origin, so that a break of unknown length does not bend the line.
        cuts = np.searchsorted(rows, [row for row, _ in _breaks(times_s, timing)])
        parts = [part for part in np.split(rows, cuts) if len(part) > 1]
        if not parts:
            return timing
        places = np.concatenate([part - part.mean() for part in parts])
        moments_s = np.concatenate([(relative := times_s[part] - times_s[0]) - relative.mean() for part in parts])
        period_s = float(places @ moments_s / (places @ places))
        if period_s <= 0:
            return timing
        errors_s = moments_s - places * period_s
        doubt = (np.ptp(errors_s) / period_s + 0.1) / np.ptp(places)
        timing = Timing(1 / _round_rate(1 / period_s, float(doubt)), timing.longest_step_s)
    if errors_s.std() > MAX_SCATTER_S + MAX_SCATTER_SHARE * np.ptp(moments_s):
        raise InputError("the time column does not keep to one rate")
    return timing


def _with_context(blocks: Iterable[Samples]) -> Iterator[tuple[Samples, int, int]]:
    """Each row comes once between `first` and `end`, with the rows around it."""
    held, first = None, 0
    for block in blocks:
        held = block if held is None else np.concatenate([held, block])
        if (end := len(held) - COMPARED_ROWS) > first:
            yield held, first, end
            kept = max(0, end - COMPARED_ROWS)
            held, first = held[kept:], end - kept
    if held is not None and len(held) > first:
        yield held, first, len(held)


def fill_breaks(blocks: Iterable[Samples], timing: Timing, reading: Reading) -> Iterator[Samples]:
    """Takes rows whose first column is the time in seconds; gives the other columns, with the time base kept true."""
    sent, origin_s, told = 0, math.nan, set()
    for held, first, end in _with_context(blocks):
        times_s, values = held[:, 0], held[:, 1:]
        origin_s = times_s[0] if math.isnan(origin_s) else origin_s
        _refuse_jumps(times_s, origin_s)
        pieces, sent = [], sent + end - first
        for row, count in _breaks(times_s, timing):
            if not first <= row < end:
                continue
            pieces.append(values[first:row])
            first, sent = row, sent + count
            if is_bridged := count * timing.period_s <= LONGEST_BRIDGED_S:
                pieces.append(np.linspace(values[row - 1], values[row], count + 2)[1:-1])
            else:
                yield np.concatenate(pieces)
                yield from missing_blocks(count, values.shape[1])
                pieces = []
            if is_bridged not in told:
                told.add(is_bridged)
                treatment = "are bridged" if is_bridged else "are read as no signal"
                at_s = times_s[row - 1] - origin_s
                reading.note(
                    f"{count * timing.period_s:.4g} s of rows are missing at {at_s:.1f} s; such breaks {treatment}"
                )
        yield np.concatenate([*pieces, values[first:end]])
        elapsed_s = times_s[end - 1] - origin_s
        if abs(sent * timing.period_s - elapsed_s) > MAX_DRIFT_S + timing.longest_step_s + MAX_DRIFT_SHARE * elapsed_s:
            raise InputError(
                f"the time column does not keep to {1 / timing.period_s:g} Hz in the first {elapsed_s:.0f} s: "
                f"split the file where the rate changes, {EVEN_ROWS_CURE}"
            )
