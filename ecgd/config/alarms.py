"""The [patient] and [alarms] sections."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, cast, get_args

from ecgd.config.fields import setting
from ecgd.config.limits import CATEGORY_LIMITS, DEFAULT_PRIORITIES, LIMIT_NAMES, PROTECTED_ALARMS, Limits, LimitSettings
from ecgd.errors import ConfigError, InputError
from ecgd.messages.alarms import Priority

PRIORITIES = get_args(Priority)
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
    """Alarm limits, priorities and sounds. A limit that is left out follows the patient's category."""

    latching: bool = setting(
        False, "Whether a high-priority alarm stays after its end until it is acknowledged. Needs `mqtt.commands`."
    )
    pause_duration_s: float = setting(
        120.0, "How long the `pause` command silences alarms, unless it names a time.", low=1, high=900
    )
    reminder_s: float = setting(
        180.0,
        "How long after `acknowledge` an alarm sounds again, if it has high priority or the patient is not monitored.",
        low=1,
        high=900,
    )
    timeout_s: float = setting(
        600.0,
        "A cause that returns within this time is the same episode. With 0, every alarm sounds.",
        low=0,
        high=1800,
    )
    priority: Mapping[str, str] = setting(
        {}, 'Priorities other than the usual ones, such as `{pause = "high"}`.', choices=PRIORITIES
    )
    audible: Mapping[str, bool] = setting(
        {}, "Which alarms sound, where not as usual, such as `{couplet = true, pvc_rate = false}`."
    )

    def __post_init__(self) -> None:
        for key, names in (("priority", self.priority), ("audible", self.audible)):
            for name in names:
                if name not in DEFAULT_PRIORITIES:
                    raise ConfigError(f"alarms.{key} names no alarm with {name!r}: use {', '.join(DEFAULT_PRIORITIES)}")
        for name in PROTECTED_ALARMS:
            if PRIORITIES.index(self.priority_of(name)) > PRIORITIES.index(DEFAULT_PRIORITIES[name]):
                raise ConfigError(f"alarms.priority cannot lower {name}: leave it at {DEFAULT_PRIORITIES[name]}")
        for name in (name for name, audible in self.audible.items() if not audible):
            if name in PROTECTED_ALARMS:
                raise ConfigError(f"alarms.audible cannot silence {name}: leave it out")
            if self.priority_of(name) == "high":
                raise ConfigError(f"alarms.audible cannot silence {name} at high priority: lower it in alarms.priority")

    def priority_of(self, name: str) -> Priority:
        return cast(Priority, self.priority.get(name, DEFAULT_PRIORITIES[name]))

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
