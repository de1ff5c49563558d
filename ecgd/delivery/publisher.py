"""Everything that a bed says over MQTT. It is driven by the processing loop, and never waits until `close`."""

import functools
import time
from collections import deque
from collections.abc import Callable

from ecgd.broker.connection import Connection, Incoming, Receipt, connect
from ecgd.broker.errors import BrokerError
from ecgd.config.settings import Settings
from ecgd.delivery.broker_link import BrokerLink
from ecgd.delivery.outbox import Outbox
from ecgd.delivery.sender import Delivery
from ecgd.journal import Journal, Level
from ecgd.messages.daemon import State
from ecgd.messages.topics import TOPICS

IDLE_POLL_S = 0.075
# How many bytes at QoS 0 may queue behind a full socket. The waveform is shed first, and alarms never.
WAVEFORM_ALLOWANCE_BYTES = 8192
OTHER_ALLOWANCE_BYTES = 65536
MAX_WAITING_REPLIES = 64
REPLY_WINDOW = 5
MAX_INCOMING_BYTES = 2 << 20
"""Far over the size of a command, so that most that are too large can still be told so."""
ECHO_TIMEOUT_S = 10.0
GOODBYE_S = 2.0
GOODBYE_POLL_S = 0.01


class Publisher:
    def __init__(self, settings: Settings, outbox: Outbox, journal: Journal, status: Callable[[State], str]) -> None:
        """`status` makes the payload of that topic for the present moment."""
        self._mqtt = settings.mqtt
        self._root = f"{settings.mqtt.prefix}/{settings.device}"
        self._outbox = outbox
        self._journal = journal
        self._status = status
        self._delivery = Delivery(outbox, self._root)
        self._connection: Connection | None = None
        self._retained: dict[str, str] = {}
        self._unsent: dict[str, str] = {}
        """The newest payload of each retained QoS 1 topic, until it is sent."""
        self._receipts: dict[str, Receipt] = {}
        self._replies: deque[str] = deque(maxlen=MAX_WAITING_REPLIES)
        self._reply_receipts: list[Receipt] = []
        self._queued_bytes = 0
        self._poll_at = 0.0
        self._echo_due: float | None = None
        self._unheard: str | None = None
        self._judged_status: Receipt | None = None
        self._status_refused = False
        self._told_refusal: str | None = None
        self._leaving = False
        self.link = BrokerLink(settings.mqtt.address, self._prepare_connection, journal, time.monotonic())
        self.shed = 0

    @property
    def connected(self) -> bool:
        return self._connection is not None

    @property
    def state(self) -> str:
        """In a word or two."""
        return "not connected" if not self.connected else "may not hear this bed" if self.doubt else "connected"

    @property
    def doubt(self) -> str | None:
        """Why a connection that stands may be of no use."""
        return (self._refusal or self._unheard) if self.connected else None

    def fault(self, now: float) -> str | None:
        """The cause of `broker_lost`."""
        # It stands through a reconnection, which cures nothing.
        return self.link.fault(now) or self._refusal

    @property
    def _refusal(self) -> str | None:
        topic = "status" if self._status_refused else self._delivery.refused
        return topic and (
            f"the broker at {self._mqtt.address} refuses this bed's messages on {self._root}/{topic}: "
            "check that its ACL lets this login write them, and that device_id and mqtt.username agree"
        )

    @property
    def busy(self) -> bool:
        """Whether `advance` should be called again within milliseconds."""
        return self._connection is not None and bool(self._delivery.busy or self._unsent or self._replies)

    def send(self, now: float, topic: str, payload: str) -> None:
        """For every topic but those of the outbox."""
        kind = TOPICS[topic]
        if kind.retain:
            self._retained[topic] = payload
        if kind.qos == 0:
            try:
                self._send_or_shed(topic, payload, kind.retain)
            except BrokerError as error:
                self._broke(now, error)
        elif kind.retain:
            self._unsent[topic] = payload
        else:
            self._replies.append(payload)

    def advance(self, now: float) -> list[Incoming]:
        """Moves all traffic on. Gives the commands that have come, each with its name for a topic."""
        try:
            if self._connection is None:
                self._connection = self.link.try_connection(now)
                if self._connection is None:
                    return []
                self._greet(now, self._connection)
            incoming: list[Incoming] = []
            pending = self.busy
            if pending or now >= self._poll_at or self._connection.congested:
                self._poll_at = now + IDLE_POLL_S
                incoming = self._sort(self._connection.poll())
                self._check_heard(now, self._connection)
            if (pending or self._outbox) and not self._outbox.holding(now):
                self._send_reliably(now, self._connection)
        except BrokerError as error:
            self._broke(now, error)
            return []
        return incoming

    def close(self) -> None:
        """Delivers what it can in a bounded time, then says `offline`. If that fails, the will says `lost`."""
        self._work_until(lambda: not self.busy)
        self._leaving = True
        self.send(time.monotonic(), "status", self._status("offline"))
        said = self._work_until(lambda: "status" not in self._unsent and self._receipts["status"].is_published())
        if self._connection is not None:
            (self._connection.close if said else self._connection.abandon)()

    def _work_until(self, done: Callable[[], bool]) -> bool:
        deadline = time.monotonic() + GOODBYE_S
        while self._connection is not None and (now := time.monotonic()) < deadline:
            if done():
                return True
            self._poll_at = now
            self.advance(now)
            time.sleep(GOODBYE_POLL_S)
        return False

    def _prepare_connection(self) -> Callable[[], Connection]:
        # With a fixed client id the broker ends a half-open connection, and sends its will, before it takes the next.
        return functools.partial(
            connect,
            self._mqtt,
            client_id=self._root.replace("/", ":"),
            will=(f"{self._root}/status", self._status("lost")),
            max_incoming_bytes=MAX_INCOMING_BYTES,
        )

    def _greet(self, now: float, connection: Connection) -> None:
        """The broker may have lost all that it retained, or have refused it."""
        if self._leaving:
            return
        connection.subscribe([f"{self._root}/status", *([f"{self._root}/cmd/+"] if self._mqtt.commands else [])])
        self._retained["status"] = online = self._status("online")
        self._receipts = {"status": connection.publish(f"{self._root}/status", online, qos=1, retain=True)}
        self._echo_due, self._unheard = now + ECHO_TIMEOUT_S, None
        self._unsent = {}
        for topic, payload in list(self._retained.items()):
            if topic == "status":
                continue
            if TOPICS[topic].qos:
                self._unsent[topic] = payload
            else:
                self._send_or_shed(topic, payload, retain=True)

    def _sort(self, incoming: list[Incoming]) -> list[Incoming]:
        commands = []
        for message in incoming:
            folder, _, name = message.topic.rpartition("/")
            if folder == f"{self._root}/cmd" and self._mqtt.commands:
                commands.append(message._replace(topic=name))
            elif message.payload == self._retained["status"].encode():
                self._echo_due = self._unheard = None
            elif self._echo_due is None and b'"lost"' in message.payload:
                # The will of an earlier connection has come late, and would stand for as long as this one lasts.
                self._unsent["status"] = self._retained["status"]
        return commands

    def _check_heard(self, now: float, connection: Connection) -> None:
        """Under MQTT 3.1.1 a broker acknowledges what its ACL makes it throw away, and only the echo shows it."""
        if (receipt := self._receipts["status"]).is_published() and receipt is not self._judged_status:
            self._judged_status, self._status_refused = receipt, connection.refused(receipt)
        if (refusal := self._refusal) != self._told_refusal:
            self._told_refusal = refusal
            text = (
                f"Not heard, monitoring goes on: {refusal}" if refusal else "The broker takes this bed's messages again"
            )
            level = Level.WARNING if refusal else Level.NOTICE
            self._journal.log(level, "broker", text, repeats="echo", broker=self._mqtt.address)
        if self._echo_due is None or now <= self._echo_due:
            return
        if self._status_refused:
            self._greet(now, connection)
        else:
            self._echo_due = None
            self._unheard = (
                f"The broker does not hand back {self._root}/status, so it may be discarding this bed's messages: "
                "check that its ACL lets this login write the bed's topics and read that one"
            )
            self._journal.log(Level.WARNING, "broker", self._unheard, repeats="echo", broker=self._mqtt.address)

    def _send_reliably(self, now: float, connection: Connection) -> None:
        was_refused = self._delivery.refused
        self._delivery.advance(now, connection)
        if was_refused and not self._delivery.refused:
            self._greet(now, connection)
        # The present state does not wait behind a backlog. One in flight a topic bounds what a dead link can hold.
        for topic in list(self._unsent):
            if topic not in self._receipts or self._receipts[topic].is_published():
                payload = self._unsent.pop(topic)
                self._receipts[topic] = connection.publish(f"{self._root}/{topic}", payload, qos=1, retain=True)
        self._reply_receipts = [receipt for receipt in self._reply_receipts if not receipt.is_published()]
        while self._replies and len(self._reply_receipts) < REPLY_WINDOW:
            self._reply_receipts.append(connection.publish(f"{self._root}/reply", self._replies.popleft(), qos=1))

    def _send_or_shed(self, topic: str, payload: str, retain: bool) -> None:
        if self._connection is None:
            self.shed += 1
            return
        if not self._connection.congested:
            self._queued_bytes = 0
        elif self._queued_bytes > (WAVEFORM_ALLOWANCE_BYTES if topic == "waveform" else OTHER_ALLOWANCE_BYTES):
            self.shed += 1
            return
        self._queued_bytes += len(payload)
        self._connection.publish(f"{self._root}/{topic}", payload, retain=retain)

    def _broke(self, now: float, error: BrokerError) -> None:
        if self._connection is not None:
            self._connection.abandon()
        self._connection = None
        self._reply_receipts = []
        self._delivery.connection_broke(now)
        self.link.broke(now, str(error))
