"""Sends the outbox over one connection, in order, and strikes off what the broker acknowledges."""

from collections import deque
from typing import NamedTuple

from ecgd.broker.connection import Connection, Receipt
from ecgd.broker.errors import BrokerError
from ecgd.delivery.outbox import Outbox
from ecgd.delivery.store import Entry

WINDOW = 10
"""With the retained topics and the replies this stays under the 20 that paho and mosquitto keep in flight."""
ACKNOWLEDGEMENT_TIMEOUT_S = 30.0
MAX_STRIP_ATTEMPTS = 5
REFUSED_RETRY_S = {"alarm": 2.0, "strip": 30.0}


class _Sent(NamedTuple):
    entry: Entry
    receipt: Receipt | None
    """None where the sending itself broke the connection."""
    at: float


class Delivery:
    def __init__(self, outbox: Outbox, root: str) -> None:
        self._outbox = outbox
        self._root = root
        self._in_flight: deque[_Sent] = deque()
        self._suspect = ""
        self._suspect_breaks = 0
        self._retry_at = 0.0
        self.refused: str | None = None
        """The topic that the broker throws away. Its entries stay, and the oldest is offered again now and then."""

    @property
    def busy(self) -> bool:
        return bool(self._in_flight if self.refused else self._outbox)

    def advance(self, now: float, connection: Connection) -> None:
        while self._in_flight and (receipt := self._in_flight[0].receipt) and receipt.is_published():
            self._settle(now, self._in_flight.popleft().entry, connection.refused(receipt))
        if self._in_flight and now - self._in_flight[0].at > ACKNOWLEDGEMENT_TIMEOUT_S:
            raise BrokerError("the broker does not acknowledge alarms: see the broker's log")
        sent = {each.entry.key for each in self._in_flight}
        for entry in self._due(now):
            if connection.congested or len(self._in_flight) >= WINDOW:
                return
            # After a break that a strip may have caused, all before it are delivered first.
            if entry.key == self._suspect and self._in_flight:
                return
            if entry.key not in sent:
                self._in_flight.append(_Sent(entry, None, now))
                receipt = connection.publish(f"{self._root}/{entry.topic}", entry.payload, qos=1)
                self._in_flight[-1] = _Sent(entry, receipt, now)

    def _due(self, now: float) -> list[Entry]:
        if self.refused is None:
            return self._outbox.oldest(WINDOW)
        passing = self._outbox.oldest(WINDOW, "alarm") if self.refused == "strip" else []
        return passing + (self._outbox.oldest(1, self.refused) if now >= self._retry_at else [])

    def _settle(self, now: float, entry: Entry, refused: bool) -> None:
        if refused:
            if self.refused != "alarm" or entry.topic == "alarm":
                self.refused, self._retry_at = entry.topic, now + REFUSED_RETRY_S[entry.topic]
            return
        if entry.topic == self.refused:
            if [entry] != self._outbox.oldest(1, entry.topic):
                return  # It overtook one that was refused, so it is sent again behind that one.
            self.refused = None
        self._outbox.remove(now, entry)

    def connection_broke(self, now: float) -> None:
        """A broker hangs up on a packet over its limit. That strip must not bar the alarms behind it for ever."""
        strip = next((each.entry for each in self._in_flight if each.entry.topic == "strip"), None)
        self._in_flight.clear()
        if strip is None:
            return
        self._suspect_breaks = self._suspect_breaks + 1 if strip.key == self._suspect else 1
        self._suspect = strip.key
        if self._suspect_breaks >= MAX_STRIP_ATTEMPTS:
            why = f"A strip of {len(strip.payload)} bytes is lost, as it broke the connection each time it was sent"
            cure = "raise the broker's max_packet_size and message_size_limit, or check the network"
            self._outbox.give_up(now, strip, f"{why}: {cure}")
