"""A signal with what is known of its beats, and the readers that make one from a database."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import wfdb
from numpy.random import Generator
from numpy.typing import NDArray

from ecgd.source import Samples, Source
from tools.train.training import Training

# What a beat may be called is a set of classes, since a reference often leaves some choice.
NORMAL, EARLY, VENTRICULAR, ARTEFACT, PACED = 1, 2, 4, 8, 16
CONDUCTED = NORMAL | EARLY
ANYTHING = CONDUCTED | VENTRICULAR | ARTEFACT | PACED
SYMBOL_CLASSES = {
    **dict.fromkeys("NLRBejn", NORMAL),
    "/": PACED,
    "f": NORMAL | PACED,
    **dict.fromkeys("AaJS", EARLY),
    **dict.fromkeys("VEr!", VENTRICULAR),
    "F": NORMAL | VENTRICULAR,
    **dict.fromkeys("Q?", ANYTHING),
}
# Diagnoses, as SNOMED and PTB-XL codes and in LUDB's words.
VENTRICULAR_DIAGNOSES = (
    *("17338001", "427172004", "11157007", "251180001", "75532003", "13640000"),
    *("PVC", "BIGU", "TRIGU", "Ventricular extrasystole"),
)
EARLY_DIAGNOSES = ("284470004", "251173003", "251164006", "PAC|", "SVARR", "Atrial extrasystole")
PACED_DIAGNOSES = ("paced", "pacing")
SINUS_DIAGNOSES = ("426783006", "426177001", "427084000", "sinus", "Rhythm: Sinus")
INDEPENDENT_COLUMNS = [0, 1, 6, 7, 8, 9, 10, 11]


@dataclass
class Annotated:
    kind: str
    patient: str
    source: Source
    samples_mv: Samples
    beat_t: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    classes: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    spans: list[tuple[float, float, int]] = field(default_factory=list)
    """Start, end and classes of stretches that are labelled as a whole. They override the beats, and each other."""
    diagnoses: str = ""
    usual_is_conducted: bool = False
    """Whether a beat of the commonest shape is known not to be ventricular, though others may be."""

    def has(self, diagnoses: tuple[str, ...]) -> bool:
        return any(diagnosis in self.diagnoses for diagnosis in diagnoses)


def log_uniform(random: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** random.random())


def unnamed_source(rate_hz: float, leads: int) -> Source:
    return Source(rate_hz, tuple(f"ECG{lead}" for lead in range(leads)))


def read(path: Path) -> Annotated:
    record = wfdb.rdrecord(str(path))
    samples_mv = record.p_signal[:, INDEPENDENT_COLUMNS] if record.n_sig == 12 else record.p_signal
    source = unnamed_source(record.fs, samples_mv.shape[1])
    return Annotated(path.parent.name, path.name, source, samples_mv, diagnoses=" ".join(record.comments))


def marks(path: Path) -> list[tuple[float, str, str]]:
    """The time, symbol and rhythm of each annotation."""
    notes = wfdb.rdann(str(path), "atr")
    rhythms = (note.strip("(\0 ") for note in notes.aux_note)
    return list(zip(notes.sample / notes.fs, notes.symbol, rhythms, strict=True))


def holters(training: Training) -> Iterator[Annotated]:
    """The records in which each beat is labelled. The QT Database's cuts of mitdb would only repeat it."""
    paths = training.records("mitdb") + training.records("svdb")
    cuts = {f"sel{path.name}" for path in paths}
    paths += [path for path in training.records("qtdb") if path.with_suffix(".atr").exists() and path.name not in cuts]
    for path in paths:
        signal = read(path)
        beats = [(t, SYMBOL_CLASSES[symbol]) for t, symbol, _ in marks(path) if symbol in SYMBOL_CLASSES]
        signal.beat_t, signal.classes = (np.array(column) for column in zip(*beats, strict=True))
        yield signal


def resting(training: Training) -> Iterator[Annotated]:
    """Ten seconds of eight independent leads, with diagnoses."""
    yield from map(read, training.records("ludb") + training.records("chapman"))
    for path, row in training.reference("resting").items():
        signal = read(path)
        signal.diagnoses = f"{row['rhythm']} {row['codes']}|"
        yield signal
