"""Takes the sample rate and the breaks in a recording from its time stamps, which may jitter or be coarse."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ecgd.errors import InputError
from ecgd.recordings.recording import MAX_FILE_RATE_HZ, MAX_GAP_S, MIN_FILE_RATE_HZ, Reading, missing_blocks
from ecgd.recordings.units import seconds_per_unit
from ecgd.source import Samples

DAY_S = 86_400
CLOCK_UNIT = "clock"
"""Seconds that were read from a time of day, and so may start again at midnight."""
GUESSED_UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns", float(DAY_S): "days"}
SURVEYED_ROWS = 2**17
COMPARED_ROWS = 512
"""A late stamp is a break only if the stamps of this many rows after it stay late."""
LONGEST_BRIDGED_S = 0.01
"""A shorter break hides no wave, and may be no more than the rounding of the stamps."""
LONGEST_STEP_BACK_S = 1.0
LONGEST_BURST_CYCLE_S = 3.0
FEWEST_BURSTS = 4
MAX_DRIFT_S, MAX_DRIFT_SHARE = 1.0, 0.02
MAX_SCATTER_S, MAX_SCATTER_SHARE = 0.1, 0.005
MAX_ROUNDING_SHARE = 0.005
EVEN_ROWS_CURE = "or give --rate to take the rows as evenly spaced"
_STAMPS_IN_SLOPE = 64
_CLOCK_FACES_S = (3600, DAY_S // 2, DAY_S)
_UNIX_RANGE_S = (5e8, 4e9)
_SPREADSHEET_DAY_OF_1970 = 25_569


@dataclass(frozen=True, slots=True)
class Clock:
    """A column that says when each row was sampled."""

    position: int
    unit_s: float
    mend_steps: Callable[[Samples], Samples]
    period_s: float
    longest_step_s: float
    """Between two rows, with none missing."""
    unix_start_s: float | None = None

    def breaks(self, times_s: Samples) -> Iterator[tuple[int, int]]:
        """Each row that has samples missing before it, and their count."""
        lateness_s, start = times_s - np.arange(len(times_s)) * self.period_s, 0
        for row in map(int, 1 + np.flatnonzero(np.diff(times_s) > self.longest_step_s)):
            # A stamp can be late but never early, so the least lateness is the true one.
            before_s = lateness_s[max(start, row - COMPARED_ROWS) : row].min()
            shift_s = lateness_s[row : row + COMPARED_ROWS].min() - before_s
            if shift_s > max(self.longest_step_s - self.period_s, self.period_s / 2):
                start = row
                yield row, round(shift_s / self.period_s)

    def place(self, blocks: Iterable[Samples], reading: Reading) -> Iterator[Samples]:
        """Takes blocks that begin with this column, and gives the rest of each, evenly spaced."""
        sent, origin_s, told = 0, math.nan, set()
        for held, first, end in _with_context(_continuous(blocks, self.mend_steps)):
            times_s, values = held[:, 0] * self.unit_s, held[:, 1:]
            origin_s = times_s[0] if math.isnan(origin_s) else origin_s
            _refuse_jumps(times_s, origin_s, f": split the file there, {EVEN_ROWS_CURE}")
            pieces, sent = [], sent + end - first
            for row, count in self.breaks(times_s):
                if not first <= row < end:
                    continue
                pieces.append(values[first:row])
                first, sent = row, sent + count
                if is_bridged := count * self.period_s <= LONGEST_BRIDGED_S:
                    pieces.append(np.linspace(values[row - 1], values[row], count + 2)[1:-1])
                else:
                    yield np.concatenate(pieces)
                    yield from missing_blocks(count, values.shape[1])
                    pieces = []
                if is_bridged not in told:
                    told.add(is_bridged)
                    reading.note(
                        f"{count * self.period_s:.4g} s of rows are missing at {times_s[row - 1] - origin_s:.1f} s; "
                        f"such breaks are {'bridged' if is_bridged else 'read as no signal'}"
                    )
            yield np.concatenate([*pieces, values[first:end]])
            elapsed_s = times_s[end - 1] - origin_s
            if abs(sent * self.period_s - elapsed_s) > MAX_DRIFT_S + self.longest_step_s + MAX_DRIFT_SHARE * elapsed_s:
                raise InputError(
                    f"the time column does not keep to {1 / self.period_s:g} Hz in the first {elapsed_s:.0f} s: "
                    f"split the file where the rate changes, {EVEN_ROWS_CURE}"
                )


def _continuous(blocks: Iterable[Samples], mend_steps: Callable[[Samples], Samples]) -> Iterator[Samples]:
    """Mends the first column: a missing stamp lies between its neighbours, and a wrap is undone."""
    last, added = math.nan, 0.0
    for block in filter(len, blocks):
        stamps = np.concatenate([[last], block[:, 0]])
        known = ~np.isnan(stamps)
        if not known.any():
            raise InputError("the time column begins with a long stretch of no values: give the rate with --rate")
        stamps = np.interp(np.arange(len(stamps)), np.flatnonzero(known), stamps[known])
        steps = np.diff(stamps)
        corrections = added + np.cumsum(mend_steps(steps) - steps)
        last, added = stamps[-1], corrections[-1]
        yield np.column_stack([stamps[1:] + corrections, block[:, 1:]])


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


def _past_midnight(steps_s: Samples) -> Samples:
    for face_s in _CLOCK_FACES_S:
        steps_s = np.where(abs(steps_s + face_s) < 60, steps_s + face_s, steps_s)
    return steps_s


def _past_wrap(steps: Samples) -> Samples:
    # A jump that no loss explains is a spoilt counter.
    return np.where((steps < 1) | (steps > SURVEYED_ROWS), 1.0, steps)


def _refuse_jumps(times_s: Samples, origin_s: float, cure: str = "") -> None:
    steps_s = np.diff(times_s)
    if len(odd := np.flatnonzero((steps_s < -LONGEST_STEP_BACK_S) | (steps_s > MAX_GAP_S))):
        raise InputError(f"the time jumps by {steps_s[odd[0]]:+.6g} s at {times_s[odd[0]] - origin_s:.6g} s{cure}")


def _round_rate(rate_hz: float, doubt: float) -> float:
    for step_hz in (50, 128, 10, 1, 0.1):
        if abs(round(rate_hz / step_hz) * step_hz - rate_hz) <= min(doubt, MAX_ROUNDING_SHARE) * rate_hz:
            return round(float(round(rate_hz / step_hz) * step_hz), 1)
    return float(f"{rate_hz:.7g}")


def _step_and_unit(stamps: Samples, unit: str) -> tuple[float, float]:
    """The time from row to row, roughly, and the seconds in each of its units."""
    rows = 1 + np.flatnonzero(np.diff(stamps))
    lag = max(1, min(_STAMPS_IN_SLOPE, len(rows) // 4))
    slopes = (stamps[rows[lag:]] - stamps[rows[:-lag]]) / (rows[lag:] - rows[:-lag])
    if not len(slopes) or (step := float(np.median(slopes))) <= 0:
        raise InputError("the time column does not move forward from row to row")
    if stated_s := 1.0 if unit == CLOCK_UNIT else seconds_per_unit(unit):
        return step, stated_s
    if step == 1 and not _UNIX_RANGE_S[0] < stamps[0] / 1000 < _UNIX_RANGE_S[1]:
        raise InputError("the time column goes up by 1, so it may count samples or milliseconds")
    # The rates that are accepted span less than a factor of 1000, so a step fits one decimal unit at most.
    for unit_s in GUESSED_UNITS:
        if MIN_FILE_RATE_HZ * step * unit_s <= 1.01 <= MAX_FILE_RATE_HZ * step * unit_s:
            return step, unit_s
    raise InputError(f"the time column goes up by {step:.4g}, which gives no ECG's rate in any usual unit")


def _by_burst(stamps: Samples, unit: str) -> Samples:
    """Where a computer stamped the rows as they arrived in bursts, each row gets the stamp of its burst."""
    steps = np.diff(stamps)
    is_wait = steps > 10 * np.median(abs(steps)) if len(steps) else steps > 0
    if is_wait.sum() < FEWEST_BURSTS or (wait := np.median(steps[is_wait])) * is_wait.sum() < steps[~is_wait].sum():
        return stamps
    bursts: Samples = stamps[np.maximum.accumulate(np.r_[0, np.where(is_wait, np.arange(1, len(stamps)), 0)])]
    try:
        return bursts if wait * _step_and_unit(bursts, unit)[1] <= LONGEST_BURST_CYCLE_S else stamps
    except InputError:
        return stamps


def _fit(clock: Clock, times_s: Samples) -> Clock:
    """Refines a rough period. Where stamps repeat, the row at which each first appears is the one that it dates."""
    _refuse_jumps(times_s, 0.0)
    steps_s = np.diff(times_s)
    rows, forward_s = 1 + np.flatnonzero(steps_s), steps_s[steps_s > 0]
    clock = replace(clock, longest_step_s=1.5 * float(np.quantile(forward_s, 0.99 if len(forward_s) > 200 else 0.5)))
    # Stamps that keep to a grid have no jitter, so each longer step is rows that are missing, however often it occurs.
    if (grid_s := float(np.median(steps_s))) > 0:
        multiples = steps_s / grid_s
        if ((abs(multiples - multiples.round()) < 0.01) & (multiples > 0.5)).mean() > 0.99:
            clock = replace(clock, period_s=grid_s, longest_step_s=1.5 * grid_s)
    for _ in range(2):
        # Each unbroken stretch has its own origin, so that a break of unknown length does not bend the line.
        cuts = np.searchsorted(rows, [row for row, _ in clock.breaks(times_s)])
        if not (parts := [part for part in np.split(rows, cuts) if len(part) > 1]):
            return clock
        places = np.concatenate([part - part.mean() for part in parts])
        moments_s = np.concatenate([times_s[part] - times_s[part].mean() for part in parts])
        if (period_s := float(places @ moments_s / (places @ places))) <= 0:
            return clock
        errors_s = moments_s - places * period_s
        doubt = (np.ptp(errors_s) / period_s + 0.1) / np.ptp(places)
        clock = replace(clock, period_s=1 / _round_rate(1 / period_s, float(doubt)))
    if errors_s.std() > MAX_SCATTER_S + MAX_SCATTER_SHARE * np.ptp(moments_s):
        raise InputError("the time column does not keep to one rate")
    return clock


def measure_clock(position: int, unit: str, blocks: Iterable[Samples]) -> Clock:
    """`blocks` hold that column alone. InputError names the cause only, as --rate cures them all."""
    mend_steps, stamps = _past_midnight if unit == CLOCK_UNIT else np.copy, np.empty(0)
    for block in _continuous(blocks, mend_steps):
        if len(stamps := np.concatenate([stamps, block[:, 0]])) >= SURVEYED_ROWS:
            break
    stamps = _by_burst(stamps, unit)
    step, unit_s = _step_and_unit(stamps, unit)
    start_s = (stamps[0] - _SPREADSHEET_DAY_OF_1970 * (unit_s == DAY_S)) * unit_s
    is_date = _UNIX_RANGE_S[0] < start_s < _UNIX_RANGE_S[1]
    rough = Clock(position, unit_s, mend_steps, step * unit_s, math.inf, start_s if is_date else None)
    return _fit(rough, (stamps - stamps[0]) * unit_s)


def counter_clock(position: int, rate_hz: float) -> Clock:
    return Clock(position, 1 / rate_hz, _past_wrap, 1 / rate_hz, 1.5 / rate_hz)
