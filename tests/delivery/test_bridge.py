"""The shipped example of a bridge, between two real brokers."""

import re
from dataclasses import replace
from pathlib import Path

from tests.support.broker import Broker, Subscriber, wait_until
from tests.support.network import Relay

EXAMPLES = Path(__file__).parents[2] / "etc" / "mosquitto"


def test_alarms_cross_the_bridge_even_after_an_outage_and_waveforms_do_not(tmp_path):
    with Broker(tmp_path) as central, Relay(central.port) as relay, Subscriber(central.settings) as station:
        bridge = re.sub(r"(?m)^bridge_cafile .*", "", (EXAMPLES / "bridge.conf").read_text())
        bridge = bridge.replace("central.example:8883", f"127.0.0.1:{relay.port}")
        config = f"allow_anonymous true\nacl_file {EXAMPLES / 'ecgd.acl'}\n{bridge}"

        def bridge_is(state):
            wait_until(lambda: station.payloads("bridges/ward-3")[-1:] == [state], f"the bridge's state {state}")

        with Broker(tmp_path, config) as ward, Subscriber(replace(ward.settings, username="bed"), "none") as bed:
            bridge_is(1)
            bed.publish("ecgd/bed/waveform", {})
            bed.publish("ecgd/bed/alarm", {"seq": 1})
            station.wait_for("alarm", seq=1)
            relay.cut()
            bridge_is(0)
            bed.publish("ecgd/bed/alarm", {"seq": 2})
            relay.mend()
            station.wait_for("alarm", seq=2)
            bridge_is(1)
        assert not station.payloads("waveform")
