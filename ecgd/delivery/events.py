"""Sends the outbox's alarm events in order, and strikes off what the broker acknowledges."""

from collections import deque
from typing import NamedTuple

from ecgd.broker.connection import Connection, Receipt
from ecgd.broker.errors import BrokerError
from ecgd.delivery.outbox import Outbox
from ecgd.delivery.store import Entry

WINDOW = 10
"""The present state waits behind no more than so many events of a backlog."""
ACKNOWLEDGEMENT_TIMEOUT_S = 30.0
REFUSED_RETRY_S = 2.0


class _Sent(NamedTuple):
    entry: Entry
    receipt: Receipt
    at: float


class EventSender:
    def __init__(self, outbox: Outbox, root: str) -> None:
        self._outbox = outbox
        self._topic = f"{root}/alarm"
        self._in_flight: deque[_Sent] = deque()
        self._retry_at = 0.0
        self.refusal: Receipt | None = None
        """Set while the broker throws events away. They stay, and the oldest is offered again now and then."""

    @property
    def busy(self) -> bool:
        return bool(self._in_flight or (self._outbox and not self.refusal and self._outbox.oldest(1, "alarm")))

    def advance(self, now: float, connection: Connection) -> None:
        while self._in_flight and self._in_flight[0].receipt.is_published():
            self._settle(now, self._in_flight.popleft())
        if self._in_flight and now - self._in_flight[0].at > ACKNOWLEDGEMENT_TIMEOUT_S:
            raise BrokerError("the broker does not acknowledge alarms: see the broker's log")
        sent = {each.entry.key for each in self._in_flight}
        due = WINDOW if self.refusal is None else int(now >= self._retry_at)
        for entry in self._outbox.oldest(due, "alarm"):
            if connection.congested or len(self._in_flight) >= WINDOW:
                return
            if entry.key not in sent:
                self._in_flight.append(_Sent(entry, connection.publish(self._topic, entry.payload, qos=1), now))

    def connection_broke(self) -> None:
        self._in_flight.clear()

    def _settle(self, now: float, sent: _Sent) -> None:
        if sent.receipt.refusal:
            self.refusal, self._retry_at = sent.receipt, now + REFUSED_RETRY_S
        # One that overtook a refused event is sent again behind that.
        elif self.refusal is None or [sent.entry] == self._outbox.oldest(1, "alarm"):
            self.refusal = None
            self._outbox.remove(now, sent.entry)
