"""The loop that takes the broker's messages to the station's parts."""

import asyncio
import time
from collections.abc import Callable

from ecgd.config.outputs import MqttSettings
from ecgd.station.listener import TRACE_TOPICS, Heard, Listener
from ecgd.station.web.central import Central
from ecgd.station.web.desk import Desk
from ecgd.station.web.recovery import StripRecovery
from ecgd.station.web.viewers import Viewers

# Each group has a connection of its own, so that nothing large or frequent waits ahead of `alarms`, which is what
# sounds. Events are bulky too: a bed that comes back sends its whole backlog.
URGENT_TOPICS = ("status", "info", "vitals", "alarms", "reply")
BULKY_TOPICS = ("alarm", "measurements", "hrv", "history", "strip")
POLL_S = 0.02
REVIEW_S = 0.25
SIDE_GRACE_S = 3.0
"""The connections do not come back in the same instant."""
BUSY_MESSAGES = 100
"""After so many in one round more are likely to wait, and the next round follows at once."""


class Hub:
    def __init__(self, settings: MqttSettings, central: Central) -> None:
        self._central = central
        self._listeners = [
            Listener(settings, central.ward, topics) for topics in (URGENT_TOPICS, BULKY_TOPICS, TRACE_TOPICS)
        ]
        self._agreed_s = time.monotonic()
        self.viewers = Viewers(central)
        self.desk = Desk(settings, central, self._listeners[0].feed)
        self.recovery = StripRecovery(central, self.desk)

    async def run(self, going_on: Callable[[], bool]) -> None:
        central, review_s = self._central, 0.0
        while going_on():
            count = 0
            for listener in self._listeners:
                messages, now_s = listener.poll(0), time.monotonic()
                count += len(messages)
                for heard in messages:
                    self.take(heard, now_s)
            problem = self._listeners[0].feed.problem
            if now_s >= review_s or problem != central.broker_problem:
                central.broker_problem, review_s = problem, now_s + REVIEW_S
                central.side_problem = self._side_problem(now_s)
                central.review(now_s)
            if central.urgent:
                central.urgent = False
                self.viewers.hurry()
            await asyncio.sleep(0 if count >= BUSY_MESSAGES else POLL_S)

    def take(self, heard: Heard, now_s: float) -> None:
        device, topic, data, retained = heard
        # An empty message clears a retained one. That retires no bed here: only an operator does.
        if not data or (topic in TRACE_TOPICS and not self.viewers.shows(device)):
            return
        if (payload := self._central.ward.parse(topic, data)) is None:
            return
        if topic in TRACE_TOPICS:
            self.viewers.hear(device, topic, payload)
        elif topic == "reply":
            self.desk.hear_reply(device, payload)
        else:
            self._central.receive(device, topic, payload, retained, now_s)
            if topic == "history":
                self.recovery.hear_history(device, payload)

    def _side_problem(self, now_s: float) -> str | None:
        urgent, *others = (listener.feed.problem for listener in self._listeners)
        if urgent or not any(others):
            self._agreed_s = now_s
        return next(filter(None, others)) if now_s - self._agreed_s > SIDE_GRACE_S else None

    def close(self) -> None:
        for listener in self._listeners:
            listener.feed.close()
