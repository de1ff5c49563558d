"""Reads a text file in batches of lines, whatever its encoding and line ends."""

import io
import re
from collections.abc import Iterator
from pathlib import Path

from ecgd.errors import InputError
from ecgd.recordings.encoding import find_encoding
from ecgd.recordings.recording import Reading

MAX_LINE_CHARACTERS = 65_536
BATCH_CHARACTERS = 2**18
MAX_LINES_IN_CELL = 4
_SNIFFED_BYTES = 2**18
_OTHER_KINDS = (
    ((b"PK\3\4", b"\xd0\xcf\x11\xe0"), "a workbook or an archive: save the sheet as CSV, or unpack it"),
    ((b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"), "compressed: unpack it"),
    ((b"%PDF-", b"\x89PNG", b"\xff\xd8\xff"), "a picture or a document: export the samples as CSV, EDF or WFDB"),
    ((b'{"format": "ecgd-capture"',), "a capture of a serial port: play it with 'ecgd demo --record'"),
)
_MARKUP = re.compile(r'\s*(?:(?P<XML><[?!]|<(?!NA>)[\w:.-]+(\s+[\w:]+=|>\s*<|>.*</))|(?P<JSON>{[\s"]|\[\s*[\[{]))')
_CONTROL = re.compile("[\0-\x08\x0e-\x19]")
_TO_PLAIN = str.maketrans(
    "\u2212\u2013\u066b" + "".join(map(chr, range(0x660, 0x66A))), "--.0123456789", "\ufeff\0\x1a\u200e\u200f\u061c"
)
"""Typographic minus signs and Arabic numbers. Joined files keep their marks, and a power cut leaves NULs."""


def _refuse_other_kinds(start: bytes, encoding: str) -> None:
    for beginnings, kind in _OTHER_KINDS:
        if start.startswith(beginnings):
            raise InputError(f"this file is {kind}")
    if len(_CONTROL.findall(text := start.decode(encoding, "replace"))) > 0.03 * len(text):
        raise InputError("this is no text table, EDF file or WFDB header: for a WFDB record, put its .hea beside it")
    if markup := _MARKUP.match(text.translate(_TO_PLAIN)):
        raise InputError(f"this file is {markup.lastgroup}: export the samples as CSV, EDF or WFDB")


def _join_broken_cells(lines: list[str]) -> None:
    """A quoted cell may hold line breaks. The lines that it took are left empty, to keep the numbering."""
    opened: int | None = None
    for i in [i for i, line in enumerate(lines) if line.count('"') % 2]:
        if opened is not None and i - opened < MAX_LINES_IN_CELL:
            lines[opened : i + 1] = [" ".join(lines[opened : i + 1])] + [""] * (i - opened)
            opened = None
        else:
            opened = i


def read_batches(path: Path, reading: Reading, skipped: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Each with the number of its first line, counted from 1."""
    with path.open("rb") as raw:
        encoding, number = find_encoding(start := raw.read(_SNIFFED_BYTES)), 1
        _refuse_other_kinds(start[:4096], encoding)
        raw.seek(0)
        with io.TextIOWrapper(raw, encoding, errors="replace") as file:
            while text := file.read(BATCH_CHARACTERS) + file.readline(MAX_LINE_CHARACTERS + 1):
                lines = text.translate(_TO_PLAIN).removesuffix("\n").split("\n")
                if '"' in text:
                    _join_broken_cells(lines)
                if len(longest := max(lines, key=len)) > MAX_LINE_CHARACTERS:
                    raise InputError(
                        f"line {number + lines.index(longest)} is over the limit of {MAX_LINE_CHARACTERS} characters: "
                        "save the table with a row for each sample"
                    )
                reading.fraction_done = raw.tell() / path.stat().st_size
                yield max(number, skipped + 1), lines[max(0, skipped + 1 - number) :]
                number += len(lines)
