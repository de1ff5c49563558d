"""The shipped scrape settings and rules, in Debian's Prometheus."""

import json
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

from ecgd.demo.broker import free_port
from ecgd.station.logins import Logins
from tests.support.broker import wait_until
from tests.support.central import FakeBed, Station
from tests.support.station import alarm, running

pytestmark = pytest.mark.system

SHIPPED = Path(__file__).parents[2] / "etc" / "prometheus"
LOGIN = ("prometheus", "a password")


def test_each_rule_follows_its_fault(tmp_path, broker, certified):
    def alerts():
        with suppress(OSError), build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/api/v1/alerts") as answer:
            labels = [each["labels"] for each in json.load(answer)["data"]["alerts"]]
            return {(each["alertname"], each["ward"], each.get("bed")) for each in labels}

    def expect(*wanted):
        wait_until(lambda: alerts() == {(f"Ecgd{name}", "ward-3", bed) for name, bed in wanted}, alerts)

    station, port = Station(tmp_path, broker.port, *certified), free_port()
    Logins(station.folder).add(*LOGIN, "viewer")
    shutil.copy(tmp_path / "ca.crt", tmp_path / "ecgd-ca.crt")
    (tmp_path / "ecgd-password").write_text(LOGIN[1])
    for path in SHIPPED.iterdir():
        text = path.read_text().replace("station.ward3.example:8600", f"127.0.0.1:{station.port}")
        (tmp_path / path.name).write_text(text.replace("interval: 5s", "interval: 2s"))
    subprocess.run(["promtool", "check", "config", tmp_path / "prometheus.yml"], check=True, capture_output=True)
    flags = [f"--config.file={tmp_path}/prometheus.yml", f"--storage.tsdb.path={tmp_path}/data"]
    with station, running(tmp_path / "log", "prometheus", *flags, f"--web.listen-address=127.0.0.1:{port}"):
        with FakeBed(broker.settings, "gone") as gone, FakeBed(broker.settings, "ill") as ill:
            ill.say("alarms", active=[alarm()], seq=0)
            station.wait_for_state("gone", "live", LOGIN)
            gone.sending = False
            standing = [("NoPageCanSound", None), ("HighAlarmUnanswered", "ill")]
            expect(*standing, ("BedNotMonitored", "gone"))
            ill.say("alarms", active=[alarm()], seq=3)
            standing.append(("AlarmEventsMissed", "ill"))
            expect(*standing, ("BedNotMonitored", "gone"))
            metrics = station.request("/metrics", login=LOGIN).text
        subprocess.run(["promtool", "check", "metrics"], input=metrics, text=True, check=True)
        assert re.findall(r'^ecgd_bed_heart_rate_bpm\{bed="(\w+)"\} (\d+)', metrics, re.MULTILINE) == [("ill", "72")]
        assert all(f"\n{name}" in metrics for name in re.findall(r"ecgd_\w+", (SHIPPED / "ecgd-rules.yml").read_text()))
        broker.stop()
        expect(*standing, ("BrokerLost", None))
        station.stop()
        expect(("StationDown", None), ("AlarmEventsMissed", "ill"))
