"""Opens a recording of any supported kind."""

import argparse
import math
from dataclasses import replace
from pathlib import Path

from ecgd.errors import InputError
from ecgd.recordings.formats import FILE_FORMATS
from ecgd.recordings.recording import (
    LARGEST_NUMBER,
    NO_SAMPLES,
    SNIFFED_BYTES,
    Reading,
    Recording,
    RecordingOptions,
    Signals,
    check_rate,
)
from ecgd.recordings.table.cells import ONE_COLUMN
from ecgd.recordings.table.reader import open_table
from ecgd.recordings.wfdb import annotations
from ecgd.resample import resample
from ecgd.source import MAX_RATE_HZ, MIN_RATE_HZ, Source

WFDB_PART_SUFFIXES = (".dat", ".mat", ".atr", ".qrs", ".xws", annotations.SUFFIX)
PLAUSIBLE_YEARS = range(1000, 9000)
"""Databases shift dates by centuries to hide them. Near the ends of the calendar, no time can be added."""
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " ", "none": ONE_COLUMN}
DECIMAL_MARKS = {"point": ".", "comma": ","}


def _finite(text: str) -> float:
    try:
        if abs(value := float(text)) < LARGEST_NUMBER:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number")


def _positive(text: str) -> float:
    if (value := _finite(text)) < 1 / LARGEST_NUMBER:
        raise argparse.ArgumentTypeError(f"{text} is not above 0")
    return value


def add_recording_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("describing a file", "Each overrides what the file says.")
    group.add_argument("--rate", type=_positive, metavar="HZ", help="the sample rate")
    group.add_argument("--gain", type=_positive, metavar="N", help="counts per mV: 1 for mV, 1000 for µV, 0.001 for V")
    group.add_argument("--zero", type=_finite, metavar="N", help="the value that stands for 0 mV")
    group.add_argument(
        "--channels", metavar="A,B", help="the ECG channels, by name or position from 1; '3=II' also names the lead"
    )
    group.add_argument("--separator", choices=SEPARATORS, help="what divides the columns of a text file")
    group.add_argument("--decimal", choices=DECIMAL_MARKS, help="what stands before the decimals in a text file")


def recording_options(args: argparse.Namespace) -> RecordingOptions:
    channels = tuple(args.channels.split(",")) if args.channels else ()
    separator, decimal = SEPARATORS.get(args.separator), DECIMAL_MARKS.get(args.decimal)
    return RecordingOptions(args.rate, args.gain, args.zero, channels, separator, decimal)


def locate(path: Path) -> Path:
    """The file to open: for a WFDB record its header, however the record was named."""
    if path.suffix.lower() in WFDB_PART_SUFFIXES and path.with_suffix(".hea").is_file():
        return path.with_suffix(".hea")
    header = Path(f"{path}.hea")
    return header if not path.is_file() and header.is_file() else path


def _into_engine_range(signals: Signals, reading: Reading) -> Signals:
    up, down = math.ceil(MIN_RATE_HZ / check_rate(signals.rate_hz)), math.ceil(signals.rate_hz / MAX_RATE_HZ)
    if up == down:
        return signals
    rate_hz = signals.rate_hz * up / down
    reading.note(f"resampled from {signals.rate_hz:g} to {rate_hz:g} Hz")
    return replace(
        signals,
        rate_hz=rate_hz,
        blocks=lambda: resample(signals.blocks(), signals.rate_hz, rate_hz),
        length_samples=signals.length_samples and math.ceil(signals.length_samples * up / down),
    )


def open_recording(path: Path | str, options: RecordingOptions | argparse.Namespace | None = None) -> Recording:
    """Raises InputError, whose message leaves naming the file to the caller. So may reading the blocks."""
    if isinstance(options, argparse.Namespace):
        options = recording_options(options)
    path, reading = locate(Path(path)), Reading()
    if path.is_dir():
        raise InputError("this is a folder: name the recordings in it")
    if not path.is_file():
        raise InputError("this is a pipe or a device: save it to a file" if path.exists() else "no such file or record")
    with path.open("rb") as file:
        start = file.read(SNIFFED_BYTES)
    reader = next((known.open for known in FILE_FORMATS if known.recognises(path, start)), open_table)
    try:
        stored = reader(path, options or RecordingOptions(), reading)
    except InputError as error:
        # Some WFDB formats can pass for text.
        may_be_part = reader is open_table or "--gain" in str(error) or "--rate" in str(error)
        if may_be_part and path.suffix.lower() in WFDB_PART_SUFFIXES and ".hea" not in str(error):
            raise InputError(f"{error}; if it is part of a WFDB record, put {path.stem}.hea beside it") from None
        raise
    if stored.length_samples == 0:
        raise InputError(NO_SAMPLES)
    if stored.start_time and stored.start_time.year not in PLAUSIBLE_YEARS:
        reading.note(f"the start time is ignored, as its year is {stored.start_time.year}")
        stored = replace(stored, start_time=None)
    signals = _into_engine_range(stored, reading)
    source = Source(signals.rate_hz, signals.leads, signals.clip_mv)
    return Recording(source, signals.start_time, signals.length_samples, signals.blocks, stored.rate_hz, reading)
