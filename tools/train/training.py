"""What every trainer does alike: seeding, reading the training part of the data, and saving with provenance."""

import csv
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch
import wfdb
from numpy.typing import NDArray

from ecgd import models
from tools.split import NOISE_TRAIN_S, record_names
from tools.train.provenance import NOISE, checksums_before, data_hash

NOISE_RATE_HZ = 360


class Training:
    """One run of a trainer. It hands out training data only, and notes each database for the weight file."""

    def __init__(self, name: models.ModelName, seed: int = 0) -> None:
        self.random = np.random.default_rng(seed)
        self._name = name
        self._root = Path(os.environ.get("ECGD_DATA", "../shared/data"))
        self._data: dict[str, str] = {}
        self._built_on = checksums_before(name)
        torch.manual_seed(seed)
        # Sums come out differently on different numbers of threads.
        torch.set_num_threads(1)
        torch.set_flush_denormal(True)

    def records(self, database: str) -> list[Path]:
        """Without a suffix, as wfdb takes them."""
        self._note(database)
        return [self._root / database / name for name in record_names(database, "train")]

    def reference(self, database: str) -> dict[Path, dict[str, str]]:
        """Each record's row of reference.csv."""
        records = self.records(database)
        with (self._root / database / "reference.csv").open(newline="") as file:
            rows = {row["record"]: row for row in csv.DictReader(file)}
        return {record: rows[record.name] for record in records}

    def noise(self, record: str) -> NDArray[np.float64]:
        """Two channels of `bw`, `em` or `ma` at NOISE_RATE_HZ, in mV: the training seconds, joined without steps."""
        self._note(NOISE)
        whole_mv = wfdb.rdrecord(str(self._root / "nstdb" / record)).p_signal
        pieces = [whole_mv[start_s * NOISE_RATE_HZ : end_s * NOISE_RATE_HZ] for start_s, end_s in NOISE_TRAIN_S]
        # Each piece is tilted so that it begins and ends at zero.
        return np.concatenate([piece - np.linspace(piece[0], piece[-1], len(piece)) for piece in pieces])

    def save(self, arrays: Mapping[str, NDArray[Any]], inputs: Sequence[str]) -> None:
        models.write(models.Model(self._name, arrays, tuple(inputs), self._data, self._built_on))
        print(f"wrote {models.path_of(self._name)}: {sum(array.size for array in arrays.values())} weights")

    def _note(self, database: str) -> None:
        if database not in self._data:
            try:
                self._data[database] = data_hash(self._root, database)
            except FileNotFoundError as error:
                raise SystemExit(f"{error}: set ECGD_DATA, and see docs/validation.md") from None


def dense_weights(layer: torch.nn.Linear) -> NDArray[np.float32]:
    """The layer as the compiled core takes it: a row for each input, then a row of biases."""
    return torch.vstack([layer.weight.T, layer.bias]).detach().float().contiguous().numpy()
