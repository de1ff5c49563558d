"""Writes beat and rhythm marks in the MIT annotation format."""

import os
import struct
from pathlib import Path

from ecgd.messages.signal import Label, Rhythm

SUFFIX = ".ecgd"
"""WFDB names an annotation file after its annotator, so these never replace a database's own `.atr`."""

_BEAT_CODES: dict[Label, int] = {"N": 1, "V": 5, "S": 9, "P": 12, "Q": 13}
_RHYTHM_NOTES: dict[Rhythm, str] = {
    "sinus": "(N", "paced": "(P", "af": "(AFIB", "vt": "(VT", "vf": "(VF", "asystole": "(ASYS",
    "flutter": "(AFL", "svt": "(SVTA", "ventricular": "(IVR",
}  # fmt: skip
_NOTHING, _NOTE, _RHYTHM, _SKIP, _TEXT = 0, 22, 28, 59, 63
_INTERVAL_BITS = 10
_LONGEST_SKIP = 2**31 - 1
_END = bytes(2)


def _word(code: int, number: int) -> bytes:
    return struct.pack("<H", code << _INTERVAL_BITS | number)


class AnnotationWriter:
    """Takes marks in the order of their samples. The file is complete after each `flush`."""

    def __init__(self, path: Path, rate_hz: float) -> None:
        self._path = path
        self._written = 0
        self._last_sample = 0
        self._unwritten = bytearray()
        self._add(0, _NOTE, f"## time resolution: {rate_hz:.12g}")
        # An empty mark, one sample back and forth, ends the file's preamble.
        self._skip(-1)
        self._unwritten += _word(_NOTHING, 1)

    def beat(self, sample: int, label: Label) -> None:
        self._add(sample, _BEAT_CODES[label])

    def rhythm(self, sample: int, rhythm: Rhythm) -> None:
        self._add(sample, _RHYTHM, _RHYTHM_NOTES.get(rhythm, f"({rhythm.upper()}"))

    def flush(self, *, durable: bool = False) -> None:
        if not self._unwritten:
            return
        with self._path.open("r+b" if self._written else "wb") as file:
            file.seek(self._written)
            file.write(self._unwritten + _END)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        self._written += len(self._unwritten)
        self._unwritten.clear()

    def _skip(self, samples: int) -> None:
        self._unwritten += _word(_SKIP, 0) + struct.pack("<hH", samples >> 16, samples & 0xFFFF)

    def _add(self, sample: int, code: int, text: str = "") -> None:
        interval = max(0, sample - self._last_sample)
        self._last_sample += interval
        while interval >> _INTERVAL_BITS:
            step = min(interval, _LONGEST_SKIP)
            self._skip(step)
            interval -= step
        self._unwritten += _word(code, interval)
        if text:
            self._unwritten += _word(_TEXT, len(text)) + text.encode("ascii") + bytes(len(text) % 2)
