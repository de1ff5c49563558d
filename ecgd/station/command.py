"""Sends one command to a bed, and waits for its answer."""

import time
import uuid
from collections.abc import Mapping
from contextlib import closing
from typing import Any

from ecgd.broker.connection import connect
from ecgd.config.outputs import MqttSettings
from ecgd.errors import EcgdError
from ecgd.messages.envelope import to_json
from ecgd.station.payload import Payload

HOPELESS_WAIT_S = 1.0
"""How long to wait for a bed whose retained messages say that it will not answer."""


def send_command(
    settings: MqttSettings, device: str, name: str, arguments: Mapping[str, Any], timeout_s: float
) -> Payload:
    """The bed's reply. Raises EcgdError if it refuses or does not answer."""
    base, request_id = f"{settings.prefix}/{device}/", uuid.uuid4().hex
    heard: dict[str, Payload] = {}
    with closing(connect(settings)) as connection:
        connection.subscribe([base + topic for topic in ("reply", "status", "info")])
        connection.publish(f"{base}cmd/{name}", to_json({**arguments, "request_id": request_id}), qos=1)
        sent_s = time.monotonic()
        while time.monotonic() - sent_s < (min(HOPELESS_WAIT_S, timeout_s) if _obstacle(heard) else timeout_s):
            for message in connection.poll(0.1):
                payload = Payload.parse(message.payload) or Payload({})
                if payload.text("request_id") != request_id:
                    heard[message.topic.removeprefix(base)] = payload
                elif payload.flag("ok"):
                    return payload
                else:
                    raise EcgdError(f"{device} refused '{name}': {payload.text('error', 500)}")
    if "status" not in heard:
        raise EcgdError(f"no bed '{device}' is known to the broker at {settings.address}: 'ecgd watch' lists the beds")
    unanswered = (
        f"did not answer in {timeout_s:g} s, and may or may not have acted: check with 'ecgd watch {device}', and that "
        "the broker lets this user send commands"
    )
    raise EcgdError(f"{device} {_obstacle(heard) or unanswered}")


def _obstacle(heard: Mapping[str, Payload]) -> str | None:
    if "status" in heard and (state := heard["status"].name("state")) != "online":
        return f"is {state or 'in an unknown state'}: check its monitor and its network, then send the command again"
    if "info" in heard and heard["info"].fields.get("commands") is False:
        return "takes no commands: set mqtt.commands = true on that bed"
    return None
