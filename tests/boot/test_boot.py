"""The bed's package in a booted container. `make test-boot` makes the root and runs this, as root.

The tests share one machine, and each leaves it monitoring.
"""

import re

import pytest

from tests.boot.container import wait_for

SITE_FILE = "/etc/ecgd/conf.d/site.toml"
SOUND_FILE = "/etc/ecgd/conf.d/sound.toml"

pytestmark = pytest.mark.timeout(1800)


@pytest.fixture(scope="module")
def booted(boot):
    return boot("ecgd.deb")


def alarm_events(machine, stream):
    return machine.journal(f"ECGD_EVENT=alarm ECGD_STREAM={stream}")


def cause_an_alarm(machine):
    """Unplugs the front end for a moment, and gives the numbers of the alarm events since the daemon started."""
    stream = machine.monitoring()["stream"]
    machine.run("systemctl stop front-end")
    machine.message("alarms", lambda alarms: any(alarm["name"] == "signal_lost" for alarm in alarms["active"]))
    machine.run("systemctl start front-end")
    machine.monitoring()
    return [int(line["ECGD_SEQ"]) for line in wait_for("the journal", lambda: alarm_events(machine, stream))]


def test_vitals_arrive_with_no_command_typed(machine):
    assert 50 < machine.monitoring()["hr_bpm"] < 100
    assert machine.unit("NRestarts") == "0"
    assert machine.run(f"ps -o user= -p {machine.unit('MainPID')}") == "ecgd"
    wait_for("the status line", lambda: re.search(r"HR \d+ bpm.*broker connected", machine.unit("StatusText")))
    assert " bpm" in machine.run("runuser -u nobody -- ecgd status")
    machine.run("runuser -u ecgd -- ecgd check")


def test_it_needs_no_scipy(machine):
    assert "No module named 'scipy'" in machine.attempt("python3 -c 'import scipy'").stderr


def test_the_unit_stops_before_the_network_but_does_not_wait_for_an_address(machine):
    earlier = set(machine.run("systemctl list-dependencies --after --all --plain ecgd").split())
    assert "network.target" in earlier
    assert not earlier & {"network-online.target", "mosquitto.service"}


def test_the_sandbox_scores_two_and_a_half_or_less(machine):
    machine.run("systemd-analyze security --threshold=25 ecgd")


def test_the_sandbox_lets_the_clock_state_be_read(machine):
    assert machine.message("health")["clock_synchronised"] in (True, False)


def test_a_port_plugged_in_later_is_opened(machine):
    before = machine.monitoring()
    machine.run("systemctl stop front-end; systemctl restart ecgd")
    machine.message("alarms", lambda alarms: any(alarm["name"] == "signal_lost" for alarm in alarms["active"]))
    pid = machine.unit("MainPID")
    machine.run("systemctl start front-end")
    machine.monitoring(after=before)
    assert machine.unit("MainPID") == pid
    # systemd always admits pseudo-terminals, so the above would also pass under a list that bars real ports.
    assert (machine.unit("DevicePolicy"), machine.unit("DeviceAllow")) == ("auto", "")


def test_the_watchdog_replaces_a_stopped_daemon(machine):
    before = machine.monitoring()
    machine.run("systemctl kill --signal=SIGSTOP ecgd")
    machine.monitoring(after=before)
    assert machine.journal("UNIT=ecgd.service UNIT_RESULT=watchdog")


def test_a_killed_daemon_comes_back_however_often(machine):
    before = machine.monitoring()
    for _ in range(7):
        pid = wait_for("a new process", lambda: int(machine.unit("MainPID")))
        machine.run(f"kill -KILL {pid}")
        wait_for("its end", lambda pid=pid: int(machine.unit("MainPID")) != pid)
    machine.monitoring(after=before)


def test_the_journal_has_fields_and_priorities(machine):
    cause_an_alarm(machine)
    stream = machine.monitoring()["stream"]
    lines = machine.journal(f"ECGD_ALARM=signal_lost ECGD_STREAM={stream}")
    assert {(line["ECGD_STATE"], line["PRIORITY"]) for line in lines} == {("raised", "3"), ("ended", "5")}
    for line in lines:
        assert (line["_SYSTEMD_UNIT"], line["SYSLOG_IDENTIFIER"]) == ("ecgd.service", "ecgd")
        assert (line["ECGD_EVENT"], line["ECGD_DEVICE"]) == ("alarm", "bed-1")


def test_a_reload_applies_right_limits_and_refuses_wrong_ones(machine):
    stream = machine.monitoring()["stream"]
    machine.write(SITE_FILE, "[alarms]\nhr_high = 111\n")
    machine.run("systemctl reload ecgd")
    machine.message("info", lambda info: info["limits"]["hr_high"] == 111)
    machine.write(SITE_FILE, "[alarms]\nhr_high = 1111\n")
    assert machine.attempt("systemctl reload ecgd").returncode != 0
    assert machine.monitoring()["stream"] == stream
    assert machine.message("info")["limits"]["hr_high"] == 111
    assert "hr_high" in machine.run("journalctl --unit=ecgd --lines=10")
    machine.run(f"rm {SITE_FILE}; systemctl reload ecgd")


def test_a_wrong_setting_leaves_it_monitoring_on_the_last_good_ones(machine):
    before = machine.monitoring()
    machine.write(SITE_FILE, "[alarms]\nhr_hihg = 111\n")
    machine.run("systemctl restart ecgd")
    before = machine.monitoring(after=before)
    machine.message("alarms", lambda alarms: any(alarm["name"] == "settings_fault" for alarm in alarms["active"]))
    machine.run(f"rm {SITE_FILE}; systemctl restart ecgd")
    machine.monitoring(after=before)


def test_a_wrong_setting_with_no_good_ones_before_is_named_and_not_restarted(machine):
    before = machine.monitoring()
    machine.write(SITE_FILE, "[alarms]\nhr_hihg = 111\n")
    machine.run("rm /var/lib/ecgd/last-good-settings.json")
    assert machine.attempt("systemctl restart ecgd").returncode != 0
    # A unit that is to be restarted is "activating" instead.
    assert (machine.unit("ActiveState"), machine.unit("ExecMainStatus")) == ("failed", "78")
    wait_for("the cause", lambda: re.search("site.toml.*hr_hihg", machine.run("journalctl --unit=ecgd --lines=10")))
    machine.run(f"rm {SITE_FILE}; systemctl start ecgd")
    machine.monitoring(after=before)


def test_the_password_comes_from_the_credential_store(machine):
    before = machine.monitoring()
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
    before = machine.monitoring(after=before)
    machine.run("systemctl reload ecgd; systemctl restart mosquitto")
    assert machine.monitoring()["stream"] == before["stream"]
    machine.run(f"rm {SITE_FILE} /etc/credstore/ecgd.mqtt-password; systemctl restart ecgd")
    machine.monitoring(after=before)


def test_the_sounder_is_off_until_enabled_and_then_sounds_when_the_daemon_goes(machine):
    def until(state):
        wait_for(state, lambda: machine.unit("StatusText", "ecgd-sound") == state)

    before = machine.monitoring()
    assert [machine.unit(name, "ecgd-sound") for name in ("UnitFileState", "ActiveState")] == ["disabled", "inactive"]
    machine.write(SOUND_FILE, """[sound]\ndevice = "file:'/run/ecgd-sound/out',raw"\nbuzzer_pin = 17\n""")
    machine.run(
        """apt-get install -y --no-install-recommends alsa-utils python3-gpiozero
        systemctl set-environment GPIOZERO_PIN_FACTORY=mock
        systemctl enable --now ecgd-sound"""
    )
    until("Quiet")
    # Wrong settings stop neither the daemon nor the sounder.
    machine.write(SITE_FILE, "[alarms]\nhr_hihg = 111\n")
    machine.run("systemctl stop ecgd; systemctl restart ecgd-sound")
    until("Sounding medium: ecgd is not monitoring")
    wait_for("a burst", lambda: machine.attempt("test $(wc -c < /run/ecgd-sound/out) -gt 30000").returncode == 0)
    machine.run(f"rm {SITE_FILE}; systemctl start ecgd")
    until("Quiet")
    machine.run(f"systemctl disable --now ecgd-sound; rm {SOUND_FILE}")
    machine.monitoring(after=before)


def test_the_station_shows_this_bed_and_leaves_it_whole_when_removed(machine):
    stream = machine.monitoring()["stream"]
    machine.run("apt-get install -y --no-install-recommends /root/ecgd-station.deb")
    wait_for("the bed at the station", lambda: '"bed-1"' in machine.fetch("/metrics"))
    machine.run("ecgd simulate --list; apt-get purge -y ecgd-station; ecgd status")
    assert machine.monitoring()["stream"] == stream


def test_udev_reads_the_rule(machine):
    report = machine.run("udevadm test --action=add /sys/class/tty/ptmx 2>&1")
    assert re.findall(r"60-ecgd\.rules.*", report) == ["60-ecgd.rules"]
    assert "ID_MM_DEVICE_IGNORE=1" not in report
    machine.write("/etc/udev/rules.d/59-ecgd.rules", 'KERNEL=="tty", ENV{ECGD_FRONT_END}="1"\n')
    report = machine.run("udevadm test --action=add /sys/class/tty/tty 2>&1; rm /etc/udev/rules.d/59-ecgd.rules")
    assert {"ID_MM_DEVICE_IGNORE=1", "DEVLINKS=/dev/ecg"} <= set(report.split())


def test_an_upgrade_keeps_settings_and_data(machine):
    before = machine.monitoring()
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
    stream = machine.monitoring(after=before)["stream"]
    limits = machine.message("info", lambda info: info["stream"] == stream)["limits"]
    assert (limits["hr_low"], limits["hr_high"]) == (47, 111)
    # The events are numbered from the store, so a lost store would count from the start.
    assert min(cause_an_alarm(machine)) > last_seq
    machine.run(f"rm {SITE_FILE}")


def test_it_monitors_again_after_a_reboot(machine):
    before = machine.monitoring()
    machine.shut_down()
    machine.boot()
    machine.monitoring(after=before)


def test_removal_keeps_the_data_and_a_purge_does_not(machine):
    before = machine.monitoring()
    machine.run("apt-get remove -y ecgd")
    assert machine.message("status")["state"] == "offline"
    assert machine.run("ls /var/lib/ecgd /etc/ecgd/ecgd.toml")
    machine.run("apt-get purge -y ecgd")
    assert machine.run("find /etc /var/lib /usr/lib /usr/bin -name 'ecgd*'") == ""
    machine.run("apt-get install -y --no-install-recommends /root/ecgd.deb; systemctl restart front-end")
    machine.monitoring(after=before)
