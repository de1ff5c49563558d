"""The life cycle's promises with real signal, whose conditions keep state that commands and restarts cut across."""

import json
from functools import cache

from hypothesis import given, settings
from hypothesis import strategies as st

from ecgd.engine import Engine
from ecgd.messages.envelope import to_json
from ecgd.simulator.patient import Segment, simulate
from tests.support.alarms import Bed

# Time enough for a `vf` of the signal before to end, and then for the 17 beats of `extreme_tachy`.
LEADS, RATE_HZ, SECONDS = ("II", "V1"), 250, 18
# Each signal, and the alarms of which one must then be shown.
SIGNALS = {
    "normal": (Segment(SECONDS), None),
    "flat": (Segment(SECONDS, "asystole"), {"asystole"}),
    "fibrillating": (Segment(SECONDS, "vf"), {"vf"}),
    "fast": (Segment(SECONDS, bpm=170), {"extreme_tachy", "vt"}),
    "off": (Segment(SECONDS, off=LEADS), {"leads_off"}),
    "one off": (Segment(SECONDS, off=("V1",)), {"lead_off"}),
}
COMMANDS = ("acknowledge", "pause", "resume", "relearn", "new_patient")
STEPS = st.sampled_from(list(SIGNALS)) | st.sampled_from([*COMMANDS, "gap", "source", "stop", "crash"])


@cache
def signal(name):
    return simulate(SIGNALS[name][0], rate_hz=RATE_HZ, leads=LEADS)


class Monitor:
    def __init__(self, latching):
        self.station = Bed(latching=latching)
        self.strip_ids = []
        self.starts = 0
        self.start(None)

    def start(self, saved):
        self.starts += 1
        source, topics = signal("normal").source, ("alarm", "alarms", "strip")
        self.engine = Engine(source, self.station.settings, stream_id=f"s{self.starts}", saved=saved, topics=topics)

    def hear(self, messages):
        self.strip_ids += [message.body["id"] for message in messages if message.topic == "strip"]
        self.station.hear([message for message in messages if message.topic in ("alarm", "alarms")])

    def take(self, step):
        engine = self.engine
        if step in SIGNALS:
            self.hear(engine.feed(signal(step).samples_mv))
        elif step in COMMANDS:
            self.hear(engine.command(step, {})[1])
        elif step == "gap":
            self.hear(engine.set_fault("signal_lost", "Silent") + engine.skip(5 * RATE_HZ))
            self.hear(engine.set_fault("signal_lost", None))
        elif step == "source":
            self.hear(engine.set_source(engine.source))
        else:
            if step == "stop":
                self.hear(engine.stop())
            self.start(json.loads(to_json(engine.saved_state())))

    def ids(self, event, **fields):
        return [e["id"] for e in self.station.events if e["event"] == event and fields.items() <= e.items()]


@settings(max_examples=40)
@given(st.booleans(), st.lists(STEPS, min_size=4, max_size=12))
def test_a_present_cause_is_shown_and_every_raised_gets_its_ended(latching, steps):
    monitor = Monitor(latching)
    for step in steps:
        monitor.take(step)
        if step in SIGNALS and (expected := SIGNALS[step][1]):
            state = monitor.station.state
            assert expected & {
                alarm["name"] for alarm in state["active"] + state["covered"] if not alarm.get("latched")
            }
    monitor.take("stop")

    events = monitor.station.events
    assert [event["seq"] for event in events] == list(range(1, len(events) + 1))
    assert sorted(monitor.ids("ended")) == sorted(set(monitor.ids("raised")))
    assert not monitor.ids("raised", name="analysis_fault")
    if "crash" not in steps:
        assert sorted(monitor.strip_ids) == sorted(monitor.ids("raised", priority="high"))


def test_a_change_of_source_is_no_recovery():
    monitor = Monitor(latching=False)
    for step in ("flat", "source", "flat"):
        monitor.take(step)
    assert [(event["event"], event["reason"]) for event in monitor.station.events if event["name"] == "asystole"] == [
        ("raised", None)
    ]
