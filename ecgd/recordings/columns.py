"""Makes a recording of columns of numbers, from text or from an array: finds the time, the rate and the ECG."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Literal, NamedTuple

import numpy as np

from ecgd.errors import InputError
from ecgd.recordings.amplitude import settle_scale
from ecgd.recordings.channels import Channel, choose_leads, is_named_ecg, list_channels, standard_lead
from ecgd.recordings.recording import Reading, RecordingOptions, Signals, check_rate
from ecgd.recordings.timing import CLOCK_UNIT, GUESSED_UNITS, Clock, counter_clock, measure_clock
from ecgd.recordings.units import is_count_unit, mv_per_unit, seconds_per_unit
from ecgd.source import Samples

RATE_AGREEMENT = 0.02
FEWEST_ROWS_IN_TREND = 20
EXAMPLE_ROWS = 300
_TIME_NAME = re.compile(r"t|tm|ts|.*(time|stamp|elapsed|zeit|temps|tiempo|tempo|tijd|czas|время|时间).*|date|epoch")
_COUNTER_NAME = re.compile(r"(sample|frame|packet|row)?[ _]?(#|n|nr|no|num|number|id|idx|index|counter|n?seq|interval)")

Role = Literal["time", "counter", "signal", "still", "other"]
"""A column that is still has at most two values, as a switch or an unused input has."""


class Columns(NamedTuple):
    channels: Sequence[Channel]
    examples: Sequence[Samples | None]
    """Each column's values in some rows that follow each other. None for a column of words."""
    read: Callable[[Sequence[int], Reading], Iterable[Samples]]
    """Reads the columns at these positions from the start."""
    rate_hz: float | None = None
    start_time: datetime | None = None
    unit: str = ""
    """Of the signals that state none of their own."""


def _role(channel: Channel, examples: Samples | None, *, is_alone: bool) -> Role:
    if examples is None:
        return "other"
    name, values = channel.name.casefold(), examples[~np.isnan(examples)]
    steps = np.diff(values)
    is_signal = is_named_ecg(channel) or mv_per_unit(channel.unit)
    may_be_trend = not is_alone and not is_signal and len(steps) >= FEWEST_ROWS_IN_TREND
    if channel.unit == CLOCK_UNIT or seconds_per_unit(channel.unit) or (_TIME_NAME.fullmatch(name) and not is_signal):
        return "time"
    if may_be_trend and np.mean(steps == 1) > 0.8:
        return "counter"
    if _COUNTER_NAME.fullmatch(name):
        return "other"
    if len(values) and len(set(values)) <= 2 and not standard_lead(channel.name):
        return "still"
    if may_be_trend and np.mean(steps < 0) < 0.02 < np.mean(steps > 0) / 2:
        # Skin conductance and temperature may rise steadily too.
        return "time" if is_count_unit(channel.unit) else "other"
    return "signal"


def _candidates(channels: Sequence[Channel], roles: Sequence[Role]) -> list[int]:
    found = [i for i, role in enumerate(roles) if role in ("signal", "still")]
    moving, named = [i for i in found if roles[i] == "signal"], {i for i in found if is_named_ecg(channels[i])}
    return moving if moving and (not named or named & set(moving)) else found


def _time_column(columns: Columns, positions: Sequence[int]) -> Clock | str:
    """The first that gives a rate, or else why there is none."""
    lack = "the file does not say its sample rate"
    for i in sorted(positions, key=lambda i: not _TIME_NAME.fullmatch(columns.channels[i].name.casefold())):
        try:
            return measure_clock(i, columns.channels[i].unit, columns.read([i], Reading()))
        except InputError as error:
            lack = str(error)
    return lack


def _time_base(
    columns: Columns, stamped: Clock | str, counters: Sequence[int], options: RecordingOptions, reading: Reading
) -> tuple[float, Clock | None]:
    """The rate, and the column that shows where rows are missing."""
    rate_hz = options.rate_hz or columns.rate_hz
    if isinstance(stamped, str):
        if rate_hz is None:
            raise InputError(f"{stamped}: give the rate with --rate")
    elif rate_hz is None:
        unit = columns.channels[stamped.position].unit
        if unit != CLOCK_UNIT and not seconds_per_unit(unit):
            reading.note(
                f"column {stamped.position + 1} is taken as the time in {GUESSED_UNITS[stamped.unit_s]}, which gives "
                f"{1 / stamped.period_s:g} Hz; --rate sets another"
            )
        return check_rate(round(1 / stamped.period_s, 6)), stamped
    elif not math.isclose(check_rate(rate_hz) * stamped.period_s, 1, rel_tol=RATE_AGREEMENT):
        conflict = f"the time column gives {1 / stamped.period_s:g} Hz, not {rate_hz:g}"
        if options.rate_hz is None:
            raise InputError(f"{conflict} as the header says: give the true rate with --rate")
        reading.note(f"{conflict} as --rate says, and is ignored")
    elif not counters and options.rate_hz is None:
        return rate_hz, replace(stamped, period_s=1 / rate_hz)
    elif not counters:
        reading.note("with --rate the rows are taken as evenly spaced, and breaks in the time column are ignored")
    # The device's own counter shows lost samples more exactly than the computer's clock.
    return check_rate(rate_hz), counter_clock(counters[0], rate_hz) if counters else None


def _start_time(stamped: Clock | str) -> datetime | None:
    start_s = None if isinstance(stamped, str) else stamped.unix_start_s
    return None if start_s is None else datetime.fromtimestamp(round(start_s, 3), UTC)


def open_columns(columns: Columns, options: RecordingOptions, reading: Reading) -> Signals:
    channels = columns.channels
    roles = [_role(*column, is_alone=len(channels) == 1) for column in zip(channels, columns.examples, strict=True)]
    channels = [Channel(name, unit or columns.unit) for name, unit in channels]
    leads = choose_leads(channels, options.channels, reading, _candidates(channels, roles))
    if not options.channels and not any(is_named_ecg(channels[i]) for i in leads.positions):
        if any(channels[i].name for i in leads.positions):
            names = list_channels(channels, leads.positions)
            reading.note(f"no column is named as an ECG lead, so {names} is taken as the ECG; --channels picks another")
        elif len(leads.positions) > 1:
            reading.note("the columns have no names; name the leads as in --channels 1=I,2=II")

    def spare(wanted: Role) -> list[int]:
        return [i for i, role in enumerate(roles) if role == wanted and i not in leads.positions]

    stamped = _time_column(columns, spare("time"))
    rate_hz, clock = _time_base(columns, stamped, spare("counter"), options, reading)

    def values() -> Iterator[Samples]:
        if clock is None:
            return filter(len, columns.read(leads.positions, reading))
        return filter(len, clock.place(columns.read([clock.position, *leads.positions], reading), reading))

    scale = settle_scale(values, rate_hz, channels, leads, options, reading)
    start_time = columns.start_time or _start_time(stamped)
    return Signals(rate_hz, leads.names, lambda: map(scale.to_mv, values()), scale.clip_mv, start_time)
