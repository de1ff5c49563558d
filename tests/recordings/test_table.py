import tracemalloc
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgd.errors import InputError
from ecgd.recordings.open import open_recording
from ecgd.recordings.recording import RecordingOptions
from ecgd.recordings.table import lines
from tests.support.tables import MV, RATE, START, T, at, table

CLEAN = table("time (s),II (mV),V1 (mV)\n", "{:.3f},{:.3f},{:.3f}".format)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
UNTIMED = table("II,V1\n", "{1},{2}".format)


SPELLINGS = {
    "clean": CLEAN,
    "decimal commas": GERMAN,
    "quoted decimal commas": table("t,II,V1\n", lambda *row: ",".join(f'"{v}"'.replace(".", ",") for v in row)),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "aligned": table("   Time   Lead II   Lead V1\n", "{:8.3f}{:10.3f}{:10.3f}".format),
    "spaces and units": table("t (s) II [uV] V1 [uV] note\n", "{} {}e3 {}e3 ok".format),
    "bars": CLEAN.replace(",", " | "),
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "mark and old mac": CLEAN.replace("\n", "\r").encode("utf-8-sig"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "code page": table("Zeit;Ableitung II [µV];EKG V1 [µV]\n", "{};{}e3;{}e3".format).encode("cp1252"),
    "titles": f"sep=,\nWard 3,,\nAge,61\n,,\n# by hand\n{CLEAN},,\nTotal,1,2\n,,\n,,\n,,\n",
    "header in a comment": "# made by a script\n# " + CLEAN,
    "header in a comment, with remarks": table("# t,II (uV),V1 (uV),note\n", "{},{}e3,{}e3,ok".format),
    "time of day and a zone's name": table("Time,II,V1\n", lambda t, a, b: f"{at(t):%H:%M:%S.%f} CET,{a},{b}"),
    "header on two lines": CLEAN.replace("II (mV)", '"II\n(mV)"'),
    "row of units": table("Details,Values,\ntime,ii,v1\nms,V,V\n", "{}e3,{}e-3,{}e-3".format),
    "units and dashes": CLEAN.replace("\n", "\ns,-,-\n", 1),
    "units in cells": table("time,II,V1\n", "{} s,{} mV,{} mV".format),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "milliseconds": table("millis,ecg_ii_mv,ecg_v1_mv\n", lambda t, a, b: f"{5000 + round(1000 * t)},{a},{b}"),
    "other channels": table("n,SpO2,MLII,note,Resp (mV),V1,t\n", "{0}e3,97,{1},ok,{2},{2},{0}".format),
    "another duration": table("RR (ms),time,II,V1\n", lambda t, a, b: f"{800 + int(t)},{t},{a},{b}"),
    "r": table('"time" "II" "V1"\n', lambda t, a, b: f'"{round(t * RATE) + 1}" {t} {a} {b}'),
    "pandas index": table(",time,II,V1\n", lambda t, a, b: f"{round(t * RATE)},{t},{a},{b}"),
    "stated in french": "Fréquence d'échantillonnage : 250 Hz\nUnité : mV\n" + UNTIMED,
    "electrode pairs": CLEAN.replace("II (mV)", "Unit_7_ECG_LL-RA_24BIT (mV)"),
    "russian": CLEAN.replace("II (mV)", "Отведение II (мВ)"),
    "windows-1251": CLEAN.replace("II (mV)", "Отведение II (мВ)").encode("cp1251"),
    "shift jis": CLEAN.replace("II (mV)", "第II誘導 (\uff4dV)").encode("cp932"),
    "gbk": CLEAN.replace("II (mV)", "II导联 (毫伏)").encode("gbk"),
    "units in words": table("t,II (microvoltios),ecgV1_microvolts\n", "{},{}e3,{}e3".format),
    "a table about the patient": "id,age,weight\n12,61,80.5\n\n" + CLEAN,
    "a row between names and units": table("Time,II,V1\nCAL,CAL,CAL\nmSecs,mVolts,mVolts\n", "{}e3,{},{}".format),
    "gaps as in a watch's header": table("Sample rate,250 Hz\nFilter,500 Hz\n\nII,V1\nmV,mV\n\n", "{1},{2}".format),
    "stated rate": "# Sampling rate: 250 Hz\n" + UNTIMED,
    "time of day": table("Time,II,V1\n", lambda t, a, b: f"{at(t):%I:%M:%S.%f %p},{a},{b}"),
    "whole seconds": table("Time,II,V1\n", lambda t, a, b: f"{at(t):%H:%M:%S},{a},{b}"),
    "unclear date": table("Time,II,V1\n", lambda t, a, b: f"{at(t + 86400):%d/%m/%Y %H:%M:%S.%f},{a},{b}"),
    "physionet": table("'Elapsed time','MLII','V1'\n'hh:mm:ss.mmm','mV','mV'\n", "'0:{:06.3f}',{},{}".format),
    "labels in the rows": table("Starting\n", lambda t, a, b: f"ms:{t * 1000:.0f},II:{a},V1:{b}"),
    "labels and spaces": table("", lambda t, a, b: f"{at(t):%H:%M:%S.%f} -> II: {a} V1: {b}"),
    "remark beside a row": CLEAN.replace("\n2.004", ",coughed\n2.004"),
    "physionet interval": table(
        "'sample interval','MLII','V1'\n'0.004 sec','mV','mV'\n", lambda t, a, b: f"{round(t * RATE)},{a},{b}"
    ),
}


@pytest.mark.parametrize("name", SPELLINGS)
@pytest.mark.parametrize("batch", [lines.BATCH_CHARACTERS, 5000])
def test_every_spelling_gives_the_clean_files_samples(read, monkeypatch, name, batch):
    monkeypatch.setattr(lines, "BATCH_CHARACTERS", batch)
    recording, samples = read(SPELLINGS[name])
    assert (recording.source.rate_hz, recording.source.leads, recording.start_time) == (RATE, ("II", "V1"), None)
    np.testing.assert_allclose(samples, MV, atol=1e-9)


@pytest.mark.parametrize("separator", "\t ")
@pytest.mark.parametrize(
    "stamp",
    [
        lambda moment: moment.isoformat(),
        lambda moment: f"{moment + timedelta(hours=5.5):%Y-%m-%d %H:%M:%S.%f}+0530",
        lambda moment: f"{moment:%d.%m.%Y %H:%M:%S,%f}",
        lambda moment: f"{moment:%m/%d/%Y %H:%M:%S.%f}",
        lambda moment: f"'[{moment:%H:%M:%S.%f %d/%m/%Y}]'",
        lambda moment: f'"{moment:%B %d, %Y %I:%M:%S.%f %p}"',
        lambda moment: f'"{moment:%a %b %d %H:%M:%S.%f %Y}"',
        lambda moment: f"{moment.timestamp():.3f}",
        lambda moment: round(moment.timestamp() * 1000),
        lambda moment: f"{moment.timestamp() / 86400 + 25569:.10f}",
    ],
)
def test_dates_give_the_rate_and_the_start(read, stamp, separator):
    recording, samples = read(
        table("timestamp\tII\tV1\n", lambda t, a, b: f"{stamp(at(t))}\t{a}\t{b}").replace("\t", separator)
    )
    assert (recording.source.rate_hz, recording.start_time) == (RATE, START)
    np.testing.assert_array_equal(samples, MV)


@pytest.mark.parametrize(
    ("times", "rate"),
    [
        (np.arange(len(MV)) / 360, 360),
        (np.arange(len(MV)) / 128, 128),
        (np.arange(len(MV)) / 243.7, 243.7),
        (T + np.random.default_rng(0).uniform(-0.003, 0.003, len(T)), RATE),
        (np.ceil(T / 0.06) * 0.06, RATE),
        (np.where((T > 2) & (T < 2.3), 2.3, T), RATE),
    ],
)
def test_rounded_jittering_and_late_stamps_make_no_break(read, times, rate):
    recording, samples = read(table("time,II,V1\n", "{:.3f},{},{}".format, times=times))
    assert recording.source.rate_hz == rate
    np.testing.assert_array_equal(samples, MV)


@pytest.mark.parametrize("batch", [lines.BATCH_CHARACTERS, 3000])
def test_missing_rows_keep_the_time_base(read, monkeypatch, batch):
    monkeypatch.setattr(lines, "BATCH_CHARACTERS", batch)
    kept = np.r_[0:100, 101:500, 750:760, 800 : len(MV)]
    recording, samples = read(table("time,II,V1\n", "{:.3f},{},{}".format, MV[kept], T[kept]))
    np.testing.assert_array_equal(samples[kept], MV[kept])
    np.testing.assert_allclose(samples[100], (MV[99] + MV[101]) / 2)
    assert list(np.flatnonzero(np.isnan(samples[:, 0]))) == [*range(500, 750), *range(760, 800)]
    assert "1 s of rows are missing at 2.0 s" in " ".join(recording.reading.notes)


@pytest.mark.parametrize(("rows", "within_s"), [(120, 3e-5), (250, 1e-4), (10, 3e-5), (60, 1e-3)])
def test_stamps_of_arrival_in_bursts_give_the_true_rate(read, rows, within_s):
    burst, place = np.divmod(np.arange(len(MV)), rows)
    times = 1.6e9 + burst * rows / RATE + place * within_s
    recording, samples = read(table("", "{1},{2},{0:.6f}".format, times=times))
    assert recording.source.rate_hz == RATE
    np.testing.assert_array_equal(samples, MV)


def test_short_pieces_between_long_breaks_are_no_bursts(read):
    recording, samples = read(table("t,II,V1\n", "{:.3f},{},{}".format, times=T + 5 * (T // 1)))
    assert (recording.source.rate_hz, len(samples)) == (RATE, 31 * RATE)


def test_rows_that_are_often_missing_do_not_lower_the_rate(read):
    kept = np.flatnonzero(np.arange(len(MV)) % 20 != 7)
    recording, samples = read(table("time,II,V1\n", "{:.3f},{},{}".format, MV[kept], T[kept]))
    assert recording.source.rate_hz == RATE
    np.testing.assert_array_equal(samples[kept], MV[kept])


@pytest.mark.parametrize("line", [1, 700])
@pytest.mark.parametrize(
    ("row", "missing"),
    [
        (",0.5", [True, False]),
        ("#DIV/0!,0.5", [True, False]),
        ("about 1,0.5", [True, False]),
        ("0.5,inf", [False, True]),
        ("0.5,0.10.2,0.3", [True, True]),
        ("0.5", [True, True]),
    ],
)
def test_a_spoilt_row_is_no_signal_and_is_told(read, line, row, missing):
    rows = UNTIMED.split("\n")
    rows[line] = row
    recording, samples = read("\n".join(rows), rate_hz=RATE)
    assert list(np.isnan(samples[line - 1])) == missing
    np.testing.assert_array_equal(samples[line:], MV[line:])
    assert any(note.startswith(f"line {line + 1}: ") for note in recording.reading.notes)


@pytest.mark.parametrize(("header", "leads"), [("t (s),II (mV),V1 (mV)", ("II", "V1")), ("t,a,b", ("a", "b"))])
def test_a_spoilt_first_row_is_not_taken_for_the_header(read, header, leads):
    recording, samples = read(table(f"{header}\nabout ", "{:.3f},{:.3f},{:.3f}".format))
    assert recording.source.leads == leads
    np.testing.assert_array_equal(samples[1 - len(MV) :], MV[1:])


def test_one_empty_row_is_a_spacer_and_many_are_missing_samples(read):
    rows = UNTIMED.split("\n")
    _, samples = read("\n".join([*rows[:11], ",", "", *rows[11:101], *[","] * 50, *rows[151:]]), rate_hz=RATE)
    expected = MV.copy()
    expected[100:150] = np.nan
    np.testing.assert_array_equal(samples, expected)


@pytest.mark.parametrize("header", ["", "ECG\n", "My first recording\n\n"])
@pytest.mark.parametrize("mark", ".,")
def test_one_column(read, header, mark):
    recording, samples = read(table(header, "{1}".format).replace(".", mark), rate_hz=RATE)
    assert recording.source.leads == ("ECG",)
    np.testing.assert_array_equal(samples, MV[:, :1])


def test_a_row_that_was_cut_short_takes_the_time_of_one_sample(read):
    _, samples = read(CLEAN.replace(CLEAN.split("\n")[501], "2.0"))
    assert np.isnan(samples[500]).all()
    np.testing.assert_array_equal(samples[501:], MV[501:])


def test_a_key_between_a_leads_name_and_the_rows_is_no_sample(read):
    np.testing.assert_array_equal(read(table("Lead,II\nGain,200\n", "{:.3f},{}".format))[1], MV[:, :1])


def test_a_word_among_decimal_commas_does_not_split_them(read):
    rows = table("", lambda t, a, _: "nan" if t == 5 else f"{a:+.3f}".replace(".", ","))
    np.testing.assert_array_equal(read(rows, rate_hz=RATE)[1][:1250], MV[:1250, :1])


def test_a_key_above_one_column_names_it(read):
    header = "# Simple Text Format\n# Sampling Rate (Hz):= 250.00\n# Labels:= {}\n"
    assert read(table(header.format("Lead II"), "{1}".format))[0].source.leads == ("II",)
    with pytest.raises(InputError, match=r"no channel is named as an ECG lead \(EDA\)"):
        read(table(header.format("EDA"), "{1}".format))


def test_the_header_says_whether_a_comma_joins_or_divides(read):
    rows = table("", lambda _, a, b: f"{a * 100:.1f}".replace(".", ","))
    np.testing.assert_allclose(read("II\n" + rows, rate_hz=RATE, counts_per_mv=100)[1], MV[:, :1])
    with pytest.raises(InputError, match=r"one number or two.*--separator"):
        read(rows, rate_hz=RATE, counts_per_mv=100)
    rows = table("II (uV),time\n", lambda t, a, _: f"{a * 1000:.0f},{t * 1000:.0f}")
    assert "-0," in rows
    np.testing.assert_allclose(read(rows)[1], MV[:, :1])


def test_with_no_header_the_time_column_is_no_lead(read):
    recording, samples = read(table("", "{:.3f},{},{},0".format))
    assert (recording.source.rate_hz, recording.source.leads) == (RATE, ("ECG1", "ECG2"))
    np.testing.assert_array_equal(samples, MV)
    assert read(table("", "{:.3f},{},{}".format), channels=("3=V1",))[0].source.leads == ("V1",)


def test_a_long_flat_start_does_not_hide_the_decimal_comma(read):
    _, samples = read("II;V1\n" + "0;0\n" * 3000 + table("", "{1};{2}".format).replace(".", ","), rate_hz=RATE)
    np.testing.assert_array_equal(samples[3000:], MV)


def test_thousands_are_told_from_decimals_or_asked_about(read):
    def counts(zero):
        return table("II;V1\n", lambda _, a, b: f"{zero + a * 1000:,.0f};{zero + b * 1000:,.0f}").replace(",", ".")

    np.testing.assert_allclose(read(counts(1000), rate_hz=RATE, counts_per_mv=1000, zero=1000)[1], MV)
    with pytest.raises(InputError, match="--decimal"):
        read(counts(4000), rate_hz=RATE, counts_per_mv=1000)
    np.testing.assert_allclose(read(counts(4000), rate_hz=RATE, counts_per_mv=1000, zero=4000, decimal=",")[1], MV)


@pytest.mark.parametrize("label", ["", "EKG:", ">ecg:"])
def test_a_sketchs_log_keeps_the_time_for_which_the_leads_were_off(read, label):
    rows = table("", lambda t, a, _: "Leads off" if 1 <= t < 2 else f"{label}{a}" + "\nBPM:72" * int(t == 3))
    expected = MV[:, :1].copy()
    expected[RATE : 2 * RATE] = np.nan
    np.testing.assert_array_equal(read(rows, rate_hz=RATE)[1], expected)


@pytest.mark.parametrize(("first", "note"), [("0.1x2", "samples begin at line 2"), ("ovf", "so ovf is taken")])
def test_a_word_above_one_column_is_told(read, first, note):
    recording, _ = read(table(f"{first}\n", "{1}".format), rate_hz=RATE)
    assert note in " ".join(recording.reading.notes)


REFUSALS = {
    "give the rate with --rate": UNTIMED,
    "samples or milliseconds.*--rate": table("time,II\n", lambda t, a, _: f"{round(t * RATE)},{a}"),
    "whole numbers.*--gain": table("time,II\n", lambda t, a, _: f"{t},{2048 + 1000 * a:.0f}"),
    "one lead would be.*--channels": table("time,ecg_raw,ecg_filtered\n", "{0},{1}e3,{1}".format),
    "far less than an ECG.*--gain": table("time,II\n", "{},{}e-3".format),
    "jumps by -5.996 s.*--rate": CLEAN + CLEAN,
    "does not keep to.*--rate": table("t,II\n", "{},{}".format, times=np.where(T < 4, T, 4 + (T - 4) / 10)),
    "as the header says.*--rate": "# fs = 500\n" + CLEAN,
    "names 3 columns but the rows have 6": CLEAN.replace(".", ","),
    "both decimals and columns": table("", "{1:.3f},{2:.3f}".format).replace(".", ","),
    r"line \d+: .*--decimal": UNTIMED.replace("II,V1", "fs=250\nII,V1") + UNTIMED * 2 + GERMAN,
    "line 1502 begins a table of another shape": CLEAN + GERMAN.partition("\n")[2],
    "no channel is named.*--channels": table("time,SpO2,Resp\n", "{},{},{}".format),
    "no table of numbers": "time,II,V1\n",
    "is empty": "",
    "limit of 512": "0.1," * 600 + "\n",
    "line 2 is over the limit": "II\n" + "0.1," * 100_000,
    "capture of a serial port.*demo": '{"format": "ecgd-capture", "v": 1}\n0.1 a55a\n',
    "is XML": "<!-- note -->\n<digits>\n" + UNTIMED,
    "file is XML": ('\n<ecg rate="250">\n' + UNTIMED).encode("utf-16"),
    "is JSON": '[\n{"ecg": 1},\n' + UNTIMED,
    "one cell holds a whole recording": 'date,signal\n2024,"' + "12,-7," * 500 + '"\n',
    "workbook": b"PK\3\4" + bytes(100),
    "no text table": bytes(range(256)) * 20,
}


@pytest.mark.parametrize("message", REFUSALS)
def test_what_is_unclear_is_refused_with_its_cause_and_cure(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSALS[message])


@settings(max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 1200), st.integers(0, 40), st.text('0159.,;:-e"\n\t #\0é', max_size=6))))
def test_damage_gives_samples_or_a_message(tmp_path_factory, edits):
    text = CLEAN[:1200]
    for start, length, new in edits:
        text = text[:start] + new + text[start + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text)
    try:
        recording = open_recording(path)
        assert all(block.shape[1] == len(recording.source.leads) for block in recording.blocks())
    except InputError as error:
        assert ": " in str(error)


def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "BATCH_CHARACTERS", 2**14)
    rows, peaks = UNTIMED.partition("\n")[2], []
    for repeats in (10, 100):
        (tmp_path / "long.csv").write_text("II,V1\n" + rows * repeats)
        tracemalloc.start()
        count = sum(map(len, open_recording(tmp_path / "long.csv", RecordingOptions(RATE)).blocks()))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert count == repeats * len(MV)
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize(
    ("zero", "highest", "known"), [(2048, 4095, True), (2048, 4096, False), (2000, 3999, False), (None, 4095, False)]
)
def test_a_zero_at_mid_scale_gives_the_range_of_the_converter(read, zero, highest, known):
    counts = np.clip(2048 + 4000 * MV, 0, highest).astype(int)
    recording, samples_mv = read(
        table("II,V1\n", "{1},{2}".format, counts), rate_hz=RATE, counts_per_mv=1430, zero=zero
    )
    assert recording.source.clip_mv == (((-2048 / 1430, samples_mv.max()),) * 2 if known else None)
