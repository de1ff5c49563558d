"""What can be told of the unit without booting. `make test-boot` runs it."""

import shutil
import subprocess
from pathlib import Path

import pytest

from ecgd.broker.credentials import KEY_CREDENTIAL, PASSWORD_CREDENTIAL
from ecgd.config.outputs import StorageSettings
from ecgd.errors import ConfigError

UNIT = Path(__file__).parents[2] / "packaging" / "ecgd.service"
SOUNDER = UNIT.with_stem("ecgd-sound")
every_unit = pytest.mark.parametrize("unit", sorted(UNIT.parent.glob("*.service")), ids=lambda unit: unit.stem)

needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")


def values(key, unit=UNIT):
    return [line.removeprefix(f"{key}=") for line in unit.read_text().splitlines() if line.startswith(f"{key}=")]


def analyze(*words):
    return subprocess.run(["systemd-analyze", *words], capture_output=True, text=True)


@needs_systemd
@every_unit
def test_systemd_understands_every_line(tmp_path, unit):
    copy = tmp_path / unit.name
    copy.write_text(unit.read_text().replace("/usr/bin/ecgd", "/bin/true").replace("/bin/kill", "/bin/true"))
    result = analyze("verify", "--man=no", copy)
    assert result.returncode == 0
    assert unit.name not in result.stderr


@needs_systemd
@every_unit
def test_the_sandbox_scores_two_and_a_half_or_less(unit):
    result = analyze("security", "--offline=true", "--threshold=25", unit)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize(
    "key", ["PrivateDevices", "DeviceAllow", "DevicePolicy", "ProtectClock", "PrivateUsers", "SocketBindDeny"]
)
def test_it_leaves_out_what_passes_in_a_container_but_bars_a_real_port_or_the_broker(key):
    assert values(key) == []


def test_it_stops_before_the_network_but_waits_for_nothing():
    assert values("After") == ["network.target"]
    assert values("Wants") + values("Requires") + values("BindsTo") == []


def test_the_sounder_outlives_the_daemon_and_reaches_its_socket_and_the_devices():
    for key in ("BindsTo", "PartOf", "Requires", "PrivateNetwork", "PrivateDevices", "ProtectClock"):
        assert values(key, SOUNDER) == []


@every_unit
def test_it_restarts_for_ever_except_on_a_wrong_configuration(unit):
    assert values("Restart", unit) == ["always"]
    assert values("StartLimitIntervalSec", unit) == ["0"]
    assert values("RestartPreventExitStatus", unit) == [str(ConfigError.exit_status)]


def test_it_provides_what_the_daemon_looks_for():
    assert [f"/var/lib/{name}" for name in values("StateDirectory")] == [StorageSettings().dir]
    assert {value.partition(":")[0] for value in values("LoadCredential")} == {PASSWORD_CREDENTIAL, KEY_CREDENTIAL}
