"""The three commands, with real mosquitto, TLS and the daemon. Each machine is a folder."""

import json
import re
import socket
import ssl
import subprocess
from base64 import b64encode
from dataclasses import replace
from urllib.request import HTTPSHandler, ProxyHandler, Request, build_opener

import pytest

from ecgd.broker.connection import connect
from ecgd.broker.errors import BrokerError
from ecgd.cli.main import main
from ecgd.config.load import load_settings
from tests.support.bed import ECGD, Board, sinus
from tests.support.broker import Broker, Subscriber, wait_until
from tests.support.station import running


class Ward:
    def __init__(self, folder, capsys):
        self.folder, self._capsys = folder, capsys
        self.hub, self.bed = folder / "hub", folder / "bed"
        self.enrolment = folder / "bed-1.enrolment"
        self.broker = Broker(folder)
        self.said = self.run("init", "127.0.0.1", "--port", self.broker.port)
        # The test's broker opens the same port, on loopback only.
        written = (self.hub / "etc/mosquitto/conf.d/ecgd.conf").read_text()
        self.broker.configure(written.replace(f"listener {self.broker.port}\n", ""))
        self.station_file = self.hub / "etc/ecgd-station/station.toml"
        self.station = load_settings([self.station_file])

    def run(self, step, *words, status=0):
        result = main(["ward", step, *map(str, words), "--root", str(self.bed if step == "join" else self.hub)])
        said = "".join(self._capsys.readouterr())
        assert result == status, said
        if "systemctl reload mosquitto" in said:
            self.broker.reload()
        return said

    def enrol(self, *words, status=0):
        return self.run("enrol", "bed-1", "--output", self.enrolment, *words, status=status)

    def fetch(self, url):
        """As the first operator, trusting only the ward's authority."""
        password = re.search(r"as operator with the password (\S+),", self.said)[1]
        request = Request(
            url, headers={"Authorization": f"Basic {b64encode(f'operator:{password}'.encode()).decode()}"}
        )
        secure = HTTPSHandler(context=ssl.create_default_context(cafile=self.station.mqtt.ca_file))
        with build_opener(ProxyHandler({}), secure).open(request) as response:
            return response.read().decode()

    def bed_login(self):
        return load_settings([self.bed / "etc/ecgd/conf.d/ward.toml"]).mqtt


@pytest.fixture
def ward(tmp_path, capsys):
    ward = Ward(tmp_path, capsys)
    with ward.broker:
        yield ward


def test_three_commands_give_a_bed_that_the_station_hears_and_commands(ward):
    ward.enrol()
    assert "The broker took the login" in ward.run("join", ward.enrolment)
    config, board = ward.bed / "etc/ecgd/ecgd.toml", Board(ward.folder / "tty", sinus(), 1)
    config.write_text(f'serial.port = "{board.path}"\nstorage.dir = "{ward.bed}"\nhome_assistant.enabled = true')
    password = re.search(r"password (\S+)", ward.run("reader", "assistant"))[1]
    with (
        Subscriber(ward.station.mqtt) as station,
        Subscriber(replace(ward.station.mqtt, username="assistant", password_file=None, password=password)) as reader,
        running(ward.folder / "log", ECGD, "run", "--config", config),
    ):
        station.wait_for("bed-1/vitals")
        station.wait_for("bed-1/history")
        reader.wait_for("homeassistant/device/bed-1/ecgd/config")
        reader.wait_for("bed-1/home_assistant")
        reader.publish("ecgd/bed-1/cmd/pause", {"request_id": "reader"})
        station.publish("ecgd/bed-1/cmd/pause", {"request_id": "station"})
        assert station.wait_for("reply")["request_id"] == "station"
        on_loopback = ["--set", "station.host=127.0.0.1", "--set", "station.port=0"]
        with running(log := ward.folder / "station.log", ECGD, "station", "--config", ward.station_file, *on_loopback):
            url = wait_until(lambda: re.search(r"https://\S+/", log.read_text()), log.read_text)[0]
            wait_until(lambda: 'ecgd_bed_state{bed="bed-1",state="live"} 1' in ward.fetch(f"{url}metrics"))
    board.unplug()


def test_strict_checking_accepts_the_certificates(ward):
    authority = ward.station.mqtt.ca_file
    context = ssl.create_default_context(cafile=authority)
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    context.wrap_socket(socket.create_connection(("127.0.0.1", ward.broker.port)), server_hostname="localhost").close()
    strictly = ["-x509_strict", "-purpose", "sslserver", "-verify_ip", "127.0.0.1", "-CAfile", authority]
    subprocess.run(["openssl", "verify", *strictly, ward.station.station.cert_file], check=True)


def test_no_secret_is_open_to_other_users(ward):
    ward.enrol()
    ward.run("join", ward.enrolment)
    secrets = ("PRIVATE KEY", "$7$", json.loads(ward.enrolment.read_text())["password"])
    files = [path for path in ward.folder.rglob("*") if path.is_file()]
    holders = [path for path in files if "password" in path.name or any(map(path.read_text().__contains__, secrets))]
    assert len(holders) == 7 and {path.stat().st_mode & 0o077 for path in holders} == {0}


def test_a_second_init_renews_the_certificates_and_locks_nobody_out(ward):
    ward.enrol()
    ward.run("join", ward.enrolment)
    said = ward.run("init", "ward3.example")
    assert "for ward3.example, 127.0.0.1" in said and "password" not in said
    ward.broker.stop()
    ward.broker.start()
    for login in (ward.bed_login(), ward.station.mqtt):
        connect(login).close()


def test_a_login_is_replaced_only_on_request_and_can_be_withdrawn(ward):
    ward.enrol()
    first = ward.enrolment.rename(ward.folder / "first")
    assert "--replace" in ward.enrol(status=2)
    ward.enrol("--replace")
    assert "refused the login of bed-1" in ward.run("join", first, status=1) and not ward.bed.exists()
    ward.run("join", ward.enrolment)
    ward.run("remove", "bed-1")
    with pytest.raises(BrokerError, match="not authorised"):
        connect(ward.bed_login())


def test_a_reader_cannot_pose_as_a_bed(ward):
    password = re.search(r"password (\S+)", ward.run("reader", "assistant"))[1]
    reader = connect(replace(ward.station.mqtt, username="assistant", password_file=None, password=password))
    receipt = reader.publish("ecgd/assistant/alarms", "{}", qos=1)
    wait_until(lambda: reader.poll(0.01) == [] and receipt.is_published())
    reader.close()
    assert receipt.refusal == "not authorised"


def test_a_bed_does_not_inherit_the_rights_of_a_reader_of_its_name(ward):
    ward.run("reader", "bed-1")
    ward.enrol("--replace")
    assert "user bed-1" not in (ward.hub / "etc/mosquitto/ecgd.acl").read_text()


@pytest.mark.parametrize(
    ("words", "why"),
    [
        (("enrol", "station"), "own login"),
        (("enrol", "a\nuser b"), "cannot be a name"),
        (("remove", "nobody"), "has no login"),
        (("init", "https://ward"), "no host name"),
    ],
)
def test_a_wrong_name_is_refused(ward, words, why):
    assert why in ward.run(*words, status=2)


@pytest.mark.parametrize(
    ("line", "why"), [('mqtt.prefix = "other"', "mqtt.prefix"), ('mqtt.password = "x"', "both set")]
)
def test_a_bed_whose_settings_contradict_the_ward_is_left_as_it_is(ward, line, why):
    ward.enrol()
    (ward.bed / "etc/ecgd").mkdir(parents=True)
    (ward.bed / "etc/ecgd/ecgd.toml").write_text(line)
    assert why in ward.run("join", ward.enrolment, status=78)
    assert [path.name for path in (ward.bed / "etc/ecgd").iterdir()] == ["ecgd.toml"]


def test_an_enrolment_may_pass_through_windows_but_not_be_cut_or_changed(ward):
    ward.enrol()
    text = ward.enrolment.read_text()
    for spoilt in (text[:-40], text.replace("MII", "XXX"), text.replace('"bed-1"', '"a/b"'), "[]", ""):
        ward.enrolment.write_text(spoilt)
        assert "no whole enrolment" in ward.run("join", ward.enrolment, status=2)
    ward.enrolment.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    ward.run("join", ward.enrolment)


def test_a_broker_that_was_set_up_by_hand_is_left_alone(tmp_path, capsys):
    (tmp_path / "etc/mosquitto").mkdir(parents=True)
    (tmp_path / "etc/mosquitto/ecgd.passwd").write_text("station:x\n")
    assert main(["ward", "init", "127.0.0.1", "--root", str(tmp_path)]) == 1
    assert "set up by hand" in capsys.readouterr().err
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["ecgd.passwd"]
