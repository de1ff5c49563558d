"""One connection to the broker, the same over paho-mqtt 1.6 and 2.x.

paho's own thread and its reconnection are not used: that thread dies silently on an exception, hides why an attempt
failed, and resends a queue that nobody bounds. Here `connect` blocks and explains its failure, nothing else blocks
unless given a timeout, and a broken connection is thrown away with all that it held. One thread uses it at a time.
"""

import contextlib
import select
import socket
import ssl
import time
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import paho.mqtt.client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from ecgd.broker.credentials import read_password, tls_context
from ecgd.broker.errors import BrokerError, NotUnderstoodError, explain_failure, explain_refusal
from ecgd.config.outputs import MqttSettings

LOGIN_TIMEOUT_S = 5.0
VERSION_PATIENCE_S = 0.5
MAX_PACKETS_PER_POLL = 200
MAX_BYTES_PER_POLL = 1 << 18
KEEPALIVE_CHECK_S = 0.5
# The kernel would otherwise queue minutes of waveform ahead of an alarm on a slow link.
SEND_BUFFER_BYTES = 32768
FIRST_REFUSAL_CODE = 0x80


class Incoming(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class Receipt(Protocol):
    mid: int

    def is_published(self) -> bool:
        """Whether the broker has answered the message or, at QoS 0, the socket has taken it."""


def connect(
    settings: MqttSettings,
    *,
    client_id: str = "",
    will: tuple[str, str] | None = None,
    max_incoming_bytes: int | None = None,
) -> "Connection":
    """Connects and logs in, which may take seconds. Raises BrokerError, or ConfigError for an unreadable credential.

    `will` is a topic and its payload, retained. `max_incoming_bytes` asks for MQTT 5, under which the broker holds
    back larger packets, marks every message that was published as retained, and says when it refuses a message.
    A broker without it gets 3.1.1.
    """
    if max_incoming_bytes is not None:
        with contextlib.suppress(NotUnderstoodError):
            return Connection(settings, client_id, will, max_incoming_bytes)
    return Connection(settings, client_id, will, None)


class Connection:
    """Every method but `close` raises BrokerError once the connection has broken."""

    def __init__(
        self, settings: MqttSettings, client_id: str, will: tuple[str, str] | None, max_incoming_bytes: int | None
    ) -> None:
        self._settings = settings
        self._version_5 = max_incoming_bytes is not None
        self._inbox = _Inbox()
        self._keepalive_due = 0.0
        self._client = _new_client(client_id, self._version_5, self._inbox)
        if settings.username:
            self._client.username_pw_set(settings.username, read_password(settings))
        if settings.tls:
            self._client.tls_set_context(tls_context(settings))
        if will:
            self._client.will_set(*will, qos=1, retain=True)
        properties: Any = None
        if self._version_5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = max_incoming_bytes
        try:
            self._client.connect(settings.host, settings.port, settings.keepalive_s, properties=properties)
            self._log_in()
        except (OSError, ValueError) as error:
            self.abandon()
            raise explain_failure(error, settings) from None

    def _log_in(self) -> None:
        with contextlib.suppress(BrokerError):
            link = self._socket()
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
        if not self._await_login(VERSION_PATIENCE_S if self._version_5 else LOGIN_TIMEOUT_S):
            if not self._version_5:
                raise TimeoutError
            self._tell_slow_from_old()
        if self._inbox.login_code != 0:
            self.abandon()
            raise explain_refusal(self._inbox.login_code, self._settings)

    def _await_login(self, timeout_s: float) -> bool:
        """Whether the broker has answered or hung up."""
        deadline = time.monotonic() + timeout_s
        with contextlib.suppress(BrokerError):
            while self._inbox.login_code is None:
                if time.monotonic() > deadline:
                    return False
                self._exchange(min(deadline - time.monotonic(), KEEPALIVE_CHECK_S))
        return True

    def _tell_slow_from_old(self) -> None:
        """A broker without MQTT 5 may misread the greeting and wait for more. It then answers a later one first."""
        try:
            Connection(self._settings, "", None, None).close()
        except BrokerError:
            if not self._await_login(VERSION_PATIENCE_S):
                self.abandon()
                raise
        self._await_login(VERSION_PATIENCE_S)

    @property
    def congested(self) -> bool:
        """Whether the socket has refused bytes that now wait in paho's unbounded queue."""
        return bool(self._client.want_write())

    def publish(self, topic: str, payload: str | bytes, *, qos: int = 0, retain: bool = False) -> Receipt:
        """Writes to the socket at once, as far as it has room."""
        try:
            receipt: Any = self._client.publish(topic, payload, qos, retain)
        except OSError as error:  # paho 1.6 catches a reset, but neither a TLS error nor an unreachable host.
            raise self._broken(error.strerror or "closed") from None
        self._check(receipt.rc)
        self._inbox.refused_ids.discard(receipt.mid)  # The ids wrap.
        return receipt  # type: ignore[no-any-return]

    def refused(self, receipt: Receipt) -> bool:
        """Whether the broker's answer was that it threw the message away. Only MQTT 5 can say so."""
        return receipt.mid in self._inbox.refused_ids

    def subscribe(self, filters: Sequence[str], *, qos: int = 1) -> None:
        """Does not wait: the broker takes packets in order, so it is in force for whatever is published next."""
        options = paho.SubscribeOptions(qos, retainAsPublished=True) if self._version_5 else qos  # type: ignore[attr-defined]
        try:
            self._check(self._client.subscribe([(topic, options) for topic in filters])[0])
        except OSError as error:
            raise self._broken(error.strerror or "closed") from None

    @property
    def subscription_refused(self) -> bool:
        return self._inbox.subscription_refused

    def poll(self, timeout_s: float = 0.0) -> list[Incoming]:
        """Sends, receives and keeps the connection alive; call it about once a second or more. It may return early."""
        try:
            self._exchange(min(timeout_s, KEEPALIVE_CHECK_S))
        except BrokerError:
            # What came before the break has been acknowledged, and will not come again. The next call raises.
            if not self._inbox.messages:
                raise
        messages, self._inbox.messages, self._inbox.bytes = self._inbox.messages, [], 0
        return messages

    def close(self) -> None:
        """Says goodbye, so that the broker discards the will."""
        with contextlib.suppress(OSError):
            self._client.disconnect()
        self.abandon()

    def abandon(self) -> None:
        """Hangs up, so that the broker publishes the will."""
        if (link := self._client.socket()) is not None:
            link.close()

    def _socket(self) -> socket.socket:
        link: socket.socket | None = self._client.socket()
        if link is None or link.fileno() < 0:
            raise self._broken("closed")
        return link

    def _exchange(self, timeout_s: float) -> None:
        try:
            for _ in range(MAX_PACKETS_PER_POLL):
                link = self._socket()
                # TLS may hold decrypted bytes of which the kernel knows nothing.
                decrypted = isinstance(link, ssl.SSLSocket) and link.pending() > 0
                writers = [link] if self.congested else []
                readable, writable, _ = select.select([link], writers, [], 0 if decrypted else max(timeout_s, 0))
                if writable:
                    self._check(self._client.loop_write())
                if not (readable or decrypted) or self._inbox.bytes > MAX_BYTES_PER_POLL:
                    break
                self._check(self._client.loop_read())
                timeout_s = 0
            if (now := time.monotonic()) >= self._keepalive_due:
                self._keepalive_due = now + KEEPALIVE_CHECK_S
                if self._client.loop_misc() or self._client.socket() is None:
                    raise self._broken("it stopped answering")
        except BrokerError:
            raise
        except Exception as error:  # paho lets its parser's exceptions through when a peer does not speak MQTT.
            raise self._broken(f"{type(error).__name__}: {error}") from None

    def _check(self, code: int) -> None:
        if code != paho.MQTT_ERR_SUCCESS:
            raise self._broken("closed by the other end")

    def _broken(self, how: str) -> BrokerError:
        self.abandon()
        return BrokerError(
            f"the connection to the broker at {self._settings.address} broke ({how}): check the broker and the network"
        )


class _Inbox:
    """paho's callbacks. They only take note, and accept the arguments of either version."""

    def __init__(self) -> None:
        self.login_code: int | None = None
        self.subscription_refused = False
        self.refused_ids: set[int] = set()
        self.messages: list[Incoming] = []
        self.bytes = 0

    def on_connect(self, _client: object, _data: object, _flags: object, reason: Any, *_: object) -> None:
        self.login_code = getattr(reason, "value", reason)

    def on_subscribe(self, _client: object, _data: object, _id: int, reasons: Any, *_: object) -> None:
        self.subscription_refused |= any(getattr(each, "value", each) >= FIRST_REFUSAL_CODE for each in reasons)

    def on_publish(self, _client: object, _data: object, message_id: int, reason: Any, *_: object) -> None:
        if getattr(reason, "value", reason) >= FIRST_REFUSAL_CODE:
            self.refused_ids.add(message_id)

    def on_message(self, _client: object, _data: object, message: Any) -> None:
        self.bytes += len(message.payload)
        with contextlib.suppress(UnicodeDecodeError):
            self.messages.append(Incoming(message.topic, message.payload, bool(message.retain)))


def _new_client(client_id: str, version_5: bool, inbox: _Inbox) -> Any:
    options: dict[str, Any] = {"client_id": client_id, "protocol": paho.MQTTv5 if version_5 else paho.MQTTv311}
    if callback_versions := getattr(paho, "CallbackAPIVersion", None):
        options["callback_api_version"] = callback_versions.VERSION2
    client = paho.Client(reconnect_on_failure=False, **options)
    client.on_connect, client.on_subscribe, client.on_message = inbox.on_connect, inbox.on_subscribe, inbox.on_message
    if callback_versions:
        client.on_publish = inbox.on_publish
    else:
        _pass_on_reasons(client, inbox)
    return client


def _pass_on_reasons(client: Any, inbox: _Inbox) -> None:
    """paho 1.6 reads the reason in a PUBACK and tells nobody. That series has ended, so its insides stay."""
    handle = client._handle_pubackcomp

    def note_and_handle(kind: str) -> Any:
        packet = client._in_packet["packet"]
        if len(packet) > 2:
            inbox.on_publish(client, None, int.from_bytes(packet[:2]), packet[2])
        return handle(kind)

    client._handle_pubackcomp = note_and_handle
