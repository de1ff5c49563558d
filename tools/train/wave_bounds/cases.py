"""Recordings with known bounds or intervals, each in several disguises."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray
from scipy.signal import resample_poly

from ecgd.source import STANDARD_LEADS, Samples, Source

BOUNDS = ("p_onset", "p_end", "qrs_onset", "j_point", "t_end")
INTERVALS = {"p_ms": (0, 1), "pr_ms": (0, 2), "qrs_ms": (2, 3), "qt_ms": (2, 4)}
"""Each runs between two of BOUNDS."""
DISGUISES = {"ludb": 24, "chapman": 8}
LATER_T_END_MS = 4.0
"""The Chapman cart's QT is some 10 ms longer than that of LUDB's cardiologists. The product aims between them."""
BEAT_SPAN_S = {"p": (-0.5, 0.0), "N": (-0.1, 0.1), "t": (0.1, 0.7)}


@dataclass(frozen=True)
class Case:
    origin: str
    samples_mv: Samples
    source: Source
    beats_s: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, len(BOUNDS))))
    """A row a beat and a column for each of BOUNDS; NaN where it is not known."""
    intervals_ms: dict[str, float] = field(default_factory=dict)
    half: int = -1
    """Of its database: 0 for the records that the rules were tuned on, 1 for the others."""
    disguised: bool = False


def _marked_beats_s(record: Path, rate_hz: float) -> NDArray[np.float64]:
    """The median over the leads of each of LUDB's marks."""
    waves: dict[str, list[NDArray[np.float64]]] = {symbol: [] for symbol in BEAT_SPAN_S}
    for lead in STANDARD_LEADS:
        marks = wfdb.rdann(str(record), lead.lower())
        for i in range(1, len(marks.symbol) - 1):
            if marks.symbol[i] in waves and marks.symbol[i - 1] + marks.symbol[i + 1] == "()":
                waves[marks.symbol[i]].append(marks.sample[i - 1 : i + 2] / rate_hz)
    peaks_s = np.sort([peak for _, peak, _ in waves["N"]])
    beats = []
    for group in np.split(peaks_s, np.flatnonzero(np.diff(peaks_s) > 0.15) + 1):
        bounds = []
        for symbol, (early_s, late_s) in BEAT_SPAN_S.items():
            near = [wave for wave in waves[symbol] if early_s < wave[1] - np.median(group) < late_s]
            bounds += list(np.median(near, axis=0)[::2]) if len(near) >= len(STANDARD_LEADS) / 2 else [np.nan] * 2
        beats.append(bounds[:4] + bounds[5:])
    return np.array(beats)


def some_leads(case: Case, random: np.random.Generator) -> Case:
    """All the leads, or as few as a small front end has."""
    leads = case.source.leads
    count = random.choice([len(leads), 4, 2, 1], p=[0.6, 0.1, 0.12, 0.18])
    columns = np.sort(random.choice(len(leads), count, replace=False))
    if count == 1 and random.random() < 0.5:
        columns[0] = leads.index("II")
    source = Source(case.source.rate_hz, tuple(leads[k] for k in columns))
    return replace(case, samples_mv=case.samples_mv[:, columns], source=source)


def _disguise(case: Case, random: np.random.Generator) -> Case:
    """Slower or faster, at another sample rate, with other gains and more noise."""
    stretch = random.uniform(0.85, 1.15)
    up, down = [(1, 1), (1, 1), (1, 1), (1, 2), (3, 2)][random.integers(5)]
    samples_mv = resample_poly(case.samples_mv, up, down, padtype="line")
    samples_mv *= random.lognormal(0, 0.25, samples_mv.shape[1])
    samples_mv += random.normal(0, random.exponential(0.005), samples_mv.shape)
    source = Source(case.source.rate_hz * up / down / stretch, case.source.leads)
    intervals_ms = {key: value * stretch for key, value in case.intervals_ms.items()}
    return some_leads(
        Case(case.origin, samples_mv, source, case.beats_s * stretch, intervals_ms, case.half, True), random
    )


def recorded_cases(folder: Path, random: np.random.Generator) -> Iterator[Case]:
    with (folder / "reference.csv").open() as file:
        rows = sorted(csv.DictReader(file), key=lambda row: row["record"])
    for number, row in enumerate(rows):
        record = wfdb.rdrecord(str(folder / row["record"]))
        intervals_ms = {key: float(row[key]) for key in INTERVALS if row.get(key)}
        source = Source(float(record.fs), STANDARD_LEADS)
        case = Case(folder.name, np.nan_to_num(record.p_signal), source, intervals_ms=intervals_ms, half=number % 2)
        if folder.name == "ludb":
            beats_s = _marked_beats_s(folder / row["record"], record.fs)
            beats_s[:, BOUNDS.index("t_end")] += LATER_T_END_MS / 1000
            case = replace(case, beats_s=beats_s)
        yield case
        for _ in range(DISGUISES[folder.name]):
            yield _disguise(case, random)
