"""Each fault on the real daemon and mosquitto. Every test ends by counting the alarms raised and received."""

import json
import random
import re
import shutil
import signal
import subprocess
import time
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pytest

from ecgd.daemon.status_socket import ask_status
from ecgd.delivery.spare import SpareCopy
from ecgd.delivery.store import FILE_NAME, Store
from tests.support.bed import FLAT, LEADS_OFF, sinus
from tests.support.broker import Subscriber, wait_until

pytestmark = pytest.mark.system


def monitoring(bed, *arguments, **environment):
    since = len(bed.station.heard)
    bed.start(*arguments, **environment)
    bed.station.wait_for("vitals", since=since, hr_bpm=60)


def audit(bed, arrests):
    """Stops the daemon. All that it raised must have come, in order and ended, and each arrest with its strip."""
    wait_until(
        lambda: (report := ask_status(bed.storage))["health"]["queue_depth"] == 0 and not report["broker"]["problem"]
    )
    since = len(bed.station.heard)
    bed.stop()
    bed.station.wait_for("status", since=since, state="offline")
    events = bed.events()
    assert [event["seq"] for event in events] == list(range(1, bed.station.payloads("alarms")[-1]["seq"] + 1))
    raised, ended = (Counter(event["id"] for event in events if event["event"] == step) for step in ("raised", "ended"))
    assert raised == ended and set(raised.values()) == {1}
    asystoles = [event for event in events if (event["name"], event["event"]) == ("asystole", "raised")]
    assert len(asystoles) == bed.log.count("Alarm asystole raised") == arrests, bed.log
    strips = {strip["id"] for strip in bed.station.payloads("strip")}
    # A strip waits for the seconds after its alarm, so a kill can come too soon for it.
    cut_short = {event["id"] for event in events if event["reason"] == "restart"}
    assert {event["id"] for event in asystoles} <= strips | cut_short
    return asystoles


def raised(bed, name):
    return [event for event in bed.events() if (event["name"], event["event"]) == (name, "raised")]


def test_a_broker_that_is_down_from_the_start(bed):
    bed.relay.cut()
    bed.start()
    bed.logged("Alarm broker_lost raised")
    bed.arrest(2)
    mended = datetime.now(UTC)
    bed.relay.mend()
    assert all(datetime.fromisoformat(event["time"]) < mended for event in audit(bed, 2))
    assert len(raised(bed, "broker_lost")) == 1


def test_a_broker_that_dies_and_comes_back_empty(bed):
    monitoring(bed)
    bed.arrest()
    # What a broker has acknowledged and not yet passed on dies with it, so nothing may be under way.
    bed.relay.cut()
    bed.station.wait_for("status", state="lost")
    bed.broker.stop()
    bed.arrest(2)
    bed.broker.start()
    earlier, bed.station = bed.station.heard, bed.enter_context(Subscriber(bed.broker.settings))
    bed.station.heard += earlier
    bed.relay.mend()
    for topic in ("status", "info", "alarms", "rhythm", "health"):
        bed.station.wait_for(topic, since=len(earlier))
    audit(bed, 3)


def test_a_half_open_connection(bed):
    monitoring(bed)
    bed.relay.swallow()
    bed.arrest(2)
    bed.board.speed = 1
    bed.logged("stopped answering")
    bed.relay.mend()
    audit(bed, 2)


def stored_asystoles(bed):
    """Reads a copy, as the daemon holds the file."""
    with closing(Store(shutil.copytree(bed.storage, bed.folder / "copy", dirs_exist_ok=True))) as store:
        events = [json.loads(entry.payload) for entry in store.read().entries if entry.topic == "alarm"]
    return sum((event["name"], event["event"]) == ("asystole", "raised") for event in events)


def test_kills_while_an_alarm_stands_and_the_broker_is_away(bed):
    bed.relay.cut()
    bed.board.samples_mv = FLAT
    for times in (1, 2):
        bed.start()
        bed.logged("Alarm asystole raised", times)
        wait_until(lambda times=times: stored_asystoles(bed) == times)
        bed.stop(signal.SIGKILL)
    bed.board.samples_mv = sinus()
    bed.relay.mend()
    monitoring(bed)
    assert len({event["stream"] for event in audit(bed, 2)}) == 2
    assert len(bed.station.payloads("alarm", name="asystole", reason="restart")) == 2


def test_a_restart_with_the_broker_away_keeps_events_and_strips(bed):
    bed.relay.cut()
    bed.start()
    bed.arrest()
    bed.stop()
    bed.relay.mend()
    monitoring(bed)
    audit(bed, 1)


def on_small_disk(bed, options):
    """The start of a command line that gives the daemon a file system of its own."""
    bed.storage.mkdir()
    prefix = ["unshare", "-rm", "sh", "-c", f'mount -t tmpfs -o {options} tmpfs "$0" && exec "$@"', bed.storage]
    if subprocess.run([*prefix, "true"], capture_output=True, check=False).returncode:
        pytest.skip("this user cannot mount a file system in a namespace of its own")
    return prefix


def test_a_disk_that_fills_and_is_cleared(bed):
    monitoring(bed, on_small_disk(bed, "size=1m"))
    ballast = Path(f"/proc/{bed.process.pid}/root{bed.storage}/ballast")
    with pytest.raises(OSError, match="No space"):
        ballast.write_bytes(bytes(1 << 20))
    bed.arrest()
    assert "full" in bed.station.wait_for("alarm", name="storage_fault")["text"]
    bed.arrest()
    ballast.unlink()
    bed.station.wait_for("alarm", name="storage_fault", reason="cleared")
    audit(bed, 2)


def is_saved(bed, storage):
    """Whether the disk has the newest event that the station has."""
    return bed.events()[-1] in SpareCopy(storage).read()[1]["history"]


def test_a_full_disk_and_then_a_kill_leave_no_alarm_without_its_end(bed):
    """The file system outlives the daemon in a namespace that another process holds."""
    holder = bed.enter_context(subprocess.Popen([*on_small_disk(bed, "size=1m"), "cat"], stdin=subprocess.PIPE))
    wait_until(lambda: str(bed.storage) in Path(f"/proc/{holder.pid}/mounts").read_text())
    enter = ["nsenter", "--preserve-credentials", "-U", "-m", "-t", str(holder.pid)]
    monitoring(bed, enter)
    disk = Path(f"/proc/{holder.pid}/root{bed.storage}")
    with pytest.raises(OSError, match="No space"):
        (disk / "ballast").write_bytes(bytes(1 << 20))
    bed.arrest()
    bed.board.samples_mv = FLAT
    wait_until(lambda: len(raised(bed, "asystole")) == 2 and raised(bed, "storage_fault"))
    wait_until(lambda: is_saved(bed, disk))
    bed.stop(signal.SIGKILL)
    bed.board.samples_mv = sinus()
    monitoring(bed, enter)
    audit(bed, 2)


def test_an_emptied_outbox_leaves_a_newborn_a_newborn_and_says_so(bed):
    bed.configure("mqtt.commands = true")
    bed.start()
    bed.station.wait_for("vitals")
    bed.send("new_patient", category="neonatal")
    bed.stop()
    (bed.storage / FILE_NAME).write_bytes(b"")
    since = len(bed.station.heard)
    bed.start()
    stream = bed.station.wait_for("alarm", since=since, name="storage_fault")["stream"]
    assert bed.station.wait_for("info", stream=stream)["category"] == "neonatal"
    audit(bed, 0)


def test_a_station_that_was_away_gets_events_and_strips_with_commands_off(bed):
    monitoring(bed)
    bed.arrest()
    strip = bed.station.wait_for("strip", name="asystole")
    bed.stop()
    monitoring(bed)
    with Subscriber(bed.broker.settings) as late:
        history = late.wait_for("history", lambda history: history["stream"] != strip["stream"])
        assert raised(bed, "asystole")[0] in history["events"] and strip["id"] in history["strips"]
        assert bed.send("resend", id=strip["id"])["ok"]
        assert late.wait_for("strip") == strip
    audit(bed, 1)


def test_the_history_its_strips_the_admission_and_standby_outlive_a_kill(bed):
    bed.configure("mqtt.commands = true")
    monitoring(bed)
    bed.arrest()
    strip = bed.station.wait_for("strip", name="asystole")
    bed.play_until(LEADS_OFF, "Alarm leads_off raised")
    admission = bed.send("new_patient")["admission"]
    bed.send("standby")
    bed.station.wait_for("alarm", name="leads_off", reason="standby")
    wait_until(lambda: is_saved(bed, bed.storage))
    bed.stop(signal.SIGKILL)
    earlier = bed.events()
    bed.start()
    info = bed.station.wait_for("info", lambda info: info["stream"] != strip["stream"])
    assert (info["admission"], info["standby"]) == (admission, True)
    assert bed.station.wait_for("history", stream=info["stream"])["events"][0] == earlier[0]
    assert bed.send("resend", id=strip["id"])["ok"]
    wait_until(lambda: bed.station.payloads("strip").count(strip) == 2)
    assert not bed.station.payloads("alarm", stream=info["stream"], name="leads_off")
    bed.board.samples_mv = sinus()
    bed.station.wait_for("info", stream=info["stream"], standby=False, admission=admission)


def test_a_stall_is_named_and_the_cable_is_not_blamed(bed):
    bed.board.speed = 1
    bed.start()
    bed.station.wait_for("beat")
    bed.process.send_signal(signal.SIGSTOP)
    time.sleep(5)  # The fault itself: longer than the port's buffer lasts.
    bed.process.send_signal(signal.SIGCONT)
    text = bed.station.wait_for("alarm", name="data_loss")["text"]
    assert float(re.match(r"ecgd stalled for ([\d.]+) s", text)[1]) >= 5
    assert "cable" not in bed.log and "Stalled  for" in bed.ask("status").stdout
    audit(bed, 0)


def test_a_read_only_disk(bed):
    monitoring(bed, on_small_disk(bed, "ro"))
    assert "Read-only" in bed.station.wait_for("alarm", name="storage_fault")["text"]
    bed.relay.cut()
    bed.arrest()
    bed.relay.mend()
    audit(bed, 1)


def test_an_alarm_that_a_read_only_disk_could_not_keep_is_ended_from_the_brokers_copy(bed):
    read_only = on_small_disk(bed, "ro")
    monitoring(bed, read_only)
    bed.board.samples_mv = FLAT
    bed.station.wait_for("alarms", lambda alarms: "asystole" in [alarm["name"] for alarm in alarms["active"]])
    bed.stop(signal.SIGKILL)
    bed.board.samples_mv = sinus()
    monitoring(bed, read_only)
    ended = bed.station.wait_for("alarm", name="asystole", reason="restart")
    assert ended["id"] == raised(bed, "asystole")[0]["id"]


def test_an_alarm_that_was_saved_without_a_history_is_ended_once(bed):
    """So 1.0.0 saved it. The board is silent, so the broker answers before the engine's first tick."""
    bed.start()
    bed.board.samples_mv = FLAT
    bed.station.wait_for("alarms", lambda alarms: "asystole" in [alarm["name"] for alarm in alarms["active"]])
    wait_until(lambda: is_saved(bed, bed.storage))
    bed.stop(signal.SIGKILL)
    with closing(Store(bed.storage)) as store:
        store.write((), {"engine": store.read().state["engine"]})
    bed.board.speed = 0
    bed.start()
    bed.station.wait_for("alarm", name="signal_lost")
    audit(bed, 1)


def test_a_corrupt_store(bed):
    bed.storage.mkdir()
    junk = random.Random(0).randbytes(20000)
    (bed.storage / FILE_NAME).write_bytes(junk)
    monitoring(bed)
    assert "damaged" in bed.station.wait_for("alarm", name="storage_fault")["text"]
    bed.arrest()
    audit(bed, 1)
    assert (bed.storage / f"{FILE_NAME}.damaged").read_bytes() == junk


@pytest.fixture(scope="module")
def faults(tmp_path_factory):
    library = tmp_path_factory.mktemp("faults") / "faults.so"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("faults.c")], check=True)
    return str(library)


def test_a_card_on_which_fsync_hangs(bed, faults):
    bed.configure("recorder.enabled = true")
    monitoring(bed, LD_PRELOAD=faults)
    (bed.folder / "stall").touch()
    bed.arrest(2)
    assert (bed.folder / "stalled").exists()
    wait_until(lambda: len(raised(bed, "asystole")) == 2)
    (bed.folder / "stall").unlink()
    audit(bed, 2)


def test_steps_of_the_wall_clock(bed, faults):
    bed.configure("mqtt.commands = true")
    monitoring(bed, LD_PRELOAD=faults)
    bed.send("pause", duration_s=900)
    for offset_s in (10**8, -(10**8)):
        (bed.folder / "clock").write_text(str(offset_s))
        bed.logged(f"The clock was stepped by {'+' if offset_s > 0 else '-'}")
        bed.next("beat", lambda beat: beat["rr_ms"] == pytest.approx(1000, abs=4))
        bed.arrest()
    forward, back = audit(bed, 2)
    apart = datetime.fromisoformat(forward["time"]) - datetime.fromisoformat(back["time"])
    assert apart.total_seconds() == pytest.approx(2e8, abs=300)
    assert [event["t"] - event["onset_t"] for event in (forward, back)] == pytest.approx([4.5, 4.5], abs=0.5)
    unsynchronised = bed.station.wait_for("health")["clock_synchronised"] is False
    assert ("clock_synchronised" in forward) == unsynchronised
    assert forward["paused"] and back["paused"] and bed.log.count("Connected to the broker") == 1


def test_corrupt_bytes(bed):
    rng = random.Random(1)

    def spoil(data):
        place = rng.randrange(len(data))
        return data[:place] + rng.randbytes(rng.randrange(30)) + data[place + rng.randrange(30) :]

    monitoring(bed)
    bed.board.spoil = spoil
    bed.arrest(2)
    bed.next("vitals", hr_bpm=60)
    assert ask_status(bed.storage)["health"]["frames_lost"] > 0
    audit(bed, 2)


def test_repeated_unplugging(bed):
    monitoring(bed)
    descriptors = Path(f"/proc/{bed.process.pid}/fd")
    for _ in range(5):
        bed.board.unplug()
        bed.next("vitals", quality_verdict="no_signal")
        bed.board.plug_in()
        bed.next("beat")
    bed.arrest()
    assert len([fd for fd in descriptors.iterdir() if "/dev/pts" in str(fd.resolve())]) == 1
    audit(bed, 1)
    assert len(raised(bed, "signal_lost")) == 5
