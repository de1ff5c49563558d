from datetime import UTC, date, datetime, time

import edfio
import numpy as np
import pytest

from ecgd.errors import InputError
from ecgd.recordings.open import open_recording
from ecgd.simulator.patient import Segment, simulate

MV = simulate(Segment(6), rate_hz=250, leads=("II", "V1")).samples_mv


def write(path, kind=edfio.Edf, signal=edfio.EdfSignal):
    signals = [
        signal(np.sin(np.arange(600.0)), 100, label="EEG Fpz-Cz", physical_dimension="uV"),
        signal(1000 * MV[:, 0], 250, label="ECG II", physical_dimension="uV"),
        signal(MV[:, 1], 250, label="ECG V1", physical_dimension="mV"),
    ]
    recording, notes = edfio.Recording(startdate=date(2021, 3, 4)), [edfio.EdfAnnotation(1, None, "awake")]
    kind(signals, recording=recording, starttime=time(5, 6, 7, 500_000), annotations=notes).write(path)
    return path


def samples(recording):
    return np.concatenate(list(recording.blocks()))


@pytest.mark.parametrize("kinds", [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_the_ecg_is_found_among_other_signals(tmp_path, kinds):
    recording = open_recording(write(tmp_path / "night.rec", *kinds))
    assert (recording.source.rate_hz, recording.source.leads) == (250, ("II", "V1"))
    assert recording.start_time == datetime(2021, 3, 4, 5, 6, 7, 500_000, tzinfo=UTC)
    np.testing.assert_allclose(samples(recording), MV, atol=1e-4)


def test_a_break_keeps_the_time_base(tmp_path):
    path = write(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+5.5\x14\x14", b"+8.5\x14\x14"))
    expected = np.concatenate([MV[:1250], np.full((750, 2), np.nan), MV[1250:]])
    np.testing.assert_allclose(samples(open_recording(path)), expected, atol=1e-4)


def test_a_cut_file_is_read_as_far_as_it_goes(tmp_path):
    path = write(tmp_path / "a.edf")
    whole = path.read_bytes()
    path.write_bytes(whole[:-10])
    recording = open_recording(path)
    np.testing.assert_allclose(samples(recording), MV[:1250], atol=1e-4)
    assert "ends after 5 of 6 data records" in " ".join(recording.reading.notes)
    for damaged, message in ((whole[:400], "damaged"), (whole[:252] + b"9999" + whole[256:], "limit of 1 to 512")):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=message):
            open_recording(path)


def test_a_signal_with_no_samples_is_passed_over(tmp_path):
    fixed = "0".ljust(168) + "01.03.2410.00.00768".ljust(68) + "6".ljust(8) + "1".ljust(8) + "2".ljust(4)
    fields = [(16, "II", "EDF Annotations"), (80, "", ""), (8, "mV", ""), (8, -5, ""), (8, 5, ""), (8, -5000, -1)]
    fields += [(8, 5000, 1), (80, "", ""), (8, 250, 0), (32, "", "")]
    header = fixed + "".join(str(value).ljust(size) for size, *values in fields for value in values)
    (tmp_path / "a.edf").write_bytes(header.encode() + np.rint(1000 * MV[:, 0]).astype("<i2").tobytes())
    np.testing.assert_allclose(samples(open_recording(tmp_path / "a.edf")), MV[:, :1], atol=1e-3)


def test_an_absurd_onset_is_refused(tmp_path):
    path = write(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes().replace(b"+0.5\x14\x14", b"1e308\x14"))
    with pytest.raises(InputError, match="does not say when it begins"):
        open_recording(path)


@pytest.mark.parametrize(
    ("place", "field"),
    [(0, b"0" + bytes(7)), (20, b"\r\n"), (236, b"6.0"), (236, b"   "), (256 + 4 * 216 + 8, b"250.0")],
    ids=["NULs for spaces", "a line break in the name", "decimals in a count", "no count", "decimals in a rate"],
)
def test_the_slips_of_other_writers_are_forgiven(tmp_path, place, field):
    whole = (path := write(tmp_path / "a.edf")).read_bytes()
    path.write_bytes(whole[:place] + field + whole[place + len(field) :])
    np.testing.assert_allclose(samples(open_recording(path)), MV, atol=1e-4)


def test_names_and_units_in_a_russian_code_page(tmp_path):
    whole = (path := write(tmp_path / "a.edf")).read_bytes()
    path.write_bytes(whole.replace(b"ECG II", "ЭКГ II".encode("cp1251")).replace(b"uV ", "мкВ".encode("cp1251")))
    recording = open_recording(path)
    assert recording.source.leads == ("II", "V1")
    np.testing.assert_allclose(samples(recording), MV, atol=1e-4)
