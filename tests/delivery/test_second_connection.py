"""The connection for strips and the history must cost a site nothing that it had with one connection a bed."""

from dataclasses import replace

import pytest

from ecgd.broker.connection import connect
from ecgd.broker.errors import BROKERS_OWN_RULE
from ecgd.config.outputs import MqttSettings
from ecgd.delivery.bulk_link import IDLE_S, connect_bed
from tests.support.broker import Broker, Subscriber
from tests.support.mqtt_relay import MqttRelay
from tests.support.network import make_certificate


def barring(topic):
    def relay(port):
        made = MqttRelay(port)
        made.barred_topic = f"ecgd/bed/{topic}"
        return made

    return relay


def test_vitals_and_alarms_overtake_a_strip_that_is_slow_to_pass(connected):
    bed = connected(relay=MqttRelay)
    bed.step_s = 0
    bed.relay.held_topic = "ecgd/bed/strip"
    bed.send_strip("a0")
    bed.until(lambda: bed.relay.holding)
    bed.send("vitals", hr_bpm=60)
    bed.raise_alarms(1)
    bed.until(lambda: bed.received() == [1] and bed.station.payloads("vitals"))
    assert not bed.station.payloads("strip")
    bed.relay.held_topic = None
    bed.until(lambda: bed.station.payloads("strip"))
    assert bed.states() == ["online"]


def test_a_broker_that_hangs_up_on_the_history_still_gets_alarms_and_strips_without_a_will(connected):
    """As MQTT allows where a rule bars a topic, and rules that were written for 1.0.0 may."""
    bed = connected(relay=barring("history"))
    bed.raise_alarms(1)
    bed.send_strip("a1")
    bed.until(lambda: bed.station.payloads("strip") and "messages on ecgd/bed/history" in bed.journal.text)
    assert (bed.received(), bed.states(), bed.publisher.fault(bed.now)) == ([1], ["online"], None)
    bed.relay.barred_topic = None
    bed.now += 10
    bed.until(lambda: bed.station.payloads("history", strips=["a1"]))


def test_a_small_strip_on_which_the_broker_hangs_up_is_kept_and_offered_ever_more_seldom(connected):
    bed = connected(relay=barring("strip"))
    bed.send_strip("a1", samples=10)
    assert "ecgd/bed/strip" in bed.until(lambda: bed.publisher.fault(bed.now))
    assert (bed.relay.hang_ups, len(bed.outbox), bed.states()) == (3, 1, ["online"])
    for hang_ups, wait_s in ((4, 10), (5, 20)):
        refused_at = bed.now
        bed.now += wait_s - 1
        bed.until(lambda count=hang_ups: bed.relay.hang_ups == count and not bed.publisher.busy)
        assert bed.now >= refused_at + wait_s
    bed.relay.barred_topic = None
    bed.now += 40
    bed.until(lambda: not bed.outbox and not bed.publisher.fault(bed.now))


def test_a_passing_refusal_that_looks_like_a_size_limit_does_not_stop_the_history_for_long(connected):
    bed = connected(relay=MqttRelay)
    bed.relay.refuse["ecgd/bed/history"] = BROKERS_OWN_RULE
    bed.raise_alarms(1, 2, 3)
    bed.until(lambda: "messages on ecgd/bed/history" in bed.journal.text)
    bed.relay.refuse.clear()
    bed.now += 10
    bed.until(lambda: bed.station.payloads("history", lambda history: len(history["events"]) == 3))


def test_an_idle_bed_leaves_its_second_place_at_the_broker_to_another_bed(connected):
    bed = connected(config="max_connections 3")
    bed.until(lambda: bed.station.payloads("history") and not bed.publisher.busy)
    bed.now += IDLE_S
    bed.until(lambda: "Client ecgd:bed:b disconnected" in bed.broker.log.read_text())
    neighbour = connect(replace(bed.broker.settings, keepalive_s=300))
    bed.send_strip("a1")
    bed.until(lambda: bed.station.payloads("strip"))
    assert bed.states() == ["online"]
    neighbour.close()


def test_a_bed_gets_the_last_place_at_a_broker_with_tls(tmp_path):
    make_certificate(tmp_path, "ca")
    make_certificate(tmp_path, "broker", "ca")
    identity = f"certfile {tmp_path}/broker.crt\nkeyfile {tmp_path}/broker.key"
    with Broker(tmp_path, f"allow_anonymous true\nmax_connections 1\n{identity}") as broker:
        settings = MqttSettings(port=broker.port, tls=True, ca_file=str(tmp_path / "ca.crt"))
        main, bulk = connect_bed(settings, "bed", ("status", "lost"))
        main.close()
    assert bulk is None


@pytest.mark.parametrize("config", ["max_connections 2", "use_username_as_clientid true"])
def test_a_broker_that_allows_a_bed_one_connection_gets_everything_on_it(connected, monkeypatch, config):
    start = Subscriber.__init__
    monkeypatch.setattr(Subscriber, "__init__", lambda self, mqtt: start(self, replace(mqtt, username="station")))
    bed = connected("mqtt.username=bed", config=config)
    bed.raise_alarms(1)
    bed.send_strip("a1")
    bed.until(lambda: bed.station.payloads("strip") and bed.station.payloads("history", strips=["a1"]))
    assert bed.states() == ["online"]
