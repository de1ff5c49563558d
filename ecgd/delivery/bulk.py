"""Sends the history and the outbox's strips, one message at a time, cut down to what the broker takes."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ecgd.broker.connection import Connection, Receipt
from ecgd.broker.errors import BROKERS_OWN_RULE, TOO_LARGE, UNSPECIFIED, BrokerError
from ecgd.delivery.bulk_link import BulkLink
from ecgd.delivery.events import ACKNOWLEDGEMENT_TIMEOUT_S
from ecgd.delivery.fitting import fit_history, fit_strip
from ecgd.delivery.history import History
from ecgd.delivery.outbox import Outbox
from ecgd.delivery.retained import UNRETAINED_REPEAT_S
from ecgd.delivery.store import Entry

SLOWEST_BYTES_PER_S = 1000
REFUSED_RETRY_S = 10.0
SIZE_REFUSALS = (TOO_LARGE, BROKERS_OWN_RULE)
"""Early releases of mosquitto 2 answer a message over `message_size_limit` with the second."""
BREAKS_FOR_REFUSAL = 3
"""A broker may hang up on a large packet or a barred topic. So many breaks in a row on one topic are taken for that."""
MAX_COUNTED_BREAKS = 9
"""Each further break doubles the wait, up to 11 minutes, as one on the main connection shows the bed as lost."""
SMALLEST_SUSPECT_BYTES = 8192
"""A break on a smaller message is not blamed on its size."""
SHRINK_SHARE = 0.6
LEARNT_ROOM_S = 3600.0
"""After this the full size is tried again, as someone may have raised the limit."""
SIZE_CURE = "raise the broker's max_packet_size and message_size_limit"

Encode = Callable[[str, Mapping[str, Any]], str]
"""Makes the payload of a topic's body, for the present moment."""


class _Sent(NamedTuple):
    topic: str
    strip: Entry | None
    history_revision: int
    size_bytes: int
    whole: bool
    connection: Connection
    receipt: Receipt
    at: float


class BulkSender:
    def __init__(self, outbox: Outbox, history: History, root: str, encode: Encode) -> None:
        self._outbox = outbox
        self._history = history
        self._root = root
        self._encode = encode
        self._sent: _Sent | None = None
        self._delivered_revision: int | None = None
        self._repeat_at = math.inf
        self._retry_at = {"history": 0.0, "strip": 0.0}
        self._breaks = {"history": 0, "strip": 0}
        self._learnt_room: dict[str, tuple[int, float]] = {}
        """By topic: the bytes that the broker may take, where it does not say, and until when that holds."""
        self.refusals: dict[str, Receipt] = {}
        """By topic. A refused strip stays in the outbox."""
        self.cut_down: dict[str, int] = {}
        """The topics whose last message did not fit whole, with the size that did."""

    def busy(self, now: float) -> bool:
        return self._sent is not None or self._due(now) is not None

    def advance(self, now: float, link: BulkLink, *, may_send: bool) -> None:
        """Raises BrokerError only for the main connection."""
        using = self._sent.connection if self._sent else None
        try:
            link.tend(now, waiting=self._sent is not None)
            if self._sent is not None:
                self._await_answer(now, self._sent)
            if self._sent is None and may_send and (topic := self._due(now)) and (using := link.connection(now)):
                self._send(now, topic, using)
        except BrokerError:
            if not link.is_own(using):
                raise
            link.close()
            self._note_break(now)

    def connection_broke(self, now: float, link: BulkLink) -> None:
        """The main connection broke. The next broker may have lost the history."""
        if self._sent is not None and link.is_own(self._sent.connection):
            self._breaks[self._sent.topic], self._sent = 0, None
        self._note_break(now)
        self._delivered_revision = None

    def _due(self, now: float) -> str | None:
        if (self._delivered_revision != self._history.revision or now >= self._repeat_at) and (
            now >= self._retry_at["history"]
        ):
            return "history"
        # Only the oldest entry goes, so a strip never comes before its alarm.
        if self._outbox and self._outbox.oldest(1)[0].topic == "strip" and now >= self._retry_at["strip"]:
            return "strip"
        return None

    def _send(self, now: float, topic: str, connection: Connection) -> None:
        room_bytes = connection.limits.payload_bytes(f"{self._root}/{topic}")
        learnt_bytes, learnt_until = self._learnt_room.get(topic, (0, 0.0))
        if now < learnt_until:
            room_bytes = min(room_bytes, learnt_bytes)
        strip = self._outbox.oldest(1)[0] if topic == "strip" else None
        whole = strip.payload if strip else self._encode(topic, self._history.body())
        payload = (fit_strip if strip else fit_history)(whole, room_bytes)
        if payload is not None:
            receipt = connection.publish(f"{self._root}/{topic}", payload, qos=1, retain=strip is None)
            revision = self._history.revision
            self._sent = _Sent(topic, strip, revision, len(payload), payload is whole, connection, receipt, now)
            return
        # The refusals may have had another cause, which passes.
        self._learnt_room.pop(topic, None)
        if strip:
            self._outbox.give_up(now, strip, f"A strip is lost, as the broker takes not even one lead: {SIZE_CURE}")
        else:
            self._refuse(now, topic, Receipt(TOO_LARGE))

    def _await_answer(self, now: float, sent: _Sent) -> None:
        if not sent.receipt.is_published():
            if now - sent.at > ACKNOWLEDGEMENT_TIMEOUT_S + sent.size_bytes / SLOWEST_BYTES_PER_S:
                raise BrokerError(f"the broker does not acknowledge {sent.topic}: see the broker's log")
            return
        self._sent, self._breaks[sent.topic] = None, 0
        if sent.receipt.code in SIZE_REFUSALS:
            self._shrink(now, sent)
        elif sent.receipt.refusal:
            self._refuse(now, sent.topic, sent.receipt)
        else:
            self._note_delivery(now, sent)

    def _note_delivery(self, now: float, sent: _Sent) -> None:
        self.refusals.pop(sent.topic, None)
        self.cut_down.pop(sent.topic, None)
        if not sent.whole:
            self.cut_down[sent.topic] = sent.size_bytes
        if sent.strip:
            self._outbox.remove(now, sent.strip)
        else:
            self._delivered_revision = sent.history_revision
            self._repeat_at = math.inf if sent.connection.limits.retains else now + UNRETAINED_REPEAT_S

    def _refuse(self, now: float, topic: str, receipt: Receipt) -> None:
        wait_s = REFUSED_RETRY_S * 2 ** max(self._breaks[topic] - BREAKS_FOR_REFUSAL, 0)
        self.refusals[topic], self._retry_at[topic] = receipt, now + wait_s

    def _shrink(self, now: float, sent: _Sent) -> None:
        self._learnt_room[sent.topic] = int(SHRINK_SHARE * sent.size_bytes), now + LEARNT_ROOM_S

    def _note_break(self, now: float) -> None:
        sent, self._sent = self._sent, None
        if sent is None:
            return
        self._breaks[sent.topic] = min(self._breaks[sent.topic] + 1, MAX_COUNTED_BREAKS)
        if self._breaks[sent.topic] < BREAKS_FOR_REFUSAL:
            return
        if sent.size_bytes > SMALLEST_SUSPECT_BYTES:
            self._shrink(now, sent)
        else:
            self._refuse(now, sent.topic, Receipt(UNSPECIFIED))
