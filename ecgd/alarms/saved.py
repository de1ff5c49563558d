"""What the alarm board keeps across a restart, and how that is checked when it is read."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeGuard

from ecgd.alarms.alarm import Alarm
from ecgd.alarms.catalog import CATALOG
from ecgd.alarms.cause import Cause
from ecgd.alarms.commands import Overrides
from ecgd.config.settings import Settings
from ecgd.errors import InputError
from ecgd.text import printable

STATE_VERSION = 1
MAX_SEQ = 2**53
"""The largest whole number that every JSON reader holds exactly."""


@dataclass(slots=True)
class SavedState:
    seq: int = 0
    alarms: list[Alarm] = field(default_factory=list)
    overrides: Overrides = field(default_factory=Overrides)
    admission: str | None = None
    standby: bool = False
    problem: str | None = None
    """What could not be restored, for a person to read."""


def save(state: SavedState) -> dict[str, Any]:
    """Keys may be added within a version, so `restore` must do without the later ones."""
    return {
        "version": STATE_VERSION,
        "seq": state.seq,
        "admission": state.admission,
        "standby": state.standby,
        "category": state.overrides.category,
        "limits": dict(state.overrides.limits),
        "alarms": [
            {
                "id": alarm.id,
                "name": alarm.name,
                "value": alarm.cause.value,
                "limit": alarm.cause.limit,
                "text": alarm.cause.text,
                "acknowledged": alarm.acknowledged,
                "latched": alarm.latched,
                "escalated": alarm.escalated,
                "repeat": alarm.repeat,
            }
            for alarm in state.alarms
        ],
    }


def restore(saved: object, settings: Settings) -> SavedState:
    """Keeps each undamaged part. It never raises, as a damaged file must not keep a patient unmonitored."""
    restored = SavedState()
    if saved is None:
        return restored
    state = saved if isinstance(saved, Mapping) else {}
    lost = []

    # Even a later version's count is worth keeping: a station drops events whose number it has seen.
    seq = state.get("seq")
    if type(seq) is int and 0 <= seq < MAX_SEQ:
        restored.seq = seq
    else:
        lost.append("the count of events")
    if state.get("version") != STATE_VERSION:
        state = {}

    if isinstance(admission := state.get("admission"), str):
        restored.admission = printable(admission)
    restored.standby = state.get("standby") is True
    entries = state.get("alarms")
    if isinstance(entries, list):
        restored.alarms = list({entry["name"]: _alarm(entry) for entry in entries if _is_alarm(entry)}.values())
    if not isinstance(entries, list) or len(restored.alarms) < len(entries):
        lost.append("the standing alarms")

    if not _restore_overrides(restored, state, settings):
        lost.append("the limits set by command")
    if lost:
        restored.problem = f"Could not restore {' and '.join(lost)} after the restart: check the patient's limits"
    return restored


def forgotten_alarm(entry: Mapping[str, Any]) -> Alarm | None:
    """From an entry of `alarms.active`."""
    if not _is_alarm(entry):
        return None
    escalated = entry.get("priority") == "high" and CATALOG[entry["name"]].kind == "technical"
    return _alarm({**entry, "escalated": escalated, "repeat": entry.get("audible") is False})


def _restore_overrides(restored: SavedState, state: Mapping[str, Any], settings: Settings) -> bool:
    limits = state.get("limits")
    try:
        restored.overrides = Overrides.for_new_patient(state.get("category"))
        if not isinstance(limits, Mapping):
            return False
        changed = restored.overrides.changed(limits)
        changed.resolve(settings)
    except InputError:
        return False
    restored.overrides = changed
    return True


def _is_alarm(entry: object) -> TypeGuard[Mapping[str, Any]]:
    return (
        isinstance(entry, Mapping)
        and all(isinstance(entry.get(key), str) for key in ("id", "name"))
        and entry["name"] in CATALOG
        and all(isinstance(entry.get(key), bool) for key in ("acknowledged", "latched"))
        and all(_is_number_or_null(entry.get(key)) for key in ("value", "limit"))
        and isinstance(entry.get("text"), str | None)
    )


def _is_number_or_null(value: object) -> bool:
    return value is None or (isinstance(value, int | float) and abs(value) <= sys.float_info.max)


def _alarm(entry: Mapping[str, Any]) -> Alarm:
    cause = Cause(0.0, entry.get("value"), entry.get("limit"), entry.get("text"))
    return Alarm(
        printable(entry["id"]),
        entry["name"],
        cause,
        entry["acknowledged"],
        entry["latched"],
        inherited=True,
        escalated=entry.get("escalated") is True,
        repeat=entry.get("repeat") is True,
    )
