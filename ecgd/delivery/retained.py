"""Keeps the broker's copy of each retained QoS 1 topic equal to the bed's, through breaks and refusals."""

import math

from ecgd.broker.connection import Connection, Receipt
from ecgd.delivery.events import REFUSED_RETRY_S

UNRETAINED_REPEAT_S = 10.0
"""Where the broker retains nothing, a station that comes late learns the state by this."""


class RetainedTopics:
    """Only the newest payload of a topic is kept, and one is in flight, which bounds what a dead link can hold."""

    def __init__(self) -> None:
        self.payloads: dict[str, str] = {}
        self._due_at: dict[str, float] = {}
        self._in_flight: dict[str, Receipt] = {}
        self._repeat_at = math.inf
        self.refusals: dict[str, Receipt] = {}

    def set(self, topic: str, payload: str) -> None:
        self.payloads[topic] = payload
        self._due_at[topic] = 0.0

    def start_afresh(self, now: float, connection: Connection) -> None:
        self._in_flight.clear()
        self._repeat(now, connection)

    def busy(self, now: float) -> bool:
        return bool(self._due_at) and min(self._due_at.values()) <= now

    def settled(self, topic: str) -> bool:
        return topic not in self._due_at and topic not in self._in_flight

    def advance(self, now: float, connection: Connection) -> None:
        if now >= self._repeat_at:
            self._repeat(now, connection)
        if not (self._in_flight or self._due_at):
            return
        for topic, receipt in list(self._in_flight.items()):
            if receipt.is_published():
                del self._in_flight[topic]
                if receipt.refusal:
                    self.refusals[topic] = receipt
                    self._due_at.setdefault(topic, now + REFUSED_RETRY_S)
                else:
                    self.refusals.pop(topic, None)
        for topic, due_at in list(self._due_at.items()):
            if now >= due_at and topic not in self._in_flight:
                self._in_flight[topic] = connection.publish(topic, self.payloads[topic], qos=1, retain=True)
                del self._due_at[topic]

    def _repeat(self, now: float, connection: Connection) -> None:
        self._due_at = dict.fromkeys(self.payloads, 0.0)
        self._repeat_at = math.inf if connection.limits.retains else now + UNRETAINED_REPEAT_S
