import os
import random
import resource
import shutil
import sqlite3
import subprocess
import sys
import threading
import time

import pytest

from ecgd.delivery import outbox as outbox_module
from ecgd.delivery import store_writer
from ecgd.delivery.outbox import Outbox
from ecgd.delivery.spare import SLOT_BYTES, SpareCopy
from ecgd.delivery.store import FILE_NAME, Entry, Store
from ecgd.delivery.store_writer import StoreWriter
from tests.support.broker import wait_until

ENTRIES = [
    Entry(f"s-{n}", "strip" if n % 9 == 0 else "alarm", random.Random(n).randbytes(200).hex()) for n in range(60)
]


@pytest.fixture(autouse=True)
def patient_close(monkeypatch):
    monkeypatch.setattr(store_writer, "CLOSE_S", 60)
    monkeypatch.setattr(store_writer, "RETRY_S", 0.05)


def stored(folder):
    store = Store(folder)
    try:
        return store.read()
    finally:
        store.close()


def fill(folder):
    store = Store(folder)
    store.write(ENTRIES, {"seq": 60})
    store.close()


def start(folder, store=Store, room_bytes=1 << 20, stream="t"):
    writer = StoreWriter(store(folder))
    return Outbox(writer, stream, room_bytes, writer.start().entries), writer


def test_what_is_not_delivered_is_there_in_order_after_each_restart(tmp_path):
    fill(tmp_path)
    outbox, _ = start(tmp_path)
    outbox.add(0, [("alarm", "new")], {"seq": 61})
    for entry in outbox.oldest(58):
        outbox.remove(0, entry)
    outbox.close()
    contents = stored(tmp_path)
    assert [entry.payload for entry in contents.entries] == [ENTRIES[58].payload, ENTRIES[59].payload, "new"]
    assert (contents.state, contents.damaged) == ({"seq": 61, "undelivered_events": 3}, False)
    assert (tmp_path / FILE_NAME).stat().st_mode & 0o077 == 0


def test_a_kill_at_any_moment_leaves_events_and_state_that_agree(tmp_path):
    code = """
import pathlib, sys
from ecgd.delivery.store import Entry, Store
store = Store(pathlib.Path(sys.argv[1]))
seq = (store.read().state or {"seq": 0})["seq"]
while True:
    seq += 1
    store.write([Entry(str(n), "alarm", str(n)) for n in range(max(1, seq - 4), seq + 1)], {"seq": seq})
    print(seq, flush=True)
"""
    for writes in (5, 50, 150):
        with subprocess.Popen([sys.executable, "-c", code, tmp_path], stdout=subprocess.PIPE) as child:
            confirmed = [int(child.stdout.readline()) for _ in range(writes)][-1]
            child.kill()
        contents = stored(tmp_path)
        seq = contents.state["seq"]
        assert seq >= confirmed and not contents.damaged
        assert [int(entry.payload) for entry in contents.entries] == list(range(seq - 4, seq + 1))


@pytest.mark.parametrize("seed", range(25))
def test_damage_is_reported_and_never_read_as_an_event(tmp_path, seed):
    fill(tmp_path)
    path, rng = tmp_path / FILE_NAME, random.Random(seed)
    raw = bytearray(path.read_bytes())
    place = rng.randrange(len(raw) - 600) if seed else 0
    raw[place : place + 600] = rng.randbytes(600)
    path.write_bytes(raw[:place] if seed % 5 == 4 else raw)

    outbox, writer = start(tmp_path)
    saved = [entry.payload for entry in outbox.oldest(99)]
    assert saved == [entry.payload for entry in ENTRIES if entry.payload in saved]
    outbox.add(0, [("alarm", "new")], {"seq": 61})
    outbox.close()
    assert len(saved) == len(ENTRIES) or "damaged" in writer.fault(time.monotonic())
    assert [entry.payload for entry in stored(tmp_path).entries] == [*saved, "new"]


@pytest.mark.parametrize("emptied", [FILE_NAME, f"{FILE_NAME}-wal"])
@pytest.mark.parametrize("loss", [lambda path: os.truncate(path, 0), os.unlink], ids=["emptied", "deleted"])
def test_the_state_outlives_an_emptied_file_or_log_and_the_loss_is_told(tmp_path, emptied, loss):
    store = Store(tmp_path / "live")
    for category in ("adult", "pediatric", "neonatal"):
        store.write([], {"category": category})
    folder = shutil.copytree(tmp_path / "live", tmp_path / "killed")
    store.close()
    loss(folder / emptied)
    writer = StoreWriter(Store(folder))
    assert writer.start().state == {"category": "neonatal"}
    assert "spare copy" in writer.fault(time.monotonic())
    writer.close()


def test_an_emptied_file_without_a_spare_copy_is_told_too(tmp_path):
    (tmp_path / FILE_NAME).touch()
    outbox, _ = start(tmp_path)
    assert "category and changed limits may be lost" in outbox.fault(time.monotonic())
    outbox.close()


def test_a_spare_copy_that_was_cut_short_gives_the_state_before(tmp_path):
    spare = SpareCopy(tmp_path)
    for revision in (1, 2, 3):
        spare.write(revision, {"n": revision})
    assert spare.read() == (3, {"n": 3})
    os.truncate(spare.path, SLOT_BYTES + 30)
    assert spare.read() == (2, {"n": 2})


def test_a_file_of_a_newer_version_is_left_alone(tmp_path):
    fill(tmp_path)
    database = sqlite3.connect(tmp_path / FILE_NAME)
    database.execute("PRAGMA user_version = 2")
    database.close()
    assert stored(tmp_path).state == {"seq": 60}
    outbox, _ = start(tmp_path)
    outbox.add(0, [("alarm", "new")], {"seq": 1})
    outbox.close()
    assert "newer ecgd" in outbox.fault(0)
    assert sqlite3.connect(tmp_path / FILE_NAME).execute("SELECT count(*) FROM outbox").fetchone() == (60,)


def test_two_daemons_cannot_share_a_folder(tmp_path):
    first, _ = start(tmp_path)
    second, _ = start(tmp_path)
    assert (first.fault(0), "another ecgd" in second.fault(0)) == (None, True)
    second.close()
    first.close()


def test_what_a_failing_disk_refused_is_stored_once_it_works(tmp_path):
    outbox, _ = start(tmp_path)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        outbox.add(0, [("alarm", "a")], {"seq": 1})
        fault = wait_until(lambda: outbox.fault(0))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "cannot be kept" in fault
    wait_until(lambda: outbox.fault(0) is None)
    outbox.close()
    assert [entry.payload for entry in stored(tmp_path).entries] == ["a"]


def test_a_deleted_file_is_written_again(tmp_path):
    outbox, writer = start(tmp_path)
    outbox.add(0, [("alarm", "a")], {"seq": 1})
    wait_until(lambda: not writer.writing)
    for path in tmp_path.iterdir():
        path.unlink()
    outbox.add(0, [("alarm", "b")], {"seq": 2})
    outbox.close()
    assert [entry.payload for entry in stored(tmp_path).entries] == ["a", "b"]


def test_an_fsync_that_hangs_holds_no_event_back_and_is_a_fault_in_the_end(tmp_path):
    hanging, released = threading.Event(), threading.Event()

    class SlowCard(Store):
        def flush(self):
            hanging.set()
            released.wait()

    outbox, _ = start(tmp_path, SlowCard)
    for seq in (1, 2):
        outbox.add(0, [("alarm", "a")], {"seq": seq})
        wait_until(lambda: hanging.is_set() and not outbox.holding(0))
    assert outbox.fault(time.monotonic() + store_writer.STALL_S + 1).startswith("The disk of")
    released.set()
    outbox.close()


def test_a_write_that_hangs_holds_an_event_back_only_for_a_moment(tmp_path):
    released = threading.Event()

    class SlowCard(Store):
        def write(self, *_):
            released.wait()

    outbox, _ = start(tmp_path, SlowCard)
    outbox.add(5, [("alarm", "a")], {"seq": 1})
    outbox.add(5.01, [("alarm", "b")], {"seq": 2})
    assert (outbox.holding(5.01), outbox.holding(5 + outbox_module.HOLD_S)) == (True, False)
    released.set()
    outbox.close()


def test_a_full_outbox_gives_up_strips_before_events_and_says_so(tmp_path):
    outbox, _ = start(tmp_path, room_bytes=10)
    outbox.add(0, [("alarm", "a1"), ("strip", "s1"), ("alarm", "a2"), ("strip", "s2"), ("alarm", "a3")], {"seq": 3})
    assert outbox.fault(0) is None
    outbox.add(0, [("alarm", "a4")], {"seq": 4})
    assert [entry.payload for entry in outbox.oldest(9)] == ["a1", "a2", "s2", "a3", "a4"]
    outbox.add(0, [("alarm", "a5"), ("alarm", "a6")], {"seq": 6})
    assert [entry.payload for entry in outbox.oldest(9)] == ["a2", "a3", "a4", "a5", "a6"]
    assert (outbox.dropped, "outbox is full" in outbox.fault(0), outbox.fault(61)) == (3, True, None)
    outbox.close()


def test_nothing_is_written_while_nothing_happens(tmp_path):
    writes = []

    class Counted(Store):
        def write(self, entries, *_):
            writes.append(len(entries))

    outbox, writer = start(tmp_path, Counted)
    outbox.add(0, [("alarm", "a"), ("alarm", "b")], {"seq": 2})
    for now in range(100):
        wait_until(lambda: not writer.writing)
        for entry in outbox.oldest(1):
            outbox.remove(now, entry)
        outbox.tidy(now)
    outbox.close()
    assert writes == [2, 0]
