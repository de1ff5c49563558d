"""Opens a text table."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ecgd.errors import InputError
from ecgd.recordings.amplitude import settle_scale
from ecgd.recordings.channels import Channel, choose_leads, is_named_ecg, list_channels, mv_per_unit, standard_lead
from ecgd.recordings.recording import Reading, RecordingOptions, Signals
from ecgd.recordings.resample import check_rate
from ecgd.recordings.table.cells import comment_text
from ecgd.recordings.table.clock import RATE_AGREEMENT, Clock, Roles, counter_clock, find_roles, read_time_column
from ecgd.recordings.table.layout import Layout, find_layout
from ecgd.recordings.table.preamble import OPENSIGNALS_SPAN_MV, Preamble, read_preamble
from ecgd.recordings.table.rows import RowReader
from ecgd.source import Samples


class _TimeBase(NamedTuple):
    rate_hz: float
    clock: Clock | None
    start_time: datetime | None


def _candidates(layout: Layout, preamble: Preamble, roles: Roles) -> list[int]:
    """The columns that may hold an ECG. A lead that is off at first has a name but no values."""
    found = [
        i
        for i, (column, channel) in enumerate(zip(layout.columns, preamble.channels, strict=True))
        if (column.holds_values or (is_named_ecg(channel) and not any(column.examples)))
        and i not in (*roles.times, *roles.counters, *roles.others)
    ]
    moving = [i for i in found if i not in roles.still or standard_lead(preamble.channels[i].name)]
    named = [i for i in found if is_named_ecg(preamble.channels[i])]
    return moving if moving and (not named or set(named) & set(moving)) else found


def _time_base(
    path: Path, layout: Layout, preamble: Preamble, roles: Roles, options: RecordingOptions, reading: Reading
) -> _TimeBase:
    stamped, lack = None, "the file does not say its sample rate"
    for position in roles.times:
        try:
            stamped = read_time_column(layout, position, RowReader(path, layout, [position], Reading()).blocks())
            break
        except InputError as error:
            lack = str(error)
    start_time = preamble.start_time or (stamped.start_time if stamped else None)
    rate_hz = options.rate_hz or preamble.rate_hz
    if rate_hz is None:
        if stamped is None:
            raise InputError(f"{lack}: give the rate with --rate")
        for note in stamped.notes:
            reading.note(note)
        return _TimeBase(round(1 / stamped.clock.timing.period_s, 6), stamped.clock, start_time)
    check_rate(rate_hz)
    if stamped and not math.isclose(rate_hz * stamped.clock.timing.period_s, 1, rel_tol=RATE_AGREEMENT):
        conflict = f"the time column gives {1 / stamped.clock.timing.period_s:g} Hz, not {rate_hz:g}"
        if options.rate_hz is None:
            raise InputError(f"{conflict} as the header says: give the true rate with --rate")
        reading.note(f"{conflict} as --rate says, and is ignored")
    elif stamped and options.rate_hz and not roles.counters:
        reading.note("with --rate the rows are taken as evenly spaced, and breaks in the time column are ignored")
    # The device's own counter shows lost samples more exactly than the computer's clock.
    if roles.counters:
        return _TimeBase(rate_hz, counter_clock(roles.counters[0], rate_hz), start_time)
    if stamped and options.rate_hz is None:
        clock = replace(stamped.clock, timing=replace(stamped.clock.timing, period_s=1 / rate_hz))
        return _TimeBase(rate_hz, clock, start_time)
    return _TimeBase(rate_hz, None, start_time)


def _note_guesses(layout: Layout, taken: list[Channel], reading: Reading) -> None:
    """Above a single column, a name, a title and a spoilt first sample all look alike."""
    if any(channel.name for channel in taken):
        if not any(map(is_named_ecg, taken)):
            names = list_channels(taken, range(len(taken)))
            reading.note(f"no column is named as an ECG lead, so {names} is taken as the ECG; --channels picks another")
        return
    if len(taken) > 1:
        reading.note("the columns have no names; name the leads as in --channels 1=I,2=II")
    if layout.preamble and comment_text(layout.preamble[-1]) is None and not any(channel.unit for channel in taken):
        reading.note(f"the samples begin at line {layout.first_line}; what stands above it is taken as a title")


def open_table(path: Path, options: RecordingOptions, reading: Reading) -> Signals:
    layout = find_layout(path, options)
    preamble, roles = read_preamble(layout), find_roles(layout)
    positions, leads = choose_leads(preamble.channels, options.channels, reading, _candidates(layout, preamble, roles))
    if not options.channels:
        _note_guesses(layout, [preamble.channels[i] for i in positions], reading)
    roles = Roles(*([i for i in role if i not in positions] for role in roles))
    rate_hz, clock, start_time = _time_base(path, layout, preamble, roles, options, reading)
    check_rate(rate_hz)

    def values() -> Iterator[Samples]:
        blocks = RowReader(path, layout, [clock.position, *positions] if clock else positions, reading).blocks()
        return filter(len, clock.place(blocks, reading) if clock else blocks)

    units = [mv_per_unit(preamble.channels[i].unit) for i in positions]
    clip_mv: tuple[tuple[float, float], ...] | None
    if options.counts_per_mv is None and options.zero is None and set(positions) <= set(preamble.converter_bits):
        steps = [2 ** preamble.converter_bits[i] for i in positions]
        units = [OPENSIGNALS_SPAN_MV / count for count in steps]
        scale = settle_scale(values(), rate_hz, units, options, reading)
        scale.zero[:] = [count / 2 for count in steps]
        clip_mv = tuple((-OPENSIGNALS_SPAN_MV / 2, OPENSIGNALS_SPAN_MV * (0.5 - 1 / count)) for count in steps)
    else:
        scale = settle_scale(values(), rate_hz, units, options, reading)
        clip_mv = scale.clip_mv
    return Signals(rate_hz, leads, lambda: map(scale.to_mv, values()), clip_mv, start_time)
