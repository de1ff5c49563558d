"""What can be told of the unit without booting. `make test-boot` runs it."""

import shutil
import subprocess
from pathlib import Path

import pytest

from ecgd.broker.credentials import KEY_CREDENTIAL, PASSWORD_CREDENTIAL
from ecgd.config.outputs import StorageSettings
from ecgd.errors import ConfigError

UNIT = Path(__file__).parents[2] / "packaging" / "ecgd.service"

needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")


def values(key):
    return [line.removeprefix(f"{key}=") for line in UNIT.read_text().splitlines() if line.startswith(f"{key}=")]


def analyze(*words):
    return subprocess.run(["systemd-analyze", *words], capture_output=True, text=True)


@needs_systemd
def test_systemd_understands_every_line(tmp_path):
    copy = tmp_path / UNIT.name
    copy.write_text(UNIT.read_text().replace("/usr/bin/ecgd", "/bin/true").replace("/bin/kill", "/bin/true"))
    result = analyze("verify", "--man=no", copy)
    assert result.returncode == 0
    assert UNIT.name not in result.stderr


@needs_systemd
def test_the_sandbox_scores_two_and_a_half_or_less():
    result = analyze("security", "--offline=true", "--threshold=25", UNIT)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize(
    "key", ["PrivateDevices", "DeviceAllow", "DevicePolicy", "ProtectClock", "PrivateUsers", "SocketBindDeny"]
)
def test_it_leaves_out_what_passes_in_a_container_but_bars_a_real_port_or_the_broker(key):
    assert values(key) == []


def test_it_waits_for_nothing():
    assert values("After") + values("Wants") + values("Requires") + values("BindsTo") == []


def test_it_restarts_for_ever_except_on_a_wrong_configuration():
    assert values("Restart") == ["always"]
    assert values("StartLimitIntervalSec") == ["0"]
    assert values("RestartPreventExitStatus") == [str(ConfigError.exit_status)]


def test_it_provides_what_the_daemon_looks_for():
    assert [f"/var/lib/{name}" for name in values("StateDirectory")] == [StorageSettings().dir]
    assert {value.partition(":")[0] for value in values("LoadCredential")} == {PASSWORD_CREDENTIAL, KEY_CREDENTIAL}
