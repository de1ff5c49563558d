from datetime import UTC, datetime

import numpy as np
import pytest
import wfdb

from ecgd.errors import InputError
from ecgd.recordings.open import open_recording
from ecgd.recordings.recording import RecordingOptions
from ecgd.recordings.wfdb import segment
from ecgd.recordings.wfdb.annotations import AnnotationWriter

COUNTS = np.random.default_rng(0).integers(-120, 120, (1001, 3))


def write(folder, name="r", counts=COUNTS, fmt="16", names=("MLII", "ABP", "v1"), units=("mV", "mmHg", "uV"), **more):
    width = len(names)
    fields = {"fs": 250, "fmt": [fmt] * width, "adc_gain": [200] * width, "baseline": [7] * width} | more
    wfdb.wrsamp(name, units=list(units), sig_name=list(names), d_signal=counts, write_dir=str(folder), **fields)
    return folder / name


def samples(recording):
    return np.concatenate(list(recording.blocks()))


@pytest.mark.parametrize("fmt", ["16", "24", "32", "80", "212"])
def test_formats_read_as_wfdb_reads_them(tmp_path, monkeypatch, fmt):
    monkeypatch.setattr(segment, "BLOCK_VALUES", 333)
    path = write(tmp_path, fmt=fmt, base_datetime=datetime(2020, 2, 3, 4, 5, 6))
    recording = open_recording(path)
    assert (recording.source.leads, recording.start_time) == (("II", "V1"), datetime(2020, 2, 3, 4, 5, 6, tzinfo=UTC))
    np.testing.assert_allclose(samples(recording), wfdb.rdrecord(str(path)).p_signal[:, [0, 2]] * [1, 0.001])


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_a_record_is_named_by_any_of_its_files(tmp_path, suffix):
    assert open_recording(f"{write(tmp_path)}{suffix}").length_samples == len(COUNTS)


@pytest.mark.parametrize(("name", "folder"), [("sub/r", "sub/"), ("mitdb/100", "/data/"), ("r", "C:\\ecg\\")])
def test_folders_in_a_headers_names_are_passed_over(tmp_path, name, folder):
    header = write(tmp_path).with_suffix(".hea")
    header.write_text(name + header.read_text()[1:].replace("r.dat", f"{folder}r.dat"))
    assert len(samples(open_recording(header))) == len(COUNTS)


def test_a_start_at_the_end_of_the_calendar_is_ignored(tmp_path):
    assert open_recording(write(tmp_path, base_datetime=datetime(9999, 12, 31, 23, 59, 59))).start_time is None


def test_flags_override_the_header(tmp_path):
    recording = open_recording(write(tmp_path), RecordingOptions(500, 100, 0, ("3=V5",)))
    assert (recording.source.rate_hz, recording.source.leads) == (500, ("V5",))
    np.testing.assert_allclose(samples(recording), COUNTS[:, 2:] / 100)


def test_segments_and_the_gaps_between_them(tmp_path):
    write(tmp_path, "a", COUNTS[:, :2], names=("II", "V1"), units=("mV", "mV"))
    write(tmp_path, "b", COUNTS[:, 2:], names=("V1",), units=("mV",))
    (tmp_path / "all.hea").write_text("all/3 2 250 2052\na 1001\n~ 50\nb 1001\n")
    expected = np.full((2052, 2), np.nan)
    expected[:1001], expected[1051:, 1] = COUNTS[:, :2], COUNTS[:, 2]
    np.testing.assert_allclose(samples(open_recording(tmp_path / "all")), (expected - 7) / 200)


@pytest.mark.parametrize("header", ["r/1 1 250 10\n{} 10\n", "r 1 250 10\n{}.dat 16 200/mV 16 0 0 0 0 II\n"])
def test_a_part_whose_name_is_too_long_for_a_file_is_refused(tmp_path, header):
    (tmp_path / "r.hea").write_text(header.format("x" * 300))
    with pytest.raises(InputError, match="fetch"):
        samples(open_recording(tmp_path / "r"))


def test_a_cut_signal_file_is_read_as_far_as_it_goes(tmp_path):
    path = write(tmp_path)
    path.with_suffix(".dat").write_bytes(path.with_suffix(".dat").read_bytes()[:3001])
    recording = open_recording(path)
    assert len(samples(recording)) == 500
    assert "ends after 500 of 1001 samples" in recording.reading.notes[-1]


@pytest.mark.parametrize(("rate_hz", "engine_rate_hz"), [(100, 200), (2500, 2500 / 3)])
def test_other_rates_are_resampled_with_no_shift(tmp_path, monkeypatch, rate_hz, engine_rate_hz):
    monkeypatch.setattr(segment, "BLOCK_VALUES", 200)
    counts = np.rint(7 + 20_000 * np.sin(2 * np.pi * 11 * np.arange(3 * rate_hz) / rate_hz)).astype(int)
    path = write(tmp_path, counts=counts[:, None], names=("II",), units=("mV",), fs=rate_hz, adc_gain=[20_000])
    recording = open_recording(path)
    expected = np.sin(2 * np.pi * 11 * np.arange(round(3 * engine_rate_hz)) / engine_rate_hz)
    assert recording.source.rate_hz == engine_rate_hz
    np.testing.assert_allclose(samples(recording)[20:-20, 0], expected[20:-20], atol=0.003)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("r 1 250\ngone.dat 16 200 12 0 0 0 0 II", "gone.dat is missing"),
        ("r 1 250\nr.dat 310 200 12 0 0 0 0 II", "format 310"),
        ("r 2 250\nr.dat 16 200 12 0 0 0 0 II", "ends after 1 of 2 lines"),
        ("r 1 10\nr.dat 16 200 12 0 0 0 0 II", "10 Hz is outside.*--rate"),
        ("r 1 nan\nr.dat 16 200 12 0 0 0 0 II", "is outside.*--rate"),
        ("r 100000 250", "limit of 512"),
        ("r 2 250\nr.dat 16 200\nr.dat 1 200", "several formats"),
        ("r/2 x 250\na 1\nb 1", "no line of a WFDB header"),
        ("r 1 250\nr.dat 16 1e-320", "no line of a WFDB header"),
        (f"r 1 250\nr.dat 16:{'9' * 20} 200", "no line of a WFDB header"),
        (f"r/1 1 250\nr {'9' * 400}", "no line of a WFDB header"),
        ("r 0 250", "no signals"),
        ("<html>Not found</html>", "no line of a WFDB header"),
    ],
)
def test_a_wrong_header_is_refused(tmp_path, header, message):
    write(tmp_path).with_suffix(".hea").write_text(header)
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / "r")


@pytest.mark.parametrize("record", ["mitdb/100", "ludb/102", "chapman/JS00005", "af2017/A00007", "alarms2015/a105l"])
def test_physionets_records_read_as_wfdb_reads_them(database, record):
    path = database(record.partition("/")[0]).parent / record
    if not path.with_suffix(".hea").exists():
        pytest.skip(f"{record} is not among the records")
    np.testing.assert_allclose(samples(open_recording(path)), wfdb.rdrecord(str(path)).p_signal)


def test_annotations_far_apart_read_back(tmp_path):
    writer = AnnotationWriter(tmp_path / "r.ecgd", 360)
    writer.beat(0, "N")
    writer.rhythm(1023, "af")
    writer.flush()
    writer.beat(40_000_000, "V")
    writer.flush()
    marks = wfdb.rdann(str(tmp_path / "r"), "ecgd")
    assert list(zip(marks.sample, marks.symbol, marks.aux_note, strict=True)) == [
        (0, "N", ""),
        (1023, "+", "(AFIB"),
        (40_000_000, "V", ""),
    ]
    assert marks.fs == 360


def test_a_signal_file_with_no_header_asks_for_it(tmp_path):
    (tmp_path / "100.dat").write_bytes(b"\xe3\x33\xf3" * 500)
    with pytest.raises(InputError, match=r"put 100\.hea beside it"):
        open_recording(tmp_path / "100.dat")


def test_a_header_from_windows_with_decimal_commas(tmp_path):
    counts = np.tile([0, 100, 900, -200, *[0] * 196], 5).astype("<i2")
    counts.tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text("a 1 250,0 1000\nA.DAT 16 1000,0(100.0)/mV 16 0 0 0 0 II\n")
    recording = open_recording(tmp_path / "a")
    assert recording.source.rate_hz == 250
    np.testing.assert_allclose(np.concatenate(list(recording.blocks()))[:, 0], (counts - 100) / 1000)
