"""The alarm limits in force, and how they follow from the patient's category and from what was chosen."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from ecgd.errors import InputError


@dataclass(frozen=True, slots=True)
class Limits:
    """Named as in the [alarms] section; rates are in bpm. The defaults are an adult's."""

    hr_low: int = 50
    hr_high: int = 120
    extreme_brady: int = 40
    extreme_tachy: int = 140
    asystole_s: float = 4.0
    pause_s: float = 2.0
    vt_bpm: int = 100
    vt_beats: int = 5
    pvc_per_min: int = 10
    st_high_mv: float = 0.2
    st_low_mv: float = -0.2
    qtc_high_ms: int = 500
    qtc_change_ms: int = 60


LIMIT_NAMES = tuple(field.name for field in fields(Limits))

CATEGORY_LIMITS = {
    "adult": Limits(),
    "pediatric": Limits(
        hr_low=75, hr_high=160, extreme_brady=50, extreme_tachy=180, vt_bpm=120, pvc_per_min=5, qtc_high_ms=480
    ),
    "neonatal": Limits(
        hr_low=100,
        hr_high=200,
        extreme_brady=60,
        extreme_tachy=220,
        asystole_s=3.0,
        pause_s=1.5,
        vt_bpm=150,
        pvc_per_min=5,
        qtc_high_ms=460,
    ),
}

LOWEST_BPM = 15
HIGHEST_BPM = 295
"""Under the 300 bpm that can be counted, so that a rate can pass any limit."""
BRADY_MARGIN_BPM = 5
TACHY_MARGIN_BPM = 20


def resolve_limits(category: str, chosen: Mapping[str, Any]) -> Limits:
    """The category's limits with the chosen ones in their place. Raises InputError where they contradict each other.

    An extreme limit that nobody chose makes way for a rate limit that was set beyond it.
    """
    limits = replace(CATEGORY_LIMITS[category], **chosen)
    if "extreme_brady" not in chosen and limits.hr_low < limits.extreme_brady:
        limits = replace(limits, extreme_brady=max(limits.hr_low - BRADY_MARGIN_BPM, LOWEST_BPM))
    if "extreme_tachy" not in chosen and limits.hr_high > limits.extreme_tachy:
        limits = replace(limits, extreme_tachy=min(limits.hr_high + TACHY_MARGIN_BPM, HIGHEST_BPM))

    if limits.hr_low >= limits.hr_high:
        raise InputError(f"hr_low ({limits.hr_low}) must be under hr_high ({limits.hr_high}): change one of them")
    for lower, upper in (("extreme_brady", "hr_low"), ("hr_high", "extreme_tachy")):
        low, high = getattr(limits, lower), getattr(limits, upper)
        if low > high:
            raise InputError(f"{lower} ({low}) must not be over {upper} ({high}): change one of them")
    return limits
