"""Lessons from the public databases. The DS2 half of MIT-BIH is never read, nor the odd records of most others."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import wfdb

from ecgd.recordings.open import open_recording
from ecgd.source import Samples, Source
from tools.train.beat_labels.lessons import ANYTHING, ARTEFACT, CONDUCTED, EARLY, NORMAL, PACED, VENTRICULAR, Lesson

# The training half of de Chazal et al. (2004), and the four paced records, which belong to neither half.
MITDB_TRAINING = (
    *(101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230),
    *(102, 104, 107, 217),
)
CLASSES = {
    **dict.fromkeys("NLRBejn", NORMAL),
    "/": PACED,
    "f": NORMAL | PACED,
    **dict.fromkeys("AaJS", EARLY),
    **dict.fromkeys("VEr!", VENTRICULAR),
    "F": NORMAL | VENTRICULAR,
    **dict.fromkeys("Q?", ANYTHING),
}
RHYTHM_CLASSES = {"VT": VENTRICULAR, "VFL": VENTRICULAR, "VF": VENTRICULAR | ARTEFACT, "VFIB": VENTRICULAR | ARTEFACT}
# SNOMED codes of ventricular ectopy, escape and fusion, and of atrial or junctional premature beats.
CHAPMAN_VENTRICULAR = {"17338001", "427172004", "11157007", "251180001", "75532003", "13640000"}
CHAPMAN_EARLY = {"284470004", "251173003", "251164006"}
AF2017_CLASSES = {"N": CONDUCTED | ARTEFACT, "A": NORMAL | VENTRICULAR | ARTEFACT, "O": ANYTHING}
ALARM_S = 60.0


def read(path: Path) -> tuple[Source, Samples]:
    recording = open_recording(path)
    return recording.source, np.concatenate(list(recording.blocks()))


def even_records(folder: Path) -> list[Path]:
    return [path.with_suffix("") for path in sorted(folder.glob("*.hea"))[::2]]


def reference(folder: Path) -> dict[str, dict[str, str]]:
    with (folder / "reference.csv").open() as file:
        return {row["record"]: row for row in csv.DictReader(file)}


def annotated(data: Path) -> Iterator[Lesson]:
    """The records in which each beat is labelled."""
    paths = [data / "mitdb" / str(number) for number in MITDB_TRAINING]
    for path in paths + [path.with_suffix("") for path in sorted((data / "svdb").glob("*.hea"))]:
        source, samples_mv = read(path)
        marks = wfdb.rdann(str(path), "atr")
        beats = [
            (at / source.rate_hz, CLASSES[s]) for at, s in zip(marks.sample, marks.symbol, strict=True) if s in CLASSES
        ]
        beat_t, classes = (np.array(column) for column in zip(*beats, strict=True))
        kind = "paced" if "/" in marks.symbol else path.parent.name
        yield Lesson(kind, path.name, source, samples_mv, beat_t, classes)


def ventricular_rhythms(data: Path) -> Iterator[Lesson]:
    """Records marked by rhythm. Outside VT, flutter and fibrillation their beats could be anything."""
    for path in even_records(data / "vfdb") + even_records(data / "cudb"):
        source, samples_mv = read(path)
        marks = wfdb.rdann(str(path), "atr")
        changes = [
            (at / source.rate_hz, {"[": "VF", "]": "N"}.get(symbol, note.strip("(\0 ")))
            for at, symbol, note in zip(marks.sample, marks.symbol, marks.aux_note, strict=True)
            if symbol in "[]" or note.startswith("(")
        ]
        ends_s = [start_s for start_s, _ in changes[1:]] + [len(samples_mv) / source.rate_hz]
        spans = [
            (start_s + 0.3, end_s - 0.3, RHYTHM_CLASSES[rhythm])
            for (start_s, rhythm), end_s in zip(changes, ends_s, strict=False)
            if rhythm in RHYTHM_CLASSES
        ]
        yield Lesson("vt", path.name, source, samples_mv, spans=spans)


def strips(data: Path) -> Iterator[Lesson]:
    """Short recordings whose diagnosis rules some classes out."""
    rhythms = reference(data / "chapman")
    for path in even_records(data / "chapman"):
        codes = set(wfdb.rdheader(str(path)).comments[2].removeprefix("Dx: ").split(","))
        if not codes & CHAPMAN_VENTRICULAR:
            fibrillating = rhythms[path.name]["rhythm"] in ("AF", "AFIB")
            allowed = CONDUCTED if codes & CHAPMAN_EARLY and not fibrillating else NORMAL
            yield Lesson("chapman", path.name, *read(path), spans=[(0.0, np.inf, allowed)])
    for path in even_records(data / "ludb"):
        diagnoses = " ".join(wfdb.rdheader(str(path)).comments)
        if "Ventricular extrasystole" not in diagnoses:
            allowed = CONDUCTED if "extrasystole" in diagnoses else NORMAL
            allowed |= PACED if "pacing" in diagnoses else 0
            yield Lesson("ludb", path.name, *read(path), spans=[(0.0, np.inf, allowed)])
    labels = reference(data / "af2017")
    for path in even_records(data / "af2017"):
        spans = [(0.0, np.inf, AF2017_CLASSES[labels[path.name]["label"]])]
        yield Lesson("af2017", path.name, *read(path), spans=spans, usual_is_conducted=True)


def alarms(data: Path) -> Iterator[Lesson]:
    """The seconds before a false alarm of VT or VF hold few ventricular beats."""
    verdicts = reference(data / "alarms2015")
    for path in even_records(data / "alarms2015"):
        alarm, true = verdicts[path.name]["alarm"], verdicts[path.name]["true"] == "1"
        if alarm.startswith("Ventricular") and not true:
            spans = [(ALARM_S - 10, ALARM_S, CONDUCTED | ARTEFACT | PACED)]
            yield Lesson("false alarm", path.name, *read(path), spans=spans)
