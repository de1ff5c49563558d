"""What the lines above a table say about it: a rate, a unit, or the header of a known device's software."""

import json
import re
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

from ecgd.errors import InputError
from ecgd.recordings.channels import Channel, mv_per_unit
from ecgd.recordings.table.layout import Layout

OPENSIGNALS_SPAN_MV = 3.0
"""The ECG sensors of BITalino and biosignalsplux spread ±1.5 mV over the converter's range."""
_RATE = re.compile(
    r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|fs|abtastrate)(?:[ _]?[(\[]?hz[)\]]?)?[\s\"':=,;]*"
    r"(\d+(?:[.,]\d+)?)\s*(k?)",
    re.IGNORECASE,
)
_INTERVAL = re.compile(r"(\d*\.\d+) sec")
_LABCHART_INTERVAL = re.compile(r"^Interval=[\s,;]*(\d+(?:[.,]\d+)?(?:e-\d+)?) ?(m?)s\b", re.MULTILINE)
_UNIT = re.compile(r"\bunits?[\s\"':=,;]+(\w+)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Preamble:
    channels: list[Channel]
    rate_hz: float | None = None
    start_time: datetime | None = None
    converter_bits: dict[int, int] = field(default_factory=dict)
    """By column, for those that hold the counts of an OpenSignals ECG sensor."""


def _opensignals(header: dict[str, Any], width: int) -> Preamble:
    channels: list[Channel] = []
    converter_bits = {}
    devices = sorted(header.values(), key=lambda device: device.get("position", 0))
    for device in devices:
        names, sensors = device["column"], device["sensor"]
        # The analogue inputs come last, and the list of resolutions may cover them alone.
        channels += [Channel(str(name), "digital") for name in names[: -len(sensors)]]
        for name, sensor, bits in zip(
            names[-len(sensors) :], sensors, device["resolution"][-len(sensors) :], strict=True
        ):
            is_ecg, is_converted = "ECG" in sensor.upper(), device.get("convertedValues")
            if is_ecg and not is_converted:
                converter_bits[len(channels)] = min(32, max(1, int(bits)))
            unit = "mV" if is_ecg and is_converted else ""
            channels.append(Channel(f"{'ECG' if is_ecg else sensor} {name}".removeprefix("RAW "), unit))
    try:
        start = datetime.strptime(f"{devices[0].get('date')} {devices[0].get('time')}", "%Y-%m-%d %H:%M:%S.%f")
    except ValueError:
        start = None
    channels = (channels + [Channel("", "digital")] * width)[:width]
    return Preamble(channels, float(devices[0]["sampling rate"]), start and start.replace(tzinfo=UTC), converter_bits)


def _openbci_channels(channels: list[Channel], text: str) -> list[Channel]:
    if not any(channel.name for channel in channels):
        # Before version 5 the program wrote no names: the sample's index, the channels, then other things.
        stated = re.search(r"Number of channels = (\d+)", text)
        count = int(stated[1]) if stated else 8
        names = ["Sample Index", *(f"EXG Channel {i}" for i in range(min(count, len(channels))))]
        channels = [Channel(names[i] if i < len(names) else "", "other") for i in range(len(channels))]
    return [Channel(channel.name, "uV") if channel.name.startswith("EXG") else channel for channel in channels]


def read_preamble(layout: Layout) -> Preamble:
    text = "\n".join(layout.preamble)
    channels = [column.channel for column in layout.columns]
    if "OpenSignals Text File Format" in text:
        try:
            return _opensignals(json.JSONDecoder().raw_decode(text, text.index("{"))[0], len(channels))
        except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
            raise InputError(
                "the OpenSignals header is damaged: delete it, and give --rate, --gain and --channels"
            ) from None
    if "%OpenBCI Raw" in text:
        channels = _openbci_channels(channels, text)
    elif (unit := _UNIT.search(text)) and mv_per_unit(unit[1]):
        channels = [Channel(channel.name, channel.unit or unit[1]) for channel in channels]
    preamble = Preamble(channels)
    if rate := _RATE.search(text):
        return replace(preamble, rate_hz=float(rate[1].replace(",", ".")) * (1000 if rate[2] else 1) or None)
    if (step := _LABCHART_INTERVAL.search(text)) and (step_s := float(step[1].replace(",", "."))):
        return replace(preamble, rate_hz=round((1000 if step[2] else 1) / step_s, 3))
    # PhysioNet's export of raw values gives the sample interval as the unit of its first column.
    if (interval := _INTERVAL.fullmatch(channels[0].unit)) and float(interval[1]):
        rate_hz, last_digit_s = 1 / float(interval[1]), 10.0 ** -len(interval[1].partition(".")[2])
        is_whole = rate_hz >= 1 and abs(1 / round(rate_hz) - 1 / rate_hz) <= last_digit_s / 2
        return replace(preamble, rate_hz=round(rate_hz) if is_whole else rate_hz)
    return preamble
