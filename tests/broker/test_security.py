"""The shipped broker example, with real TLS, passwords and access rules."""

import shutil
import ssl
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from ecgd.broker.connection import connect
from ecgd.broker.credentials import read_password
from ecgd.broker.errors import BrokerError
from ecgd.config.outputs import MqttSettings
from ecgd.errors import ConfigError
from tests.support.broker import Broker, Subscriber, wait_until
from tests.support.network import make_certificate

EXAMPLE = Path(__file__).parents[2] / "etc" / "mosquitto"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mosquitto")
    make_certificate(folder, "ca")
    make_certificate(folder, "stranger")
    make_certificate(folder, "expired", "ca", days=-1)
    for name in ("broker", "bed-1", "bed-2", "station"):
        make_certificate(folder, name, "ca")
    (folder / "ecgd.passwd").write_text("".join(f"{name}:{name} pässword\n" for name in ("bed-1", "bed-2", "station")))
    subprocess.run(["mosquitto_passwd", "-U", folder / "ecgd.passwd"], check=True)
    shutil.copy(EXAMPLE / "ecgd.acl", folder)
    return folder


def example(folder, certificates=False, identity="broker"):
    text = (EXAMPLE / "ecgd.conf").read_text().replace("listener 8883", "").replace("certs/broker", identity)
    text = text.replace("certs/", "").replace("/etc/mosquitto", str(folder))
    return Broker(folder, text.replace("\n# ", "\n## ").replace("\n#", "\n") if certificates else text)


def login(broker, folder, name, certificates=False):
    settings = replace(broker.settings, tls=True, ca_file=str(folder / "ca.crt"))
    if certificates:
        return replace(settings, cert_file=str(folder / f"{name}.crt"), key_file=str(folder / f"{name}.key"))
    return replace(settings, username=name, password=f"{name} pässword")


@pytest.mark.parametrize("certificates", [False, True])
def test_a_bed_writes_only_its_own_topics_and_only_the_station_commands(folder, certificates):
    with (
        example(folder, certificates) as broker,
        Subscriber(login(broker, folder, "bed-1", certificates)) as bed,
        Subscriber(login(broker, folder, "bed-2", certificates)) as neighbour,
        Subscriber(login(broker, folder, "station", certificates)) as station,
    ):
        for topic in ("bed-1/alarm", "bed-1/cmd/pause", "bed-2/cmd/pause", "bed-2/alarm"):
            neighbour.publish(f"ecgd/{topic}", "neighbour")
        for topic in ("bed-1/alarm", "bed-1/cmd/pause", "bed-2/cmd/pause"):
            station.publish(f"ecgd/{topic}", "station")
        wait_until(lambda: bed.heard and neighbour.heard and len(station.heard) >= 3)
        heard = [[(each.topic, each.raw) for each in client.heard] for client in (bed, neighbour, station)]
    commands = [("ecgd/bed-1/cmd/pause", b"station"), ("ecgd/bed-2/cmd/pause", b"station")]
    assert heard == [commands[:1], commands[1:], [("ecgd/bed-2/alarm", b"neighbour"), *commands]]


def test_a_message_larger_than_the_sockets_buffer_passes_through_tls(folder):
    with (
        example(folder) as broker,
        Subscriber(login(broker, folder, "bed-1")) as bed,
        Subscriber(login(broker, folder, "station")) as station,
    ):
        bed.publish("ecgd/bed-1/strip", {"uv": list(range(100_000))})
        assert station.wait_for("strip")["uv"] == list(range(100_000))


@pytest.mark.parametrize("max_incoming_bytes", [None, 4096], ids=["MQTT 3.1.1", "MQTT 5"])
@pytest.mark.parametrize(
    ("server", "change", "message"),
    [
        ({}, {"password": "hunter2"}, "refused the login of bed-1"),
        ({}, {"username": None, "password": None}, "refused a login without a name"),
        ({}, {"ca_file": None}, "bad certificate.*mqtt.ca_file"),
        ({}, {"host": "localhost"}, "bad certificate.*set mqtt.host to the name"),
        ({}, {"tls": False, "ca_file": None}, "set mqtt.tls = true"),
        ({"identity": "stranger"}, {}, "bad certificate.*mqtt.ca_file"),
        ({"identity": "expired"}, {}, "bad certificate.*clock says"),
        ({"certificates": True}, {}, "mqtt.cert_file"),
    ],
)
def test_each_refusal_names_its_cause(folder, server, change, message, max_incoming_bytes):
    with example(folder, **server) as broker, pytest.raises(BrokerError, match=message) as refusal:
        connect(replace(login(broker, folder, "bed-1"), **change), max_incoming_bytes=max_incoming_bytes)
    assert "hunter2" not in str(refusal.value)


def test_a_write_to_a_broker_that_died_is_a_broken_connection_and_no_crash(folder):
    with example(folder) as broker:
        connection = connect(login(broker, folder, "bed-1"))
    with pytest.raises(BrokerError, match="broke"):
        wait_until(lambda: connection.publish("ecgd/bed-1/vitals", "{}") is None)


def test_tls_to_a_plain_port_is_named(folder):
    with Broker(folder) as broker, pytest.raises(BrokerError, match="its TLS port"):
        connect(login(broker, folder, "bed-1"))


def test_a_key_that_does_not_belong_is_a_wrong_setting(folder):
    files = {"cert_file": str(folder / "bed-1.crt"), "key_file": str(folder / "bed-2.key")}
    with Broker(folder) as broker, pytest.raises(ConfigError, match="the key that belongs to it"):
        connect(replace(broker.settings, tls=True, **files))


@pytest.mark.parametrize(("credential", "certificates"), [("mqtt-password", False), ("mqtt-key", True)])
def test_a_systemd_credential_logs_in(folder, tmp_path, monkeypatch, credential, certificates):
    (tmp_path / credential).write_text((folder / "bed-1.key").read_text() if certificates else "bed-1 pässword\n")
    with example(folder, certificates) as broker:
        settings = replace(login(broker, folder, "bed-1", certificates), password=None, key_file=None)
        with pytest.raises((BrokerError, ConfigError)):
            connect(settings)
        monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
        connect(settings).close()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_password_file_may_be_saved_on_windows(tmp_path, encoding):
    (tmp_path / "password").write_bytes(" pä ss\r\n".encode(encoding))
    assert read_password(MqttSettings(username="a", password_file=str(tmp_path / "password"))) == " pä ss"


def test_a_home_made_authority_is_accepted_where_python_checks_strictly(tmp_path, monkeypatch):
    """As mosquitto-tls(7) makes them: the authority has no key usage, and the broker's certificate no extensions."""
    new_key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    for words in (
        f"req -x509 {new_key} -extensions v3_ca -keyout ca.key -out ca.crt -subj /CN=ca",
        f"req {new_key} -keyout broker.key -out broker.csr -subj /CN=localhost",
        "x509 -req -in broker.csr -CA ca.crt -CAkey ca.key -CAcreateserial -out broker.crt",
    ):
        subprocess.run(["openssl", *words.split()], cwd=tmp_path, check=True, capture_output=True)
    default_context = ssl.create_default_context

    def as_on_python_3_13(**options):
        context = default_context(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_on_python_3_13)
    config = f"allow_anonymous true\ncertfile {tmp_path}/broker.crt\nkeyfile {tmp_path}/broker.key"
    with Broker(tmp_path, config) as broker:
        settings = replace(broker.settings, host="localhost", tls=True, ca_file=str(tmp_path / "ca.crt"))
        connect(settings).close()
        with pytest.raises(BrokerError, match="to the name in the certificate"):
            connect(replace(settings, host="127.0.0.1"))
        monkeypatch.setenv("SSL_CERT_FILE", settings.ca_file)  # As if it were in the system's list.
        connect(replace(settings, ca_file=None)).close()
