"""One connection to the broker, which keeps within the limits that the broker states.

paho's own thread and its reconnection are not used: that thread dies silently on an exception, hides why an attempt
failed, and resends a queue that nobody bounds. Here `connect` blocks and explains its failure, nothing else blocks
unless given a timeout, and a broken connection is thrown away with all that it held. One thread uses it at a time.
"""

import contextlib
import secrets
import select
import socket
import ssl
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from ecgd.broker import errors
from ecgd.broker.credentials import read_password, tls_context
from ecgd.broker.errors import BrokerError, LoginError, NotUnderstoodError, explain_failure, explain_refusal
from ecgd.broker.limits import BrokerLimits
from ecgd.broker.paho_client import DismissedError, Inbox, limit_unacknowledged, new_client, send_ping, write_unanswered
from ecgd.broker.paho_client import Incoming as Incoming
from ecgd.config.outputs import MqttSettings

LOGIN_TIMEOUT_S = 5.0
VERSION_PATIENCE_S = 0.5
MAX_PACKETS_PER_POLL = 200
MAX_BYTES_PER_POLL = 1 << 18
KEEPALIVE_CHECK_S = 0.5
SEND_BUFFER_BYTES = 8192
"""The kernel doubles it. Left alone, it would queue minutes of waveform ahead of an alarm on a slow link."""
MAX_INCOMING_BYTES = 2 << 20
MAX_WAITING_MESSAGES = 1000


class Receipt:
    """What became of one message."""

    __slots__ = ("code",)

    def __init__(self, code: int | None = None) -> None:
        self.code = code
        """The reason code of the broker's answer, once there is one."""

    def is_published(self) -> bool:
        """Whether the broker has answered the message or, at QoS 0, the socket has taken it."""
        return self.code is not None

    @property
    def refusal(self) -> str | None:
        """Why the message was thrown away. Only MQTT 5 can say so."""
        return errors.explain_code(self.code) if self.code and self.code >= errors.FIRST_REFUSAL_CODE else None


class Will(NamedTuple):
    topic: str
    payload: str
    qos: int = 1
    retain: bool = True


def connect(
    settings: MqttSettings,
    *,
    client_id: str | None = None,
    will: tuple[str, str] | None = None,
    max_incoming_bytes: int | None = MAX_INCOMING_BYTES,
) -> "Connection":
    """Connects and logs in, which may take seconds. Raises BrokerError, or ConfigError for an unreadable credential.

    `will` is a topic and its payload, retained where the broker can. It asks for MQTT 5, under which the broker holds
    back packets over `max_incoming_bytes`, marks every message that was published as retained, and says when it
    refuses a message. A broker without it gets 3.1.1, as does any with None for that size.
    """
    client_id = client_id or _unique_client_id()
    wanted = Will(*will) if will else None
    while True:
        try:
            return Connection(settings, client_id, wanted, max_incoming_bytes)
        except LoginError as error:
            if isinstance(error, NotUnderstoodError) and max_incoming_bytes is not None:
                max_incoming_bytes = None
            elif wanted and wanted.qos and error.code == errors.QOS_UNSUPPORTED:
                wanted = wanted._replace(qos=0)
            elif wanted and wanted.retain and error.code == errors.RETAIN_UNSUPPORTED:
                wanted = wanted._replace(retain=False)
            else:
                raise


def _unique_client_id() -> str:
    """Every broker must take up to 23 letters and digits. It may refuse an empty id."""
    return f"ecgd{secrets.token_hex(8)}"


class Connection:
    """Every method but `close` raises BrokerError once the connection has broken."""

    def __init__(
        self, settings: MqttSettings, client_id: str, will: Will | None, max_incoming_bytes: int | None
    ) -> None:
        self._settings = settings
        self._version_5 = max_incoming_bytes is not None
        self._inbox = Inbox()
        self._keepalive_due = 0.0
        self._in_flight: dict[int, Receipt] = {}
        self._unwritten: list[Receipt] = []
        self._waiting: deque[tuple[Receipt, str, bytes, bool]] = deque()
        self._client = new_client(client_id, self._version_5, self._inbox)
        if settings.username:
            self._client.username_pw_set(settings.username, read_password(settings))
        if settings.tls:
            self._client.tls_set_context(tls_context(settings))
        if will:
            self._client.will_set(*will)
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
        try:
            return self._await(lambda: self._inbox.login_code is not None, timeout_s)
        except BrokerError:
            return True

    def _await(self, done: Callable[[], bool], timeout_s: float) -> bool:
        deadline = time.monotonic() + timeout_s
        while not done():
            if time.monotonic() > deadline:
                return False
            self._exchange(min(deadline - time.monotonic(), KEEPALIVE_CHECK_S))
        return True

    def _tell_slow_from_old(self) -> None:
        """A broker without MQTT 5 may misread the greeting and wait for more. It then answers a later one first."""
        try:
            Connection(self._settings, _unique_client_id(), None, None).close()
        except BrokerError:
            if not self._await_login(VERSION_PATIENCE_S):
                self.abandon()
                raise
        self._await_login(VERSION_PATIENCE_S)

    @property
    def congested(self) -> bool:
        """Whether the socket has refused bytes that now wait in paho's unbounded queue."""
        return bool(self._client.want_write())

    @property
    def limits(self) -> BrokerLimits:
        return self._inbox.limits

    def answers_ping(self) -> bool:
        """Waits for the answer, and raises nothing."""
        try:
            return self._await(send_ping(self._client), LOGIN_TIMEOUT_S)
        except (BrokerError, OSError):
            return False

    def trickle(self, most_bytes: int) -> None:
        """Keeps no more than this on the network at once, so that other traffic queues behind little."""
        limit_unacknowledged(self._client, most_bytes)

    def publish(self, topic: str, payload: str | bytes, *, qos: int = 0, retain: bool = False) -> Receipt:
        """Writes to the socket at once, as far as it has room and the broker allows. `poll` sends the rest in order."""
        limits = self._inbox.limits
        encoded = payload.encode() if isinstance(payload, str) else payload
        if len(encoded) > limits.payload_bytes(topic):
            return Receipt(errors.TOO_LARGE)
        receipt, retain = Receipt(), retain and limits.retains
        if not (qos and limits.qos):
            self._write_unanswered(receipt, topic, encoded, retain)
        elif len(self._waiting) >= MAX_WAITING_MESSAGES:
            receipt.code = errors.QUOTA_EXCEEDED
        else:
            self._waiting.append((receipt, topic, encoded, retain))
            self._fill_window()
        return receipt

    def _fill_window(self) -> None:
        while self._waiting and len(self._in_flight) < self.limits.in_flight:
            receipt, topic, payload, retain = self._waiting.popleft()
            try:
                record = self._client.publish(topic, payload, 1, retain)
            except OSError as error:  # paho 1.6 catches a reset, but neither a TLS error nor an unreachable host.
                raise self._broken(error.strerror or "closed") from None
            self._check(record.rc)
            self._in_flight[record.mid] = receipt

    def _write_unanswered(self, receipt: Receipt, topic: str, payload: bytes, retain: bool) -> None:
        self._socket()
        try:
            self._check(write_unanswered(self._client, topic, payload, retain, self._version_5))
        except OSError as error:
            raise self._broken(error.strerror or "closed") from None
        self._unwritten.append(receipt)
        self._note_written()

    def _note_written(self) -> None:
        if not self.congested:
            while self._unwritten:
                self._unwritten.pop().code = 0

    def _take_answers(self) -> None:
        answers, self._inbox.answers = self._inbox.answers, []
        for message_id, code in answers:
            if receipt := self._in_flight.pop(message_id, None):
                receipt.code = code

    def subscribe(self, filters: Sequence[str], *, qos: int = 1) -> None:
        """Does not wait: the broker takes packets in order, so it is in force for whatever is published next."""
        if not self.limits.wildcards and any(mark in topic for topic in filters for mark in "+#"):
            self.close()
            raise BrokerError(f"the broker at {self._settings.address} takes no wildcard subscriptions: allow them")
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
                if self._inbox.answers:
                    self._take_answers()
                    self._fill_window()
            self._note_written()
            if (now := time.monotonic()) >= self._keepalive_due:
                self._keepalive_due = now + KEEPALIVE_CHECK_S
                if self._client.loop_misc() or self._client.socket() is None:
                    raise self._broken("it stopped answering")
        except BrokerError:
            raise
        except DismissedError as error:
            raise self._broken(str(error)) from None
        except Exception as error:  # paho lets its parser's exceptions through when a peer does not speak MQTT.
            raise self._broken(f"{type(error).__name__}: {error}") from None

    def _check(self, code: int) -> None:
        if code != paho.MQTT_ERR_SUCCESS:
            raise self._broken("closed by the other end")

    def _broken(self, how: str) -> BrokerError:
        self._take_answers()
        self.abandon()
        return BrokerError(
            f"the connection to the broker at {self._settings.address} broke ({how}): check the broker and the network"
        )
