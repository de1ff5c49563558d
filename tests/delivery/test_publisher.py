import json
import signal
import threading
import time

import pytest

from ecgd.broker.connection import connect
from ecgd.broker.errors import BrokerError
from ecgd.config.outputs import MqttSettings
from ecgd.delivery import publisher as publisher_module
from ecgd.demo.broker import broker_command, free_port, is_listening
from tests.support.broker import Broker, Subscriber, wait_until
from tests.support.station import running


def test_a_backlog_arrives_whole_and_in_order_through_repeated_breaks(connected):
    bed = connected()
    bed.raise_alarms(*range(1, 301))
    for count in (50, 150, 250):
        bed.until(lambda count=count: len(bed.received()) >= count)
        bed.relay.cut()
        bed.until(lambda: not bed.publisher.connected)
        bed.relay.mend()
    bed.until(lambda: not bed.outbox and len(bed.received()) == 300)
    assert bed.received() == list(range(1, 301))


def test_a_broker_that_lost_its_retained_messages_gets_the_newest_again(connected):
    bed = connected()
    bed.publisher.send(bed.now, "hrv", '{"n": 1}')
    bed.broker.stop()
    bed.until(lambda: "broker" in (bed.publisher.link.fault(bed.now) or ""))
    for number in (2, 3):
        bed.publisher.send(bed.now, "alarms", json.dumps({"n": number}))
    bed.publisher.send(bed.now, "vitals", "{}")
    bed.broker.start()
    with Subscriber(bed.broker.settings) as late:
        bed.until(lambda: len(late.heard) >= 4)
    assert {each.topic.rpartition("/")[2] for each in late.heard} == {"status", "hrv", "alarms", "history"}
    assert (late.payloads("hrv"), late.payloads("alarms")) == ([{"n": 1}], [{"n": 3}])
    assert (bed.publisher.shed, bed.publisher.link.fault(bed.now)) == (1, None)


def test_a_clean_stop_delivers_what_waits_then_says_offline_and_leaves_no_will(connected, monkeypatch):
    monkeypatch.setattr(publisher_module, "GOODBYE_S", 60)
    bed = connected()
    bed.now = time.monotonic() - 1
    bed.raise_alarms(1, 2)
    bed.publisher.close()
    wait_until(lambda: "Client ecgd:bed disconnected" in bed.broker.log.read_text())
    bed.station.wait_for("status", state="offline")
    assert (bed.received(), bed.states()) == ([1, 2], ["online", "offline"])


def test_a_will_that_comes_after_the_new_connection_is_put_right(connected):
    bed = connected()
    bed.until(lambda: bed.states() == ["online"])
    bed.station.publish("ecgd/bed/status", {"state": "lost"}, retain=True)
    bed.until(lambda: bed.states() == ["online", "lost", "online"])


def test_a_stop_does_not_wait_for_a_dead_link_and_keeps_the_alarms(connected, monkeypatch):
    monkeypatch.setattr(publisher_module, "GOODBYE_S", 0.1)
    bed = connected()
    bed.relay.swallow()
    bed.raise_alarms(1)
    bed.publisher.close()
    assert len(bed.outbox) == 1


def test_a_slow_broker_costs_waveforms_first_and_never_an_alarm(connected):
    bed = connected()
    bed.broker.signal(signal.SIGSTOP)
    waveform = json.dumps({"uv": "0" * 4000})
    while not bed.publisher.shed:
        bed.publisher.send(bed.now, "waveform", waveform)
    bed.publisher.send(bed.now, "vitals", '{"hr_bpm": 60}')
    bed.raise_alarms(1)
    assert bed.publisher.shed == 1
    bed.broker.signal(signal.SIGCONT)
    bed.until(lambda: bed.received() == [1] and bed.station.payloads("vitals"))


def test_a_connection_that_keeps_breaking_is_one_fault_that_names_a_twin(connected):
    bed = connected()
    for _ in range(4):
        bed.relay.cut()
        bed.until(lambda: not bed.publisher.connected)
        bed.relay.mend()
        bed.until(lambda: bed.publisher.connected)
    assert "device_id" in bed.publisher.link.fault(bed.now)
    assert bed.publisher.link.fault(bed.now + 11) is None


@pytest.mark.parametrize("from_the_start", [True, False])
def test_alarms_that_the_brokers_rules_refuse_are_kept_until_the_rules_are_mended(connected, tmp_path, from_the_start):
    acl = tmp_path / "acl"
    acl.write_text("topic read #\n" if from_the_start else "topic readwrite #\n")
    bed = connected(config=f"acl_file {acl}")
    if from_the_start:
        assert "ecgd/bed/status" in bed.until(lambda: bed.publisher.fault(bed.now))
    else:
        bed.until(lambda: bed.states() == ["online"])
        bed.set_rules(acl, "topic read #\n")
    bed.raise_alarms(*range(1, 31))
    bed.publisher.send(bed.now, "alarms", '{"n": 30}')
    bed.until(lambda: bed.publisher.fault(bed.now) and not bed.publisher.busy and "refuses" in bed.journal.text)
    assert "ACL" in bed.publisher.fault(bed.now)
    assert (len(bed.outbox), bed.publisher.state) == (30, "may not hear this bed")

    bed.set_rules(acl, "topic readwrite #\n")
    bed.until(lambda: len(bed.received()) == 30 and bed.station.payloads("alarms") and not bed.publisher.doubt)
    assert (bed.received(), bed.states()[-1]) == (list(range(1, 31)), "online")
    assert bed.publisher.fault(bed.now) is None
    assert "refuses this bed's messages" in bed.journal.text
    bed.until(lambda: "takes this bed's messages again" in bed.journal.text)


def test_a_strip_that_the_rules_refuse_is_kept_and_the_alarms_behind_it_pass(connected, tmp_path):
    acl = tmp_path / "acl"
    acl.write_text("topic deny ecgd/bed/strip\ntopic readwrite #\n")
    bed = connected(config=f"acl_file {acl}")
    for number in range(12):
        bed.send("strip", id=None, n=number)
    bed.raise_alarms(1, 2)
    bed.until(lambda: bed.received() == [1, 2] and len(bed.outbox) == 12)
    assert "ecgd/bed/strip" in bed.until(lambda: bed.publisher.fault(bed.now))
    bed.set_rules(acl, "topic readwrite #\n")
    bed.now += 20
    bed.until(lambda: len(bed.station.payloads("strip")) >= 12 and not bed.outbox)
    assert list(dict.fromkeys(strip["n"] for strip in bed.station.payloads("strip"))) == list(range(12))


def test_without_mqtt_5_a_broker_that_discards_the_beds_messages_is_suspected(connected, tmp_path, monkeypatch):
    monkeypatch.setitem(connect.__kwdefaults__, "max_incoming_bytes", None)
    (tmp_path / "acl").write_text("topic read #\n")
    bed = connected(config=f"acl_file {tmp_path}/acl")
    bed.now += publisher_module.ECHO_TIMEOUT_S
    assert "does not hand back" in bed.until(lambda: bed.publisher.doubt)
    assert bed.publisher.state == "may not hear this bed"


def test_commands_come_after_each_reconnection_and_a_retained_one_is_marked(connected):
    bed = connected("mqtt.commands=true")
    bed.until(lambda: bed.states() == ["online"])
    bed.station.publish("ecgd/bed/cmd/pause", "kept", retain=True)
    bed.until(lambda: bed.commands)
    bed.relay.cut()
    bed.until(lambda: not bed.publisher.connected)
    bed.relay.mend()
    bed.until(lambda: len(bed.commands) == 2)
    bed.station.publish("ecgd/other/cmd/resume", "not ours")
    bed.station.publish("ecgd/bed/cmd/resume", "live")
    bed.until(lambda: len(bed.commands) == 3)
    assert bed.commands == [("pause", b"kept", True), ("pause", b"kept", True), ("resume", b"live", False)]


def test_what_came_just_before_a_break_is_not_thrown_away(tmp_path):
    with Broker(tmp_path) as broker, Subscriber(broker.settings) as witness:
        connection = connect(broker.settings)
        connection.subscribe(["alarm"], qos=0)
        receipt = connection.publish("ready", "", qos=1)
        wait_until(lambda: connection.poll(0.01) == [] and receipt.is_published())
        witness.publish("alarm", "last")
        witness.publish("ready", "")
    assert [message.payload for message in connection.poll()] == [b"last"]
    with pytest.raises(BrokerError):
        connection.poll()


def test_with_commands_off_only_a_request_for_a_strip_comes_in(connected):
    bed = connected()
    bed.until(lambda: bed.states() == ["online"])
    bed.station.publish("ecgd/bed/cmd/pause", "no")
    bed.station.publish("ecgd/bed/cmd/resend", "yes")
    assert bed.until(lambda: bed.commands) == [("resend", b"yes", False)]


def test_a_broker_that_never_answers_mqtt_5_gets_3_1_1(tmp_path):
    port = free_port()
    with running(tmp_path / "log", *broker_command(port, tmp_path, embedded=True)[1]):
        wait_until(lambda: is_listening(port))
        settings = MqttSettings(port=port, keepalive_s=60)
        connection = connect(settings, client_id="ecgd:bed", will=("ecgd/bed/status", "{}"), max_incoming_bytes=4096)
        receipt = connection.publish("ecgd/bed/alarm", "{}", qos=1)
        wait_until(lambda: connection.poll(0.01) == [] and receipt.is_published())
        connection.close()


def test_a_broker_that_is_only_slow_still_gets_mqtt_5(tmp_path):
    with Broker(tmp_path) as broker:
        broker.signal(signal.SIGSTOP)
        threading.Timer(1.0, broker.signal, [signal.SIGCONT]).start()
        connect(broker.settings, client_id="slow", max_incoming_bytes=4096).close()
        wait_until(lambda: "as slow (p5" in broker.log.read_text())
        assert "as slow (p2" not in broker.log.read_text()
