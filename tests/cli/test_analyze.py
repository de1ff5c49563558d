import json
import os
import re
import signal
import subprocess
import sys
import time
from xml.etree import ElementTree

import numpy as np
import pytest
import wfdb

from ecgd.cli.main import main
from ecgd.recordings.report import progress
from ecgd.simulator.patient import Segment, simulate

ECG = simulate(Segment(24, bpm=60, pattern="NNNNNNNNNNNV"), Segment(8, "asystole"), Segment(14, bpm=60), rate_hz=250)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("recordings") / "bed 3.csv"
    header = "fs = 250 Hz, unit: mV\n" + ",".join(ECG.source.leads)
    np.savetxt(path, ECG.samples_mv, "%.4f", ",", header=header)
    return path


@pytest.fixture
def analyze(capsys):
    def analyze(*words):
        status = main(["analyze", *map(str, words)])
        return status, *capsys.readouterr()

    return analyze


def test_the_report(analyze, table):
    status, out, err = analyze(table)
    assert (status, err) == (0, "")
    assert "46 s at 250 Hz" in out
    assert f"{len(ECG.beats)}: {ECG.labels.count('N')} normal, 2 ventricular" in out
    assert abs(int(re.search(r"QT (\d+) ms", out)[1]) - ECG.beats[-1].qt_ms) <= 10
    assert re.search(r"0:00:2[34] .* high +Asystole", out)
    assert max(map(len, out.splitlines()[1:])) <= 100


def test_messages_go_to_stdout_or_a_folder(analyze, table, tmp_path):
    _, out, _ = analyze(table, "--jsonl", "--topics", "beat,measurements")
    messages = list(map(json.loads, out.splitlines()))
    assert {message["topic"] for message in messages} == {"beat", "measurements"}
    assert messages[-1]["payload"]["final"]
    np.testing.assert_allclose([m["payload"]["r_t"] for m in messages if m["topic"] == "beat"], ECG.r_t, atol=0.05)
    assert analyze(table, "--topics", "beat,measurements", "--out", tmp_path / "new") == (0, "", "")
    assert (tmp_path / "new" / "bed 3.jsonl").read_text() == out


def test_annotations_open_in_wfdb(analyze, table, tmp_path):
    analyze(table, "--annotate", tmp_path)
    marks = wfdb.rdann(str(tmp_path / "bed 3"), "ecgd")
    is_beat = np.array(marks.symbol) != "+"
    assert "".join(marks.symbol).replace("+", "") == ECG.labels
    np.testing.assert_allclose(marks.sample[is_beat] / marks.fs, ECG.r_t, atol=0.05)
    assert 24 < marks.sample[marks.aux_note.index("(ASYS")] / marks.fs < 29


def test_a_bad_file_stops_no_other_and_leaves_no_output(analyze, table, tmp_path):
    (spoilt := tmp_path / "spoilt.csv").write_text(table.read_text() * 3 + "1;2\n" * 5000)
    (namesake := tmp_path / table.name).write_text(table.read_text())
    status, _, err = analyze(tmp_path / "no\x1b[2J", spoilt, table, table, namesake, "--out", tmp_path / "out")
    assert status == 2
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["bed 3.jsonl"]
    causes = (r"no\\x1b\[2J: no such file", r"spoilt.csv: line \d+", "would replace those of", "3 of 4 recordings")
    assert all(re.search(cause, line) for cause, line in zip(causes, err.splitlines(), strict=True))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--topics", "beats"], "gives no 'beats'"),
        (["--plot", "sheet.bmp"], "must end in .png"),
        (["--at", "5"], "add --plot"),
        (["--holter", "day.png"], "must end in .pdf"),
        (["--jobs", "0"], "from 1 to"),
        (["--plot", "sheet.png", "--at", "1:00"], "ends after 46 s"),
        (["--out", "/dev/null/x"], "cannot make the folder"),
        (["--channels", "V9"], "no channel 'V9'"),
    ],
)
def test_wrong_usage_is_one_line(analyze, table, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    status, out, err = analyze(table, *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_progress_on_a_terminal_is_erased(analyze, table, monkeypatch):
    monkeypatch.setattr(progress, "TERMINAL_DELAY_S", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, _, err = analyze(table)
    assert re.match(r"\rbed 3.csv \[#+ *\] \d+ %, 0:00:\d\d analysed", err)
    assert err.endswith("\r\x1b[K")


def drawn_mm(path, name):
    """The points of a line on the sheet, from its upper left corner."""
    line = ElementTree.parse(path).find(f".//*[@id='{name}']/*")
    return np.array(re.findall(r"[-\d.]+", line.get("d")), float).reshape(-1, 2) * 25.4 / 72


def test_the_sheet_is_true_to_scale(analyze, table, tmp_path):
    sheet = tmp_path / "sheet.svg"
    assert analyze(table, "--plot", sheet, "--at", "12")[0] == 0
    x, y = drawn_mm(sheet, "trace-1-85").T
    for r_t in (beat.r_t for beat in ECG.beats if 12 < beat.r_t < 22 and beat.label == "N"):
        near = abs(x - 26 - 25 * (r_t - 12)) < 0.3
        assert 210 - 85 - y[near].min() == pytest.approx(10 * ECG.lead("II")[round(250 * r_t)], abs=0.7)
    qt_mm = drawn_mm(sheet, "t_end-1")[0, 0] - drawn_mm(sheet, "qrs_onset-1")[0, 0]
    assert qt_mm == pytest.approx(ECG.beats[12].qt_ms / 1000 * 50, abs=0.5)


@pytest.mark.parametrize(("suffix", "mark"), [(".png", b"\x89PNG"), (".PDF", b"%PDF")])
def test_a_sheet_with_no_beats_and_an_odd_name(analyze, tmp_path, suffix, mark):
    (flat := tmp_path / "$\\frac{心$.csv").write_text("II,V1\n" + "0,nan\n" * 300)
    assert analyze(flat, "--rate", 250, "--plot", tmp_path / f"sheet{suffix}")[0] == 0
    assert (tmp_path / f"sheet{suffix}").read_bytes().startswith(mark)


def test_a_recording_of_a_few_rows_is_no_success(analyze, tmp_path):
    (tmp_path / "a.csv").write_text("II (mV)\n" + "0.1\n0.3\n" * 20)
    status, out, err = analyze(tmp_path / "a.csv", "--rate", 250)
    assert (status, out) == (2, "")
    assert "holds 40 samples, under 1 s" in err


def run_ecgd(*words, **options):
    # A shell's background job ignores SIGINT, and so would the test's child.
    command = ["env", "--default-signal=INT", sys.executable, "-m", "ecgd", "analyze", *map(str, words)]
    return subprocess.Popen(command, text=True, **options)


@pytest.mark.parametrize("flags", [[], ["--topics", "beat,alarm"]])
def test_jobs_give_the_same_output_in_the_same_order(analyze, table, tmp_path, flags):
    rows = table.read_text().splitlines(keepends=True)
    for number, length in enumerate([len(rows), 1, 2000, 3000]):
        (tmp_path / f"{number}.csv").write_text("".join(rows[:length]))
    words = [*sorted(tmp_path.iterdir()), *flags]
    process = run_ecgd(*words, "--jobs", 3, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    out, err = process.communicate()
    assert (process.returncode, out, err) == analyze(*words)
    assert "1 of 4 recordings" in err


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stop_ends_the_jobs_and_leaves_no_draft(tmp_path, stop):
    np.rint(200 * ECG.lead("II")).astype("<i2").tofile(tmp_path / "part.dat")
    (tmp_path / "part.hea").write_text("part 1 250\npart.dat 16 200 16 0 0 0 0 II\n")
    for name in "ab":
        (tmp_path / f"{name}.hea").write_text(f"{name}/20000 1 250\n" + "part 11500\n" * 20_000)
    out, environment = tmp_path / "out", os.environ | {"TMPDIR": str(tmp_path)}
    process = run_ecgd(
        tmp_path / "a", tmp_path / "b", "--jobs", 2, "--out", out, stderr=subprocess.PIPE, env=environment
    )
    try:
        while len(list(out.glob(".*"))) < 2 and process.poll() is None:
            time.sleep(0.02)
    finally:
        process.send_signal(stop)
    # The pipe closes when the last job has ended.
    assert process.communicate(timeout=60)[1] == ""
    assert list(out.iterdir()) == []


def pdf_text(path):
    return subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, text=True, check=True).stdout


def test_the_holter_summary(analyze, table, tmp_path):
    assert analyze(table, "--holter", tmp_path / "day.pdf", "--topics", "alarm")[0] == 0
    trends, counts, strips, *_ = pdf_text(tmp_path / "day.pdf").split("\f")
    assert all(title in trends for title in ("Heart rate, bpm", "ST at J + 60 ms", "asystole", "2 ventricular"))
    assert re.search(r"High alarms +Asystole \(1\)", trends)
    assert re.search(r"asystole +high +1 ", counts)
    assert re.match(r".*?0:00:2[34] +Asystole", strips, re.DOTALL)


def test_a_holter_summary_with_no_signal(analyze, tmp_path):
    (tmp_path / "off.csv").write_text("II,V1\n" + "nan,nan\n" * 3000)
    assert analyze(tmp_path / "off.csv", "--rate", 250, "--holter", tmp_path / "off.pdf")[0] == 0
    assert "leads_off" in pdf_text(tmp_path / "off.pdf")
