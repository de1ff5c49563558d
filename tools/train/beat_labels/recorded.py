"""Recordings whose beats are not labelled one by one, but whose rhythm or diagnosis rules some classes out."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from tools.train.training import Training
from tools.train.ventricular import signals
from tools.train.ventricular.signals import (
    ANYTHING,
    ARTEFACT,
    CONDUCTED,
    NORMAL,
    PACED,
    VENTRICULAR,
    Annotated,
)

RHYTHM_CLASSES = {"VT": VENTRICULAR, "VFL": VENTRICULAR, "VF": VENTRICULAR | ARTEFACT, "VFIB": VENTRICULAR | ARTEFACT}
AF2017_CLASSES = {"N": CONDUCTED | ARTEFACT, "A": NORMAL | VENTRICULAR | ARTEFACT, "O": ANYTHING}
ALARM_S = 60.0


def ventricular_rhythms(training: Training) -> Iterator[Annotated]:
    """Outside VT, flutter and fibrillation their beats could be anything."""
    for path in training.records("vfdb") + training.records("cudb"):
        signal = signals.read(path)
        changes = [
            (t, {"[": "VF", "]": "N"}.get(symbol, rhythm))
            for t, symbol, rhythm in signals.marks(path)
            if symbol in "[]+"
        ]
        ends_s = [start_s for start_s, _ in changes[1:]] + [len(signal.samples_mv) / signal.source.rate_hz]
        spans = [
            (start_s + 0.3, end_s - 0.3, RHYTHM_CLASSES[rhythm])
            for (start_s, rhythm), end_s in zip(changes, ends_s, strict=False)
            if rhythm in RHYTHM_CLASSES
        ]
        yield replace(signal, kind="vt", spans=spans)


def diagnosed(resting: Iterable[Annotated]) -> Iterator[Annotated]:
    for signal in resting:
        if not signal.has(signals.VENTRICULAR_DIAGNOSES):
            allowed = CONDUCTED if signal.has(signals.EARLY_DIAGNOSES) else NORMAL
            allowed |= CONDUCTED | PACED if signal.has(signals.PACED_DIAGNOSES) else 0
            yield replace(signal, kind="resting", spans=[(0.0, np.inf, allowed)])


def hand_held(training: Training) -> Iterator[Annotated]:
    for path, row in training.reference("af2017").items():
        yield replace(signals.read(path), spans=[(0.0, np.inf, AF2017_CLASSES[row["label"]])], usual_is_conducted=True)


def false_alarms(training: Training) -> Iterator[Annotated]:
    """The seconds before a false alarm of VT or VF hold few ventricular beats."""
    for path, row in training.reference("alarms2015").items():
        if row["alarm"].startswith("Ventricular") and row["true"] == "0":
            spans = [(ALARM_S - 10, ALARM_S, CONDUCTED | ARTEFACT | PACED)]
            yield replace(signals.read(path), kind="false alarm", spans=spans)
