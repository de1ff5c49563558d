"""What a station knows of one bed, and how far that can still be trusted.

Age is judged by when `vitals` arrived, and by `stream` and `t`. The bed's wall clock plays no part: it may be wrong.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import Literal

from ecgd.messages.topics import TOPICS
from ecgd.station.payload import Payload

STALE_AFTER_S = 2.0
MISSED_PERIODS = 3
TREND_STEP_S = 5.0
TREND_POINTS = 24
REMEMBERED_EVENTS = 64
PRIORITIES = ("high", "medium", "low")

State = Literal["live", "waiting", "stale", "lost", "offline"]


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
    def __init__(self, name: str, now_s: float) -> None:
        self.name = name
        self.alarms: list[Alarm] = []
        """The last that were heard of, which still count when the bed falls silent."""
        self.paused_until_t: float | None = None
        self.limits: dict[str, float | None] = {}
        self.trend: deque[float | None] = deque(maxlen=TREND_POINTS)
        self.heard_s: float | None = None
        self._first_seen_s = self._trend_s = now_s
        self._gone: Literal["lost", "offline"] | None = None
        self._vitals = Vitals()
        self._readings: dict[str, Readings] = {}
        self._events: deque[tuple[str, float | None]] = deque(maxlen=REMEMBERED_EVENTS)

    def update(self, topic: str, payload: Payload, retained: bool, now_s: float) -> None:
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
        elif topic == "info":
            self.limits = payload.child("limits").numbers()
        elif topic in ("measurements", "hrv"):
            self._readings[topic] = Readings.read(payload)

    def _update_vitals(self, vitals: Vitals, now_s: float) -> None:
        steps = int((now_s - self._trend_s) / TREND_STEP_S)
        if steps:
            self.trend.extend([None] * min(steps - 1, TREND_POINTS))
            self.trend.append(vitals.hr_bpm)
            self._trend_s += steps * TREND_STEP_S
        self._vitals, self.heard_s, self._gone = vitals, now_s, None

    def is_new_event(self, payload: Payload) -> bool:
        """Alarm events arrive at least once."""
        key = (payload.text("id"), payload.number("seq"))
        if key in self._events:
            return False
        self._events.append(key)
        return True

    def state(self, now_s: float) -> State:
        if self._gone:
            return self._gone
        if self.heard_s is not None and now_s - self.heard_s < STALE_AFTER_S and self._vitals.stream:
            return "live"
        return "waiting" if now_s - self._first_seen_s < STALE_AFTER_S else "stale"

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
        places = {"high": 0, "lost": 1, "stale": 1, "medium": 2, "low": 3, "offline": 4}
        claims = [(places.get(self.state(now_s), len(places)), False)]
        return min(claims + [(places[alarm.priority], alarm.acknowledged) for alarm in self.alarms])
