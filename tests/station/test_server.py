"""The running station, with a real broker."""

import csv
import io
import json
import re
import signal
import threading
from contextlib import closing

import pytest

from ecgd.broker.connection import connect
from tests.support.bed import Bed
from tests.support.broker import wait_until
from tests.support.central import FakeBed, Station
from tests.support.station import event, vitals

pytestmark = pytest.mark.system


def test_the_history_is_complete_with_its_strips_after_the_station_was_killed_and_the_broker_lost(tmp_path):
    with Bed(tmp_path) as bed, Station(tmp_path, bed.relay.port) as station:
        bed.start()
        station.wait_for_state("bed", "live")
        station.entries()
        station.stop(signal.SIGKILL)
        bed.arrest()
        bed.station.wait_for("strip")
        station.start()
        station.wait_for_state("bed", "live")
        bed.relay.cut()
        station.wait_for_state("bed", "unheard")
        bed.arrest()
        bed.relay.mend()
        wait_until(lambda: len(station.entries(name="asystole", step="raised", has_strip=True)) == 2, station.entries)
        wait_until(lambda: 'name="alarm_missed"' in station.request("/metrics").text)

        def exported():
            rows = csv.DictReader(io.StringIO(station.request("/api/history.csv?bed=bed").text.lstrip("\ufeff")))
            return sorted(int(row["seq"]) for row in rows if row["kind"] in ("alarm", "gap"))

        wait_until(lambda: exported() == list(range(1, len(bed.events()) + 1)), exported)
        assert station.command("bed", "pause").text == "bed takes no commands: set mqtt.commands = true on that bed"
        assert station.command("bed", "retire").status == 409


def test_a_bed_that_floods_or_sends_rubbish_is_shut_out_and_the_others_are_heard(tmp_path, broker):
    def flood():
        with closing(connect(broker.settings)) as connection:
            while not stop.is_set():
                connection.publish("ecgd/wild/vitals", bloated)
                while connection.congested:
                    connection.poll(0.1)
                stop.wait(0.002)

    stop, bloated = threading.Event(), json.dumps(vitals(padding="x" * 100_000))
    with Station(tmp_path, broker.port) as station, FakeBed(broker.settings, "calm") as calm:
        station.wait_for_state("calm", "live")
        with FakeBed(broker.settings, "wild") as wild:
            for topic in ("alarms", "alarm", "history", "strip", "reply", "waveform"):
                for rubbish in (b"\xff", b"[" * 50_000, b'{"v":1,"t":NaN,"events":[{}],"active":7}', bytes(3 << 20)):
                    wild.say(topic, rubbish)
        flooder = threading.Thread(target=flood)
        flooder.start()
        try:
            station.wait_for_state("wild", "flooding")
            # A socket that is closed with a flood unread is reset, and its goodbye may be lost.
            hung_up = re.compile("disconnect|closed its connection")
            wait_until(lambda: hung_up.search(broker.log.read_text().rpartition("New client")[2]), "the change-over")
            calm.say("history", events=[event(1)])
            wait_until(lambda: station.entries(bed="calm", kind="alarm"))
            calm.fields["hr_bpm"] = 99
            wait_until(lambda: 'ecgd_bed_heart_rate_bpm{bed="calm"} 99' in station.request("/metrics").text)
        finally:
            stop.set()
            flooder.join()
