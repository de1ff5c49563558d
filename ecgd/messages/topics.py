"""Every topic that a bed publishes, and how it is sent."""

from typing import NamedTuple

from ecgd.messages.alarms import AlarmEvent, AlarmsBody, Strip
from ecgd.messages.daemon import Health, HistoryBody, Info, Reply, Status
from ecgd.messages.measurements import FeaturesBody, HrvBody, Measurements
from ecgd.messages.signal import BeatBody, RhythmBody, Vitals, Waveform


class Topic(NamedTuple):
    body: type
    when: str
    qos: int = 0
    retain: bool = False
    durable: bool = False
    """Whether it is kept on disk until the broker has it."""
    period_s: float | None = None


TOPICS = {
    "status": Topic(Status, "On connect and stop; the will", qos=1, retain=True),
    "info": Topic(Info, "On change", qos=1, retain=True),
    "vitals": Topic(Vitals, "Each 0.3 s", period_s=0.3),
    "beat": Topic(BeatBody, "Each beat"),
    "rhythm": Topic(RhythmBody, "On change", qos=1, retain=True),
    "measurements": Topic(Measurements, "Each 2 s", retain=True, period_s=2.0),
    "features": Topic(FeaturesBody, "Each 10 s", period_s=10.0),
    "hrv": Topic(HrvBody, "Each 30 s", retain=True, period_s=30.0),
    "waveform": Topic(Waveform, "Each 0.2 s", period_s=0.2),
    "alarm": Topic(AlarmEvent, "Each event", qos=1, durable=True),
    "alarms": Topic(AlarmsBody, "On change", qos=1, retain=True),
    "history": Topic(HistoryBody, "After each event and strip", qos=1, retain=True),
    "strip": Topic(Strip, "After a high-priority alarm, and on `snapshot`", qos=1, durable=True),
    "health": Topic(Health, "Each 10 s", retain=True, period_s=10.0),
    "reply": Topic(Reply, "After each command", qos=1),
}
