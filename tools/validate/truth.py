"""A database's own annotations."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

Times = NDArray[np.float64]

LEARNING_S = 300
"""Of a long record, so much is not scored."""
BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")
FIBRILLATION = frozenset({"VF", "VFIB", "VFL"})
PACED_RECORDS = frozenset({"102", "104", "107", "217"})
DS2 = frozenset(
    map(
        str,
        (100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210, 212, 213, 214, 219, 221, 222, 228, 231, 232, 233, 234),
    )
)
"""The usual test half of MIT-BIH (de Chazal 2004)."""


@dataclass(frozen=True)
class Truth:
    times_s: Times
    symbols: NDArray[np.str_]
    rhythms: list[tuple[float, float, str]]
    """The start, end and name of each."""
    length_s: float

    def marks(self, symbols: Collection[str]) -> tuple[Times, NDArray[np.str_]]:
        chosen = np.isin(self.symbols, list(symbols))
        return self.times_s[chosen], self.symbols[chosen]

    def during(self, times_s: Times, rhythms: Collection[str], margin_s: float = 0.0) -> NDArray[np.bool_]:
        found = np.zeros(len(times_s), bool)
        for start_s, end_s, rhythm in self.rhythms:
            if rhythm in rhythms:
                found |= (times_s >= start_s - margin_s) & (times_s <= end_s + margin_s)
        return found


@cache
def read_truth(record: Path) -> Truth:
    header, marks = wfdb.rdheader(str(record)), wfdb.rdann(str(record), "atr")
    times_s, length_s = marks.sample / header.fs, header.sig_len / header.fs
    starts_s, names = [0.0], ["N"]
    for time_s, symbol, note in zip(times_s, marks.symbol, marks.aux_note, strict=True):
        # Brackets enclose fibrillation, and a note inside them that says the same begins no new episode.
        if symbol in ("[", "]"):
            name = "VF" if symbol == "[" else "N"
        elif note.startswith("(") and not (names[-1] == "VF" and "VF" in note):
            name = note.strip("(\0 ")
        else:
            continue
        starts_s.append(time_s)
        names.append(name)
    rhythms = list(zip(starts_s, [*starts_s[1:], length_s], names, strict=True))
    return Truth(times_s, np.array(marks.symbol), rhythms, length_s)
