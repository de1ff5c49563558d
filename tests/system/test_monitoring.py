"""The main job from end to end: bytes into a pty, messages out of mosquitto."""

import json
import signal
from importlib.resources import files

import jsonschema
import numpy as np
import pytest

from ecgd.protocols.e8 import COUNTS_PER_MV, ZERO
from tests.support.bed import FLAT, LEADS_OFF, ecgd, sinus
from tests.support.broker import Subscriber, wait_until

pytestmark = pytest.mark.system


@pytest.fixture(params=["board recording", "synthetic"])
def at_100_bpm(request, database):
    if request.param == "synthetic":
        return sinus(100)
    return (np.loadtxt(database("board") / "sim_100bpm_clean.csv", delimiter=",", skiprows=1) - ZERO) / COUNTS_PER_MV


def test_a_station_sees_the_rate_an_asystole_leads_off_an_unplugging_and_the_will(bed, at_100_bpm):
    station = bed.station
    bed.board.samples_mv = at_100_bpm
    bed.start()
    stream = station.wait_for("status", state="online")["stream"]
    station.wait_for("vitals", hr_bpm=100, rhythm="sinus", leads_off=[])
    assert station.wait_for("measurements", lambda body: body["hr_bpm"])["hr_bpm"] == pytest.approx(100, abs=1)

    bed.play_until(FLAT, "Alarm asystole raised")
    asystole = station.wait_for("alarm", name="asystole", event="raised", priority="high")
    assert asystole["t"] - asystole["onset_t"] == pytest.approx(4.5, abs=0.5)
    assert bed.next("vitals", rhythm="asystole")["hr_bpm"] is None
    bed.play_until(at_100_bpm, "Alarm asystole ended")
    station.wait_for("strip", id=asystole["id"])

    bed.play_until(LEADS_OFF, "Alarm leads_off raised")
    off = station.wait_for("alarm", name="leads_off", event="raised")
    vitals = station.wait_for("vitals", lambda body: body["t"] > off["t"] + 6)
    assert (vitals["hr_bpm"], len(vitals["leads_off"])) == (None, 12)
    bed.play_until(at_100_bpm, "Alarm leads_off ended")
    bed.next("vitals", hr_bpm=100)

    bed.board.unplug()
    bed.next("vitals", hr_bpm=None, quality_verdict="no_signal")
    station.wait_for("alarm", lambda event: str(bed.board.path) in event["text"], name="signal_lost", event="raised")
    bed.board.plug_in()
    bed.next("vitals", hr_bpm=100)

    bed.stop(signal.SIGKILL)
    station.wait_for("status", state="lost", stream=stream)
    with Subscriber(bed.broker.settings) as late:
        assert late.wait_for("status")["state"] == "lost"
        assert late.wait_for("info")["limits"]["hr_high"] == 120
    assert [event["event"] for event in bed.events() if event["name"] == "asystole"] == ["raised", "ended"]

    examples = {message.topic.rpartition("/")[2]: message.payload for message in station.heard}
    assert examples.keys() >= {"status", "info", "vitals", "beat", "rhythm", "waveform", "health", "alarms", "strip"}
    for topic, payload in examples.items():
        jsonschema.validate(payload, json.loads((files("ecgd.schemas") / f"{topic}.json").read_text()))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_ends_the_alarms_says_offline_and_stops_the_board(bed, number):
    bed.board.samples_mv = FLAT
    bed.start()
    bed.station.wait_for("alarm", name="asystole")
    bed.stop(number)
    bed.station.wait_for("status", state="offline")
    assert bed.station.payloads("alarm", name="asystole")[-1]["reason"] == "stop"
    assert bed.station.payloads("alarms")[-1]["active"] == []
    wait_until(lambda: not bed.board.emulator.streaming)


def test_commands_act_once_and_changed_limits_outlive_a_kill_until_a_new_patient(bed):
    bed.configure("mqtt.commands = true")
    bed.start()
    bed.station.wait_for("status", state="online")
    bed.play_until(FLAT, "Alarm asystole raised")
    asystole = bed.station.wait_for("alarm", name="asystole")
    assert bed.send("acknowledge", name="asystole")["acknowledged"] == [asystole["id"]]
    assert "give a whole number" in bed.send("limits", hr_high="high")["error"]
    assert bed.send("limits", hr_high=135, request_id="once")["ok"]
    bed.station.wait_for("info", lambda info: info["limits"]["hr_high"] == 135)
    bed.station.publish("ecgd/bed/cmd/new_patient", {"request_id": "kept"}, retain=True)
    assert not bed.station.wait_for("reply", request_id="kept")["ok"]
    assert bed.send("snapshot")["ok"]
    bed.station.wait_for("strip", name="snapshot")

    bed.stop(signal.SIGKILL)
    since = len(bed.station.heard)
    bed.start()
    assert not bed.station.wait_for("reply", since=since, request_id="kept")["ok"]
    assert bed.station.wait_for("info", since=since)["limits"]["hr_high"] == 135
    assert "carried out before" in bed.send("limits", hr_high=125, request_id="once")["error"]
    assert bed.send("new_patient")["limits"]["hr_high"] == 120
    bed.logged('Command limits {"hr_high": 135} carried out')


def test_the_recorder_keeps_the_samples_and_beats_that_were_monitored(bed):
    bed.configure("recorder.enabled = true")
    bed.start()
    bed.station.wait_for("beat", lambda beat: beat["r_t"] > 12)
    bed.stop()
    header = max((bed.storage / "recordings").rglob("*.hea"), key=lambda path: path.with_suffix(".dat").stat().st_size)
    replayed = ecgd("analyze", header, "--jsonl", "--topics", "beat")
    intervals_ms = [json.loads(line)["payload"]["rr_ms"] for line in replayed.stdout.splitlines()]
    assert np.median([rr_ms for rr_ms in intervals_ms if rr_ms]) == pytest.approx(1000, abs=2), replayed.stderr
