"""Finds the encoding of text that does not state it."""

import codecs
import re

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
_TELLING_WORDS = {
    "cp1251": r"(?i)экг|отведение|\bмк?в\b",
    "cp932": "心電|誘導|\uff4d[V\uff36]",
    "gbk": "心电|导联|[毫微]伏",
    "cp950": "心電|導程",
    "cp949": "심전도",
}
"""Digits and separators are the same in every code page, so only the words for an ECG and its units matter."""


def find_encoding(start: bytes) -> str:
    """`start` may end within a character."""
    if marked := next((name for name, marks in _MARKS.items() if start.startswith(marks)), None):
        return marked
    for name, high_bytes, low_bytes in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high_bytes.count(0) > 0.9 * len(high_bytes) and b"\n" in low_bytes:
            return name
    # A few bytes of line noise do not outweigh the characters that are sound.
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    if 2 * text.count("\ufffd") <= len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"
    fitting = (name for name, words in _TELLING_WORDS.items() if re.search(words, start.decode(name, "replace")))
    return next(fitting, "cp1252")


def decode(raw: bytes) -> str:
    return raw.decode(find_encoding(raw + b" "), "replace")
