"""All the beds that a station has heard of."""

from collections import deque
from dataclasses import dataclass
from datetime import datetime

from ecgd.messages.envelope import FORMAT_VERSION
from ecgd.station.bed import Alarm, Bed
from ecgd.station.payload import Payload
from ecgd.station.trace import Trace
from ecgd.text import printable

MAX_BEDS = 1000
MAX_EVENTS = 500
MAX_BED_NAME_CHARACTERS = 64


@dataclass(frozen=True, slots=True)
class Event:
    """A step in an alarm's life."""

    bed: str
    moment: datetime
    """When it happened by the bed's clock, which after an outage is long before it arrived."""
    step: str
    reason: str
    alarm: Alarm


class Ward:
    def __init__(self) -> None:
        self.beds: dict[str, Bed] = {}
        self.events: deque[Event] = deque(maxlen=MAX_EVENTS)
        self.trace = Trace()
        self.opened: str | None = None
        """The one bed whose waveform is kept."""
        self.unreadable = 0
        self.overfull = False

    def open(self, device: str | None) -> None:
        self.opened, self.trace = device, Trace()

    def receive(self, device: str, topic: str, data: bytes, retained: bool, now_s: float) -> Event | None:
        """Takes in a message, and gives the alarm event if it is one that has not been seen before."""
        if not data:
            # Clearing its retained status is how a bed is retired.
            if topic == "status":
                self.beds.pop(device, None)
            return None
        bed = self._find_bed(device, now_s)
        if bed is None:
            return None
        payload = Payload.parse(data)
        if payload is None or payload.number("v") != FORMAT_VERSION:
            self.unreadable += 1
        elif topic == "waveform" and device == self.opened:
            self.trace.add_waveform(payload)
        elif topic == "beat" and device == self.opened:
            self.trace.add_beat(payload)
        elif topic == "alarm" and bed.is_new_event(payload):
            event = Event(
                bed.name, _moment(payload), payload.name("event"), payload.name("reason"), Alarm.read(payload)
            )
            self.events.append(event)
            return event
        else:
            bed.update(topic, payload, retained, now_s)
        return None

    def gravest_first(self, now_s: float) -> list[str]:
        return sorted(self.beds, key=lambda device: (self.beds[device].urgency(now_s), len(device), device))

    def _find_bed(self, device: str, now_s: float) -> Bed | None:
        if device not in self.beds:
            if len(self.beds) >= MAX_BEDS:
                self.overfull = True
                return None
            self.beds[device] = Bed(printable(device, MAX_BED_NAME_CHARACTERS), now_s)
        return self.beds[device]


def _moment(payload: Payload) -> datetime:
    try:
        return datetime.fromisoformat(payload.text("time")).astimezone()
    except (ValueError, OverflowError, OSError):
        return datetime.now().astimezone()
