"""The headers that known programs write. Each entry is a pattern that tells the program, and a function that reads it.

A function gets the first lines of the file that are not empty. If it raises, the header is reported as damaged.
"""

import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ecgd.errors import InputError
from ecgd.recordings.channels import Channel, is_named_ecg, standard_lead
from ecgd.recordings.table.cells import ONE_COLUMN, filled_width, split_cells, unit_suffix
from ecgd.recordings.table.stamps import parse_moment
from ecgd.recordings.units import mv_per_unit

LINES_SEARCHED, CHARACTERS_SEARCHED = 100, 8000
OPENSIGNALS_SPAN_MV = 3.0
"""The ECG sensors of BITalino and biosignalsplux spread ±1.5 mV over the converter's range."""


class Header(NamedTuple):
    """What the lines above a table say. What is left out is worked out as for a plain table."""

    length: int | None = None
    """In lines that are not empty."""
    channels: Sequence[Channel] = ()
    """From the first column on; or, with `lead_in`, up to the last."""
    rate_hz: float | None = None
    start_time: datetime | None = None
    lead_in: Channel | None = None
    """A first column that the file may or may not have."""
    separator: str | None = None
    decimal: str | None = None
    counts: dict[int, tuple[float, float]] | None = None
    """The counts per mV and the zero, by column."""
    remarks: re.Pattern[str] | None = None
    """What is cut from each row."""


_EXPORTS: dict[str, tuple[re.Pattern[str], Callable[[list[str]], Header]]] = {}


def _export(program: str, pattern: str) -> Callable[[Callable[[list[str]], Header]], None]:
    return lambda read: _EXPORTS.update({program: (re.compile(pattern, re.MULTILINE), read)})


def _find(pattern: str, lines: list[str]) -> str:
    """The pattern's group, or nothing."""
    return next((match[1] for line in lines[:LINES_SEARCHED] if (match := re.search(pattern, line))), "")


def _first_row(lines: list[str], after: str) -> int:
    """The first line that begins with a number, below the one with that pattern."""
    start = next(i for i, line in enumerate(lines) if re.search(after, line))
    return next(i for i in range(start, len(lines)) if re.match(r'[ "]*[-\u2212]?\d', lines[i]))


def _number(text: str) -> float:
    return float(text.replace(",", ".").replace("\N{ARABIC DECIMAL SEPARATOR}", "."))


_WATCH_RATE = r'^[^,;\t\n\d]+[,;\t][ "]*((?:5[01]|\u0665[\u0660\u0661])\d(?:[.,\u066b]\d+)?)\s?[^\W\d][^\d\n]*$'
"""A key, then about 512 in Latin or Arabic digits, then the word for hertz."""
_WATCH_LEAD_AND_UNIT = (
    r"\n(?:.*\n){0,2}[^,;\t\n]+[,;\t].*[I\u21601\u0661\u4e00].*\n(?!m?s\b|sec)[^,;\t\n]+[,;\t][^\d\n]+\n"
)
_WATCH_ROWS = r'(?:[^,;\t\n]*(?:[,;\t][ "]*\d+"?)?(?:[,;\t]+(?:"?[^\W\d].*)?)?\n){20}'


@_export("Apple Watch", _WATCH_RATE + _WATCH_LEAD_AND_UNIT + _WATCH_ROWS)
def _apple_watch(lines: list[str]) -> Header:
    """The keys are in the wearer's language, so each value is told by its form. The rate, lead and unit come last."""
    length = _first_row(lines, after=_WATCH_RATE)
    values = [re.split("[,;\t]", line)[:2][-1].strip(' "') for line in lines[:length]]
    channel = Channel(standard_lead(values[-2]) or "I", values[-1] if mv_per_unit(values[-1]) else "µV")
    start_time = next(filter(None, map(parse_moment, values)), None)
    # The watch does not quote a decimal comma. Where a spreadsheet has split the numbers at it, whole µV are left.
    decimal = "," if _find(r"^([^,;\t.]*\d,\d)", lines[length:]) else "."
    remarks = re.compile(r"[;\t].*|,(?!\d).*" if decimal == "," else r"[,;\t].*")
    rate_hz = _number(_find(_WATCH_RATE, lines))
    return Header(length, [channel], rate_hz, start_time, separator=ONE_COLUMN, decimal=decimal, remarks=remarks)


@_export("BIOPAC", r"^[\d.,e-]+ [mu]?sec/sample.*\n\d+ channels?")
def _biopac(lines: list[str]) -> Header:
    """A name and a unit for each channel, then perhaps a row of titles and one of sample counts."""
    first = 1 + next(i for i, line in enumerate(lines) if re.match(r"\d+ channels?", line))
    count, (step, unit) = int(lines[first - 1].split()[0]), lines[first - 2].split()[:2]
    end = next(i for i in range(first, len(lines)) if re.search(r"(^|[\t,])CH\d+(?! )\b|^[-+\d.,eE\s]+$", lines[i]))
    channels: list[Channel] = []
    for i, line in enumerate((line.strip(" \t,") for line in lines[first:end]), first):
        # A unit may be empty, and its line is then missing here.
        is_name = end - i == count - len(channels) or (end - first < 2 * count and is_named_ecg(Channel(line)))
        if is_name or not channels or channels[-1].unit:
            channels.append(Channel(re.sub(r"\s*\(.*Hz.*\)", "", line)))
        else:
            channels[-1] = Channel(channels[-1].name, line)
    end += bool(re.search(r"\bCH\d", lines[end]))
    end += bool(re.fullmatch(r"[\s,]*([1-9]\d\d+)( samples)?([\s,]+\d+( samples)?)*[\s,]*", lines[end]))
    rate_hz = round({"m": 1e3, "u": 1e6, "s": 1.0}[unit[0]] / _number(step), 3)
    # The time column has six digits, too few for a long recording, so it only numbers the rows.
    return Header(end, channels, rate_hz, parse_moment(_find("^Recording on: (.*)", lines)), Channel("index"))


@_export("LabChart", r"^ChannelTitle=")
def _labchart(lines: list[str]) -> Header:
    length = _first_row(lines, after="^ChannelTitle=")
    parts = (line.partition("=") for line in lines[:length])
    fields = {key: split_cells(rest[1:], rest[0]) for key, _, rest in parts if rest.startswith(tuple("\t,;"))}
    # Without units of the user's own, the values are in that of the range.
    units = fields.get("UnitName") or [unit_suffix(cell).strip() for cell in fields.get("Range", [])]
    names = fields["ChannelTitle"][: filled_width(fields["ChannelTitle"])]
    channels = [Channel(name, unit.strip("*")) for name, unit in zip_longest(names, units[: len(names)], fillvalue="")]
    step = re.match(r"([\d.,e-]+) ?(m?)s", ",".join(fields.get("Interval", [])))
    rate_hz = round((1000 if step[2] else 1) / _number(step[1]), 3) if step else None
    # A title may be that of a column of remarks, so the count of titles does not show whether the time comes first.
    with suppress(ValueError):
        separator = _find("^ChannelTitle=(.)", lines)
        steps_s = np.diff([_number(split_cells(row, separator)[0]) for row in lines[length:LINES_SEARCHED]])
        channels[:0] = [Channel("time")] * bool((steps_s > 0).all())
    return Header(length, channels, rate_hz, lead_in=Channel("time"))


@_export("OpenBCI", r"%OpenBCI Raw")
def _openbci(lines: list[str]) -> Header:
    """The sample's index, the channels, then other things. Before version 5 there is no row of names."""
    count = min(int(_find(r"Number of channels = (\d+)", lines) or 8), LINES_SEARCHED)
    names = [name.strip() for name in _find(r"^(Sample Index,.*)", lines).split(",")]
    count = sum(name.startswith("EXG") for name in names) or count
    channels = [Channel("Sample Index"), *(Channel(f"EXG Channel {i}", "uV") for i in range(count))]
    return Header(None, channels + [Channel(name, "other") for name in names[1 + count :]])


@_export("OpenSignals", r"OpenSignals Text File Format")
def _opensignals(lines: list[str]) -> Header:
    described = json.JSONDecoder().raw_decode(_find("({.*)", lines))[0]
    devices = sorted(described.values(), key=lambda device: device.get("position", 0))
    channels, counts = list[Channel](), {}
    for device in devices:
        # The analogue inputs come last, and the list of resolutions may cover them alone.
        names, sensors, first = device["column"], device["sensor"], -len(device["sensor"])
        channels += [Channel(str(name), "digital") for name in names[:first]]
        for name, sensor, bits in zip(names[first:], sensors, device["resolution"][first:], strict=True):
            is_ecg, is_converted = "ECG" in sensor.upper(), device.get("convertedValues")
            if is_ecg and not is_converted:
                steps = 2 ** min(32, max(1, int(bits)))
                counts[len(channels)] = steps / OPENSIGNALS_SPAN_MV, steps / 2
            title = f"{'ECG' if is_ecg else sensor} {name}".removeprefix("RAW ")
            channels.append(Channel(title, "mV" if is_ecg and is_converted else ""))
    start_time = parse_moment(f"{devices[0].get('date')} {devices[0].get('time')}")
    return Header(None, channels, float(devices[0]["sampling rate"]), start_time, counts=counts)


_PHYSIONET_STEP = r"^[ '\"(]*(\d*\.\d+)\ssec[ '\")]*[,;\t]"


@_export("PhysioNet", _PHYSIONET_STEP)
def _physionet_samples(lines: list[str]) -> Header:
    """The sample interval, rounded, is the unit of the first column."""
    step = _find(_PHYSIONET_STEP, lines)
    rate_hz, last_digit_s = 1 / float(step), 10.0 ** -len(step.partition(".")[2])
    return Header(rate_hz=round(rate_hz) if abs(1 / round(rate_hz) - float(step)) <= last_digit_s / 2 else rate_hz)


@_export("PhysioZoo", r"\A---\s*\n(?:.*\n)*?Channels:")
def _physiozoo(lines: list[str]) -> Header:
    """YAML between two rules, with an item for each column."""
    length = 1 + next(i for i, line in enumerate(lines) if i and line.startswith("---"))
    channels = []
    for item in re.split(r"\n\s*-\s", "\n".join(lines[:length]).partition("Channels:")[2])[1:]:
        fields = {key.lower(): value.strip(" '\"") for key, value in re.findall(r"(\w+):(.*)", item)}
        name, kind = fields.get("name", ""), fields.get("type", "electrography").lower()
        channels.append(Channel(name, fields.get("unit", "")) if kind == "electrography" else Channel(kind, "other"))
    return Header(length, channels, float(_find(r"(?i)^fs:\s*([\d.]+)", lines) or 0) or None)


@_export("Withings or Fitbit", r"[\"\[](?:\s*-?[\d.]+[, ]){600}")
def _recording_in_a_cell(lines: list[str]) -> Header:
    raise InputError("one cell holds a whole recording, as Withings writes it: save its values with a row for each")


def read_known_header(lines: list[str]) -> Header:
    """Empty for a plain table."""
    text = "".join(f"{line[:CHARACTERS_SEARCHED]}\n" for line in lines[:LINES_SEARCHED])
    for program, (pattern, read) in _EXPORTS.items():
        if pattern.search(text):
            try:
                return read(lines)
            except InputError:
                raise
            except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RuntimeError, StopIteration):
                raise InputError(
                    f"the {program} header is damaged: delete it, and give --rate, --gain and --channels"
                ) from None
    return Header()
