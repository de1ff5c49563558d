"""The scorer itself, on made-up results whose scores can be counted by eye."""

import csv
import math

import numpy as np
import pytest
import wfdb

from tools.validate.beats import tally
from tools.validate.figure import Figure
from tools.validate.prepare import prepare
from tools.validate.rhythms import is_supported
from tools.validate.truth import Truth


def truth(marks, rhythms=()):
    return Truth(np.array(list(marks), float), np.array(list(marks.values())), list(rhythms), 400.0)


def test_beats_are_matched_once_and_within_the_window():
    true = truth({10: "N", 301: "N", 302: "V", 303: "V", 304: "F", 305: "N", 306: "+"}, [(310, 320, "VF")])
    found = {20: "V", 301.1: "V", 301.14: "N", 302: "V", 303.2: "V", 304: "V", 305: "N", 315: "V"}
    counts = tally(true, {"beat": [{"r_t": r_t, "label": label} for r_t, label in found.items()]})
    assert counts == {"hit": 4, "missed": 1, "false": 2, "v_hit": 1, "v_missed": 1, "v_false": 2}


def test_an_alarm_needs_its_cause_in_the_annotations():
    true = truth({**dict.fromkeys(range(20), "N"), 24: "V", 25: "V", 26: "V", **dict.fromkeys(range(27, 50), "N")})
    assert [is_supported(true, "asystole", t) for t in (19, 23, 45)] == [False, True, False]
    assert [is_supported(true, "vt", t) for t in (25, 26, 45)] == [False, True, False]


def test_a_figure_that_was_not_measured_does_not_hold():
    assert not Figure("share", math.nan, 90).holds
    assert Figure("share", 99.0, 90).guard() == pytest.approx((98.9, math.inf))
    assert Figure("share", 90.5, 90).guard() == (90, math.inf)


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
