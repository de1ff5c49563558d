"""The scorer itself, on made-up results whose scores can be counted by eye."""

import csv
import math

import numpy as np
import pytest
import wfdb
from scipy.io import savemat

from tools.split import DATABASES, record_names
from tools.tables import filled
from tools.validate.alarms import fast_runs, is_supported
from tools.validate.beats import tally
from tools.validate.figure import Figure, share
from tools.validate.prepare import PREPARERS, prepare
from tools.validate.publish import suite_table
from tools.validate.results import record_files
from tools.validate.truth import Truth


def truth(marks, rhythms=()):
    return Truth(np.array(list(marks), float), np.array(list(marks.values())), list(rhythms), 400.0)


def test_beats_are_matched_once_and_within_the_window():
    true = truth({10: "N", 301: "N", 302: "V", 303: "V", 304: "F", 305: "N", 306: "+"}, [(310, 320, "VF")])
    found = {20: "V", 301.1: "V", 301.14: "N", 302: "V", 303.2: "V", 304: "V", 305: "N", 315: "V"}
    counts = tally(true, {"beat": [{"r_t": r_t, "label": label} for r_t, label in found.items()]})
    assert counts == {"hit": 4, "missed": 1, "false": 2, "V hit": 1, "V missed": 1, "V false": 2}


def test_an_alarm_needs_its_cause_in_the_annotations():
    true = truth({**dict.fromkeys(range(20), "N"), 24: "V", 25: "V", 26: "V", **dict.fromkeys(range(27, 50), "N")})
    assert [is_supported(true, "asystole", t) for t in (19, 23, 45)] == [False, True, False]
    assert [is_supported(true, "vt", t) for t in (25, 26, 45)] == [False, True, False]


def test_a_figure_that_was_not_measured_does_not_hold():
    assert not Figure("share", math.nan, 90).holds
    assert Figure("share", 99.0, 90).guard() == pytest.approx((98.9, math.inf))
    assert Figure("share", 90.5, 90).guard() == (90, math.inf)


def test_a_false_s_is_one_on_a_normal_or_ventricular_beat_or_on_none():
    true = truth({301: "A", 302: "S", 303: "N", 304: "Q", 305: "V"})
    found = {301: "S", 302: "N", 303: "S", 304: "S", 305: "S", 306: "S"}
    counts = tally(true, {"beat": [{"r_t": r_t, "label": label} for r_t, label in found.items()]})
    assert (counts["S hit"], counts["S missed"], counts["S false"]) == (1, 1, 3)


def test_a_run_needs_three_beats_and_a_fast_rate():
    marks = {1: "V", 1.4: "V", 2: "N", 3: "V", 3.5: "V", 4: "V", 5: "N", 6: "V", 6.6: "V", 7.2: "V"}
    assert list(fast_runs(truth(marks))) == [(3, 4)]


def test_a_share_blames_the_records_on_the_wrong_side_of_its_target():
    outcomes = {"a": True, "b": False, "c": True, "d": True}
    assert (share("found", outcomes, 90).value, share("found", outcomes, 90).worst) == (75, "b (1)")
    assert share("false", outcomes, high=5).worst == "a (1), c (1), d (1)"


def test_a_table_marks_what_is_short_and_puts_the_classic_detector_beside_the_default(tmp_path):
    figures = [Figure("Found", 99.971, 99.9, of="5 records"), Figure("Found", 98.04, 99.6, classic=True)]
    (page := tmp_path / "page.md").write_text("Before\n\n<!-- generated: beats -->\n\n| old |\n|---|\n\nAfter\n")
    lines = filled(page, {"beats": suite_table(figures)}).splitlines()
    assert lines[-3:] == ["| Found | 5 records | 99.97 | >= 99.9 | **98.0** | >= 99.6 |", "", "After"]
    assert "| old |" not in lines
    with pytest.raises(KeyError, match="no table"):
        filled(page, {"icu": ""})


def test_only_the_test_part_is_scored_and_all_of_it(tmp_path):
    (folder := tmp_path / "vfdb").mkdir()
    for name in (*record_names("vfdb", "train", "test"), "999"):
        (folder / f"{name}.hea").touch()
    files = record_files(tmp_path, "vfdb")
    assert [file.stem for file in files] == record_names("vfdb", "test")
    assert record_files(tmp_path, "vfdb", "other") == [folder / "999.hea"]
    files[0].unlink()
    with pytest.raises(FileNotFoundError, match=files[0].stem):
        record_files(tmp_path, "vfdb")


def write_download(folder, name, seconds, leads, comments=()):
    folder.mkdir(parents=True, exist_ok=True)
    counts = (np.arange(250 * seconds)[:, None] // 250 + np.zeros(len(leads), int)).astype(int)
    fields = {"fmt": ["16"] * len(leads), "adc_gain": [200] * len(leads), "baseline": [3] * len(leads)}
    units = ["NU" if lead == "PLETH" else "mV" for lead in leads]
    wfdb.wrsamp(name, 250, units, leads, d_signal=counts, comments=list(comments), write_dir=str(folder), **fields)


def prepared(database, tmp_path):
    prepare(database, tmp_path / "download", tmp_path / "out", whole=True)
    with (tmp_path / "out" / "reference.csv").open() as file:
        return list(csv.reader(file))[1:]


def test_an_icu_record_is_cut_to_the_ecg_of_the_minute_before_its_alarm(tmp_path):
    write_download(tmp_path / "download/training", "a1l", 330, ["II", "PLETH", "V"], ["Asystole", "True alarm"])
    assert prepared("alarms2015", tmp_path) == [["a1l", "Asystole", "1"]]
    minute = wfdb.rdrecord(str(tmp_path / "out/a1l"), physical=False)
    assert (minute.sig_name, minute.d_signal[0, 0], minute.d_signal[-1, 0]) == (["II", "V"], 240, 299)


def test_short_and_noisy_strips_are_left_out(tmp_path):
    for name, seconds in (("A1", 30), ("A2", 29), ("A3", 30)):
        write_download(tmp_path / "download", name, seconds, ["ECG"])
    (tmp_path / "download/REFERENCE-v3.csv").write_text("A1,A\nA2,N\nA3,~\n")
    assert prepared("af2017", tmp_path) == [["A1", "A"]]


def test_chapmans_rows_are_confirmed_by_the_age(tmp_path):
    for name in ("JS00001", "JS00002"):
        write_download(tmp_path / "download/01/010", name, 1, ["II"], ["Age: 60"])
    (tmp_path / "download/Diagnostics.csv").write_text(
        "Rhythm,PatientAge,VentricularRate,QRSDuration,QTInterval,RAxis,TAxis\nSB,61,1,2,3,4,5\nSR,60,70,90,400,10,20\n"
    )
    assert prepared("chapman", tmp_path) == [["JS00002", "SR", "70", "90", "400", "10", "20"]]


def test_ludbs_marks_become_intervals_and_its_gain_is_set(tmp_path):
    write_download(folder := tmp_path / "download", "1", 2, ["i", "ii", "iii"])
    for lead, t_end in (("i", 230), ("ii", 240), ("iii", 290)):
        samples = np.array([100, 110, 125, 140, 150, 162, 190, 210, t_end])
        wfdb.wrann("1", lead, samples, list("(p)(N)(t)"), write_dir=str(folder))
    assert prepared("ludb", tmp_path) == [["1", "100", "160", "88", "400"]]
    assert wfdb.rdheader(str(tmp_path / "out/1")).adc_gain == [1000] * 3


def test_every_public_database_of_the_split_can_be_laid_out():
    assert set(PREPARERS) == set(DATABASES) - {"board"}


def test_the_extra_strips_keep_the_short_and_the_noisy(tmp_path):
    write_download(tmp_path / "download", "A1", 10, ["ECG"])
    (tmp_path / "download/REFERENCE-v3.csv").write_text("A1,~\n")
    assert prepared("af2017-extra", tmp_path) == [["A1", "~"]]


def test_afdb_keeps_its_beats_and_rhythms_but_not_its_signals(tmp_path):
    write_download(folder := tmp_path / "download", "04015", 1, ["ECG"])
    for annotator in ("atr", "qrs"):
        wfdb.wrann("04015", annotator, np.array([10]), ["N"], write_dir=str(folder))
    prepare("afdb-rr", folder, tmp_path / "out", whole=True)
    assert sorted(path.suffix for path in (tmp_path / "out").iterdir()) == [".atr", ".hea", ".qrs"]


def test_qtdbs_first_marked_beats_become_intervals(tmp_path):
    write_download(folder := tmp_path / "download", "sel1", 1, ["ECG"])
    beats = [250 * second + np.array([0, 10, 25, 40, 50, 62, 110, 140 + second // 30 * 50]) for second in range(70)]
    wfdb.wrann("sel1", "qc", np.concatenate(beats), list("(p)(N)t)" * 70), write_dir=str(folder))
    (folder / "sel1.qc").rename(folder / "sel1.q1c")
    assert prepared("qtdb", tmp_path) == [["sel1", "0", "29", "100", "160", "88", "400"]]


def test_resting_ecgs_get_their_rhythm_from_either_source(tmp_path):
    write_download(tmp_path / "download/records500", "00017_hr", 1, ["II"])
    write_download(tmp_path / "download/records100", "00017_lr", 1, ["II"])
    write_download(tmp_path / "download/01", "JS00002", 1, ["II"], ["Dx: 426177001,164934002"])
    (tmp_path / "download/ptbxl_database.csv").write_text(
        "scp_codes,filename_hr\n\"{'AFLT': 100.0, 'AFIB': 0.0}\",records500/00017_hr\n"
    )
    rows = prepared("resting", tmp_path)
    assert rows == [["00017_hr", "flutter", "AFLT|AFIB"], ["JS00002", "sinus", "426177001|164934002"]]


def test_the_quality_verdicts_come_from_the_two_lists(tmp_path):
    for name in "123":
        write_download(tmp_path / "download", name, 1, ["II"])
    (tmp_path / "download/RECORDS-acceptable").write_text("1\n")
    (tmp_path / "download/RECORDS-unacceptable").write_text("3\n")
    assert prepared("quality2011", tmp_path) == [["3", "0"], ["1", "1"]]


def test_cpsc_strips_become_wfdb_records(tmp_path):
    (folder := tmp_path / "download").mkdir()
    savemat(folder / "data_00001.mat", {"ecg": np.full((5000, 1), 0.25)})
    savemat(folder / "R_00001.mat", {"R_peak": np.array([[400], [900]])})
    prepare("cpsc2019", folder, tmp_path / "out", whole=True)
    record = str(tmp_path / "out/data_00001")
    assert (wfdb.rdsamp(record)[0][0, 0], list(wfdb.rdann(record, "atr").sample)) == (0.25, [400, 900])
