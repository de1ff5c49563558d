"""Runs signals through the whole engine and picks out the measurements."""

from ecgd.config.measure import MeasureSettings
from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.simulator.patient import simulate

INTERVALS = ("p_ms", "pr_ms", "qrs_ms", "qt_ms")


def messages(samples_mv, source, topic="measurements", **settings):
    engine = Engine(source, Settings(measure=MeasureSettings(**settings)), stream_id="test")
    sent = engine.feed(samples_mv) + engine.finish()
    assert not [m.body["text"] for m in sent if m.topic == "alarm" and m.body["name"] == "analysis_fault"]
    return [m for m in sent if m.topic == topic]


def last_live(ecg, **settings):
    """The last `measurements` that a station would have had."""
    return [m.body for m in messages(ecg.samples_mv, ecg.source, **settings) if not m.body["final"]][-1]


def final(ecg, **settings):
    return messages(ecg.samples_mv, ecg.source, **settings)[-1].body


def measured(*segments, **how):
    return last_live(simulate(*segments, **how))


def errors_ms(body, beat, keys=INTERVALS):
    """Measured less true. A value that is missing counts as infinitely wrong."""
    return {key: float("inf") if body[key] is None else body[key] - getattr(beat, key) for key in keys}
