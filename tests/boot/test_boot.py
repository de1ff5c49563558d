"""The Debian package in a booted container. `make test-boot` makes the root and runs this, as root.

The tests share one machine, and each leaves it monitoring.
"""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.boot.container import Container, wait_for

PROJECT = Path(__file__).parents[2]
SITE_FILE = "/etc/ecgd/conf.d/site.toml"
# The simulator stands where a USB adapter would, at the default port and open only to the group dialout.
FRONT_END_UNIT = """
[Service]
ExecStart=/usr/bin/ecgd simulate --link /dev/ttyUSB0
ExecStartPost=/bin/sh -c 'until chgrp dialout /dev/ttyUSB0; do sleep 0.1; done; chmod 660 /dev/ttyUSB0'
"""

pytestmark = pytest.mark.timeout(900)


@pytest.fixture(scope="module")
def booted(tmp_path_factory):
    root = tmp_path_factory.mktemp("boot") / "root"
    root.mkdir()
    subprocess.run(["tar", "-xf", PROJECT / "build/roots/boot.tar", "-C", root, "--exclude=./dev/*"], check=True)
    architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    (package,) = PROJECT.glob(f"dist/ecgd_*_{architecture}.deb")
    shutil.copy(package, root / "root/ecgd.deb")
    machine = Container(root)
    machine.write("/etc/hostname", "bed-1\n")
    machine.write("/etc/systemd/system/front-end.service", FRONT_END_UNIT)
    (root / "etc/systemd/system/multi-user.target.wants/front-end.service").symlink_to("../front-end.service")
    try:
        machine.boot()
        yield machine
    finally:
        machine.shut_down()
    shutil.rmtree(root)


@pytest.fixture
def machine(booted):
    yield booted
    # pytest shows this where the test has failed.
    print(booted.attempt("journalctl --unit=ecgd --lines=40").stdout)


def monitoring(machine, after=None):
    """Waits for a heart rate, from another start of the daemon than the one that sent `after`."""
    return machine.message("vitals", lambda new: new["hr_bpm"] and new["stream"] != (after or {}).get("stream"))


def alarm_events(machine, stream):
    return machine.journal(f"ECGD_EVENT=alarm ECGD_STREAM={stream}")


def cause_an_alarm(machine):
    """Unplugs the front end for a moment, and gives the numbers of the alarm events since the daemon started."""
    stream = monitoring(machine)["stream"]
    machine.run("systemctl stop front-end")
    machine.message("alarms", lambda alarms: any(alarm["name"] == "signal_lost" for alarm in alarms["active"]))
    machine.run("systemctl start front-end")
    monitoring(machine)
    return [int(line["ECGD_SEQ"]) for line in wait_for("the journal", lambda: alarm_events(machine, stream))]


def test_vitals_arrive_with_no_command_typed(machine):
    assert 50 < monitoring(machine)["hr_bpm"] < 100
    assert machine.unit("NRestarts") == "0"
    assert machine.run(f"ps -o user= -p {machine.unit('MainPID')}") == "ecgd"
    wait_for("the status line", lambda: re.search(r"HR \d+ bpm.*broker connected", machine.unit("StatusText")))
    assert " bpm" in machine.run("runuser -u nobody -- ecgd status")
    machine.run("runuser -u ecgd -- ecgd check")


def test_the_unit_does_not_wait_for_the_network(machine):
    earlier = set(machine.run("systemctl list-dependencies --after --all --plain ecgd").split())
    assert "basic.target" in earlier
    assert not earlier & {"network.target", "network-online.target", "mosquitto.service"}


def test_the_sandbox_scores_two_and_a_half_or_less(machine):
    machine.run("systemd-analyze security --threshold=25 ecgd")


def test_the_sandbox_lets_the_clock_state_be_read(machine):
    assert machine.message("health")["clock_synchronised"] in (True, False)


def test_a_port_plugged_in_later_is_opened(machine):
    before = monitoring(machine)
    machine.run("systemctl stop front-end; systemctl restart ecgd")
    machine.message("alarms", lambda alarms: any(alarm["name"] == "signal_lost" for alarm in alarms["active"]))
    pid = machine.unit("MainPID")
    machine.run("systemctl start front-end")
    monitoring(machine, after=before)
    assert machine.unit("MainPID") == pid
    # systemd always admits pseudo-terminals, so the above would also pass under a list that bars real ports.
    assert (machine.unit("DevicePolicy"), machine.unit("DeviceAllow")) == ("auto", "")


def test_the_watchdog_replaces_a_stopped_daemon(machine):
    before = monitoring(machine)
    machine.run("systemctl kill --signal=SIGSTOP ecgd")
    monitoring(machine, after=before)
    assert machine.journal("UNIT=ecgd.service UNIT_RESULT=watchdog")


def test_a_killed_daemon_comes_back_however_often(machine):
    before = monitoring(machine)
    for _ in range(7):
        pid = wait_for("a new process", lambda: int(machine.unit("MainPID")))
        machine.run(f"kill -KILL {pid}")
        wait_for("its end", lambda pid=pid: int(machine.unit("MainPID")) != pid)
    monitoring(machine, after=before)


def test_the_journal_has_fields_and_priorities(machine):
    cause_an_alarm(machine)
    stream = monitoring(machine)["stream"]
    lines = machine.journal(f"ECGD_ALARM=signal_lost ECGD_STREAM={stream}")
    assert {(line["ECGD_STATE"], line["PRIORITY"]) for line in lines} == {("raised", "3"), ("ended", "5")}
    for line in lines:
        assert (line["_SYSTEMD_UNIT"], line["SYSLOG_IDENTIFIER"]) == ("ecgd.service", "ecgd")
        assert (line["ECGD_EVENT"], line["ECGD_DEVICE"]) == ("alarm", "bed-1")


def test_a_reload_applies_right_limits_and_refuses_wrong_ones(machine):
    stream = monitoring(machine)["stream"]
    machine.write(SITE_FILE, "[alarms]\nhr_high = 111\n")
    machine.run("systemctl reload ecgd")
    machine.message("info", lambda info: info["limits"]["hr_high"] == 111)
    machine.write(SITE_FILE, "[alarms]\nhr_high = 1111\n")
    assert machine.attempt("systemctl reload ecgd").returncode != 0
    assert monitoring(machine)["stream"] == stream
    assert machine.message("info")["limits"]["hr_high"] == 111
    assert "hr_high" in machine.run("journalctl --unit=ecgd --lines=10")
    machine.run(f"rm {SITE_FILE}; systemctl reload ecgd")


def test_a_wrong_configuration_is_named_and_not_restarted(machine):
    before = monitoring(machine)
    machine.write(SITE_FILE, "[alarms]\nhr_hihg = 111\n")
    assert machine.attempt("systemctl restart ecgd").returncode != 0
    # A unit that is to be restarted is "activating" instead.
    assert (machine.unit("ActiveState"), machine.unit("ExecMainStatus")) == ("failed", "78")
    wait_for("the cause", lambda: re.search("site.toml.*hr_hihg", machine.run("journalctl --unit=ecgd --lines=10")))
    machine.run(f"rm {SITE_FILE}; systemctl start ecgd")
    monitoring(machine, after=before)


def test_the_password_comes_from_the_credential_store(machine):
    before = monitoring(machine)
    machine.run("mosquitto_passwd -b -c /etc/mosquitto/beds bed-1 trial-word; chown mosquitto /etc/mosquitto/beds")
    machine.write(
        "/etc/mosquitto/conf.d/beds.conf",
        "listener 1883 127.0.0.1\nallow_anonymous true\npassword_file /etc/mosquitto/beds\n",
    )
    machine.write(SITE_FILE, '[mqtt]\nusername = "bed-1"\n')
    machine.run("systemctl restart mosquitto ecgd")
    wait_for("the refusal", lambda: "login" in machine.run("ecgd status | grep '^Broker.*not connected' || true"))
    machine.run("install -d -m 700 /etc/credstore; echo trial-word > /etc/credstore/ecgd.mqtt-password")
    machine.run("systemctl restart ecgd")
    before = monitoring(machine, after=before)
    machine.run("systemctl reload ecgd; systemctl restart mosquitto")
    assert monitoring(machine)["stream"] == before["stream"]
    machine.run(f"rm {SITE_FILE} /etc/credstore/ecgd.mqtt-password; systemctl restart ecgd")
    monitoring(machine, after=before)


def test_udev_reads_the_rule(machine):
    report = machine.run("udevadm test --action=add /sys/class/tty/ptmx 2>&1")
    assert re.findall(r"60-ecgd\.rules.*", report) == ["60-ecgd.rules"]
    assert "ID_MM_DEVICE_IGNORE=1" not in report
    machine.write("/etc/udev/rules.d/59-ecgd.rules", 'KERNEL=="tty", ENV{ECGD_FRONT_END}="1"\n')
    report = machine.run("udevadm test --action=add /sys/class/tty/tty 2>&1; rm /etc/udev/rules.d/59-ecgd.rules")
    assert {"ID_MM_DEVICE_IGNORE=1", "DEVLINKS=/dev/ecg"} <= set(report.splitlines())


def test_an_upgrade_keeps_settings_and_data(machine):
    before = monitoring(machine)
    machine.run(r"sed -i 's/^#hr_low = .*/hr_low = 47/' /etc/ecgd/ecgd.toml")
    machine.write(SITE_FILE, "[alarms]\nhr_high = 111\n")
    last_seq = max(cause_an_alarm(machine))
    machine.run(
        """cd /root
        dpkg-deb --raw-extract ecgd.deb next
        sed -i 's/^Version: .*/&+next/' next/DEBIAN/control
        echo '# A new line.' >> next/etc/ecgd/ecgd.toml
        dpkg-deb -Znone --build next next.deb
        apt-get install -y -o Dpkg::Options::=--force-confold ./next.deb"""
    )
    assert machine.run("dpkg-query --show ecgd").endswith("+next")
    stream = monitoring(machine, after=before)["stream"]
    limits = machine.message("info", lambda info: info["stream"] == stream)["limits"]
    assert (limits["hr_low"], limits["hr_high"]) == (47, 111)
    # The events are numbered from the store, so a lost store would count from the start.
    assert min(cause_an_alarm(machine)) > last_seq
    machine.run(f"rm {SITE_FILE}")


def test_it_monitors_again_after_a_reboot(machine):
    before = monitoring(machine)
    machine.shut_down()
    machine.boot()
    monitoring(machine, after=before)


def test_removal_keeps_the_data_and_a_purge_does_not(machine):
    before = monitoring(machine)
    machine.run("apt-get remove -y ecgd")
    assert machine.message("status")["state"] == "offline"
    assert machine.run("ls /var/lib/ecgd /etc/ecgd/ecgd.toml")
    machine.run("apt-get purge -y ecgd")
    assert machine.run("find /etc /var/lib /usr/lib -name 'ecgd*'") == ""
    machine.run("apt-get install -y /root/ecgd.deb; systemctl restart front-end")
    monitoring(machine, after=before)
