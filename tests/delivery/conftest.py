import json
import time
from contextlib import ExitStack

import pytest

from ecgd.config.load import load_settings
from ecgd.delivery.courier import Courier
from ecgd.messages.envelope import Message
from tests.support.broker import Broker, Subscriber, wait_until
from tests.support.journal import KeptJournal
from tests.support.network import Relay

LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")


class Bed:
    """A courier behind a relay. Its clock runs fast, so that retries come soon."""

    def __init__(self, stack, folder, config, relay, assignments):
        self.broker = stack.enter_context(Broker(folder, f"allow_anonymous true\n{config}"))
        self.relay = stack.enter_context(relay(self.broker.port))
        self.station = stack.enter_context(Subscriber(self.broker.settings))
        own = ["device_id=bed", f"mqtt.port={self.relay.port}", f"storage.dir={folder}/storage"]
        self.settings = load_settings([], [*own, *assignments])
        self.journal = KeptJournal()
        self.commands = []
        self.now = time.monotonic()
        self.step_s = 0.1
        self.start()
        stack.callback(lambda: self.outbox.close())

    def start(self, stream="s1"):
        self.courier = Courier(self.settings, stream, self.journal, lambda: 0.0)
        self.outbox, self.publisher = self.courier.outbox, self.courier.publisher

    def until(self, condition):
        def turn():
            self.now = max(self.now + self.step_s, time.monotonic())
            self.commands += self.publisher.advance(self.now)
            self.publisher.report()
            return condition()

        return wait_until(turn, lambda: self.journal.text)

    def send(self, topic, **body):
        self.courier.send([Message(topic, 0.0, body)], dict)

    def raise_alarms(self, *numbers):
        events = [{"id": f"a{seq}", "seq": seq, "event": "raised", "text": "x" * 200} for seq in numbers]
        self.courier.send([Message("alarm", 0.0, event) for event in events], dict)

    def send_strip(self, alarm_id, samples=2000):
        """About 10 kB a lead."""
        self.send("strip", id=alarm_id, leads_uv={lead: [1000] * samples for lead in LEADS})

    def received(self):
        return list(dict.fromkeys(event["seq"] for event in self.station.payloads("alarm")))

    def states(self):
        return [status["state"] for status in self.station.payloads("status")]

    def retained(self, name):
        """What a station that comes now is given."""
        with Subscriber(self.broker.settings, f"ecgd/bed/{name}") as late:
            return json.loads(self.until(lambda: late.heard)[0].raw)

    def set_rules(self, path, rules):
        path.write_text(rules)
        self.broker.reload()


@pytest.fixture
def connected(tmp_path):
    with ExitStack() as stack:

        def connected(*assignments, config="", relay=Relay):
            bed = Bed(stack, tmp_path, config, relay, assignments)
            bed.until(lambda: bed.publisher.connected)
            return bed

        yield connected
