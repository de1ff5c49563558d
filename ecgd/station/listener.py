"""Hears some topics of a ward's beds, and shuts out a bed that floods one of them.

Dropping a flood on arrival is not enough: the other beds' messages would wait behind it at the broker. So the
flooded topic is subscribed bed by bed for a while, without that bed.
"""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ecgd.allowance import Allowance
from ecgd.broker.connection import Connection
from ecgd.config.outputs import MqttSettings
from ecgd.messages.topics import TOPICS
from ecgd.station.feed import Feed
from ecgd.station.ward import Ward

TRACE_TOPICS = ("waveform", "beat")
# For one topic of one bed, which sends at most 5 messages a second in real time.
MESSAGES_PER_S = 200
BURST_MESSAGES = 500
BACKLOG_MESSAGES = 10_000
"""The burst for the topics of a bed's outbox, which it empties at once after an outage."""
BYTES_PER_MESSAGE = 4096
"""A larger message counts as several."""
EVENTS_PER_MESSAGE = 10
"""So does a `history` with more: each event takes time and room, however short it is."""
SHUT_OUT_S = 30.0


class Heard(NamedTuple):
    device: str
    topic: str
    data: bytes
    retained: bool


class Listener:
    def __init__(
        self,
        settings: MqttSettings,
        ward: Ward,
        topics: Sequence[str],
        device: str | None = None,
        connection: Connection | None = None,
    ) -> None:
        """Without `device` it hears all beds."""
        self._prefix, self._ward, self._topics, self._device = f"{settings.prefix}/", ward, topics, device
        self._allowances: dict[tuple[str, str], Allowance] = {}
        self._shut_out_until_s: dict[tuple[str, str], float] = {}
        self.feed = Feed(settings, self._filters(), connection)

    def poll(self, timeout_s: float) -> list[Heard]:
        messages, now_s = self.feed.poll(timeout_s), time.monotonic()
        heard = []
        for message in messages:
            device, _, topic = message.topic.removeprefix(self._prefix).partition("/")
            if topic in self._topics and self._admits(device, topic, message.payload, now_s):
                heard.append(Heard(device, topic, message.payload, message.retained))
        if self._shut_out_until_s:
            self._shut_out_until_s = {key: end_s for key, end_s in self._shut_out_until_s.items() if end_s > now_s}
            self.feed.follow(self._filters())
        return heard

    def _admits(self, device: str, topic: str, data: bytes, now_s: float) -> bool:
        # No bed can have such an id, and no operator could name it to retire it.
        if not device.isprintable():
            self._ward.unreadable += 1
            return False
        key, bed = (device, topic), self._ward.find_bed(device, now_s) if data else self._ward.beds.get(device)
        if bed is None or key in self._shut_out_until_s:
            return False
        if (allowance := self._allowances.get(key)) is None:
            if len(self._allowances) > 2 * len(self._ward.beds) * len(self._topics):
                self._allowances = {key: each for key, each in self._allowances.items() if key[0] in self._ward.beds}
            burst = BACKLOG_MESSAGES if topic in TOPICS and TOPICS[topic].durable else BURST_MESSAGES
            allowance = self._allowances[key] = Allowance(burst, MESSAGES_PER_S)
        events = data.count(b"{") if topic == "history" else 0
        for _ in range(1 + max(len(data) // BYTES_PER_MESSAGE, events // EVENTS_PER_MESSAGE)):
            if not allowance.take(now_s):
                self._shut_out_until_s[key] = now_s + SHUT_OUT_S
                bed.note_flood(now_s + SHUT_OUT_S)
                return False
        return True

    def _filters(self) -> list[str]:
        return [f"{self._prefix}{device}/{topic}" for topic in self._topics for device in self._senders(topic)]

    def _senders(self, topic: str) -> Iterator[str]:
        flooders = {device for device, flooded in self._shut_out_until_s if flooded == topic}
        everyone = [self._device] if self._device else self._ward.beds if flooders else ["+"]
        return (device for device in everyone if device not in flooders)
