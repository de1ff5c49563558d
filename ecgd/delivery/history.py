"""The newest alarm events and strips, for a station that was away when the broker passed them on."""

import json
from collections import deque
from collections.abc import Mapping
from typing import Any

from ecgd.delivery.store import Contents, Entry
from ecgd.messages.daemon import HISTORY_EVENTS, HISTORY_STRIPS
from ecgd.messages.envelope import to_json


class History:
    def __init__(self, stored: Contents) -> None:
        state = stored.state or {}
        # 1.0.0 kept no history, but may have left events in the outbox.
        waiting = (json.loads(entry.payload) for entry in stored.entries if entry.topic == "alarm")
        self.events: deque[Mapping[str, Any]] = deque(state.get("history", waiting), maxlen=HISTORY_EVENTS)
        self.strips = deque(stored.kept, maxlen=HISTORY_STRIPS)
        self.revision = 0
        """Grows with each change."""

    def add(self, topic: str, fields: Mapping[str, Any], payload: str) -> None:
        """Takes an alarm event or a strip. A snapshot belongs to no alarm, and is not kept."""
        if topic == "alarm":
            self.events.append(fields)
        elif fields["id"] is not None:
            self.strips.append(Entry(fields["id"], topic, payload))
        self.revision += 1

    def body(self) -> dict[str, Any]:
        return {"events": list(self.events), "strips": [strip.key for strip in self.strips]}

    def strip(self, alarm_id: object) -> str | None:
        return next((strip.payload for strip in self.strips if strip.key == alarm_id), None)

    def newest_payloads(self, count: int) -> list[str]:
        return [to_json(event) for event in list(self.events)[max(len(self.events) - count, 0) :]]
