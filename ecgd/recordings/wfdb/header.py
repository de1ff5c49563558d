"""Parses a WFDB header."""

import os
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from ecgd.errors import InputError
from ecgd.recordings.encoding import decode
from ecgd.recordings.recording import LARGEST_NUMBER, MAX_CHANNELS

MAX_HEADER_BYTES = 2**20
LARGEST_INTEGER = 2**40
LONGEST_FILE_NAME_BYTES = 255
DEFAULT_RATE_HZ = 250.0
START_COMMENT = "# Start: "
"""A header with no length has no place for a start time, so the recorder gives it in a comment too."""
RECORDER_COMMENT = "# Recorded by ecgd "

_STORAGE = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_CALIBRATION = re.compile(r"([^(/]+)(?:\((-?\d+)(?:\.0*)?\))?(?:/(.*))?")


@dataclass(frozen=True, slots=True)
class SignalLine:
    path: Path
    format: int
    samples_per_frame: int
    skew_frames: int
    offset_bytes: int
    gain: float
    """Counts per unit; 0 where the signal is uncalibrated."""
    baseline: int
    unit: str
    adc_bits: int
    adc_zero: int
    name: str


@dataclass(frozen=True, slots=True)
class Header:
    path: Path
    frame_rate_hz: float
    frames: int | None
    """None where the length follows from the signal file."""
    start_time: datetime | None
    signals: tuple[SignalLine, ...]
    segments: tuple[tuple[str, int], ...]
    """The name and frames of each part of a multi-segment record; "~" names a gap."""
    is_from_recorder: bool


def _integer(text: str | int) -> int:
    if abs(number := int(text)) > LARGEST_INTEGER:
        raise ValueError(text)
    return number


def _parse_start(words: list[str], lines: list[str]) -> datetime | None:
    comment = next((line for line in lines if line.startswith(START_COMMENT)), "")
    for text, layout in (
        (" ".join(words[:2]), "%H:%M:%S.%f %d/%m/%Y"),
        (" ".join(words[:2]), "%H:%M:%S %d/%m/%Y"),
        (comment, f"{START_COMMENT}%Y-%m-%dT%H:%M:%S.%f+00:00"),
    ):
        try:
            return datetime.strptime(text, layout).replace(tzinfo=UTC)
        except ValueError:
            continue
    return None


def find_part(folder: Path, name: str) -> Path:
    """A header may keep the folder in which it was written, or a case of letters that Windows did not mind."""
    bare = re.split(r"[/\\]", name)[-1]
    if len(os.fsencode(bare)) > LONGEST_FILE_NAME_BYTES:
        raise InputError("the header names a file whose name is too long to exist: fetch it again")
    spellings = (folder / spelling for spelling in (name, bare, bare.lower(), bare.upper()))
    return next(filter(os.path.isfile, spellings), folder / bare)


def _segment_count(record_name: str, lines: list[str]) -> int:
    """`name/3` has three segments. `folder/100` is a plain record, whose lines have more than a name and a length."""
    _, slash, count = record_name.rpartition("/")
    lists_signals = bool(lines) and (len(words := lines[0].split()) > 2 or words[0].endswith(".dat"))
    return _integer(count) if slash and count.isdecimal() and not lists_signals else 0


def _parse_signal(line: str, folder: Path) -> SignalLine:
    words = line.split(maxsplit=8)
    file, storage_text, calibration_text, bits, zero, _, _, _, name = (
        words + ["", "", "0", "0", "0", "", "", "", ""][len(words) :]
    )
    storage, calibration = _STORAGE.fullmatch(storage_text), _CALIBRATION.fullmatch(calibration_text)
    if not storage or not calibration:
        raise ValueError(line)
    if (gain := float(calibration[1].replace(",", "."))) and not 1 / LARGEST_NUMBER < abs(gain) < LARGEST_NUMBER:
        raise ValueError(line)
    return SignalLine(
        path=find_part(folder, file),
        format=_integer(storage[1]),
        samples_per_frame=max(1, _integer(storage[2] or 1)),
        skew_frames=_integer(storage[3] or 0),
        offset_bytes=_integer(storage[4] or 0),
        gain=gain,
        baseline=_integer(calibration[2] or zero),
        unit=calibration[3] or "mV",
        adc_bits=_integer(bits),
        adc_zero=_integer(zero),
        name=name,
    )


def _read_lines(path: Path) -> list[str]:
    with path.open("rb") as file:
        raw = file.read(MAX_HEADER_BYTES + 1)
    if len(raw) > MAX_HEADER_BYTES:
        raise InputError(f"{path.name} is over {MAX_HEADER_BYTES >> 20} MiB, too long for a WFDB header")
    return [line for line in map(str.strip, decode(raw).splitlines()) if line]


def read_header(path: Path) -> Header:
    lines = _read_lines(path)
    line, *rest = [line for line in lines if not line.startswith("#")] or [""]
    signals, segments = [], []
    try:
        name, count_text, *words = line.split()
        signal_count, segment_count = _integer(count_text), _segment_count(name, rest)
        expected = segment_count or signal_count
        frame_rate_hz = float(re.split(r"[/(]", words[0])[0].replace(",", ".")) if words else DEFAULT_RATE_HZ
        frames = _integer(words[1]) if len(words) > 1 else 0
        if min(frames, expected) < 0:
            raise ValueError(line)
        for line in rest[:expected]:
            if segment_count:
                segment_name, segment_frames = line.split()[:2]
                segments.append((segment_name, _integer(segment_frames)))
            else:
                signals.append(_parse_signal(line, path.parent))
    except ValueError:
        raise InputError(f"'{line[:80]}' in {path.name} is no line of a WFDB header: fetch the file again") from None
    if signal_count > MAX_CHANNELS:
        raise InputError(f"{signal_count} signals are more than the limit of {MAX_CHANNELS}: export the ECG alone")
    if not expected:
        raise InputError("this record has annotations but no signals: name one that holds an ECG")
    if len(rest) < expected:
        raise InputError(f"{path.name} ends after {len(rest)} of {expected} lines: fetch the file again")
    start_time, is_ours = _parse_start(words[2:], lines), any(line.startswith(RECORDER_COMMENT) for line in lines)
    return Header(path, frame_rate_hz, frames or None, start_time, tuple(signals), tuple(segments), is_ours)
