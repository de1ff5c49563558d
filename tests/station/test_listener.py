"""What is let in from the broker."""

import json
from types import SimpleNamespace

from ecgd.broker.connection import Incoming
from ecgd.config.outputs import MqttSettings
from ecgd.station.listener import BURST_MESSAGES, Listener
from ecgd.station.ward import MAX_HISTORY_EVENTS, Ward
from tests.support.station import payload, vitals


def hear(ward, broker, *messages):
    """They all come in one instant."""
    incoming = [
        Incoming(f"ecgd/{topic}", json.dumps(body, separators=",:").encode(), False) for topic, body in messages
    ]
    connection = SimpleNamespace(
        subscribe=lambda _: None, subscription_refused=False, poll=lambda _: incoming, close=lambda: None
    )
    listener = Listener(MqttSettings(port=broker.port), ward, ("vitals", "history"), connection=connection)
    try:
        return [heard.device for heard in listener.poll(0)]
    finally:
        listener.feed.close()


def test_a_flood_of_short_events_inside_histories_is_shut_out(broker):
    ward, packed = Ward(), payload(events=[{"seq": seq} for seq in range(MAX_HISTORY_EVENTS)])
    heard = hear(ward, broker, *[("wild/history", packed)] * BURST_MESSAGES, ("calm/history", packed))
    assert heard.count("wild") * MAX_HISTORY_EVENTS <= 5000
    assert (ward.beds["wild"].state(0), heard[-1]) == ("flooding", "calm")


def test_an_id_that_nobody_could_acknowledge_or_retire_is_no_bed(broker):
    ward = Ward()
    assert hear(ward, broker, ("bed\u200b1/vitals", vitals()), ("bed-1/vitals", vitals())) == ["bed-1"]
    assert (list(ward.beds), ward.unreadable) == (["bed-1"], 1)
