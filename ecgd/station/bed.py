"""What a station knows of one bed, and how far that can still be trusted.

Age is judged by when `vitals` arrived, and by `stream` and `t`. The bed's wall clock plays no part: it may be wrong.
"""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Literal

from ecgd.messages.topics import TOPICS
from ecgd.station.payload import Payload
from ecgd.station.sequence import Sequence

STALE_AFTER_S = 2.0
MISSED_PERIODS = 3
TREND_STEP_S = 5.0
TREND_POINTS = 24
REMEMBERED_STREAMS = 8
CONFLICT_S = 10.0
"""Two beds with one id push each other off the broker in turn, so the evidence comes at intervals."""
FLOOD_MARGIN_S = 10.0
"""A flood that goes on is found again within this time of letting the bed back in."""
PRIORITIES = ("high", "medium", "low")

State = Literal["live", "waiting", "stale", "lost", "offline", "conflict", "flooding", "withheld"]
FAULTS: tuple[State, ...] = ("lost", "stale", "conflict", "flooding")


@dataclass(frozen=True, slots=True)
class Alarm:
    name: str
    priority: str
    text: str
    value: float | None
    limit: float | None
    onset_t: float | None
    acknowledged: bool
    latched: bool
    id: str
    audible: bool

    @classmethod
    def read(cls, payload: Payload) -> "Alarm":
        priority = payload.name("priority")
        return cls(
            payload.name("name"),
            # An alarm that cannot be ranked must not sink out of sight.
            priority if priority in PRIORITIES else "high",
            payload.text("text") or payload.name("name"),
            payload.number("value"),
            payload.number("limit"),
            payload.number("onset_t"),
            payload.flag("acknowledged"),
            payload.flag("latched"),
            payload.text("id"),
            # A bed of release 1.0.0 does not say, and all its alarms sound.
            payload.fields.get("audible") is not False,
        )


@dataclass(frozen=True, slots=True)
class Vitals:
    """The default is a bed of which nothing is known."""

    stream: str = ""
    t: float | None = None
    hr_bpm: float | None = None
    rhythm: str = ""
    verdict: str = ""
    leads_off: tuple[str, ...] = ()
    pvc_per_min: float | None = None

    @classmethod
    def read(cls, payload: Payload) -> "Vitals":
        return cls(
            payload.text("stream"),
            payload.number("t"),
            payload.number("hr_bpm"),
            payload.name("rhythm"),
            payload.name("quality_verdict"),
            payload.names("leads_off"),
            payload.number("pvc_per_min"),
        )


@dataclass(frozen=True, slots=True)
class Readings:
    """The numbers of a periodic topic."""

    stream: str = ""
    t: float | None = None
    values: dict[str, float | None] = field(default_factory=dict)
    st_mv: dict[str, float | None] = field(default_factory=dict)
    flags: tuple[str, ...] = ()

    @classmethod
    def read(cls, payload: Payload) -> "Readings":
        st_mv = payload.child("st_mv").numbers()
        return cls(payload.text("stream"), payload.number("t"), payload.numbers(), st_mv, payload.names("flags"))


class Bed:
    def __init__(self, name: str, now_s: float, *, may_be_withheld: bool = False) -> None:
        """`may_be_withheld`: the login may be this bed's own, to which the broker silently denies most topics."""
        self.name = name
        self.sequence = Sequence()
        self.alarms: list[Alarm] = []
        """The last that were heard of, which still count when the bed falls silent."""
        self.paused_until_t: float | None = None
        self.limits: dict[str, float | None] = {}
        self.category = self.admission = ""
        self.takes_commands = self.standby = False
        self.trend: deque[float | None] = deque(maxlen=TREND_POINTS)
        self.heard_s: float | None = None
        self._first_seen_s = self._trend_s = now_s
        self._gone: Literal["lost", "offline"] | None = None
        self._vitals = Vitals()
        self._readings: dict[str, Readings] = {}
        self._streams: deque[str] = deque(maxlen=REMEMBERED_STREAMS)
        self._conflict_until_s = self._flooding_until_s = -math.inf
        self._withheld = may_be_withheld

    def update(self, topic: str, payload: Payload, retained: bool, now_s: float) -> None:
        self._withheld &= topic in ("status", "alarms")
        if topic == "status":
            state = payload.name("state")
            self._gone = None if state == "online" else "offline" if state == "offline" else "lost"
            if self._gone:
                self._vitals = Vitals()
            elif not self._vitals.stream:
                self._first_seen_s = now_s
        elif topic == "vitals" and not retained:
            self._update_vitals(Vitals.read(payload), now_s)
        elif topic == "alarms":
            alarms = map(Alarm.read, payload.children("active"))
            self.alarms = sorted(alarms, key=lambda alarm: PRIORITIES.index(alarm.priority))
            self.paused_until_t = payload.number("paused_until_t") if payload.flag("paused") else None
            self.standby = payload.flag("standby")
            if (seq := payload.count("seq")) is not None:
                self.sequence.announce(payload.text("stream"), seq)
        elif topic == "info":
            if self.admission not in ("", payload.text("admission")):
                self._readings.clear()
                self.trend.clear()
            self.limits, self.takes_commands = payload.child("limits").numbers(), payload.flag("commands")
            self.category, self.admission = payload.name("category"), payload.text("admission")
        elif topic in ("measurements", "hrv"):
            self._readings[topic] = Readings.read(payload)

    def _update_vitals(self, vitals: Vitals, now_s: float) -> None:
        if vitals.stream and (not self._streams or vitals.stream != self._streams[-1]):
            # A stream is new at each start, so one that comes back belongs to a second daemon.
            if vitals.stream in self._streams:
                self._conflict_until_s = now_s + CONFLICT_S
            self._streams.append(vitals.stream)
        steps = int((now_s - self._trend_s) / TREND_STEP_S)
        if steps:
            self.trend.extend([None] * min(steps - 1, TREND_POINTS))
            self.trend.append(vitals.hr_bpm)
            self._trend_s += steps * TREND_STEP_S
        self._vitals, self.heard_s, self._gone = vitals, now_s, None

    def note_flood(self, shut_out_until_s: float) -> None:
        self._flooding_until_s = shut_out_until_s + FLOOD_MARGIN_S

    def state(self, now_s: float) -> State:
        if now_s < self._conflict_until_s:
            return "conflict"
        if now_s < self._flooding_until_s:
            return "flooding"
        if self._gone:
            return self._gone
        if self.heard_s is not None and now_s - self.heard_s < STALE_AFTER_S and self._vitals.stream:
            return "live"
        if now_s - self._first_seen_s < STALE_AFTER_S:
            return "waiting"
        return "withheld" if self._withheld else "stale"

    def vitals(self, now_s: float) -> Vitals:
        return self._vitals if self.state(now_s) == "live" else Vitals()

    def readings(self, topic: str, now_s: float) -> Readings:
        """Empty unless they belong to the stream that is running, and are recent in it."""
        vitals, readings = self.vitals(now_s), self._readings.get(topic, Readings())
        if vitals.t is None or readings.t is None or readings.stream != vitals.stream:
            return Readings()
        return readings if vitals.t - readings.t < MISSED_PERIODS * (TOPICS[topic].period_s or 0) else Readings()

    def urgency(self, now_s: float) -> tuple[int, bool]:
        """Least is gravest. A patient whom nobody monitors comes straight after the high-priority alarms."""
        places = {"high": 0, "medium": 2, "low": 3, "offline": 4} | {str(fault): 1 for fault in FAULTS}
        claims = [(places.get(self.state(now_s), len(places)), False)]
        return min(claims + [(places[alarm.priority], alarm.acknowledged) for alarm in self.alarms])
