"""From the package of version 1.0.0, in a booted container."""

import os

import pytest

from tests.boot.conftest import FIRST_RELEASE

SITE = "[mqtt]\ncommands = true\n[recorder]\nenabled = true\nsync_s = 0.5\n"

pytestmark = [
    pytest.mark.timeout(1800),
    pytest.mark.skipif(
        "bookworm" not in os.environ["BOOT_ROOT"] or not FIRST_RELEASE.exists(),
        reason="version 1.0.0 was packaged for Debian 12 only",
    ),
]


@pytest.fixture(scope="module")
def booted(boot):
    return boot("first-release.deb")


def test_settings_limits_recordings_and_undelivered_alarms_are_kept(machine):
    machine.run(r"sed -i 's/^#hr_low = .*/hr_low = 47/' /etc/ecgd/ecgd.toml")
    machine.write("/etc/ecgd/conf.d/site.toml", SITE)
    machine.run("systemctl restart ecgd")
    before = machine.monitoring()
    machine.run("""mosquitto_pub -h 127.0.0.1 -t ecgd/bed-1/cmd/limits -m '{"request_id": 1, "hr_high": 111}'""")
    assert machine.message("info", lambda info: info["limits"]["hr_high"] == 111)["version"] == "1.0.0"
    machine.run(
        """systemctl stop mosquitto front-end
        until ecgd status | grep -q signal_lost; do sleep 0.5; done"""
    )
    recordings = machine.run("ls /var/lib/ecgd/recordings/*.dat")

    machine.run(
        """apt-get install -y --no-install-recommends -o Dpkg::Options::=--force-confold /root/ecgd.deb
        systemctl start mosquitto front-end"""
    )
    stream = machine.monitoring(after=before)["stream"]
    info = machine.message("info", lambda info: info["stream"] == stream)
    assert info["version"] != "1.0.0"
    assert (info["limits"]["hr_low"], info["limits"]["hr_high"]) == (47, 111)
    undelivered = (before["stream"], "signal_lost")
    machine.message("history", lambda history: undelivered in [(e["stream"], e["name"]) for e in history["events"]])
    assert set(recordings.split()) <= set(machine.run("ls /var/lib/ecgd/recordings/*.dat").split())
    assert [machine.unit("UnitFileState", unit) for unit in ("ecgd", "ecgd-sound")] == ["enabled", "disabled"]
    assert machine.unit("ActiveState", "ecgd-sound") == "inactive"
