"""Opens a WFDB record of one segment or many."""

from collections.abc import Iterator
from pathlib import Path

from ecgd.errors import InputError
from ecgd.recordings.amplitude import check_guess, check_stated_scale
from ecgd.recordings.channels import Channel, choose_leads
from ecgd.recordings.recording import (
    MAX_GAP_S,
    FileFormat,
    Reading,
    RecordingOptions,
    Signals,
    check_rate,
    missing_blocks,
)
from ecgd.recordings.units import mv_per_unit
from ecgd.recordings.wfdb.header import Header, find_part, read_header
from ecgd.recordings.wfdb.segment import DEFAULT_GAIN, Segment
from ecgd.source import Samples

GAP_NAME = "~"
USUAL_GAINS = (100, 100_000)
"""The counts per mV of published databases. A unit that is wrong by a factor of 1000 seldom gives one of them."""


def _segment_header(master: Header, name: str) -> Header:
    path = find_part(master.path.parent, f"{name}.hea")
    if not path.is_file():
        raise InputError(f"the segment {path.name} is missing: put it beside {master.path.name}")
    return read_header(path)


def _layout(master: Header) -> Header:
    """The header that lists the record's signals."""
    names = [name for name, _ in master.segments if name != GAP_NAME]
    layout = _segment_header(master, names[0]) if names else master
    if not layout.signals:
        raise InputError("no segment of this record lists its signals: name a record that holds an ECG")
    return layout


def _positions_in(segment: Header, layout: Header, positions: list[int]) -> list[int | None]:
    names, wanted = [line.name for line in segment.signals], [line.name for line in layout.signals]
    if names == wanted:
        return list(positions)
    return [names.index(wanted[i]) if wanted[i] in names else None for i in positions]


def _open_wfdb(path: Path, options: RecordingOptions, reading: Reading) -> Signals:
    master = read_header(path)
    layout = _layout(master)
    channels = [Channel(line.name, line.unit) for line in layout.signals]
    # The recorder writes nothing but leads, whatever the site has named them.
    every = tuple(str(i + 1) for i in range(len(channels))) if master.is_from_recorder else ()
    leads = choose_leads(channels, options.channels or every, reading)
    positions = leads.positions
    samples_per_frame = max(layout.signals[i].samples_per_frame for i in positions)
    if options.counts_per_mv is None and not all(layout.signals[i].gain for i in positions):
        reading.note(f"the header gives no gain, so WFDB's {DEFAULT_GAIN:g} counts/mV is assumed; --gain sets another")

    rate_hz = check_rate(options.rate_hz or master.frame_rate_hz * samples_per_frame)
    only = None if master.segments else Segment(master, positions, options, reading)
    length = samples_per_frame * (only.frames if only else sum(frames for _, frames in master.segments))

    def segment_blocks() -> Iterator[Samples]:
        for name, frames in master.segments:
            remaining = frames * samples_per_frame
            if name != GAP_NAME and remaining:
                header = _segment_header(master, name)
                segment = Segment(header, _positions_in(header, layout, positions), options, reading)
                segment.frames = min(segment.frames, frames)
                yield from segment.blocks(samples_per_frame)
                remaining -= segment.frames * samples_per_frame
            if not 0 <= remaining <= MAX_GAP_S * rate_hz:
                raise InputError(
                    f"a break of {remaining / rate_hz:g} s is outside the limit: name each segment instead"
                )
            yield from missing_blocks(remaining, len(positions))

    def blocks() -> Iterator[Samples]:
        done = 0
        for block in only.blocks(samples_per_frame) if only else segment_blocks():
            done += len(block)
            reading.fraction_done = done / length
            yield block

    # The recorder's files hold what the monitor saw, however odd.
    if not master.is_from_recorder:
        stated = f"with --gain {options.counts_per_mv:g}" if options.counts_per_mv else "with the header's gain"
        gains = [(line.gain or DEFAULT_GAIN, line.unit) for line in map(layout.signals.__getitem__, positions)]
        is_usual = any(USUAL_GAINS[0] <= abs(gain) <= USUAL_GAINS[1] and mv_per_unit(unit) == 1 for gain, unit in gains)
        check_stated_scale(blocks(), rate_hz, stated, reading, is_trusted=is_usual and not options.counts_per_mv)
        if leads.is_guess and not is_usual:
            check_guess(blocks(), rate_hz, leads, reading)
    return Signals(rate_hz, leads.names, blocks, only.clip_mv() if only else None, master.start_time, length)


FORMAT = FileFormat(lambda path, _: path.suffix.lower() == ".hea", _open_wfdb)
