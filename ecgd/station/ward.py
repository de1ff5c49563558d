"""All the beds that a station has heard of."""

from collections import deque
from dataclasses import dataclass
from datetime import datetime

from ecgd.config.outputs import MqttSettings
from ecgd.messages.envelope import FORMAT_VERSION
from ecgd.station.bed import Alarm, Bed
from ecgd.station.payload import MAX_PAYLOAD_BYTES, MAX_STRIP_BYTES, Payload
from ecgd.station.trace import Trace
from ecgd.text import printable

MAX_BEDS = 1000
MAX_EVENTS = 500
MAX_HISTORY_EVENTS = 200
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
    seq: int
    admission: str
    clock_synchronised: bool
    earlier: bool
    """Whether it happened before this station began to listen."""


@dataclass(frozen=True, slots=True)
class Gap:
    """Alarm events that never came."""

    device: str
    bed: str
    moment: datetime
    """When they were given up."""
    seqs: range


class Ward:
    def __init__(self, settings: MqttSettings | None = None) -> None:
        self.beds: dict[str, Bed] = {}
        self.events: deque[Event | Gap] = deque(maxlen=MAX_EVENTS)
        self.trace = Trace()
        self.opened: str | None = None
        """The one bed whose waveform is kept."""
        self.starting = False
        """Whether a `history` that comes now was retained before this station began to listen."""
        self.unreadable = 0
        self.overfull = False
        self._settings = settings or MqttSettings()

    @property
    def problem(self) -> str | None:
        if self.overfull:
            return f"there are more than {MAX_BEDS} beds, and the rest are left out: split the ward by mqtt.prefix"
        return None

    def open(self, device: str | None) -> None:
        self.opened, self.trace = device, Trace()

    def receive(self, device: str, topic: str, data: bytes, retained: bool, now_s: float) -> list[Event]:
        """Takes in a message, and gives the alarm events in it that have not been seen before."""
        if not data:
            # Clearing its retained status is how a bed is retired.
            if topic == "status":
                self.beds.pop(device, None)
            return []
        if self.find_bed(device, now_s) is None or (payload := self.parse(topic, data)) is None:
            return []
        return self.update(device, topic, payload, retained, now_s)

    def parse(self, topic: str, data: bytes) -> Payload | None:
        payload = Payload.parse(data, MAX_STRIP_BYTES if topic == "strip" else MAX_PAYLOAD_BYTES)
        if payload is None or payload.number("v") != FORMAT_VERSION:
            self.unreadable += 1
            return None
        return payload

    def update(self, device: str, topic: str, payload: Payload, retained: bool, now_s: float) -> list[Event]:
        """As `receive`, for a known bed and a payload that has been parsed."""
        bed = self.beds[device]
        if topic == "alarm":
            return self._take_events(bed, [payload], earlier=False)
        if topic == "history":
            return self._take_events(bed, payload.children("events", MAX_HISTORY_EVENTS), earlier=self.starting)
        if topic == "waveform" and device == self.opened:
            self.trace.add_waveform(payload)
        elif topic == "beat" and device == self.opened:
            self.trace.add_beat(payload)
        else:
            bed.update(topic, payload, retained, now_s)
        return []

    def find_gaps(self, now_s: float) -> list[Gap]:
        """Call it several times a second. It gives each gap once."""
        gaps = [
            Gap(device, bed.name, datetime.now().astimezone(), seqs)
            for device, bed in self.beds.items()
            # Two beds with one id have two counts, and a bed's own login is not given its events.
            if bed.state(now_s) not in ("conflict", "withheld")
            for seqs in bed.sequence.missed(bed.vitals(now_s).stream, now_s)
        ]
        self.events += gaps
        return gaps

    def gravest_first(self, now_s: float) -> list[str]:
        return sorted(self.beds, key=lambda device: (self.beds[device].urgency(now_s), len(device), device))

    def find_bed(self, device: str, now_s: float) -> Bed | None:
        """Adds a bed that is new. None where there is no room, or the id is too long to be a bed's."""
        if device not in self.beds:
            if not 0 < len(device) <= MAX_BED_NAME_CHARACTERS:
                self.unreadable += 1
                return None
            if len(self.beds) >= MAX_BEDS:
                self.overfull = True
                return None
            # A certificate does not tell which login it stands for.
            own = device == self._settings.username if self._settings.username else bool(self._settings.cert_file)
            self.beds[device] = Bed(printable(device), now_s, may_be_withheld=own)
        return self.beds[device]

    def _take_events(self, bed: Bed, payloads: list[Payload], *, earlier: bool) -> list[Event]:
        events = [
            _read_event(bed, payload, earlier)
            for payload in payloads
            if bed.sequence.add(payload.text("id"), payload.count("seq") or 0, payload.text("stream"))
        ]
        self.events += events
        return events


def _read_event(bed: Bed, payload: Payload, earlier: bool) -> Event:
    try:
        moment = datetime.fromisoformat(payload.text("time")).astimezone()
        synchronised = payload.fields.get("clock_synchronised") is not False
    except (ValueError, OverflowError, OSError):
        moment, synchronised = datetime.now().astimezone(), False
    step, reason, seq = payload.name("event"), payload.name("reason"), payload.count("seq") or 0
    admission = payload.text("admission")
    return Event(bed.name, moment, step, reason, Alarm.read(payload), seq, admission, synchronised, earlier)
