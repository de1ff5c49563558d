"""The daemon's state and its alarm events in words, for the journal, `systemctl status` and `ecgd status`."""

from collections.abc import Mapping
from typing import Any

from ecgd.journal import Journal, Level

Body = Mapping[str, Any]

RAISED_LEVELS = {"high": Level.ERROR, "medium": Level.WARNING, "low": Level.NOTICE}
ENGINEERS_LEVELS = {
    "signal_lost": Level.ERROR,
    "analysis_fault": Level.ERROR,
    "storage_fault": Level.ERROR,
    "lead_off": Level.WARNING,
    "data_loss": Level.WARNING,
}
"""Faults that matter more to whoever reads the journal than their priority at the station says."""


def describe_rate(vitals: Body | None) -> str:
    if vitals is None:
        return "HR unknown"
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


def log_alarm(journal: Journal, event: Body) -> None:
    name, level = event["name"], Level.NOTICE
    text = f"Alarm {name} {event['event']}"
    if event["event"] == "raised":
        level = ENGINEERS_LEVELS.get(name, RAISED_LEVELS[event["priority"]])
        text += f": {event['text']}"
        if numbers := [f"{key} {event[key]:g}" for key in ("value", "limit") if event[key] is not None]:
            text += f" ({', '.join(numbers)})"
    elif event["reason"] not in (None, "cleared"):
        text += f" ({event['reason']})"
    journal.log(
        level,
        "alarm",
        text,
        repeats=None if event["priority"] == "high" else name,
        alarm=name,
        alarm_id=event["id"],
        state=event["event"],
        priority=event["priority"],
        seq=event["seq"],
    )


def describe_counts(health: Body) -> str:
    return (
        f"frames {health['frames_read']} read, {health['frames_lost']} lost, {health['frames_bad']} bad; "
        f"{health['queue_depth']} in the outbox"
    )
