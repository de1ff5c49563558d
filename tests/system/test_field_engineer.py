"""What someone at the bed sees and does: systemd, the log, `status`, `check` and a reload."""

import json
import os
import signal
import socket
from pathlib import Path

import pytest

from tests.support.bed import FLAT, LEADS_OFF, RATE_HZ, ecgd, sinus
from tests.support.broker import wait_until

pytestmark = pytest.mark.system


def test_systemd_hears_ready_and_the_watchdog_without_port_or_broker_and_then_the_state(bed):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        address = f"ecgd-test-{os.getpid()}"
        systemd.bind(f"\0{address}")
        systemd.settimeout(60)

        def hear(*words):
            return wait_until(lambda: all(map(systemd.recv(4096).decode().__contains__, words)), words)

        bed.board.unplug()
        bed.relay.cut()
        bed.start(NOTIFY_SOCKET=f"@{address}", WATCHDOG_USEC="2000000")
        assert systemd.recv(4096) == b"READY=1"
        hear("STATUS=HR unknown", "no signal", "broker not connected", "signal_lost")
        hear("WATCHDOG=1")
        bed.board.plug_in()
        bed.relay.mend()
        hear("STATUS=HR 60 bpm", "all leads on", "broker connected")
        bed.process.terminate()
        hear("STOPPING=1")


def test_status_and_check_work_with_the_broker_down_and_do_not_disturb_the_monitor(bed):
    absent = bed.ask("status")
    assert (absent.returncode, "not running" in absent.stderr) == (1, True)
    bed.relay.cut()
    bed.start()
    bed.play_until(FLAT, "Alarm asystole raised")
    shown = bed.ask("status").stdout
    assert "Alarm    asystole (high)" in shown and "Broker   not connected: " in shown
    checked = bed.ask("check", "--quiet")
    assert (checked.returncode, [line.split(": ")[1] for line in checked.stderr.splitlines()]) == (1, ["broker"])
    assert json.loads(bed.ask("status", "--json").stdout)["health"]["queue_depth"] >= 1
    assert bed.board.emulator.streaming and "signal_lost" not in bed.log


def test_a_reload_applies_new_limits_without_a_gap_and_keeps_them_over_wrong_ones(bed):
    bed.start()
    since = bed.station.wait_for("vitals", hr_bpm=60)["t"]
    bed.configure("alarms.hr_low = 70", "mqtt.keepalive_s = 9")
    bed.process.send_signal(signal.SIGHUP)
    assert bed.station.wait_for("alarm", name="hr_low")["limit"] == 70
    bed.board.speed = 1  # Faster, a loaded machine loses samples while `status` starts.
    bed.logged("Settings reloaded: alarms.hr_low = 70")
    bed.logged("Not applied until a restart: mqtt.keepalive_s")

    bed.configure("alarms.hr_low = 45", "alarms.hr_hihg = 100")
    bed.process.send_signal(signal.SIGHUP)
    bed.logged("Reload refused, the old settings stay")
    shown = bed.ask("status")
    assert "Settings Reload refused, the old settings stay: " in shown.stdout, shown.stderr
    bed.next("beat")
    assert bed.station.payloads("info")[-1]["limits"]["hr_low"] == 70
    rates_bpm = [vitals["hr_bpm"] for vitals in bed.station.payloads("vitals") if vitals["t"] >= since]
    assert rates_bpm == pytest.approx([60] * len(rates_bpm), abs=5)


def test_a_reload_says_that_a_limit_set_by_command_stays(bed):
    bed.configure("mqtt.commands = true")
    bed.start()
    bed.station.wait_for("vitals")
    bed.send("limits", hr_high=150)
    bed.configure("mqtt.commands = true", "alarms.hr_high = 130")
    bed.process.send_signal(signal.SIGHUP)
    bed.logged("stays in force: hr_high = 150 (the settings say 130)")
    assert "hr_high = 150" in bed.ask("status").stdout


def test_under_the_unit_a_typo_leaves_the_bed_on_its_last_good_settings_until_a_reload(bed):
    unit = {"STATE_DIRECTORY": str(bed.folder)}
    bed.configure("alarms.hr_low = 45")
    bed.start(**unit)
    wait_until((bed.folder / "last-good-settings.json").exists)
    bed.stop()
    bed.configure("alarms.hr_low = 4o")
    assert bed.ask("run").returncode == 78
    bed.start(**unit)
    fault = bed.station.wait_for("alarm", name="settings_fault")
    assert str(bed.config) in fault["text"]
    assert bed.station.wait_for("info", stream=fault["stream"])["limits"]["hr_low"] == 45
    bed.station.wait_for("vitals", stream=fault["stream"], hr_bpm=60)
    assert "settings_fault" in bed.ask("status").stdout

    bed.configure("alarms.hr_low = 40")
    bed.process.send_signal(signal.SIGHUP)
    bed.station.wait_for("alarm", name="settings_fault", reason="cleared")
    wait_until(lambda: "hr_low=40" in (bed.folder / "last-good-settings.json").read_text())


def test_standby_and_an_admission_show_in_info_and_status_and_cut_the_recording(bed):
    bed.configure("mqtt.commands = true", "recorder.enabled = true")
    bed.start()
    first = bed.station.wait_for("info")["admission"]
    bed.next("beat")
    bed.play_until(LEADS_OFF, "Alarm leads_off raised")
    assert bed.send("standby")["ok"]
    bed.next("vitals", standby=True)
    assert bed.station.payloads("info")[-1]["standby"] and "STANDBY" in bed.ask("status").stdout
    since, bed.board.samples_mv = len(bed.station.heard), sinus()
    bed.station.wait_for("info", since=since, standby=False)
    second = bed.send("new_patient")["admission"]
    admitted_t = bed.station.wait_for("info", admission=second)["t"]
    assert second != first and second in bed.ask("status").stdout
    bed.stop()
    newest = max((bed.storage / "recordings").glob("*.hea"))
    recorded_s = int(newest.read_text().split()[3]) / RATE_HZ
    assert recorded_s == pytest.approx(bed.station.wait_for("status", state="offline")["t"] - admitted_t, abs=0.01)


def test_no_port_is_listened_on_and_the_password_shows_nowhere(bed):
    bed.configure('mqtt.username = "bed"', 'mqtt.password = "hunter2"', "mqtt.commands = true")
    bed.start()
    bed.station.wait_for("vitals")
    process = Path(f"/proc/{bed.process.pid}")
    sockets = {fd.resolve().name for fd in (process / "fd").iterdir()}
    tables = [table for kind in ("tcp", "tcp6", "udp", "udp6") if (table := process / "net" / kind).exists()]
    rows = [line.split() for table in tables for line in table.read_text().splitlines()[1:]]
    established = "01"
    assert {row[3] for row in rows if f"socket:[{row[9]}]" in sockets} == {established}
    shown = [bed.ask("check").stdout, bed.ask("status", "--json").stdout, bed.log]
    assert all(shown) and "hunter2" not in str([shown, bed.station.heard])


def test_a_user_who_cannot_write_the_storage_folder_is_monitored_and_told(bed):
    bed.storage.mkdir(mode=0o500)
    bed.start()
    bed.station.wait_for("vitals", hr_bpm=60)
    assert "set storage.dir" in bed.station.wait_for("alarm", name="storage_fault")["text"]


def test_a_wrong_setting_is_one_line_and_the_status_on_which_systemd_gives_up(tmp_path):
    (tmp_path / "ecgd.toml").write_text("[alarms]\nhr_hihg = 1")
    result = ecgd("run", "--config", tmp_path / "ecgd.toml")
    assert result.returncode == 78
    assert result.stderr == f"ecgd: {tmp_path}/ecgd.toml: unknown key alarms.hr_hihg: did you mean alarms.hr_high?\n"
