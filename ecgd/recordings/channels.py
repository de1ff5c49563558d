"""Finds the ECG among a file's channels and gives each lead its standard name."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ecgd.errors import InputError
from ecgd.recordings.recording import Reading
from ecgd.source import MAX_LEADS, STANDARD_LEADS
from ecgd.text import printable

MAX_NAME_CHARACTERS = 32
MAX_NAMES_LISTED = 16

_MV_PER_UNIT = {
    "v": 1e3, "volt": 1e3, "mv": 1.0, "millivolt": 1.0, "uv": 1e-3, "microvolt": 1e-3, "nv": 1e-6, "nanovolt": 1e-6,
    "\u043c\u0432": 1.0, "\u043c\u043a\u0432": 1e-3,  # mV and µV in Cyrillic
}  # fmt: skip
_COUNT_UNITS = {"", "adu", "adc", "lsb", "count", "raw", "bit", "au", "nu", "na"}

_LEAD_WORDS = r"ecg|ekg|lead|ableitung|derivation|derivacion|derivazione"
_SPELLINGS = {lead.lower(): lead for lead in STANDARD_LEADS} | {
    # Holter records put the limb electrodes on the torso ("modified"); D is the prefix in the Romance languages.
    prefix + numeral: lead
    for prefix in ("ml", "d")
    for lead, digit in (("I", "1"), ("II", "2"), ("III", "3"))
    for numeral in (lead.lower(), digit)
}
_NUMBERED_LEADS = {"lead1": "I", "lead2": "II", "lead3": "III"}
_OTHER_ECG = re.compile(r".*(ecg|ekg|exg|lead).*|v|m?v\d+r?|v[xyz]|mcl\d?|(cm|cc|cs)\d|[ae][is]")
_NOT_ECG = re.compile(
    r"eeg|eog|emg|eda|gsr|resp|breath|flow|ple?th|ppg|spo2|sao2|co2|temp|acc(el\w*)?[xyz]?|gyro?\w*|mag[xyz]|"
    r"abp|art|bp|nibp|cvp|pap|icp|pressure|pulse|hr|bpm|rr|rate|quality|status|marker|event|trigger|annotations?|"
    r"label|comment|note|battery|index|counter|unnamed|off"
)


class Channel(NamedTuple):
    """One of a file's signals, as the file describes it."""

    name: str
    unit: str = ""


def _fold(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
    return "".join(c for c in plain if not unicodedata.combining(c))


def _squeeze(text: str) -> str:
    return re.sub(r"[\W_]+", "", _fold(text))


def mv_per_unit(unit: str) -> float | None:
    """None for what is no voltage."""
    return _MV_PER_UNIT.get(_squeeze(unit).removesuffix("s"))


def is_count_unit(unit: str) -> bool:
    """Whether the unit is missing or stands for the converter's own steps."""
    return "%" not in unit and _squeeze(unit).removesuffix("s") in _COUNT_UNITS and _squeeze(unit) != "s"


def standard_lead(name: str) -> str | None:
    squeezed = _squeeze(name)
    return _SPELLINGS.get(re.sub(_LEAD_WORDS, "", squeezed)) or _NUMBERED_LEADS.get(squeezed)


def _is_other_signal(channel: Channel) -> bool:
    if mv_per_unit(channel.unit) is None and not is_count_unit(channel.unit):
        return True
    return any(_NOT_ECG.fullmatch(word) for word in re.findall(r"[a-z]+(?:2\b)?", _fold(channel.name)))


def is_named_ecg(channel: Channel) -> bool:
    named = standard_lead(channel.name) or _OTHER_ECG.fullmatch(_squeeze(channel.name))
    return bool(named) and not _is_other_signal(channel)


def list_channels(channels: Sequence[Channel], positions: Sequence[int]) -> str:
    shown = [printable(channels[i].name, MAX_NAME_CHARACTERS) or str(i + 1) for i in positions[:MAX_NAMES_LISTED]]
    return ", ".join(shown) + (", ..." if len(positions) > MAX_NAMES_LISTED else "")


def _find_asked(channels: Sequence[Channel], asked: str) -> int:
    if asked.isdecimal() and 1 <= int(asked) <= len(channels):
        return int(asked) - 1
    for spell in (str, _squeeze, standard_lead):
        for position, channel in enumerate(channels):
            if spell(asked) and spell(channel.name) == spell(asked):
                return position
    raise InputError(
        f"there is no channel '{asked}': give --channels a position from 1 to {len(channels)} "
        f"or a name from {list_channels(channels, range(len(channels)))}"
    )


def _find_ecg(channels: Sequence[Channel], candidates: Sequence[int], reading: Reading) -> list[int]:
    found = [i for i in candidates if is_named_ecg(channels[i])]
    if len(found) > MAX_LEADS:
        found = sorted(sorted(found, key=lambda i: standard_lead(channels[i].name) is None)[:MAX_LEADS])
    found = found or [i for i in candidates if not _is_other_signal(channels[i])]
    if not 1 <= len(found) <= MAX_LEADS:
        raise InputError(
            f"no channel is named as an ECG lead ({list_channels(channels, range(len(channels)))}): "
            f"pick 1 to {MAX_LEADS} with --channels"
        )
    if others := [i for i in candidates if i not in found]:
        reading.note(f"left out {list_channels(channels, others)}; --channels picks the channels")
    return found


def _unique_names(names: Sequence[str]) -> tuple[str, ...]:
    shown = [standard_lead(name) or printable(name.strip()[:MAX_NAME_CHARACTERS]) or "ECG" for name in names]
    shown = ["ECG" if name.upper() == "ECG" else name for name in shown]
    unique: list[str] = []
    for name in shown:
        if name in unique or (shown.count(name) > 1 and name not in STANDARD_LEADS):
            stem = name if name == "ECG" else f"{name}_"
            numbered = (f"{stem}{n}" for n in range(1 + (name in unique), 2 * MAX_LEADS + 2))
            name = next(option for option in numbered if option not in unique and option not in shown)
        unique.append(name)
    return tuple(unique)


def choose_leads(
    channels: Sequence[Channel], asked: Sequence[str], reading: Reading, candidates: Sequence[int] | None = None
) -> tuple[list[int], tuple[str, ...]]:
    """The positions and lead names of the channels asked for, or else of those candidates that hold an ECG."""
    if not asked:
        positions = _find_ecg(channels, range(len(channels)) if candidates is None else candidates, reading)
        return positions, _unique_names([channels[i].name for i in positions])
    parts = [item.partition("=") for item in asked]
    positions = [_find_asked(channels, name.strip()) for name, _, _ in parts]
    if len(set(positions)) < len(positions) or len(positions) > MAX_LEADS:
        raise InputError(f"--channels takes 1 to {MAX_LEADS} channels, each once")
    return positions, _unique_names([part[2] or channels[i].name for part, i in zip(parts, positions, strict=True)])
