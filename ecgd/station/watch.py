"""Follows the beds on a broker, on a screen where there is a terminal and in plain lines where there is none."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import closing
from datetime import datetime

from ecgd.broker.connection import connect
from ecgd.config.outputs import MqttSettings
from ecgd.station.feed import Feed
from ecgd.station.lines import Lines, event_line
from ecgd.station.ward import MAX_BEDS, Event, Ward
from ecgd.text import printable

WARD_TOPICS = ("status", "info", "vitals", "measurements", "hrv", "alarm", "alarms")
TRACE_TOPICS = ("waveform", "beat")
FRAME_S = 0.2
POLL_S = 0.04


class Station:
    """Keeps a ward up to date. The first connection must succeed; a later loss is mended for ever."""

    def __init__(self, settings: MqttSettings, device: str | None) -> None:
        self.ward = Ward()
        self.ward.open(device)
        self._settings = settings
        self._feed = Feed(settings, self._filters(device or "+", WARD_TOPICS), connect(settings))
        # The waveform has a connection of its own, so that it can be dropped without a gap in the alarms.
        self._trace_feed: Feed | None = None
        self._traced: str | None = None

    @property
    def problem(self) -> str | None:
        overfull = f"there are more than {MAX_BEDS} beds, and the rest are left out: name one, or split the prefix"
        return self._feed.problem or (overfull if self.ward.overfull else None)

    def trace(self, device: str | None) -> None:
        if device != self._traced:
            if self._trace_feed:
                self._trace_feed.close()
            self._traced = device
            self._trace_feed = None if device is None else Feed(self._settings, self._filters(device, TRACE_TOPICS))

    def poll(self) -> list[Event]:
        events = []
        for message in self._feed.poll(POLL_S) + (self._trace_feed.poll(0) if self._trace_feed else []):
            device, _, topic = message.topic.removeprefix(f"{self._settings.prefix}/").partition("/")
            if event := self.ward.receive(device, topic, message.payload, message.retained, time.monotonic()):
                events.append(event)
        return events

    def close(self) -> None:
        self.trace(None)
        self._feed.close()

    def _filters(self, device: str, topics: tuple[str, ...]) -> list[str]:
        return [f"{self._settings.prefix}/{device}/{topic}" for topic in topics]


def watch(settings: MqttSettings, device: str | None, going_on: Callable[[], bool], *, plain: bool = False) -> None:
    can_draw = sys.stdout.isatty() and os.environ.get("TERM") != "dumb" and "utf" in sys.stdout.encoding.lower()
    with closing(Station(settings, device)) as station:
        if can_draw and not plain:
            _draw(station, printable(settings.address), going_on)
        else:
            _print(station, going_on)


def _print(station: Station, going_on: Callable[[], bool]) -> None:
    lines, due_s = Lines(station.ward), 0.0
    while going_on():
        news = [event_line(event) for event in station.poll()]
        if (now_s := time.monotonic()) >= due_s:
            due_s = now_s + FRAME_S
            news += lines.news(station.problem, now_s)
        for line in news:
            encoding = sys.stdout.encoding
            print(printable(line, len(line)).encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _draw(station: Station, broker: str, going_on: Callable[[], bool]) -> None:
    # Plain lines work without rich.
    from ecgd.station.screen import Screen
    from ecgd.station.terminal import take_terminal

    screen, due_s = Screen(station.ward, broker, one_bed=station.ward.opened is not None), 0.0
    with take_terminal() as terminal:
        while going_on():
            station.trace(station.ward.opened)
            station.poll()
            keys, now_s = terminal.keys(), time.monotonic()
            if "quit" in keys:
                return
            for key in keys:
                screen.press(key, now_s)
            if keys or now_s >= due_s:
                due_s = now_s + FRAME_S
                terminal.show(screen.render(station.problem, now_s, datetime.now(), *terminal.size))
