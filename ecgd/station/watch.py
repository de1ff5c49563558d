"""Follows the beds on a broker, on a screen where there is a terminal and in plain lines where there is none."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import closing
from datetime import datetime

from ecgd.broker.connection import connect
from ecgd.config.outputs import MqttSettings
from ecgd.station.lines import Lines, event_line
from ecgd.station.listener import TRACE_TOPICS, Listener
from ecgd.station.ward import Event, Gap, Ward
from ecgd.text import printable

WARD_TOPICS = ("status", "info", "vitals", "measurements", "hrv", "alarm", "alarms", "history")
FRAME_S = 0.2
POLL_S = 0.04
START_S = 2.0
"""The broker hands over what it has retained within this time."""


class Station:
    """Keeps a ward up to date. The first connection must succeed; a later loss is mended for ever."""

    def __init__(self, settings: MqttSettings, device: str | None) -> None:
        self.ward = Ward(settings)
        self.ward.open(device)
        self.ward.starting = True
        self._settings = settings
        self._listener = Listener(settings, self.ward, WARD_TOPICS, device, connect(settings))
        # The waveform has a connection of its own, so that it can be dropped without a gap in the alarms.
        self._trace_listener: Listener | None = None
        self._traced: str | None = None
        self._started_s = time.monotonic()
        self._review_s = 0.0

    @property
    def problem(self) -> str | None:
        return self._listener.feed.problem or self.ward.problem

    def trace(self, device: str | None) -> None:
        if device != self._traced:
            if self._trace_listener:
                self._trace_listener.feed.close()
            self._traced = device
            self._trace_listener = None if device is None else Listener(self._settings, self.ward, TRACE_TOPICS, device)

    def poll(self) -> list[Event | Gap]:
        heard = self._listener.poll(POLL_S) + (self._trace_listener.poll(0) if self._trace_listener else [])
        now_s = time.monotonic()
        # A break ends the start for good, as what is retained after it may have happened meanwhile.
        self.ward.starting &= now_s - self._started_s < START_S and not self.problem
        news: list[Event | Gap] = [event for each in heard for event in self.ward.receive(*each, now_s)]
        if now_s >= self._review_s:
            self._review_s = now_s + FRAME_S
            news += self.ward.find_gaps(now_s)
        return news

    def close(self) -> None:
        self.trace(None)
        self._listener.feed.close()


def watch(
    settings: MqttSettings,
    device: str | None,
    going_on: Callable[[], bool],
    *,
    plain: bool = False,
    detailed: str | None = None,
    note: str = "",
) -> None:
    """Among all beds, the lines tell as much of `detailed` as of a single one. The screen shows `note` at its top."""
    can_draw = sys.stdout.isatty() and os.environ.get("TERM") != "dumb" and "utf" in sys.stdout.encoding.lower()
    with closing(Station(settings, device)) as station:
        if can_draw and not plain:
            _draw(station, printable(settings.address), going_on, note, one_bed=device is not None)
        else:
            station.ward.open(device or detailed)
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


def _draw(station: Station, broker: str, going_on: Callable[[], bool], note: str, *, one_bed: bool) -> None:
    # Plain lines work without rich.
    from ecgd.station.screen import Screen
    from ecgd.station.terminal import take_terminal

    screen, due_s = Screen(station.ward, broker, one_bed=one_bed, note=note), 0.0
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
