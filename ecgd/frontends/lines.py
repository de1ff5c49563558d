"""Reads samples from lines of text, as Arduino sketches print them."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ecgd.frontends.scale import MAX_SUPPLY_V
from ecgd.protocols.terms import Lines
from ecgd.source import Samples

MAX_LINE_BYTES = 1024
MAX_COUNT = 2**32
MAX_LEADS_OFF_BYTES = 80
# A longer run of garbled lines says too little about the samples it replaced: the clock must tell.
MAX_GUESSED_LINES = 8
NUMBER = re.compile(rb"(?<![\w.])[-+]?\d{1,20}(?:\.\d+)?(?:[eE][-+]?\d\d?)?(?!\d)")
ONLY_NUMBERS = re.compile(rb"[\s\[(]*%s(?:[\s,;]+%s)*[\s,;\])]*(?:[mu]?V\s*)?" % (NUMBER.pattern, NUMBER.pattern))
_ELECTRODES = rb"(?:lead|electrode|pad)s?"
_LEADS_OFF = re.compile(
    # "Leads off: 0" is a flag that is not set.
    rb"(?!.*\b(?:0|false|no|ok)\W*$)(?:!+(?: ?[A-Za-z]{2}[ -~]+)?$"
    rb"|.*\b%s(?:\b.*\b|_?)(?:off|disconnected|not connected|detached|loose)\b"
    rb"|.*\b(?:check|(?:re)?attach|(?:re)?connect|no)\b.*\b(?:%s|contact)\b)" % (_ELECTRODES, _ELECTRODES),
    re.IGNORECASE,
)
_SENTENCE = re.compile(rb"[\t -~]*[A-Za-z]{2}[\t -~]*")


def label_pattern(name: bytes, sign: bytes = rb"[:=]") -> bytes:
    """A name and what parts it from its numbers, as in `ecg=1`, `ECG: 1` and `"ecg": [1`."""
    return rb"""(?<!\w)%s(?!\w)["']?\s*%s[\s"'\[]*(?=[-+]?\d)""" % (name, sign)


USUAL_LABEL = re.compile(label_pattern(rb"e[ck]g\w*"), re.IGNORECASE)


class LineDecoder:
    """Has the methods of `Framer`. A line counts as a frame, and banners and other messages are passed over."""

    def __init__(
        self,
        lines: Lines,
        channels: Sequence[int],
        zero: float,
        counts_per_mv: Sequence[float],
        count_range: tuple[int, int] | None,
    ) -> None:
        self.frames_read = 0
        self.frames_bad = 0
        self.out_of_range = 0
        """The bad lines that were sound but for a number that the converter cannot give."""
        self._lines = lines
        self._channels = channels
        self._zero = zero
        self._counts_per_mv = np.array(counts_per_mv)
        self._range = count_range or (-MAX_COUNT, MAX_COUNT)
        self._flags = [channel - 1 for channel in lines.off_channels]
        self._width = lines.columns or 1 + max([*channels, *self._flags])
        self._one_number = self._width == lines.samples_per_line == 1 and not (lines.line_label or self._flags)
        self._off = [math.nan] * len(channels)
        self._label = USUAL_LABEL
        if lines.line_label:
            self._label = re.compile(label_pattern(re.escape(lines.line_label.encode()), rb"[:=]?"), re.IGNORECASE)
        self.reset()

    def reset(self) -> None:
        # The stream may begin within a line, and the end of a number is a number too.
        self._first_line = True
        self._tail = b""
        self._garbled: int | None = None
        self._dropped = 0

    def feed(self, data: bytes) -> list[Samples | int]:
        *lines, tail = (self._tail + data).replace(b"\r", b"\n").split(b"\n")
        self._tail = tail[: MAX_LINE_BYTES + 1]
        if self._first_line and lines:
            self._first_line = False
            del lines[0]
        pieces: list[Samples | int] = []
        counts: list[float] = []
        for line in filter(None, lines):
            out_of_range = self.out_of_range
            found = self._read(line.strip()) if len(line) <= MAX_LINE_BYTES else None
            if found is None:
                self.frames_bad += 1
                if self._garbled is not None:
                    self._garbled += self.out_of_range == out_of_range
                    self._dropped += 1
            elif found:
                if self._dropped and (self._garbled or 0) <= MAX_GUESSED_LINES:
                    pieces += [*self._in_mv(counts), self._dropped * self._lines.samples_per_line]
                    counts = []
                self._garbled = self._dropped = 0
                self.frames_read += 1
                counts += found
        return pieces + self._in_mv(counts)

    def _in_mv(self, counts: list[float]) -> list[Samples | int]:
        return [(np.array(counts).reshape(-1, len(self._off)) - self._zero) / self._counts_per_mv] if counts else []

    def _read(self, line: bytes) -> list[float] | None:
        """The line's counts, sample after sample; none for a message, and None for a garbled line."""
        # The usual line needs no regular expression.
        if self._one_number and line.isdigit() and self._range[0] <= (count := float(line)) <= self._range[1]:
            return [count]
        if not self._lines.line_label and ONLY_NUMBERS.fullmatch(line):
            return self._pick(NUMBER.findall(line))
        if label := self._label.search(line):
            return self._pick(NUMBER.findall(line[label.end() :]))
        if len(line) <= MAX_LEADS_OFF_BYTES and _LEADS_OFF.match(line):
            return self._off
        return [] if not line or _SENTENCE.fullmatch(line) or ONLY_NUMBERS.fullmatch(line) else None

    def _pick(self, words: list[bytes]) -> list[float] | None:
        needed = self._width * self._lines.samples_per_line
        exact = self._lines.columns or self._lines.samples_per_line > 1
        if len(words) < needed or (exact and len(words) > needed):
            return None
        counts: list[float] = []
        for start in range(0, needed, self._width):
            sample = [float(words[start + channel]) for channel in self._channels]
            volts = self._zero > MAX_SUPPLY_V > sample[0] and sample[0] % 1
            if volts or min(sample) < self._range[0] or max(sample) > self._range[1]:
                self.out_of_range += 1
                return None
            off = self._flags and any(float(words[start + flag]) for flag in self._flags)
            counts += self._off if off else sample
        return counts
