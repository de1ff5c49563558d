"""The daemon's state in words, for the journal, `systemctl status` and `ecgd status`."""

from collections.abc import Mapping
from typing import Any

Body = Mapping[str, Any]


def describe_rate(vitals: Body | None) -> str:
    if vitals is None:
        return "HR unknown"
    if vitals.get("standby"):
        return "STANDBY, no patient is monitored"
    rate = "unknown" if vitals["hr_bpm"] is None else f"{vitals['hr_bpm']} bpm"
    return f"HR {rate}, rhythm {vitals['rhythm']}"


def describe_leads(vitals: Body | None) -> str:
    if vitals is None or vitals["quality_verdict"] == "no_signal":
        return "no signal on any leads"
    leads = f"leads off: {' '.join(vitals['leads_off'])}" if vitals["leads_off"] else "all leads on"
    return f"{leads}, quality {vitals['quality_verdict']}"


def describe_state(latest: Mapping[str, Body], broker: str) -> str:
    """One line from the last body of each topic."""
    vitals, alarms = latest.get("vitals"), latest.get("alarms", {})
    names = " ".join(alarm["name"] for alarm in alarms.get("active", ()))
    parts = (
        describe_rate(vitals),
        describe_leads(vitals),
        f"broker {broker}",
        (f"alarms: {names}" if names else "no alarms") + (" (paused)" if alarms.get("paused") else ""),
    )
    return "; ".join(parts)


def describe_counts(health: Body) -> str:
    return (
        f"frames {health['frames_read']} read, {health['frames_lost']} lost, {health['frames_bad']} bad; "
        f"{health['queue_depth']} in the outbox"
    )
