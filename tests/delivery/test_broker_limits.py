"""Brokers and links that allow less than mosquitto's defaults on a fast network."""

import fcntl
import json
import signal
import sys
import termios
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgd.broker.connection import connect
from ecgd.broker.errors import QUOTA_EXCEEDED
from ecgd.delivery.fitting import fit_history, fit_strip
from ecgd.messages.envelope import to_json
from tests.support.broker import Broker, Subscriber, wait_until
from tests.support.mqtt_relay import MqttRelay


@pytest.mark.parametrize("most", [1, 10])
def test_no_more_messages_are_in_flight_than_the_broker_allows(connected, most):
    bed = connected(config=f"max_inflight_messages {most}", relay=MqttRelay)
    bed.relay.answer_delay_s = 0.005
    bed.raise_alarms(*range(1, 31))
    for topic in ("alarms", "rhythm", "info", *["reply"] * 8):
        bed.send(topic, n=1)
    bed.until(lambda: len(bed.received()) == 30 and len(bed.station.payloads("reply")) == 8)
    assert bed.received() == list(range(1, 31)) and bed.station.payloads("alarms")
    assert 1 <= bed.relay.most_in_flight <= most


@pytest.mark.parametrize("topic", ["alarms", "rhythm", "info", "status"])
def test_a_refused_retained_message_is_reported_and_sent_again(connected, topic):
    bed = connected(relay=MqttRelay)
    bed.relay.refuse[f"ecgd/bed/{topic}"] = QUOTA_EXCEEDED
    bed.send(topic, n=1)
    assert f"ecgd/bed/{topic} (quota exceeded)" in bed.until(lambda: bed.publisher.fault(bed.now))
    bed.until(lambda: "quota exceeded" in bed.journal.text)
    bed.relay.refuse.clear()
    bed.until(lambda: bed.publisher.fault(bed.now) is None)
    assert bed.retained(topic)["n"] == 1


def test_a_refused_history_is_reported_and_sent_again_but_is_no_alarm(connected):
    bed = connected(relay=MqttRelay)
    bed.relay.refuse["ecgd/bed/history"] = QUOTA_EXCEEDED
    bed.raise_alarms(1)
    bed.until(lambda: "ecgd/bed/history (quota exceeded)" in bed.journal.text)
    assert bed.publisher.fault(bed.now) is None
    bed.relay.refuse.clear()
    bed.now += 10
    bed.until(lambda: bed.station.payloads("history", lambda history: history["events"]))


@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit"])
def test_a_strip_and_the_history_are_cut_to_the_size_limit_without_a_break(connected, limit):
    bed = connected(config=f"{limit} 12000")
    bed.raise_alarms(*range(1, 51))
    bed.send_strip("a1")
    bed.raise_alarms(51)
    (strip,) = bed.until(lambda: bed.station.payloads("strip"))
    assert (list(strip["leads_uv"]), len(strip["leads_left_out"])) == (["II"], 7)
    bed.until(lambda: not bed.outbox and not bed.publisher.busy and "strip is cut down" in bed.journal.text)
    events = bed.retained("history")["events"]
    assert 15 < len(events) < 50 and events[-1]["seq"] == 51
    assert (bed.states(), bed.outbox.dropped, bed.publisher.fault(bed.now)) == (["online"], 0, None)
    assert bed.broker.log.read_text().count(" as ecgd:bed (") == 1


@pytest.mark.parametrize("limit", ["max_packet_size", "message_size_limit"])
def test_a_strip_of_which_nothing_fits_is_given_up_aloud_and_bars_nothing(connected, limit):
    bed = connected(config=f"{limit} 2000")
    bed.raise_alarms(1)
    bed.send_strip("a1")
    bed.raise_alarms(2)
    bed.until(lambda: bed.received() == [1, 2] and not bed.outbox)
    assert (bed.outbox.dropped, limit in bed.outbox.fault(bed.now), bed.states()) == (1, True, ["online"])


def test_without_mqtt_5_a_broker_that_hangs_up_on_a_strip_gets_a_smaller_one(connected, monkeypatch):
    monkeypatch.setitem(connect.__kwdefaults__, "max_incoming_bytes", None)
    bed = connected(config="max_packet_size 30000")
    bed.until(lambda: bed.station.payloads("history") and not bed.publisher.busy)
    bed.send_strip("a1")
    (strip,) = bed.until(lambda: bed.station.payloads("strip"))
    assert "II" in strip["leads_uv"] and bed.states() == ["online"]


def test_a_trickling_connection_leaves_little_in_the_networks_queues(tmp_path):
    with Broker(tmp_path) as broker, Subscriber(broker.settings) as station:
        connection = connect(broker.settings)
        connection.trickle(8192)
        broker.signal(signal.SIGSTOP)
        connection.publish("large", json.dumps("0" * 400_000), qos=1)
        for _ in range(500):
            connection.poll()
            held = fcntl.ioctl(connection._client.socket(), termios.TIOCOUTQ, bytes(4))
            assert int.from_bytes(held, sys.byteorder) <= 8192
        broker.signal(signal.SIGCONT)
        while not station.heard:
            connection.poll(0.01)
        assert len(station.wait_for("large")) == 400_000


@pytest.mark.parametrize("max_incoming_bytes", [None, 4096], ids=["MQTT 3.1.1", "MQTT 5"])
def test_messages_at_qos_0_of_any_length_arrive_whole_and_in_order_through_a_full_socket(tmp_path, max_incoming_bytes):
    payloads = [bytes([length % 251]) * length for length in (*range(115, 130), *range(16370, 16385), 500_000, 0, 1)]
    with Broker(tmp_path) as broker, Subscriber(broker.settings) as station:
        connection = connect(broker.settings, max_incoming_bytes=max_incoming_bytes)
        broker.signal(signal.SIGSTOP)
        receipts = [connection.publish("é/t", payload) for payload in payloads]
        assert receipts[0].is_published() and not receipts[-1].is_published()
        broker.signal(signal.SIGCONT)
        while not receipts[-1].is_published():
            connection.poll(0.01)
        wait_until(lambda: len(station.heard) == len(payloads))
        assert [(each.topic, each.raw) for each in station.heard] == [("é/t", payload) for payload in payloads]


@pytest.mark.parametrize(
    ("config", "said"), [("max_qos 0", "acknowledges nothing"), ("retain_available false", "retains nothing")]
)
def test_a_broker_without_qos_1_or_retained_messages_is_served_and_named(connected, config, said):
    bed = connected(config=config)
    bed.raise_alarms(1)
    bed.send_strip("a1")
    bed.send("alarms", n=1)
    bed.until(lambda: bed.station.payloads("strip") and said in bed.journal.text)
    bed.now += 10
    assert (bed.retained("alarms")["n"], bed.received(), set(bed.states())) == (1, [1], {"online"})
    bed.relay.cut()
    bed.station.wait_for("status", state="lost")


def test_the_brokers_keepalive_replaces_a_longer_one(tmp_path):
    with Broker(tmp_path, "allow_anonymous true\nmax_keepalive 10") as broker:
        connection = connect(replace(broker.settings, keepalive_s=300))
        assert (connection.limits.keepalive_s, connection._client._keepalive) == (10, 10)
        connection.close()


def test_a_broker_that_hangs_up_on_a_subscription_that_a_bed_can_do_without_is_not_asked_again(connected):
    def strict(port):
        relay = MqttRelay(port)
        relay.barred_subscription = "cmd/resend"
        return relay

    bed = connected(relay=strict)
    bed.raise_alarms(1)
    bed.until(lambda: bed.received() == [1] and "let this login read cmd/resend" in bed.journal.text)


def test_a_tool_has_a_client_id_of_its_own(tmp_path):
    with Broker(tmp_path, "allow_anonymous true\nallow_zero_length_clientid false") as broker:
        first, second = connect(broker.settings), connect(broker.settings, max_incoming_bytes=None)
        for connection in (first, second):
            receipt = connection.publish("t", "", qos=1)
            wait_until(lambda c=connection, r=receipt: c.poll(0.01) == [] and r.is_published())
            assert receipt.refusal is None
            connection.close()


@given(st.integers(0, 3000))
def test_what_is_cut_down_fits_and_keeps_the_best(room_bytes):
    leads_uv = {"V3": [5] * 300, "II": [None] * 200, "V1": [7] * 300}
    if strip := fit_strip(to_json({"leads_uv": leads_uv}), room_bytes):
        assert len(strip) <= room_bytes and "V1" in json.loads(strip)["leads_uv"]
    events = [{"seq": seq, "text": "é" * seq} for seq in range(30)]
    if history := fit_history(to_json({"events": events}), room_bytes):
        kept = json.loads(history)["events"]
        assert len(history) <= room_bytes and kept == events[-len(kept) :]
    assert room_bytes < 700 or (strip and history)
