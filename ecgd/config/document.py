"""Reads one settings file as people save it: with a byte-order mark, in UTF-16 or a code page, with any line ending."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from ecgd.errors import ConfigError

MAX_FILE_BYTES = 1 << 20
UNDECODED = "\ufffd"
# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What is likely wrong with a line that TOML refuses. The line itself is never quoted: it may hold a password.
HINTS = (
    (UNDECODED, "it has characters that are not UTF-8, perhaps curly quotes: retype them and save the file as UTF-8"),
    ("[\u2018-\u201f\u00ab\u00bb]", 'it has curly quotes from a word processor: use straight ones (")'),
    ("[\u00a0\u2000-\u200f\u202f\u2060\u3000]", "it has a no-break or invisible space: retype the line"),
    ("[\u2010-\u2015\u2212]", "it has a typographic dash: use a plain one (-)"),
    (r'"[^"]*\\', "a backslash in double quotes starts an escape: use single quotes"),
    (r"=\s*-?\d+,\d+\s*(#|$)", "it has a comma in a number: use a decimal point, and no thousands separator"),
    (r"=\s*(?i:true|false|yes|no|on|off)\s*(#|$)", "write true or false in lower case, and other words in quotes"),
    (r"^\s*```", "remove the lines of backticks, which belong to the page that this was copied from"),
    (r"=\s*(#|$)", "the value is missing: give one, or remove the line"),
    (r"^\s*(;|//)", "a comment starts with #"),
    (r"^\s*[\w.]+\s*:", "write key = value"),
    (r"=\s*[A-Za-z/]|=\s*\d+\.\d+\.", 'text needs quotes, as in key = "text"'),
)


def decode(raw: bytes) -> str:
    """Bytes of an unknown code page become UNDECODED, which is harmless in a comment and refused in a value."""
    encoding = next((name for mark, name in MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw.count(0) > len(raw) // 4:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    text = raw.decode(encoding, errors="replace").replace("\ufeff", "").rstrip("\x1a")
    return re.sub(r"\r+\n|\r", "\n", text)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}: name a settings file that this user may read") from None
    if len(raw) > MAX_FILE_BYTES:
        raise ConfigError(f"{path} is over {MAX_FILE_BYTES >> 20} MB: it cannot be a settings file")
    return decode(raw)


def read_document(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{path} is not valid TOML: {error}: {_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise ConfigError(f"{path} has a value too long or too deeply nested: it cannot be a settings file") from None


def _hint(text: str, complaint: str) -> str:
    if "twice" in complaint or "overwrite" in complaint:
        return "a section or key may stand only once in a file: merge the two"
    number = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(number[1]) - 1 if number else -1]
    return next((hint for pattern, hint in HINTS if re.search(pattern, line)), "correct that line")
