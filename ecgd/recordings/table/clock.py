"""Finds the columns that tell the time or count the samples, and settles the rate and the start from them."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from ecgd.errors import InputError
from ecgd.recordings.channels import is_named_ecg, mv_per_unit
from ecgd.recordings.recording import Reading
from ecgd.recordings.resample import MAX_FILE_RATE_HZ, MIN_FILE_RATE_HZ
from ecgd.recordings.table.cells import parse_number
from ecgd.recordings.table.heading import seconds_per_unit
from ecgd.recordings.table.layout import Column, Layout
from ecgd.recordings.table.stamps import DAY_S, StampReader
from ecgd.recordings.table.timing import Timing, fill_breaks, measure_timing, usual_step
from ecgd.source import Samples

SURVEYED_ROWS = 2**17
RATE_AGREEMENT = 0.02
FEWEST_ROWS_IN_TREND = 20
_TIME_NAME = re.compile(r"t|ts|.*(time|stamp|elapsed|zeit|temps|tiempo|tempo|tijd|czas|время|时间).*|date|epoch")
_COUNTER_NAME = re.compile(r"(sample|frame|packet|row)?[ _]?(#|n|nr|no|num|number|id|idx|index|counter|n?seq|interval)")
_GUESSED_UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns", float(DAY_S): "days"}
_CLOCK_FACES_S = (3600, DAY_S // 2, DAY_S)
_UNIX_RANGE_S = (5e8, 4e9)
_SPREADSHEET_DAY_OF_1970 = 25_569


class Roles(NamedTuple):
    times: list[int]
    counters: list[int]
    still: list[int]
    """Columns with at most two values, such as switches and unused inputs."""
    others: list[int]
    """Those that number the rows in some other way."""


def find_roles(layout: Layout) -> Roles:
    roles = Roles([], [], [], [])
    for i, column in enumerate(layout.columns):
        if not column.holds_values:
            continue
        name = column.channel.name.casefold()
        values = np.array([parse_number(c.removesuffix(column.suffix), layout.decimal) for c in column.examples])
        values = values[~np.isnan(values)]
        steps = np.diff(values)
        may_be_trend = len(layout.columns) > 1 and len(steps) >= FEWEST_ROWS_IN_TREND
        is_signal = is_named_ecg(column.channel) or mv_per_unit(column.channel.unit)
        if (
            column.holds_stamps
            or seconds_per_unit(column.channel.unit)
            or (_TIME_NAME.fullmatch(name) and not is_signal)
        ):
            roles.times.append(i)
        elif may_be_trend and not is_signal and np.mean(steps == 1) > 0.8:
            roles.counters.append(i)
        elif _COUNTER_NAME.fullmatch(name):
            roles.others.append(i)
        elif len(set(values)) <= 2:
            roles.still.append(i)
        elif may_be_trend and not is_signal and np.mean(steps < 0) < 0.02 < np.mean(steps > 0) / 2:
            roles.times.append(i)
    roles.times.sort(key=lambda i: not _TIME_NAME.fullmatch(layout.columns[i].channel.name.casefold()))
    return roles


def _continuous(blocks: Iterable[Samples], mend_steps: Callable[[Samples], Samples]) -> Iterator[Samples]:
    """Mends the first column: a missing stamp repeats the one before, and a wrap is undone."""
    last, added = math.nan, 0.0
    for block in filter(len, blocks):
        stamps = np.concatenate([[last], block[:, 0]])
        known = ~np.isnan(stamps)
        stamps = stamps[np.maximum.accumulate(np.where(known, np.arange(len(stamps)), known.argmax()))]
        if not known.any():
            raise InputError("the time column begins with a long stretch of no values: give the rate with --rate")
        steps = np.diff(stamps)
        corrections = added + np.cumsum(mend_steps(steps) - steps)
        last, added = stamps[-1], corrections[-1]
        yield np.column_stack([stamps[1:] + corrections, block[:, 1:]])


def _past_midnight(steps_s: Samples) -> Samples:
    for face_s in _CLOCK_FACES_S:
        steps_s = np.where(abs(steps_s + face_s) < 60, steps_s + face_s, steps_s)
    return steps_s


def _past_wrap(steps: Samples) -> Samples:
    # A jump that no loss explains is a spoilt counter.
    return np.where((steps < 1) | (steps > SURVEYED_ROWS), 1.0, steps)


@dataclass(frozen=True, slots=True)
class Clock:
    """A column that says when each row was sampled."""

    position: int
    unit_s: float
    mend_steps: Callable[[Samples], Samples]
    timing: Timing

    def place(self, blocks: Iterable[Samples], reading: Reading) -> Iterator[Samples]:
        """Takes blocks that begin with this column, and gives the rest of each, evenly spaced."""

        def in_seconds() -> Iterator[Samples]:
            for block in _continuous(blocks, self.mend_steps):
                block[:, 0] *= self.unit_s
                yield block

        return fill_breaks(in_seconds(), self.timing, reading)


def counter_clock(position: int, rate_hz: float) -> Clock:
    return Clock(position, 1 / rate_hz, _past_wrap, Timing(1 / rate_hz, 1.5 / rate_hz))


class TimeColumn(NamedTuple):
    clock: Clock
    start_time: datetime | None
    notes: list[str]


def _unit_s(column: Column, first: float, step: float) -> float:
    if stated := 1.0 if column.holds_stamps else seconds_per_unit(column.channel.unit):
        return stated
    if step == 1 and not _UNIX_RANGE_S[0] < first / 1000 < _UNIX_RANGE_S[1]:
        raise InputError("the time column goes up by 1, so it may count samples or milliseconds")
    # The rates that are accepted span less than a factor of 1000, so a step fits one decimal unit at most.
    for unit_s in _GUESSED_UNITS:
        if MIN_FILE_RATE_HZ <= 1.01 / (step * unit_s) <= MAX_FILE_RATE_HZ:
            return unit_s
    raise InputError(f"the time column goes up by {step:.4g}, which gives no ECG's rate in any usual unit")


def read_time_column(layout: Layout, position: int, blocks: Iterable[Samples]) -> TimeColumn:
    """`blocks` hold that column alone. InputError names the cause only, as --rate cures them all."""
    column = layout.columns[position]
    mend_steps = _past_midnight if column.holds_stamps else np.copy
    stamps = np.empty(0)
    for block in _continuous(blocks, mend_steps):
        if len(stamps := np.concatenate([stamps, block[:, 0]])) >= SURVEYED_ROWS:
            break
    if (step := usual_step(stamps)) is None:
        raise InputError("the time column does not move forward from row to row")
    unit_s = _unit_s(column, stamps[0], step)
    clock = Clock(position, unit_s, mend_steps, measure_timing((stamps - stamps[0]) * unit_s, step * unit_s))
    notes = []
    if not column.holds_stamps and not seconds_per_unit(column.channel.unit):
        notes.append(
            f"column {position + 1} is taken as the time in {_GUESSED_UNITS[unit_s]}, which gives "
            f"{1 / clock.timing.period_s:g} Hz; --rate sets another"
        )
    if date := column.holds_stamps and StampReader(column.first_cell).unclear_date:
        notes.append(f"the date {date} may be day or month first, so no start time is given; write it as YYYY-MM-DD")
    start_s = (stamps[0] - _SPREADSHEET_DAY_OF_1970 * (unit_s == DAY_S)) * unit_s
    is_date = _UNIX_RANGE_S[0] < start_s < _UNIX_RANGE_S[1]
    return TimeColumn(clock, datetime.fromtimestamp(round(start_s, 3), UTC) if is_date else None, notes)
