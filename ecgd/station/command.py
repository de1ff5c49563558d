"""Sends one command to a bed, and waits for its answer."""

import time
import uuid
from collections.abc import Mapping
from contextlib import closing
from typing import Any

from ecgd.broker.connection import Receipt, connect
from ecgd.config.outputs import MqttSettings
from ecgd.errors import EcgdError
from ecgd.messages.envelope import to_json
from ecgd.station.payload import Payload

HOPELESS_WAIT_S = 1.0
"""How long to wait for a bed whose retained messages say that it will not answer."""
MAX_ERROR_CHARACTERS = 500
TAKES_NO_COMMANDS = "takes no commands: set mqtt.commands = true on that bed"


class Request:
    """One command on its way."""

    def __init__(self, settings: MqttSettings, device: str, name: str, arguments: Mapping[str, Any]) -> None:
        self.id = uuid.uuid4().hex
        self.device = device
        self.topic = f"{settings.prefix}/{device}/cmd/{name}"
        self.payload = to_json({**arguments, "request_id": self.id})
        self._name, self._login = name, settings.username

    def check_taken(self, receipt: Receipt) -> None:
        """Raises EcgdError if the broker has thrown the command away."""
        if receipt.refusal:
            who = f"the login {self._login}" if self._login else "this login"
            raise EcgdError(
                f"the broker refused '{self._name}' for {self.device} ({receipt.refusal}): "
                f"its ACL must let {who} write {self.topic}, as it lets the station's"
            )

    def check_reply(self, reply: Payload) -> Payload:
        """Raises EcgdError if the bed has refused the command."""
        if not reply.flag("ok"):
            raise EcgdError(f"{self.device} refused '{self._name}': {reply.text('error', MAX_ERROR_CHARACTERS)}")
        return reply


def send_command(
    settings: MqttSettings, device: str, name: str, arguments: Mapping[str, Any], timeout_s: float
) -> Payload:
    """The bed's reply. Raises EcgdError if it refuses or does not answer."""
    base, request = f"{settings.prefix}/{device}/", Request(settings, device, name, arguments)
    heard: dict[str, Payload] = {}
    with closing(connect(settings)) as connection:
        connection.subscribe([base + topic for topic in ("reply", "status", "info")])
        receipt = connection.publish(request.topic, request.payload, qos=1)
        sent_s = time.monotonic()
        while time.monotonic() - sent_s < (min(HOPELESS_WAIT_S, timeout_s) if _obstacle(heard) else timeout_s):
            for message in connection.poll(0.1):
                payload = Payload.parse(message.payload) or Payload({})
                if payload.text("request_id") == request.id:
                    return request.check_reply(payload)
                heard[message.topic.removeprefix(base)] = payload
            request.check_taken(receipt)
        if connection.subscription_refused:
            raise EcgdError(f"the broker does not let this login read {base}reply, so the outcome is unknown")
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
        return TAKES_NO_COMMANDS
    return None
