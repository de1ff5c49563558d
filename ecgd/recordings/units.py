"""Reads the units of voltage and time as files spell them."""

import re
import unicodedata

_MV_PER_UNIT = {
    "v": 1e3, "volt": 1e3, "mv": 1.0, "millivolt": 1.0, "mvolt": 1.0, "nv": 1e-6, "nanovolt": 1e-6,
    "uv": 1e-3, "microvolt": 1e-3, "mikrovolt": 1e-3, "uvolt": 1e-3, "microv": 1e-3, "mcv": 1e-3, "mkv": 1e-3,
    "milivolt": 1.0, "milliv": 1.0,
    "\u043c\u0432": 1.0, "\u043c\u043a\u0432": 1e-3, "毫伏": 1.0, "微伏": 1e-3,  # Cyrillic and Chinese
}  # fmt: skip
_GARBLED_MICROVOLTS = re.compile(r"(?![\u2010-\u206f])([^\0-~]{1,3}|\?{1,2}|£g)V")
"""µ in one code page, read in another. Big5's second byte is an ASCII letter."""
_OTHER_UNIT = re.compile(
    r"%|m?g|kg|n|k?pa|mmhg|cmh2o|m?bar|°[cf]?|deg|(deg|rad|°|m|l)/.+|bpm|(u|micro)siemens|k?(ohms?|ω)"
)
_COUNT_UNITS = {"", "adu", "adc", "lsb", "count", "raw", "bit", "au", "nu", "na"}
_SECONDS_PER_UNIT = {
    "s": 1.0, "sec": 1.0, "secs": 1.0, "second": 1.0, "seconds": 1.0, "min": 60.0, "minutes": 60.0, "hours": 3600.0,
    "ms": 1e-3, "msec": 1e-3, "millis": 1e-3, "millisec": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3,
    "us": 1e-6, "usec": 1e-6, "micros": 1e-6, "microsec": 1e-6, "microseconds": 1e-6, "ns": 1e-9, "nanoseconds": 1e-9,
    "msecs": 1e-3,
}  # fmt: skip


def fold(text: str) -> str:
    """Without case and accents."""
    plain = unicodedata.normalize("NFKD", text).casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
    return "".join(c for c in plain if not unicodedata.combining(c))


def squeeze(text: str) -> str:
    """Folded, and with only its letters and digits."""
    return re.sub(r"[\W_]+", "", fold(text))


def mv_per_unit(unit: str) -> float | None:
    """None for what is no voltage."""
    stated = _MV_PER_UNIT.get(re.sub(r"[vw]olt(io|y|ti)?$", "volt", squeeze(unit).removesuffix("s")))
    return 1e-3 if stated in (None, 1e3) and _GARBLED_MICROVOLTS.fullmatch(unit.strip()) else stated


def seconds_per_unit(unit: str) -> float | None:
    return _SECONDS_PER_UNIT.get(fold(unit))


def is_count_unit(unit: str) -> bool:
    """Whether the unit is missing or stands for the converter's own steps."""
    return "%" not in unit and squeeze(unit).removesuffix("s") in _COUNT_UNITS and squeeze(unit) != "s"


def is_other_unit(text: str) -> bool:
    """Those of the signals that are often recorded beside an ECG."""
    return _OTHER_UNIT.fullmatch(fold(text)) is not None


def is_unit(text: str) -> bool:
    return bool(mv_per_unit(text) or seconds_per_unit(text))
