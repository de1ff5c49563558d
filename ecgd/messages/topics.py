"""Every topic that a bed publishes, and how it is sent."""

from typing import NamedTuple


class Topic(NamedTuple):
    when: str
    qos: int = 0
    retain: bool = False
    durable: bool = False
    """Whether it is kept on disk until the broker has it."""
    period_s: float | None = None


TOPICS = {
    "status": Topic("On connect and stop; the will", qos=1, retain=True),
    "info": Topic("On change", qos=1, retain=True),
    "vitals": Topic("Each 0.3 s", period_s=0.3),
    "beat": Topic("Each beat"),
    "rhythm": Topic("On change", qos=1, retain=True),
    "measurements": Topic("Each 2 s", retain=True, period_s=2.0),
    "features": Topic("Each 10 s", period_s=10.0),
    "hrv": Topic("Each 30 s", retain=True, period_s=30.0),
    "waveform": Topic("Each 0.2 s", period_s=0.2),
    "alarm": Topic("Each event", qos=1, durable=True),
    "alarms": Topic("On change", qos=1, retain=True),
    "strip": Topic("After a high-priority alarm, and on `snapshot`", qos=1, durable=True),
    "health": Topic("Each 10 s", retain=True, period_s=10.0),
    "reply": Topic("After each command", qos=1),
}
