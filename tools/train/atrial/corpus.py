"""Which recordings the atrial model learns from, and what their labels say about the atria."""

from collections.abc import Iterator
from pathlib import Path

import wfdb

from tools.train.atrial.examples import AF_OR_FLUTTER, NOT_AF, Activity, Strip, read_spans, read_strip
from tools.train.training import Training

SVDB_DOUBTFUL = ("804", "841", "849", "867")
"""svdb marks no rhythms, and is taken as free of fibrillation. These records have stretches that look like it."""
QTDB_MARKED_S = (540, 720)
"""Round the beats in which the cardiologist marked P waves."""
_HAND_HELD = {"N": Activity.p_waves, "A": Activity.fibrillation, "O": NOT_AF, "~": Activity.p_waves | Activity.none}
# Much of what resting ECGs call flutter is coarse fibrillation, so either answer is right there.
_CHAPMAN = {"AFIB": Activity.fibrillation, "AF": AF_OR_FLUTTER} | dict.fromkeys(("SB", "SR", "ST"), Activity.p_waves)
_RESTING = {"af": Activity.fibrillation, "flutter": AF_OR_FLUTTER, "sinus": Activity.p_waves}
_LUDB = {"Atrial fibrillation": Activity.fibrillation, "Atrial flutter": Activity.flutter, "Sinus": Activity.p_waves}


def hand_held(training: Training) -> Iterator[Strip]:
    for database in ("af2017", "af2017-extra"):
        for record, row in training.reference(database).items():
            yield read_strip(record, [(0.0, _HAND_HELD[row["label"]])], most_s=40)


def resting(training: Training) -> Iterator[Strip]:
    labels: dict[Path, Activity | None] = {}
    for database, meanings in (("chapman", _CHAPMAN), ("resting", _RESTING)):
        labels |= {record: meanings.get(row["rhythm"]) for record, row in training.reference(database).items()}
    for record in training.records("ludb"):
        notes = " ".join(wfdb.rdheader(str(record)).comments)
        if "pacing" not in notes:
            labels[record] = next((label for words, label in _LUDB.items() if f"Rhythm: {words}" in notes), None)
    return (read_strip(record, [(0.0, label)]) for record, label in labels.items() if label)


def holter(training: Training) -> Iterator[Strip]:
    for record in training.records("mitdb"):
        yield read_strip(record, read_spans(record))
    for record in training.records("svdb"):
        if record.name not in SVDB_DOUBTFUL:
            yield read_strip(record, [(0.0, Activity.p_waves | Activity.none)])


def marked_holter(training: Training) -> Iterator[Strip]:
    for record, row in training.reference("qtdb").items():
        if row["pr_ms"]:
            strip = read_strip(record, [(0.0, Activity.p_waves)], most_s=QTDB_MARKED_S[1])
            yield strip._replace(
                samples_mv=strip.samples_mv[len(strip.samples_mv) * QTDB_MARKED_S[0] // QTDB_MARKED_S[1] :]
            )
