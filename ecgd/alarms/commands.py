"""Checks what a station asks for, against the same bounds as the settings."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from ecgd.config.alarms import AlarmSettings, resolve_limits
from ecgd.config.limits import CATEGORY_LIMITS, LIMIT_NAMES, Limits
from ecgd.config.settings import Settings
from ecgd.errors import InputError
from ecgd.text import printable

MAX_ECHOED_CHARACTERS = 40

_RULES = {setting.name: setting.metadata["rule"] for setting in fields(AlarmSettings)}
_WHOLE_LIMITS = {limit.name for limit in fields(Limits) if limit.type is int}


def echo(value: object) -> str:
    """A value from outside, fit for an error message."""
    if isinstance(value, list | Mapping):
        return "a list or an object"
    if isinstance(value, int) and value.bit_length() > 64:
        return "so large a number"
    return printable(repr(value), MAX_ECHOED_CHARACTERS)


def expect_only(command: str, arguments: Mapping[str, Any], known: Collection[str]) -> None:
    """A misspelt argument must not pass for a missing one: `acknowledge` would then silence every alarm."""
    for key in arguments:
        if key not in known:
            cure = f"use {', '.join(known)}" if known else "it takes none"
            raise InputError(f"{command} has no argument {echo(key)}: {cure}")


def bounded(key: str, value: object, setting: str) -> float:
    """The value of argument `key`, if the setting of that name could have it."""
    rule, whole = _RULES[setting], setting in _WHOLE_LIMITS
    if isinstance(value, int | float) and not isinstance(value, bool) and rule.low <= value <= rule.high:
        if not whole:
            return float(value)
        if value == int(value):
            return int(value)
    number = "a whole number" if whole else "a number"
    raise InputError(f"{key} cannot be {echo(value)}: give {number} from {rule.low:g} to {rule.high:g}")


@dataclass(frozen=True, slots=True)
class Overrides:
    """What commands have chosen for this patient, over the settings."""

    category: str | None = None
    limits: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def for_new_patient(cls, category: object) -> "Overrides":
        if category is None or (isinstance(category, str) and category in CATEGORY_LIMITS):
            return cls(category)
        raise InputError(f"category cannot be {echo(category)}: use {', '.join(CATEGORY_LIMITS)}")

    def changed(self, arguments: Mapping[str, Any]) -> "Overrides":
        """These with more limits changed. Null gives a limit back to the settings."""
        expect_only("limits", arguments, LIMIT_NAMES)
        merged = {**self.limits, **arguments}
        return Overrides(self.category, {key: bounded(key, v, key) for key, v in merged.items() if v is not None})

    def resolve(self, settings: Settings) -> Limits:
        """The limits in force. Those of the settings were chosen for their category, and suit no other."""
        if self.category is None or self.category == settings.patient.category:
            return resolve_limits(settings.patient.category, {**settings.alarms.chosen_limits(), **self.limits})
        return resolve_limits(self.category, self.limits)
