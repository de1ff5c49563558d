import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from tests.support.broker import Broker
from tests.support.network import make_certificate

SHIPPED = Path(__file__).parents[2] / "etc" / "mosquitto"


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


@pytest.fixture
def certified(tmp_path):
    """Writes ca.crt, and server.crt with its key. Gives the settings that make a station use them."""
    make_certificate(tmp_path, "ca")
    make_certificate(tmp_path, "server", "ca")
    return f"station.cert_file={tmp_path}/server.crt", f"station.key_file={tmp_path}/server.key"


@pytest.fixture
def shipped_broker(tmp_path, certified):
    """mosquitto on the shipped settings and ACL. `.login(name)` gives the settings of `bed-1` or `station`."""
    (tmp_path / "ecgd.passwd").write_text("bed-1:secret\nstation:secret\n")
    (tmp_path / "password").write_text("secret\n")
    subprocess.run(["mosquitto_passwd", "-U", tmp_path / "ecgd.passwd"], check=True, capture_output=True)
    shutil.copy(SHIPPED / "ecgd.acl", tmp_path)
    text = (SHIPPED / "ecgd.conf").read_text().replace("listener 8883", "").replace("certs/broker", "server")
    with Broker(tmp_path, text.replace("/etc/mosquitto", str(tmp_path))) as broker:
        secured = replace(broker.settings, tls=True, ca_file=str(tmp_path / "ca.crt"))
        broker.login = lambda name: replace(secured, username=name, password="secret")
        yield broker
