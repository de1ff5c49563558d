import shutil
import threading
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pytest
import wfdb

from ecgd.config.outputs import StorageSettings
from ecgd.config.recorder import RecorderSettings
from ecgd.config.settings import Settings
from ecgd.messages.envelope import Message
from ecgd.outputs import recorder as recorder_module
from ecgd.outputs.output import Bed
from ecgd.outputs.recorder import Recorder
from ecgd.outputs.recorder.files import RESERVED_BYTES, Chunk, Epoch, RecordFolder
from ecgd.recordings.open import open_recording
from ecgd.source import Source
from tests.support.broker import wait_until

BOARD = Source(500.0, ("I", "II"), ((-2048 / 1430, 2047 / 1430),) * 2)
QUICK = RecorderSettings(enabled=True, sync_s=0.1)


def start(settings, folder, source):
    everything = Settings(recorder=settings, storage=StorageSettings(str(folder)))
    return Recorder(Bed(everything, source, None, None))


def mark(recorder, r_t, label):
    recorder.message(Message("beat", r_t, {"r_t": r_t, "label": label}))


def signal(count, leads=2):
    return np.random.default_rng(count).uniform(-1.4, 1.4, (count, leads))


def records(folder):
    return [str(path.with_suffix("")) for path in sorted(folder.rglob("*.hea"))]


def read_both_ways(record):
    ours = np.concatenate(list(open_recording(record).blocks()))
    np.testing.assert_allclose(ours, wfdb.rdrecord(record).p_signal, atol=1e-9)
    return ours


@pytest.mark.parametrize(
    ("source", "offset_mv"),
    [(BOARD, 0), (Source(250.0, ("II", "chest")), 300), (Source(250.0, ("I", "II"), ((-187.5, 187.5),) * 2), -100)],
)
def test_samples_gaps_and_beats_read_back(tmp_path, source, offset_mv):
    samples = signal(3000) + offset_mv
    samples[100:200, 1] = samples[1000:1500] = np.nan
    recorder = start(QUICK, tmp_path, source)
    recorder.samples(samples[:1000])
    mark(recorder, 50 / source.rate_hz, "N")
    recorder.gap(500)
    recorder.samples(samples[1500:])
    for sample, label in zip((1600, 1900, 2200, 2500), "VSPQ", strict=True):
        mark(recorder, sample / source.rate_hz, label)
    recorder.close()

    (record,) = records(tmp_path)
    np.testing.assert_allclose(read_both_ways(record), samples, atol=0.0005)
    marks = wfdb.rdann(record, "ecgd")
    assert (list(marks.sample), "".join(marks.symbol)) == ([50, 1600, 1900, 2200, 2500], "NVS/Q")
    stored = wfdb.rdrecord(record, physical=False)
    assert [value % 2**16 for value in stored.checksum] == [value % 2**16 for value in stored.calc_checksum()]
    again = open_recording(record).source
    assert (again.rate_hz, again.leads, recorder.fault) == (source.rate_hz, source.leads, None)
    assert again.clip_mv is source.clip_mv or np.allclose(again.clip_mv, source.clip_mv, atol=1e-4)


def test_a_record_cut_short_by_a_power_failure_opens(tmp_path):
    live, cut = tmp_path / "live", tmp_path / "cut"
    recorder = start(QUICK, live, BOARD)
    recorder.samples(signal(1000))
    mark(recorder, 1.0, "N")
    wait_until(lambda: records(live) and list(live.rglob("*.ecgd")) and read_marks(records(live)[0]) == [500])
    shutil.copytree(live, cut)
    recorder.close()
    with next(cut.rglob("*.dat")).open("ab") as file:
        file.write(b"\1\2\3")

    (record,) = records(cut)
    np.testing.assert_allclose(read_both_ways(record), signal(1000), atol=1e-4)
    assert open_recording(record).start_time == open_recording(records(live)[0]).start_time
    assert abs((datetime.now(UTC) - open_recording(record).start_time).total_seconds()) < 300


def read_marks(record):
    return list(wfdb.rdann(record, "ecgd").sample)


def test_a_late_beat_goes_to_the_record_that_holds_its_r_peak(tmp_path):
    recorder = start(RecorderSettings(enabled=True, file_minutes=1), tmp_path, BOARD)
    recorder.samples(signal(30_500))
    mark(recorder, 59.9, "N")
    mark(recorder, 60.5, "N")
    recorder.close()
    assert [read_marks(record) for record in records(tmp_path)] == [[29_950], [250]]
    np.testing.assert_allclose(np.vstack([read_both_ways(r) for r in records(tmp_path)]), signal(30_500), atol=1e-4)


def test_a_long_silence_or_a_new_source_begins_a_record(tmp_path):
    recorder = start(QUICK, tmp_path, BOARD)
    recorder.samples(signal(500))
    recorder.samples(np.full((20_000, 2), np.nan))
    recorder.gap(2**33)
    recorder.samples(signal(600))
    recorder.set_source(Source(250.0, ("II",)), 100.0)
    recorder.samples(signal(700, 1))
    mark(recorder, 101.0, "N")
    recorder.close()
    assert [read_both_ways(record).shape for record in records(tmp_path)] == [(500, 2), (600, 2), (700, 1)]
    assert read_marks(records(tmp_path)[2]) == [250]


def test_the_oldest_records_go_first_across_restarts_and_clock_steps(tmp_path):
    (tmp_path / "notes.dat").write_text("not ours")
    for unix_s in (2e9, 1e9):
        folder, epoch = RecordFolder(RecorderSettings(max_mb=1), tmp_path), Epoch(BOARD, 0.0)
        for first in range(0, 200_000, 20_000):
            folder.write([Chunk(epoch, first, signal(20_000), unix_s)])
            assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 1_000_000
        folder.close()
    numbers = [int(path.name[:6]) for path in sorted(tmp_path.glob("*.hea"))]
    assert numbers == list(range(numbers[0], 15))
    assert len(numbers) >= 8
    assert (tmp_path / "notes.dat").exists()


def test_a_disk_filled_by_something_else_costs_no_recording(tmp_path, monkeypatch):
    folder, epoch = RecordFolder(QUICK, tmp_path), Epoch(BOARD, 0.0)
    folder.write([Chunk(epoch, 0, signal(500), 2e9)])
    folder.close()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=RESERVED_BYTES // 2))
    with pytest.raises(OSError, match="MB are free"):
        folder.write([Chunk(epoch, 500, signal(500), 2e9)])
    assert len(records(tmp_path)) == 1


def test_a_fault_is_told_and_ends_when_the_folder_can_be_written(tmp_path):
    blocked = tmp_path / "recordings"
    blocked.write_text("")
    recorder = start(QUICK, blocked, BOARD)
    wait_until(lambda: recorder.fault)
    assert str(blocked) in recorder.fault
    blocked.unlink()
    wait_until(lambda: recorder.samples(signal(50)) or recorder.fault is None)
    recorder.close()
    assert len(records(blocked)) == 1


def test_a_stalled_disk_blocks_nothing_and_leaves_a_true_gap(tmp_path, monkeypatch):
    stalled, release, write = threading.Event(), threading.Event(), RecordFolder.write

    def stalling_write(self, items):
        stalled.set()
        release.wait()
        write(self, items)

    monkeypatch.setattr(RecordFolder, "write", stalling_write)
    monkeypatch.setattr(recorder_module, "MAX_QUEUED_VALUES", 2000)
    recorder = start(QUICK, tmp_path, BOARD)
    wait_until(stalled.is_set)
    for _ in range(3):
        recorder.samples(signal(500))
    assert "too slow" in recorder.fault
    release.set()
    wait_until(lambda: recorder.fault is None)
    recorder.samples(signal(500))
    recorder.close()
    missing = np.isnan(read_both_ways(records(tmp_path)[0])[:, 0])
    assert list(missing) == [False] * 1000 + [True] * 500 + [False] * 500


def test_an_admission_begins_a_new_record_and_other_changes_of_info_do_not(tmp_path):
    recorder = start(QUICK, tmp_path, BOARD)
    for t, admission in enumerate("aab"):
        recorder.message(Message("info", t, {"admission": admission}))
        recorder.samples(signal(500))
    mark(recorder, 2.5, "V")
    recorder.close()
    assert [len(read_both_ways(record)) for record in records(tmp_path)] == [1000, 500]
    assert read_marks(records(tmp_path)[1]) == [250]
