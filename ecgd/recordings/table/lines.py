"""Reads a text file in batches of lines, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ecgd.errors import InputError

MAX_LINE_CHARACTERS = 65_536
BATCH_CHARACTERS = 2**18
MAX_LINES_IN_CELL = 4
_SNIFFED_BYTES = 4096
# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_OTHER_KINDS = (
    ((b"PK\3\4", b"\xd0\xcf\x11\xe0"), "a workbook or an archive: save the sheet as CSV, or unpack it"),
    ((b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"), "compressed: unpack it"),
    ((b"%PDF-", b"\x89PNG", b"\xff\xd8\xff"), "a picture or a document: export the samples as CSV, EDF or WFDB"),
    ((b'{"format": "ecgd-capture"',), "a capture of a serial port: play it with 'ecgd demo --record'"),
)
_MARKUP = re.compile(r'\s*(?:(?P<XML><[?!]|<(?!NA>)[\w:.-]+(\s+[\w:]+=|>\s*<|>.*</))|(?P<JSON>{[\s"]|\[\s*[\[{]))')
_IGNORED = re.compile("[\ufeff\0\x1a\u200e\u200f\u061c]")
"""Files that were joined keep their marks, a power cut leaves NULs, and right-to-left scripts mark their numbers."""
_CONTROL_BYTES = bytes([*range(9), *range(14, 26)])


def _as_western_code_page(error: UnicodeError) -> tuple[str, int]:
    """Digits and separators are the same in every code page, and µ and the no-break space in most."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("ecgd.code_page", _as_western_code_page)


class Batch(NamedTuple):
    first_number: int
    """Lines are counted from 1."""
    lines: list[str]
    fraction_done: float


def _encoding(start: bytes) -> str:
    for marks, name in _MARKS:
        if start.startswith(marks):
            return name
    for beginnings, kind in _OTHER_KINDS:
        if start.startswith(beginnings):
            raise InputError(f"this file is {kind}")
    for name, high_bytes, low_bytes in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high_bytes.count(0) > 0.9 * len(high_bytes) and b"\n" in low_bytes and 0 not in low_bytes:
            return name
    if len(start.translate(None, _CONTROL_BYTES)) < 0.97 * len(start):
        raise InputError("this is no text table, EDF file or WFDB header: for a WFDB record, put its .hea beside it")
    return "utf-8"


def _join_broken_cells(lines: list[str]) -> None:
    """A quoted cell may hold line breaks. The lines that it took are left empty, to keep the numbering."""
    opened: int | None = None
    for i in [i for i, line in enumerate(lines) if line.count('"') % 2]:
        if opened is not None and i - opened < MAX_LINES_IN_CELL:
            lines[opened : i + 1] = [" ".join(lines[opened : i + 1])] + [""] * (i - opened)
            opened = None
        else:
            opened = i


def read_batches(path: Path) -> Iterator[Batch]:
    size, number, rest = max(1, path.stat().st_size), 1, ""
    with path.open("rb") as raw:
        encoding = _encoding(raw.read(_SNIFFED_BYTES))
        raw.seek(0)
        with io.TextIOWrapper(raw, encoding, errors="ecgd.code_page") as file:
            while (read := file.read(BATCH_CHARACTERS)) or rest:
                is_clean = read.isascii() and "\0" not in read and "\x1a" not in read
                text = rest + (read if is_clean else _IGNORED.sub("", read))
                if number == 1 and (markup := _MARKUP.match(text)):
                    raise InputError(f"this file is {markup.lastgroup}: export the samples as CSV, EDF or WFDB")
                lines = text.split("\n")
                if len(longest := max(lines, key=len)) > MAX_LINE_CHARACTERS:
                    raise InputError(
                        f"line {number + lines.index(longest)} is over the limit of {MAX_LINE_CHARACTERS} characters: "
                        "save the table with a row for each sample"
                    )
                rest = lines.pop() if read else ""
                if '"' in text:
                    _join_broken_cells(lines)
                yield Batch(number, lines, min(1.0, raw.tell() / size))
                number += len(lines)
