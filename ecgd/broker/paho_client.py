"""paho's client, the same in 1.6 and 2.x. This file alone knows their differences and their private parts."""

import contextlib
import fcntl
import sys
import termios
from collections.abc import Callable
from typing import Any, NamedTuple

import paho.mqtt.client as paho

from ecgd.broker.errors import DISMISSED, FIRST_REFUSAL_CODE, UNSPECIFIED, explain_code
from ecgd.broker.limits import BrokerLimits, read_limits

PUBLISH = 0x30
NO_PROPERTIES = b"\0"


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class DismissedError(Exception):
    """The broker has ended the connection, and said why."""


class Inbox:
    """paho's callbacks. They only take note, and accept the arguments of either version."""

    def __init__(self) -> None:
        self.login_code: int | None = None
        self.limits = BrokerLimits()
        self.subscription_refused = False
        self.answers: list[tuple[int, int]] = []
        """The message id and the reason code of each PUBACK."""
        self.messages: list[Incoming] = []
        self.bytes = 0

    def on_connect(self, client: Any, _data: object, _flags: object, reason: Any, properties: object = None) -> None:
        self.login_code = getattr(reason, "value", reason)
        self.limits = read_limits(properties)
        if self.limits.keepalive_s:
            client._keepalive = min(client._keepalive, self.limits.keepalive_s)  # paho does this from 2.2 on.

    def on_subscribe(self, _client: object, _data: object, _id: int, reasons: Any, *_: object) -> None:
        self.subscription_refused |= any(getattr(each, "value", each) >= FIRST_REFUSAL_CODE for each in reasons)

    def on_message(self, _client: object, _data: object, message: Any) -> None:
        self.bytes += len(message.payload)
        with contextlib.suppress(UnicodeDecodeError):
            self.messages.append(Incoming(message.topic, message.payload, bool(message.retain)))


def new_client(client_id: str, version_5: bool, inbox: Inbox) -> Any:
    options: dict[str, Any] = {"client_id": client_id, "protocol": paho.MQTTv5 if version_5 else paho.MQTTv311}
    if callback_versions := getattr(paho, "CallbackAPIVersion", None):
        options["callback_api_version"] = callback_versions.VERSION2
    client = paho.Client(reconnect_on_failure=False, **options)
    client.on_connect, client.on_subscribe, client.on_message = inbox.on_connect, inbox.on_subscribe, inbox.on_message
    _take_over_reasons(client, inbox)
    return client


def write_unanswered(client: Any, topic: str, payload: bytes, retain: bool, version_5: bool) -> int:
    """A PUBLISH at QoS 0. Gives paho's result code, or raises OSError.

    paho's `publish` makes a lock and a record for each, which costs a bed a tenth of its processor time.
    """
    name = topic.encode()
    body = b"".join((len(name).to_bytes(2), name, NO_PROPERTIES if version_5 else b"", payload))
    header, length = [PUBLISH | retain], len(body)
    while length > 0x7F:
        header.append(length & 0x7F | 0x80)
        length >>= 7
    packet = bytes([*header, length]) + body
    if not client.want_write():
        with contextlib.suppress(BlockingIOError):
            packet = packet[client._sock_send(packet) :]
    # Queued as of no type, paho only writes it.
    return int(client._packet_queue(0, packet, 0, 0)) if packet else 0


def send_ping(client: Any) -> Callable[[], bool]:
    """Gives a call that says whether the answer has come. Raises OSError."""
    if client._send_pingreq():
        raise ConnectionError
    return lambda: not client._ping_t


def limit_unacknowledged(client: Any, most_bytes: int) -> None:
    """A small SO_SNDBUF would not do, as Linux takes up to 64 kB of one write whatever its size."""
    send = client._sock_send

    def send_some(data: bytes) -> int:
        held_bytes = int.from_bytes(fcntl.ioctl(client.socket(), termios.TIOCOUTQ, bytes(4)), sys.byteorder)
        if held_bytes > most_bytes // 2:
            raise BlockingIOError
        return int(send(data[: most_bytes // 2]))

    client._sock_send = send_some


def _take_over_reasons(client: Any, inbox: Inbox) -> None:
    """paho 1.6 passes no reason on. All raise on a PUBACK with 0x95, mosquitto's answer to a large message."""
    handle_answer = client._handle_pubackcomp

    def note_answer(kind: str) -> Any:
        packet = client._in_packet["packet"]
        inbox.answers.append((int.from_bytes(packet[:2]), packet[2] if len(packet) > 2 else 0))
        client._in_packet.update(packet=packet[:2], remaining_length=2)
        return handle_answer(kind)

    def note_dismissal() -> None:
        packet = client._in_packet["packet"]
        raise DismissedError(f"{DISMISSED}: {explain_code(packet[0] if packet else UNSPECIFIED)}")

    client._handle_pubackcomp, client._handle_disconnect = note_answer, note_dismissal
