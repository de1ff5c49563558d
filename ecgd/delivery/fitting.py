"""Cuts the two large payloads down to what a broker takes. Payloads are ASCII, so a character is a byte."""

import json

from ecgd.messages.envelope import to_json

RHYTHM_LEADS = ("II", "V1", "I", "V5")
"""A strip keeps these longest, in this order: they show P waves and the origin of a wide beat best."""


def fit_strip(payload: str, room_bytes: int) -> str | None:
    """With as many leads as fit, or None where not even one does. Leads that were off go first."""
    if len(payload) <= room_bytes:
        return payload
    strip = json.loads(payload)
    leads_uv = strip["leads_uv"]

    def worth(lead: str) -> tuple[bool, int]:
        mostly_on = 2 * leads_uv[lead].count(None) < len(leads_uv[lead])
        return mostly_on, -RHYTHM_LEADS.index(lead) if lead in RHYTHM_LEADS else -len(RHYTHM_LEADS)

    strip["leads_left_out"] = []
    for lead in sorted(leads_uv, key=worth)[:-1]:
        del leads_uv[lead]
        strip["leads_left_out"].append(lead)
        if len(payload := to_json(strip)) <= room_bytes:
            return payload
    return None


def fit_history(payload: str, room_bytes: int) -> str | None:
    """With as many of the newest events as fit, or None where not even one does."""
    if len(payload) <= room_bytes:
        return payload
    history = json.loads(payload)
    excess = len(payload) - room_bytes
    while excess > 0 and len(history["events"]) > 1:
        excess -= len(to_json(history["events"].pop(0))) + 1
    return to_json(history) if excess <= 0 else None
