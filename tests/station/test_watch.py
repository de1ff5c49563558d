"""`watch` and `send` against real brokers."""

import signal
import sys

import pytest

from tests.support.bed import Bed, ecgd
from tests.support.broker import Broker
from tests.support.central import FakeBed
from tests.support.station import ECGD, running

pytestmark = pytest.mark.system
SLOW_TO_START = (
    sys.executable,
    "-c",
    "import runpy, ecgd.station.watch as watch; watch.START_S = 1e9; runpy.run_module('ecgd', run_name='__main__')",
)


def as_bed(broker, folder):
    settings = (f"port={broker.port}", "tls=true", f"ca_file={folder}/ca.crt", "username=bed-1", "password=secret")
    return [f"--set=mqtt.{each}" for each in settings]


@pytest.mark.parametrize("program", [ECGD, SLOW_TO_START], ids=["as shipped", "while starting"])
def test_watch_recovers_an_asystole_that_was_delivered_before_it_came_back(tmp_path, program):
    with Bed(tmp_path) as bed, running(tmp_path / "out", *program, "watch", "--config", bed.config) as watch:
        bed.start()
        watch.wait_for("bed HR 60")
        watch.process.send_signal(signal.SIGSTOP)
        bed.relay.cut()
        bed.arrest()
        bed.relay.mend()
        bed.station.wait_for("alarm", name="asystole", event="ended")
        watch.process.send_signal(signal.SIGCONT)
        watch.wait_for("ALARM high ended asystole")
        assert watch.text.count("ALARM high raised asystole") == 1
        assert "MISSED" not in watch.text


def test_a_bed_s_own_login_is_told_what_it_may_not_do(tmp_path, shipped_broker):
    flags = as_bed(shipped_broker, tmp_path)
    with FakeBed(shipped_broker.login("bed-1"), "bed-1"), running(tmp_path / "out", *ECGD, "watch", *flags) as watch:
        watch.wait_for("bed-1 ONLINE: a bed's own login may not read its vitals")
        assert "STALE" not in watch.text
        refused = ecgd("send", "bed-1", "standby", *flags)
    assert refused.returncode == 1
    assert "not authorised" in refused.stderr
    assert "let the login bed-1 write ecgd/bed-1/cmd/standby" in refused.stderr


def test_watch_works_where_an_empty_client_id_is_refused(tmp_path):
    with (
        Broker(tmp_path, "allow_anonymous true\nallow_zero_length_clientid false") as broker,
        FakeBed(broker.settings, "b"),
        running(tmp_path / "out", *ECGD, "watch", f"--set=mqtt.port={broker.port}") as watch,
    ):
        watch.wait_for("b HR 72")
