"""Shows the bed in Home Assistant, by the device discovery of its MQTT integration (release 2024.11 or later).

All entities read one small state message that is repeated and never retained, so they expire together. The bed's own
topics would not do: `alarms` comes only on a change, and a retained measurement would look fresh after a restart.
"""

import re
from collections.abc import Mapping
from typing import Any

from ecgd import __version__
from ecgd.config.settings import Settings
from ecgd.messages.envelope import FORMAT_VERSION, Message, to_json
from ecgd.outputs.output import Bed, Output

STATE_TOPIC = "home_assistant"
STATE_PERIOD_S = 2.0
EXPIRE_S = 7
"""Three periods and a little, for the state at Home Assistant and for a measurement here."""
NO_ALARM = "no alarm"


def _number(name: str, unit: str) -> dict[str, str]:
    return {"platform": "sensor", "name": name, "unit_of_measurement": unit, "state_class": "measurement"}


ENTITIES = {
    "hr_bpm": _number("Heart rate", "bpm") | {"icon": "mdi:heart-pulse"},
    "pvc_per_min": _number("Ventricular beats", "/min"),
    "qrs_ms": _number("QRS", "ms"),
    "qtc_fridericia_ms": _number("QTc", "ms"),
    "rhythm": {"platform": "sensor", "name": "Rhythm"},
    "quality_verdict": {"platform": "sensor", "name": "Signal"},
    "alarm": {"platform": "sensor", "name": "Gravest alarm"},
    "high_alarm": {"platform": "binary_sensor", "name": "High-priority alarm", "device_class": "problem"},
    "standby": {"platform": "binary_sensor", "name": "Standby"},
}
FROM_VITALS = ("hr_bpm", "pvc_per_min", "rhythm", "quality_verdict")
FROM_MEASUREMENTS = ("qrs_ms", "qtc_fridericia_ms")


def discovery(settings: Settings) -> tuple[str, dict[str, Any]]:
    """The topic and the payload."""
    root = f"{settings.mqtt.prefix}/{settings.device}"
    # The topic's ids take only these characters. Beds of one name under two prefixes must not share it.
    node_id, object_id = (re.sub(r"[^a-zA-Z0-9_-]", _escape, name) for name in (settings.device, settings.mqtt.prefix))
    components = {
        # A null is rendered as None, which makes the state unknown.
        key: entity
        | {"unique_id": f"{root}/{key}", "value_template": f"{{{{ value_json.{key} }}}}", "expire_after": EXPIRE_S}
        for key, entity in ENTITIES.items()
    }
    return f"{settings.home_assistant.prefix}/device/{node_id}/{object_id}/config", {
        "device": {"identifiers": [root], "name": settings.device, "model": "ecgd", "sw_version": __version__},
        "origin": {"name": "ecgd", "sw_version": __version__},
        "availability_topic": f"{root}/status",
        # Home Assistant would pass over `lost`, as it knows only these two words.
        "availability_template": "{{ 'online' if value_json.state == 'online' else 'offline' }}",
        "state_topic": f"{root}/{STATE_TOPIC}",
        "components": components,
    }


def _escape(character: re.Match[str]) -> str:
    return f"_{ord(character[0]):x}"


def _switch(on: object) -> str:
    return "ON" if on else "OFF"


class HomeAssistant(Output):
    def __init__(self, bed: Bed) -> None:
        super().__init__(bed)
        topic, payload = discovery(bed.settings)
        bed.publish(topic, to_json(payload), True)
        self._state_topic = payload["state_topic"]
        self._latest: dict[str, Message] = {}
        self._due_t = 0.0

    def message(self, message: Message) -> None:
        if message.topic not in ("vitals", "measurements", "alarms", "info"):
            return
        self._latest[message.topic] = message
        if message.topic in ("alarms", "info"):
            # The next vitals then carry the change, with the rate that belongs to it.
            self._due_t = 0.0
        elif message.topic == "vitals" and message.t >= self._due_t:
            self._due_t = message.t + STATE_PERIOD_S
            self.bed.publish(self._state_topic, to_json(self._state(message)), False)

    def _state(self, vitals: Message) -> dict[str, Any]:
        measured = self._body("measurements", newer_than_t=vitals.t - EXPIRE_S)
        active = self._body("alarms").get("active", ())
        return {
            "v": FORMAT_VERSION,
            **{key: vitals.body[key] for key in FROM_VITALS},
            **{key: measured.get(key) for key in FROM_MEASUREMENTS},
            "alarm": active[0]["name"] if active else NO_ALARM,
            "high_alarm": _switch(any(alarm["priority"] == "high" for alarm in active)),
            "standby": _switch(self._body("info").get("standby")),
        }

    def _body(self, topic: str, newer_than_t: float = -1.0) -> Mapping[str, Any]:
        message = self._latest.get(topic)
        return message.body if message and message.t > newer_than_t else {}
