"""Finds the ECG among a file's channels and gives each lead its standard name."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ecgd.errors import InputError
from ecgd.recordings.recording import Reading
from ecgd.recordings.units import fold, is_count_unit, is_other_unit, is_unit, mv_per_unit, squeeze
from ecgd.source import MAX_LEADS, STANDARD_LEADS
from ecgd.text import printable

MAX_NAME_CHARACTERS = 32
MAX_NAMES_LISTED = 16
MOST_HOLTER_LEADS = 3

_ECG_WORD = re.compile(fold("ecg|ekg|ele[ck]tro[ck]ardio|экг|екг|ηκγ|心电|心電|심전도"))
_LEAD_WORDS = fold(
    "ecg|ekg|экг|lead|ableitung|derivation|derivacion|derivazione|derivacao|afleiding|avledning|odprowadzenie|"
    "afledning|svod|elvezetes|derivasyon|kytkenta|einthoven|goldberger|wilson|отведение|відведення|导联|導程|誘導|第|유도"
)
_SPELLINGS = {lead.lower(): lead for lead in STANDARD_LEADS} | {
    # Holter records put the limb electrodes on the torso ("modified"); D is the prefix in the Romance languages.
    prefix + numeral: lead
    for prefix in ("ml", "d")
    for lead, digit in (("I", "1"), ("II", "2"), ("III", "3"))
    for numeral in (lead.lower(), digit)
}
_NUMBERED_LEADS = {"lead1": "I", "lead2": "II", "lead3": "III"}
_ELECTRODE_PAIRS = {("la", "ra"): "I", ("ll", "ra"): "II", ("ll", "la"): "III"}
_ELECTRODE_PAIR = re.compile(r"(?<![a-z])(l[al]|ra|vx?\d?)[-_ ]?(ra|l[al]|rl)(?![a-z])")
_OTHER_LEAD = re.compile(r".*lead.*|v|(m|mod)?v\d+(r|v\d)?|v[xyz]|mcl\d?|(cm|cc|cs|ml)\d|[ae][is]")
_NOT_ECG = re.compile(
    r"eeg|[hv]?eog|emg|eda|gsr|resp(ir\w*)?|breath\w*|atmung|(air)?flow|chin|[lr]oc|snor\w*|ple?th\w*|ppg|spo2|sao2|"
    r"co2|temp(era\w*)?|acc(el\w*)?[xyz]?|gyro?\w*|mag[xyz]|abp|art|bp|nibp|cvp|pap|icp|pressure|pulse|hr|bpm|rr|rate|"
    r"quality|status|marker|event|trigger|annotations?|label|comment|note|battery|index|counter|unnamed|l?off|"
    r"ibi|hrv|\w*tohr|phase|peaks|onsets|offsets|impedance|rsp|bvp|ir|ecog|lfp"
)
# The 10-20 system, and the banks of a BioSemi cap. C1 to C6 are chest electrodes too, and A1 an analogue input.
_SCALP_ELECTRODE = re.compile(r"((fp|af|f|fc|ft|cp|t|tp|p|po|o)(\d\d?|z)|cz)(?!\w)|eeg")
_EEG_ONLY = re.compile(r"(fp\d|[fcpo]p?z|[efcpot]\d[-_:/ ]([am][12]|ref|[fcpot][\dz]))(?!\w)")
_BANK_ELECTRODE = re.compile(r"(1-)?([a-hm])\d\d?(?!\w)")
_EEG_INPUT = re.compile(r"[cd]\d(?!\w)|.*exg")
"""Names that an ECG and an EEG may both have."""
_EEG_INPUT_IN_MONTAGE = re.compile(rf"{_EEG_INPUT.pattern}|v\d")
_ANY_SIGNAL = re.compile(
    fold(
        r"[a-y]|a?in?|ii+|av[rlf]|(ch|chan|[ck]anal|kanaal|channel|voie|канал|通道|col|column|sig|signal|senal|segnale|"
        r"sinal|сигнал|信号|val|value|valor|valeur|valore|wert|messwert|data|sample|wave|waveform|trace|raw|filtered|adc|"
        r"analog|input|sensor|amp|amplitude|volt|voltage|spannung|tension|potential|heart|cardio|arr)s?"
    )
)
"""Words that say nothing of what a channel holds, so that it may as well be an ECG."""
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{](?:in )?([^()\[\]]*)[)\]}]")
_SUFFIXED = re.compile(r"(.*?)(?: in |[\s_/,:-]+|(?<=[a-z])(?=Ms$|Sec|[MU][vV]$|Mi[lc]))([^\W\d_]+)")
_MAX_TITLE_CHARACTERS = 200
_UNIT_TESTS = (is_unit, is_count_unit, is_other_unit)


class Channel(NamedTuple):
    """One of a file's signals, as the file describes it."""

    name: str
    unit: str = ""


class Leads(NamedTuple):
    """The channels that are analysed."""

    positions: list[int]
    names: tuple[str, ...]
    is_guess: bool
    """Neither their names nor the user says that they are an ECG."""
    may_be_eeg: bool = False
    """By their number or names."""
    is_unlikely: bool = False
    """To be an ECG, as where a name says more than `value` or `CH1` would."""


def standard_lead(name: str) -> str | None:
    if pair := _ELECTRODE_PAIR.search(fold(name)):
        return _ELECTRODE_PAIRS.get((pair[1], pair[2]))
    # As in "Channel 2 (V1)".
    squeezed = squeeze(re.sub(r"(?i)^\w+ ?\d+ ?[(:]\s*(?=i|a?v|ecg)", "", name))
    return _SPELLINGS.get(re.sub(_LEAD_WORDS, "", squeezed)) or _NUMBERED_LEADS.get(squeezed)


def _has_other_name(name: str) -> bool:
    words = set(re.findall(r"[a-z]+(?:2\b)?", fold(name)))
    # EEG systems put their own type before every channel, as in "EEG EKG1-REF".
    return any(map(_NOT_ECG.fullmatch, words - {"eeg"} if _ECG_WORD.search(fold(name)) else words))


def _is_other_signal(channel: Channel) -> bool:
    return not (mv_per_unit(channel.unit) or is_count_unit(channel.unit)) or _has_other_name(channel.name)


def is_named_ecg(channel: Channel) -> bool:
    """Includes EXG, the name of an input for an ECG, EEG or EMG."""
    name = fold(channel.name)
    named = standard_lead(name) or _ECG_WORD.search(squeeze(name)) or "exg" in name or _ELECTRODE_PAIR.search(name)
    return bool(named or _OTHER_LEAD.fullmatch(squeeze(name))) and not _is_other_signal(channel)


def name_and_unit(title: str) -> Channel:
    title = unicodedata.normalize("NFKC", title[:_MAX_TITLE_CHARACTERS])
    if (match := _BRACKETED.fullmatch(title)) and any(test(match[2]) for test in _UNIT_TESTS):
        return Channel(match[1], match[2])
    # V alone, as in "ECG V", is also the name of a lead.
    if (match := _SUFFIXED.fullmatch(title)) and is_unit(match[2]):
        is_lead = match[2].upper() == "V" and is_named_ecg(Channel(match[1])) and not standard_lead(match[1])
        return Channel(title) if is_lead else Channel(re.sub(r"(?i)^units?$", "", match[1]), match[2])
    return Channel("", title) if is_unit(title) and title.upper() != "V" else Channel(title)


def _is_eeg_montage(names: Sequence[str]) -> bool:
    banks = Counter(match[2] for name in names if (match := _BANK_ELECTRODE.match(name)))
    # D1 to D3 alone are the limb leads.
    is_cap = len(set(banks) - {"c"}) > 1 or banks["d"] > 3 or (banks["d"] and any("exg" in name for name in names))
    # A depth electrode has more contacts than the chest has leads.
    is_cap = is_cap or any(re.match(r"v1\d", name) for name in names)
    return is_cap or sum(bool(_SCALP_ELECTRODE.match(name)) for name in names) > 1 or any(map(_EEG_ONLY.match, names))


def list_channels(channels: Sequence[Channel], positions: Sequence[int]) -> str:
    shown = [printable(channels[i].name, MAX_NAME_CHARACTERS) or str(i + 1) for i in positions[:MAX_NAMES_LISTED]]
    return ", ".join(shown) + (", ..." if len(positions) > MAX_NAMES_LISTED else "")


def _find_asked(channels: Sequence[Channel], asked: str) -> int:
    if asked.isdecimal() and 1 <= int(asked) <= len(channels):
        return int(asked) - 1
    for spell in (str, squeeze, standard_lead):
        for position, channel in enumerate(channels):
            if spell(asked) and spell(channel.name) == spell(asked):
                return position
    raise InputError(
        f"there is no channel '{asked}': give --channels a position from 1 to {len(channels)} "
        f"or a name from {list_channels(channels, range(len(channels)))}"
    )


def _find_ecg(channels: Sequence[Channel], candidates: Sequence[int]) -> tuple[list[int], bool]:
    """The channels that are likeliest to be an ECG, and whether their names say so."""
    names = {i: fold(channels[i].name) for i in candidates}
    is_eeg = _is_eeg_montage([name for i, name in names.items() if mv_per_unit(channels[i].unit)])
    named = [i for i in candidates if is_named_ecg(channels[i]) and not (is_eeg and _BANK_ELECTRODE.match(names[i]))]
    # A lead may be stored twice, as counts and as a voltage.
    calibrated = {standard_lead(names[i]) for i in named if mv_per_unit(channels[i].unit)} - {None}
    named = [i for i in named if mv_per_unit(channels[i].unit) or standard_lead(names[i]) not in calibrated]
    certain = [i for i in named if "exg" not in names[i] or _ECG_WORD.search(names[i])]
    in_odd_unit = [i for i in candidates if _ECG_WORD.search(names[i]) and not _has_other_name(names[i])]
    if found := certain or in_odd_unit or named:
        unclear = _EEG_INPUT_IN_MONTAGE if is_eeg else _EEG_INPUT
        is_named = any(_ECG_WORD.search(names[i]) or not unclear.match(names[i]) for i in found)
        return sorted(sorted(found, key=lambda i: standard_lead(names[i]) is None)[:MAX_LEADS]), is_named
    return [i for i in candidates if not is_eeg and not _is_other_signal(channels[i])], False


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


def says_nothing(name: str) -> bool:
    """Whether the name is one that any signal might have, such as `value` or `CH1`."""
    words = re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
    # A letter alone may be a variable's name, but among words it is a side or an axis.
    telling = [word for word in words if len(word) > 1 or len(words) == 1]
    return (not telling or any(map(_ANY_SIGNAL.fullmatch, telling))) and not is_named_ecg(Channel(name))


def choose_leads(
    channels: Sequence[Channel], asked: Sequence[str], reading: Reading, candidates: Sequence[int] | None = None
) -> Leads:
    """The channels asked for, or else those candidates that hold an ECG."""
    if asked:
        parts = [item.partition("=") for item in asked]
        positions = [_find_asked(channels, name.strip()) for name, _, _ in parts]
        if len(set(positions)) < len(positions) or len(positions) > MAX_LEADS:
            raise InputError(f"--channels takes 1 to {MAX_LEADS} channels, each once")
        names = [part[2] or channels[i].name for part, i in zip(parts, positions, strict=True)]
        return Leads(positions, _unique_names(names), is_guess=False)
    candidates = range(len(channels)) if candidates is None else candidates
    positions, is_named = _find_ecg(channels, candidates)
    if not 1 <= len(positions) <= MAX_LEADS:
        raise InputError(
            f"no channel is named as an ECG lead ({list_channels(channels, range(len(channels)))}): "
            f"if some hold an ECG, pick 1 to {MAX_LEADS} with --channels"
        )
    if others := [i for i in candidates if i not in positions]:
        reading.note(f"left out {list_channels(channels, others)}; --channels picks the channels")
    names = [channels[i].name for i in positions]
    has_eeg_names = len(candidates) > 1 and all(_EEG_INPUT_IN_MONTAGE.match(fold(name)) for name in names)
    may_be_eeg = has_eeg_names or len(names) > MOST_HOLTER_LEADS
    is_unlikely = not all(says_nothing(name) or is_named_ecg(Channel(name)) for name in names)
    return Leads(positions, _unique_names(names), not is_named, may_be_eeg, is_unlikely)
