"""The [patient] and [alarms] sections."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ecgd.config.fields import setting
from ecgd.config.limits import CATEGORY_LIMITS, LIMIT_NAMES, Limits, LimitSettings
from ecgd.errors import ConfigError, InputError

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


@dataclass(frozen=True, slots=True)
class PatientSettings:
    """Who is monitored."""

    category: str = setting("adult", "Brings the default alarm limits.", choices=tuple(CATEGORY_LIMITS))


@dataclass(frozen=True, slots=True)
class AlarmSettings(LimitSettings):
    """Alarm limits, latching and pausing. A limit that is left out follows the patient's category."""

    latching: bool = setting(
        False, "Whether a high-priority alarm stays after its end until it is acknowledged. Needs `mqtt.commands`."
    )
    pause_duration_s: float = setting(
        120.0, "How long the `pause` command silences alarms, unless it names a time.", low=1, high=900
    )

    def chosen_limits(self) -> dict[str, float]:
        """The limits that do not follow the category."""
        return {name: value for name in LIMIT_NAMES if (value := getattr(self, name)) is not None}

    def check(self, patient: PatientSettings, *, commands: bool) -> None:
        """Raises ConfigError where this section contradicts itself, the patient's category or `mqtt.commands`."""
        if self.latching and not commands:
            raise ConfigError(
                "alarms.latching needs mqtt.commands, or nobody could clear a latched alarm: "
                "set mqtt.commands = true or alarms.latching = false"
            )
        try:
            resolve_limits(patient.category, self.chosen_limits())
        except InputError as error:
            raise ConfigError(f"in [alarms], for the category {patient.category}, {error}") from None
