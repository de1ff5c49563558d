"""Lays out a database, as downloaded from PhysioNet, for training and scoring."""

import argparse
import ast
import csv
import os
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy.io import loadmat

from tools.split import NOISE_RECORDS, record_names

Row = dict[str, object]

LUDB_COUNTS_PER_MV = 1000
"""The published headers scale each lead to 1 mV. With this gain for all, III = II - I holds."""
SAME_BEAT_MS = 100
ICU_ALARM_S, ICU_KEPT_S = 300, 60
SHORTEST_STRIP_S = 30
QTDB_BEATS = 30
"""So many in a row are marked in each record. Some have more marks, minutes later."""
CPSC_RATE_HZ = 500
EC13_RATES_BPM = {"aami3a": 80, "aami3d": 90}
_DIAGNOSES = {
    "paced": {"PACE"},
    "flutter": {"AFLT", "164890007"},
    "af": {"AFIB", "164889003"},
    "svt": {"SVTAC", "PSVT", "426761007"},
    "sinus": {"SR", "SBRAD", "STACH", "SARRH", "426783006", "426177001", "427084000", "427393009"},
}
"""PTB-XL's statements and Chapman's SNOMED CT codes. The first rhythm that a record has counts."""
_CHAPMAN_COLUMNS = {
    "rhythm": "Rhythm", "hr_bpm": "VentricularRate", "qrs_ms": "QRSDuration", "qt_ms": "QTInterval",
    "qrs_axis_deg": "RAxis", "t_axis_deg": "TAxis",
}  # fmt: skip


def _copy(record: Path, out: Path) -> None:
    for path in record.parent.glob(f"{record.name}.*"):
        shutil.copyfile(path, out / path.name)


def _find(download: Path, name: str) -> Path:
    if (path := next(download.rglob(name), None)) is None:
        raise SystemExit(f"{name} is not under {download}: see docs/validation.md")
    return path


def _annotated(records: Sequence[Path], download: Path, out: Path) -> Iterator[Row]:
    for record in records:
        _copy(record, out)
    yield from ()


def _marked_beats(record: Path, annotator: str, rate_hz: float) -> Iterator[list[float]]:
    """For each QRS, in ms: its peak, P onset, P end, QRS onset, the J point and T end; NaN for what is not marked."""
    marks = wfdb.rdann(str(record), annotator)
    symbols, times_ms = "".join(marks.symbol), marks.sample * 1000 / rate_hz
    # A few waves lack a bracket, or are marked several times.
    for beat in re.finditer(r"(?:(\()?p(\))?)?(\()?([A-Z])(\))?(?:[()]*t+(\))?)?", symbols):
        yield [times_ms[beat.start(mark)] if beat[mark] else np.nan for mark in (4, 1, 2, 3, 5, 6)]


def _median(values: Sequence[float]) -> float:
    known = [value for value in values if not np.isnan(value)]
    return float(np.median(known)) if known else np.nan


def ludb_reference(record: Path) -> Row:
    """The median over the leads of each mark, then the median over the beats of each interval."""
    header = wfdb.rdheader(str(record))
    marked = [beat for lead in header.sig_name for beat in _marked_beats(record, lead, header.fs)]
    table = np.array(sorted(marked, key=lambda beat: beat[0]))
    beats = np.split(table[:, 1:], 1 + np.flatnonzero(np.diff(table[:, 0]) > SAME_BEAT_MS))
    half = len(header.sig_name) / 2
    marks_ms = [[_median(mark) if np.isfinite(mark).sum() >= half else np.nan for mark in beat.T] for beat in beats]
    return {"record": record.name} | _intervals(np.array(marks_ms))


def _intervals(marks_ms: NDArray[np.float64]) -> Row:
    p_onset, p_end, onset, j_point, t_end = marks_ms.T
    spans = {"p_ms": p_end - p_onset, "pr_ms": onset - p_onset, "qrs_ms": j_point - onset, "qt_ms": t_end - onset}
    medians = {key: _median(list(span)) for key, span in spans.items()}
    return {key: "" if np.isnan(ms) else f"{ms:g}" for key, ms in medians.items()}


def qtdb_reference(record: Path) -> Row:
    """When the cardiologist's marks begin and end, and the median over those beats of each interval."""
    table = np.array(list(_marked_beats(record, "q1c", wfdb.rdheader(str(record)).fs))[:QTDB_BEATS])
    from_s, to_s = (round(peak_ms / 1000) for peak_ms in table[[0, -1], 0])
    return {"record": record.name, "from_s": from_s, "to_s": to_s} | _intervals(table[:, 1:])


def _qtdb(records: Sequence[Path], download: Path, out: Path) -> Iterator[Row]:
    for record in records:
        for suffix in (".hea", ".dat", ".atr", ".q1c"):
            if (path := record.with_suffix(suffix)).exists():
                shutil.copyfile(path, out / path.name)
        yield qtdb_reference(record)


def _beat_times(records: Sequence[Path], download: Path, out: Path) -> Iterator[Row]:
    for record in records:
        for suffix in (".hea", ".atr", ".qrs"):
            shutil.copyfile(record.with_suffix(suffix), out / f"{record.name}{suffix}")
    yield from ()


def _ludb(records: Sequence[Path], download: Path, out: Path) -> Iterator[Row]:
    for record in records:
        _copy(record, out)
        header = out / f"{record.name}.hea"
        header.write_text(re.sub(r"(?m)^(\S+\.dat \S+) \S+", rf"\1 {LUDB_COUNTS_PER_MV}/mV", header.read_text()))
        yield ludb_reference(record)


def _chapman(records: Sequence[Path], download: Path, out: Path) -> Iterator[Row]:
    with _find(download, "Diagnostics.csv").open(newline="", encoding="utf-8-sig") as file:
        rows = {f"JS{number:05d}": row for number, row in enumerate(csv.DictReader(file), 1)}
    for record in (record for record in records if record.name in rows):
        row, age = rows[record.name], re.search(r"Age: (\d+)", record.with_suffix(".hea").read_text())
        # Nothing but their order ties the rows to the records, so the age must confirm it.
        if age and age[1] != row["PatientAge"]:
            print(f"{record.name} is left out, as the age in its row of Diagnostics.csv differs")
            continue
        _copy(record, out)
        yield {"record": record.name} | {key: row[column] for key, column in _CHAPMAN_COLUMNS.items()}


def _alarms2015(records: Sequence[Path], download: Path, out: Path) -> Iterator[Row]:
    for record in records:
        header = wfdb.rdheader(str(record))
        leads = [i for i, name in enumerate(header.sig_name) if re.fullmatch(r"I+|aV[RLF]|V\d?|MCL\d?", name)]
        first, end = (round(seconds * header.fs) for seconds in (ICU_ALARM_S - ICU_KEPT_S, ICU_ALARM_S))
        minute = wfdb.rdrecord(str(record), first, end, leads, physical=False)
        wfdb.wrsamp(
            record.name,
            header.fs,
            minute.units,
            minute.sig_name,
            d_signal=minute.d_signal,
            fmt=["16"] * len(leads),
            adc_gain=minute.adc_gain,
            baseline=minute.baseline,
            write_dir=str(out),
        )
        alarm, verdict = header.comments[:2]
        yield {"record": record.name, "alarm": alarm, "true": int(verdict.startswith("True"))}


def _af2017(records: Sequence[Path], download: Path, out: Path, *, any_strip: bool = False) -> Iterator[Row]:
    with _find(download, "REFERENCE-v3.csv").open(newline="") as file:
        labels = {Path(name).name: label for name, label in csv.reader(file)}
    for record in (record for record in records if record.name in labels):
        header = wfdb.rdheader(str(record))
        if any_strip or (labels[record.name] != "~" and header.sig_len >= SHORTEST_STRIP_S * header.fs):
            _copy(record, out)
            yield {"record": record.name, "label": labels[record.name]}


def _resting(records: Sequence[Path], download: Path, out: Path) -> Iterator[Row]:
    with _find(download, "ptbxl_database.csv").open(newline="") as file:
        statements = {Path(row["filename_hr"]).name: row["scp_codes"] for row in csv.DictReader(file)}
    for record in records:
        if record.name in statements:
            codes = list(ast.literal_eval(statements[record.name]))
        elif listed := re.search(r"Dx: (\S+)", record.with_suffix(".hea").read_text()):
            codes = listed[1].split(",")
        else:
            continue
        _copy(record, out)
        rhythm = next((rhythm for rhythm, meant in _DIAGNOSES.items() if meant.intersection(codes)), "")
        yield {"record": record.name, "rhythm": rhythm, "codes": "|".join(codes)}


def _quality2011(records: Sequence[Path], download: Path, out: Path) -> Iterator[Row]:
    for acceptable, listing in enumerate(("RECORDS-unacceptable", "RECORDS-acceptable")):
        listed = set(_find(download, listing).read_text().split())
        for record in (record for record in records if record.name in listed):
            for suffix in (".hea", ".dat"):
                shutil.copyfile(record.with_suffix(suffix), out / f"{record.name}{suffix}")
            yield {"record": record.name, "acceptable": acceptable}


def _cpsc2019(records: Sequence[Path], download: Path, out: Path) -> Iterator[Row]:
    for record in records:
        counts = np.round(1000 * loadmat(record.with_suffix(".mat"))["ecg"]).astype(int).reshape(-1, 1)
        peaks = loadmat(_find(download, f"{record.name.replace('data', 'R')}.mat"))["R_peak"].ravel().astype(int)
        scale = {"fmt": ["16"], "adc_gain": [1000], "baseline": [0]}
        wfdb.wrsamp(record.name, CPSC_RATE_HZ, ["mV"], ["ECG"], d_signal=counts, write_dir=str(out), **scale)
        wfdb.wrann(record.name, "atr", peaks, ["N"] * len(peaks), write_dir=str(out))
    yield from ()


def _ec13(records: Sequence[Path], download: Path, out: Path) -> Iterator[Row]:
    for record in records:
        _copy(record, out)
        yield {"record": record.name, "hr_bpm": EC13_RATES_BPM.get(record.name, "")}


PREPARERS: dict[str, Callable[[Sequence[Path], Path, Path], Iterator[Row]]] = {
    **dict.fromkeys(("mitdb", "svdb", "nstdb", "cudb", "vfdb"), _annotated),
    "ludb": _ludb,
    "chapman": _chapman,
    "alarms2015": _alarms2015,
    "af2017": _af2017,
    "af2017-extra": partial(_af2017, any_strip=True),
    "afdb-rr": _beat_times,
    "qtdb": _qtdb,
    "resting": _resting,
    "quality2011": _quality2011,
    "cpsc2019": _cpsc2019,
    "ec13": _ec13,
}


def prepare(database: str, download: Path, out: Path, *, whole: bool) -> int:
    """Gives the count of records."""
    headers = sorted(
        download.rglob("data_*.mat" if database == "cpsc2019" else "*.hea"), key=lambda path: -len(path.parts)
    )
    # MIT-BIH keeps excerpts named x_... in a folder of their own, and the nearest of two namesakes is the record.
    found = {path.stem: path.with_suffix("") for path in headers if not path.stem.startswith("x_")}
    names = sorted(found) if whole else record_names(database, "train", "test")
    if missing := [name for name in names if name not in found]:
        raise SystemExit(f"{download} lacks {len(missing)} records of {database}, such as {missing[0]}")
    out.mkdir(parents=True)
    noises = [name for name in NOISE_RECORDS if name in found and name not in names]
    if rows := list(PREPARERS[database]([found[name] for name in names + noises], download, out)):
        with (out / "reference.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
    return len(rows or names)


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.validate.prepare", description=__doc__)
    parser.add_argument("database", choices=PREPARERS)
    parser.add_argument("download", type=Path, help="the folder that holds the download, at any depth")
    parser.add_argument("--data", type=Path, default=os.environ.get("ECGD_DATA"), help="default: $ECGD_DATA")
    parser.add_argument("--whole", action="store_true", help="every record, not just those of the split")
    args = parser.parse_args()
    if args.data is None:
        parser.error("set ECGD_DATA or --data to the folder that will hold the databases")
    if (out := args.data / args.database).exists():
        parser.error(f"{out} exists: remove it first")
    print(f"{prepare(args.database, args.download, out, whole=args.whole)} records are in {out}")


if __name__ == "__main__":
    main()
