"""The settings in force as a TOML document, with what follows from the protocol and the category filled in."""

from dataclasses import asdict
from itertools import groupby
from typing import Any

from ecgd.alarms.limits import resolve_limits
from ecgd.config.keys import MASK, all_keys, to_toml
from ecgd.config.serial import AUTO
from ecgd.config.settings import Settings
from ecgd.frontends.device import Device


def implied_values(settings: Settings) -> dict[str, Any]:
    """By path, what a key stands for when it is left out."""
    limits = resolve_limits(settings.patient.category, settings.alarms.chosen_limits())
    device = Device(settings.serial)
    return {
        "device_id": settings.device,
        "serial.baud": device.baud,
        "serial.rate_hz": AUTO if device.auto_rate else device.source.rate_hz,
        "serial.leads": device.source.leads,
        "serial.channels": settings.serial.lead_channels,
        "serial.counts_per_mv": device.protocol.counts_per_mv,
        "serial.zero": device.zero,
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
