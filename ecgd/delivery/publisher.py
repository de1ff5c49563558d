"""Everything that a bed says over MQTT. It is driven by the processing loop, and never waits until `close`."""

import functools
import time
from collections import deque
from collections.abc import Callable, Iterator

from ecgd.broker.connection import Connection, Incoming, Receipt
from ecgd.broker.errors import NOT_AUTHORISED, TOO_LARGE, BrokerError
from ecgd.config.settings import Settings
from ecgd.delivery.broker_link import BrokerLink
from ecgd.delivery.bulk import SIZE_CURE, BulkSender, Encode
from ecgd.delivery.bulk_link import BulkLink, Connections, connect_bed
from ecgd.delivery.events import EventSender
from ecgd.delivery.history import History
from ecgd.delivery.outbox import Outbox
from ecgd.delivery.retained import RetainedTopics
from ecgd.journal import Journal, Level
from ecgd.messages.daemon import COMMAND_NAMES, RESEND, State
from ecgd.messages.topics import TOPICS

IDLE_POLL_S = 0.175
"""Every second tick, which is the most that a command waits."""
# How many bytes at QoS 0 may queue behind a full socket. The waveform is shed first, and alarms never.
WAVEFORM_ALLOWANCE_BYTES = 8192
OTHER_ALLOWANCE_BYTES = 65536
MAX_WAITING_REPLIES = 64
REPLY_WINDOW = 5
ECHO_TIMEOUT_S = 10.0
GOODBYE_S = 2.0
GOODBYE_POLL_S = 0.01
CURES = {
    NOT_AUTHORISED: "check that its ACL lets this login write them, and that device_id and mqtt.username agree",
    TOO_LARGE: SIZE_CURE,
}


class Publisher:
    def __init__(self, settings: Settings, outbox: Outbox, history: History, journal: Journal, encode: Encode) -> None:
        self._mqtt = settings.mqtt
        self._root = root = f"{settings.mqtt.prefix}/{settings.device}"
        # With a fixed client id the broker ends a half-open connection, and sends its will, before it takes the next.
        self._client_id = root.replace("/", ":")
        self._status_topic = f"{root}/status"
        self._outbox = outbox
        self._journal = journal
        self._encode = encode
        self._events = EventSender(outbox, root)
        self._bulk = BulkSender(outbox, history, root, encode)
        self._retained = RetainedTopics()
        self._retained.set(self._status_topic, "")  # It is to go first.
        self._periodic: dict[str, str] = {}
        """The newest payload of each retained QoS 0 topic."""
        self._connection: Connection | None = None
        self._bulk_link: BulkLink | None = None
        self._replies: deque[str] = deque(maxlen=MAX_WAITING_REPLIES)
        self._reply_receipts: list[Receipt] = []
        self._oversized: dict[str, Receipt] = {}
        self._queued_bytes = 0
        self._poll_at = 0.0
        self._echo_due: float | None = None
        self._unheard: str | None = None
        self._told: list[str] = []
        self._greeting_failed = False
        self._first_greeting = True
        self.link = BrokerLink(settings.mqtt.address, self._prepare_connection, journal, time.monotonic())
        self.shed = 0
        self.busy = False
        """Whether `advance` should be called again within milliseconds."""
        self.earlier_alarms: bytes | None = None
        """What the broker retained on `alarms` when this run first reached it."""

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
        """The cause of `broker_lost`. A refusal stands through a reconnection, which cures nothing."""
        return self.link.fault(now) or self._refusal

    def shortcomings(self) -> Iterator[str]:
        """What the broker does not allow, short of a fault."""
        broker = f"the broker at {self._mqtt.address}"
        yield from (self._explain(*each) for each in self._refusals().items() if not self._is_vital(each[0]))
        for topic in list(self._bulk.cut_down):
            yield f"{topic} is cut down to what {broker} takes: {SIZE_CURE}"
        if self._greeting_failed and not self._mqtt.commands:
            yield f"{broker} hung up on a subscription, so no missed strip is sent: let this login read cmd/{RESEND}"
        if (connection := self._connection) and not connection.limits.qos:
            yield f"{broker} acknowledges nothing, so a break can lose alarms: allow QoS 1"
        if connection and not connection.limits.retains:
            yield f"{broker} retains nothing, so a station learns of a bed late: allow retained messages"

    def report(self) -> None:
        """Writes to the journal what has changed in `doubt` and `shortcomings`."""
        if not self.connected:
            return
        troubles = [f"Not heard, monitoring goes on: {doubt}"] if (doubt := self.doubt) else []
        troubles += [f"Delivery is limited: {text}" for text in self.shortcomings()]
        if troubles != self._told:
            lines = [(Level.WARNING, text) for text in troubles if text not in self._told]
            for level, text in lines if troubles else [(Level.NOTICE, "The broker takes this bed's messages again")]:
                self._journal.log(level, "broker", text, repeats="echo", broker=self._mqtt.address)
            self._told = troubles

    def send(self, now: float, name: str, payload: str) -> None:
        """For each of the bed's topics but those of the outbox."""
        kind = TOPICS[name]
        if kind.qos and not kind.retain:
            self._replies.append(payload)
            self._poll_at = now
        elif kind.qos:
            self._retained.set(f"{self._root}/{name}", payload)
            self._poll_at = now
        else:
            if kind.retain:
                self._periodic[f"{self._root}/{name}"] = payload
            allowance_bytes = WAVEFORM_ALLOWANCE_BYTES if name == "waveform" else OTHER_ALLOWANCE_BYTES
            self._send_or_shed(now, f"{self._root}/{name}", payload, kind.retain, allowance_bytes)

    def publish(self, topic: str, payload: str, retain: bool) -> None:
        """For an output's own topics. A retained one is kept at the broker; any other may be shed."""
        if retain:
            self._retained.set(topic, payload)
        else:
            self._send_or_shed(time.monotonic(), topic, payload, False, WAVEFORM_ALLOWANCE_BYTES)

    def advance(self, now: float) -> list[Incoming]:
        """Moves all traffic on. Gives the commands that have come, each with its name for a topic."""
        incoming: list[Incoming] = []
        if self._connection and not (now >= self._poll_at or self.busy or self._outbox or self._connection.congested):
            return incoming
        try:
            if self._connection is None and (connections := self.link.try_connection(now)):
                self._greet(now, connections)
            connection, bulk_link = self._connection, self._bulk_link
            if connection is None or bulk_link is None:
                return incoming
            if self.busy or now >= self._poll_at or connection.congested:
                self._poll_at = now + IDLE_POLL_S
                incoming = self._sort(connection.poll())
                self._check_echo(now)
            holding = self._outbox.holding(now)
            if not holding:
                self._send_reliably(now, connection)
            self.busy = holding or self._events.busy or bool(self._replies) or self._retained.busy(now)
            self._bulk.advance(now, bulk_link, may_send=not self.busy)
            self.busy = self.busy or self._bulk.busy(now)
        except BrokerError as error:
            self._broke(now, error)
        return incoming

    def close(self) -> None:
        """Delivers what it can in a bounded time, then says `offline`. If that fails, the will says `lost`."""
        self._work_until(lambda: not self.busy)
        self._retained.set(self._status_topic, self._status("offline"))
        said = self._work_until(lambda: self._retained.settled(self._status_topic))
        if self._connection is not None and self._bulk_link is not None:
            self._bulk_link.close()
            (self._connection.close if said else self._connection.abandon)()

    def _work_until(self, done: Callable[[], bool]) -> bool:
        deadline = time.monotonic() + GOODBYE_S
        while self.connected and (now := time.monotonic()) < deadline:
            self._poll_at = now
            self.advance(now)
            if self.connected and done():
                return True
            time.sleep(GOODBYE_POLL_S)
        return False

    def _status(self, state: State) -> str:
        return self._encode("status", {"state": state})

    def _prepare_connection(self) -> Callable[[], Connections]:
        return functools.partial(connect_bed, self._mqtt, self._client_id, (self._status_topic, self._status("lost")))

    def _greet(self, now: float, connections: Connections) -> None:
        """The broker may have lost all that it retained."""
        self._connection = connection = connections.main
        self._bulk_link = BulkLink(self._mqtt, self._client_id, connections, now)
        self._echo_due, self._unheard = now + ECHO_TIMEOUT_S, None
        self._retained.set(self._status_topic, self._status("online"))
        self._retained.start_afresh(now, connection)
        names = ["status"]
        if self._mqtt.commands:
            names += ["cmd/+"] if connection.limits.wildcards else [f"cmd/{name}" for name in COMMAND_NAMES]
        # Some brokers hang up on a subscription that their rules bar, and a bed can do without these two.
        if not self._greeting_failed:
            names += ["alarms"] * self._first_greeting + [f"cmd/{RESEND}"] * (not self._mqtt.commands)
        connection.subscribe([f"{self._root}/{name}" for name in names])
        self._retained.advance(now, connection)
        for topic, payload in list(self._periodic.items()):
            self._send_or_shed(now, topic, payload, True, OTHER_ALLOWANCE_BYTES)

    def _sort(self, incoming: list[Incoming]) -> list[Incoming]:
        commands = []
        for message in incoming:
            folder, _, name = message.topic.rpartition("/")
            if folder == f"{self._root}/cmd":
                if self._mqtt.commands or name == RESEND:
                    commands.append(message._replace(topic=name))
            elif name == "alarms":
                if self._first_greeting:
                    self._first_greeting, self.earlier_alarms = False, message.payload
            elif message.payload == (online := self._retained.payloads[self._status_topic]).encode():
                self._echo_due = self._unheard = None
            elif self._echo_due is None and b'"lost"' in message.payload:
                # The will of an earlier connection has come late, and would stand for as long as this one lasts.
                self._retained.set(self._status_topic, online)
        return commands

    def _check_echo(self, now: float) -> None:
        """Under MQTT 3.1.1 a broker acknowledges what its ACL makes it throw away, and only the echo shows it."""
        if self._echo_due is not None and now > self._echo_due:
            self._echo_due = None
            self._unheard = (
                f"The broker does not hand back {self._status_topic}, so it may be discarding this bed's messages: "
                "check that its ACL lets this login write the bed's topics and read that one"
            )

    def _send_reliably(self, now: float, connection: Connection) -> None:
        if self._outbox or self._events.busy:
            self._events.advance(now, connection)
        self._retained.advance(now, connection)
        if self._replies:
            self._reply_receipts = [receipt for receipt in self._reply_receipts if not receipt.is_published()]
            while self._replies and len(self._reply_receipts) < REPLY_WINDOW:
                self._reply_receipts.append(connection.publish(f"{self._root}/reply", self._replies.popleft(), qos=1))

    def _send_or_shed(self, now: float, topic: str, payload: str, retain: bool, allowance_bytes: int) -> None:
        connection = self._connection
        if connection is not None and not connection.congested:
            self._queued_bytes = 0
        if connection is None or self._queued_bytes > allowance_bytes:
            self.shed += 1
            return
        self._queued_bytes += len(payload)
        try:
            if (receipt := connection.publish(topic, payload, retain=retain)).code:
                self.shed += 1
                self._oversized[topic] = receipt
            elif self._oversized:
                self._oversized.pop(topic, None)
        except BrokerError as error:
            self._broke(now, error)

    def _refusals(self) -> dict[str, Receipt]:
        queued = {"alarm": self._events.refusal, **self._bulk.refusals}
        named = {f"{self._root}/{name}": receipt for name, receipt in queued.items() if receipt}
        return self._retained.refusals | named | self._oversized

    def _is_vital(self, topic: str) -> bool:
        """Whether a station goes wrong without it. Rules that were written for 1.0.0 may leave `history` out."""
        name = topic.removeprefix(f"{self._root}/")
        return name in TOPICS and name != "history" and (TOPICS[name].qos > 0 or name == "vitals")

    @property
    def _refusal(self) -> str | None:
        return next((self._explain(*each) for each in self._refusals().items() if self._is_vital(each[0])), None)

    def _explain(self, topic: str, receipt: Receipt) -> str:
        cure = CURES.get(receipt.code or 0, "see the broker's log")
        return f"the broker at {self._mqtt.address} refuses this bed's messages on {topic} ({receipt.refusal}): {cure}"

    def _broke(self, now: float, error: BrokerError) -> None:
        if self._connection is None or self._bulk_link is None:
            return
        self._greeting_failed = self._echo_due is not None and not self._retained.settled(self._status_topic)
        self._connection.abandon()
        self._events.connection_broke()
        self._bulk.connection_broke(now, self._bulk_link)
        self._bulk_link.close()
        self._connection = self._bulk_link = None
        self._reply_receipts, self._oversized, self.busy = [], {}, False
        self.link.broke(now, str(error))
