"""`standby`, and the admissions that part one patient from the next."""

import json

import pytest

from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.messages.envelope import to_json
from ecgd.simulator.patient import Segment, simulate

LEADS = ("II", "V1")
UNPLUGGED = Segment(10, off=LEADS)


class Monitor:
    def __init__(self, stream_id="s", saved=None):
        self.engine = Engine(self.signal(UNPLUGGED).source, Settings(), stream_id=stream_id, saved=saved)
        self.messages = []

    def signal(self, *segments):
        return simulate(*segments, rate_hz=250, leads=LEADS)

    def play(self, *segments):
        self.messages += self.engine.feed(self.signal(*segments).samples_mv)
        return self

    def command(self, name):
        self.messages += self.engine.command(name, {})[1]
        return self

    def restarted(self):
        return Monitor("later", json.loads(to_json(self.engine.saved_state())))

    def all(self, topic):
        return [message.body for message in self.messages if message.topic == topic]

    def active(self):
        return [alarm["name"] for alarm in self.all("alarms")[-1]["active"]]


def in_standby():
    return Monitor().play(Segment(10), UNPLUGGED).command("standby")


@pytest.mark.parametrize(
    "empty",
    [UNPLUGGED, Segment(30, "asystole"), Segment(30, "asystole", hum_mv=1.0), Segment(30, "asystole", noise_mv=0)],
)
def test_an_empty_bed_is_no_alarm_and_says_that_it_is_in_standby(empty):
    monitor = in_standby().play(empty)
    assert [(event["event"], event["reason"]) for event in monitor.all("alarm")] == [
        ("raised", None),
        ("ended", "standby"),
    ]
    assert monitor.all("alarms")[-1]["standby"]
    vitals = monitor.all("vitals")[-1]
    assert (vitals["standby"], vitals["hr_bpm"], vitals["rhythm"]) == (True, None, "unknown")
    assert monitor.restarted().engine.standby


def test_faults_of_the_bed_itself_are_still_raised():
    assert in_standby().engine.set_fault("broker_lost", "No route")[0].body["event"] == "raised"


@pytest.mark.parametrize("command", ["resume", "new_patient"])
def test_a_command_ends_it(command):
    monitor = in_standby().command(command)
    assert (monitor.engine.standby, monitor.active()) == (False, ["leads_off"])


@pytest.mark.parametrize(
    ("rhythm", "alarms"),
    [
        (Segment(12), set()),
        (Segment(12, "vf"), {"vf"}),
        (Segment(12, "vt"), {"vt", "vf", "extreme_tachy"}),
        (Segment(30, bpm=20), {"extreme_brady"}),
    ],
)
def test_any_heart_rhythm_ends_it(rhythm, alarms):
    monitor = in_standby().play(rhythm)
    assert not monitor.all("alarms")[-1]["standby"]
    assert alarms & set(monitor.active()) if alarms else not monitor.active()


def test_an_admission_is_new_with_each_patient_and_outlives_a_restart():
    monitor = Monitor().play(Segment(10), Segment(6, "asystole"))
    first = monitor.engine.admission
    monitor.command("new_patient").play(Segment(6, "asystole"))
    second = monitor.engine.admission
    assert [event["admission"] for event in monitor.all("alarm")] == [first, first, second]
    assert first != second == monitor.restarted().engine.admission
    assert monitor.restarted().command("new_patient").engine.admission not in (first, second)


def test_no_strip_holds_the_patient_before():
    monitor = Monitor().play(Segment(20)).command("new_patient").command("snapshot")
    monitor.play(Segment(6, "asystole"))
    snapshot, asystole = monitor.all("strip")
    assert snapshot["leads_uv"] == {"II": [], "V1": []}
    assert (asystole["start_t"], asystole["admission"]) == (20, monitor.engine.admission)


def test_no_rate_is_shown_while_the_signal_is_frozen():
    monitor = Monitor().play(Segment(10))
    monitor.engine.set_fault("signal_frozen", "It repeats 448 samples")
    vitals = monitor.play(Segment(5)).all("vitals")[-1]
    assert (vitals["hr_bpm"], vitals["rhythm"], vitals["quality_verdict"]) == (None, "unknown", "unusable")


def test_alarms_that_the_disk_did_not_keep_are_ended_from_the_brokers_copy():
    state = Monitor().play(Segment(10), Segment(6, "asystole")).all("alarms")[-1]
    ended, after = (m.body for m in Monitor("later").engine.end_forgotten([*state["active"], {}], state["seq"]))
    assert (ended["id"], ended["reason"], ended["onset_t"], after["seq"]) == ("s-1", "restart", None, 2)
