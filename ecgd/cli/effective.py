"""The settings in force as a TOML document, with what follows from the protocol and the category filled in."""

from dataclasses import asdict
from itertools import groupby
from typing import Any

from ecgd.config.alarms import resolve_limits
from ecgd.config.keys import MASK, all_keys, to_toml
from ecgd.config.settings import Settings


def implied_values(settings: Settings) -> dict[str, Any]:
    """By path, what a key stands for when it is left out."""
    limits = resolve_limits(settings.patient.category, settings.alarms.chosen_limits())
    return {
        "device_id": settings.device,
        **{f"serial.{name}": value for name, value in settings.serial.with_defaults().items()},
        **{f"alarms.{name}": limit for name, limit in asdict(limits).items()},
    }


def effective_toml(settings: Settings) -> str:
    implied = implied_values(settings)
    lines = []
    for section, keys in groupby(all_keys().values(), key=lambda key: key.section):
        if section:
            lines.append(f"\n[{section}]")
        for key in keys:
            value = key.value_in(settings)
            if value is not None:
                lines.append(f"{key.name} = {to_toml(MASK if key.rule.secret else value)}")
            elif key.path in implied:
                lines.append(f"{key.name} = {to_toml(implied[key.path])}  # implied")
            else:
                lines.append(f"# {key.name} is not set")
    return "\n".join(lines)
