"""Finds the signals, and what describes them, among the named arrays of a MAT or NumPy file."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgd.errors import InputError
from ecgd.recordings.channels import Channel, is_named_ecg, name_and_unit, says_nothing
from ecgd.recordings.columns import EXAMPLE_ROWS, Columns
from ecgd.recordings.recording import BLOCK_VALUES, LARGEST_NUMBER, MAX_CHANNELS, MIN_FILE_RATE_HZ, Reading
from ecgd.recordings.units import seconds_per_unit, squeeze
from ecgd.source import Samples

MAX_LOADED_BYTES = 2**30
TOO_LARGE = f"its arrays are over the limit of {MAX_LOADED_BYTES >> 30} GiB: save the ECG alone, or as .npy or EDF"
FEWEST_SAMPLES = int(MIN_FILE_RATE_HZ)
_RATE_NAME = r"(ecg)?(fs|sr|srate|sfreq|(sampl(e|ing))?(rate|freq(uency)?))(hz)?"
_TITLES_NAME = r"labels?|titles|names|leads|channels|(lead|sig|signal|ch|channel)(names?|labels)"

Arrays = Mapping[str, NDArray[Any]]
"""By name. The fields of a structure are named as in `ECG.data`."""


def _named(arrays: Arrays, pattern: str, kinds: str) -> list[Any]:
    """The items of the first small array whose name fits, and whose dtype is of one of those kinds."""
    for name, array in arrays.items():
        is_small = array.dtype.kind in kinds and 0 < array.size <= MAX_CHANNELS
        if is_small and re.fullmatch(pattern, squeeze(name.rpartition(".")[2])):
            items = array.ravel().tolist()
            return [item.decode("latin-1") if isinstance(item, bytes) else item for item in items]
    return []


def _titled(arrays: Arrays) -> Arrays:
    """Spike2 numbers its structures and gives each a title, which here becomes its name."""
    titles = {
        name.removesuffix(".title"): str(a) for name, a in arrays.items() if name.endswith(".title") and not a.ndim
    }
    parts = ((name.rpartition("."), array) for name, array in arrays.items())
    return {
        (f"{parent}.{titles[parent]}" if parent in titles else parent) + dot + field: a
        for (parent, dot, field), a in parts
    }


def _without_other_signals(arrays: Arrays) -> Arrays:
    """A file may hold a structure for each kind of signal, each with its own rate, as `ppg.fs` beside `ekg.fs`."""
    signals = {name.rpartition(".")[0] for name, array in arrays.items() if array.size >= FEWEST_SAMPLES} - {""}
    others = {parent for parent in signals if not is_named_ecg(Channel(parent.rpartition(".")[2]))}
    return {name: a for name, a in arrays.items() if others == signals or name.rpartition(".")[0] not in others}


def _rate_hz(arrays: Arrays) -> float | None:
    if len(rates := set(_named(arrays, _RATE_NAME, "iuf"))) == 1:
        return float(rates.pop())
    # BIOPAC gives the interval between samples with its unit, and others give it in seconds.
    steps, units = _named(arrays, "isi|dt|interval", "iuf"), _named(arrays, "isiunits", "US") or ["s"]
    step_s = steps[0] * (seconds_per_unit(units[0].strip()) or 0) if len(steps) == 1 else 0
    return round(1 / step_s, 3) if step_s else None


def _signals(arrays: Arrays) -> dict[str, NDArray[Any]]:
    """Each with a row for a sample: those as long as the one that is named as an ECG, or else as the longest."""
    numeric = {name: array.squeeze() for name, array in arrays.items() if array.dtype.kind in "iuf"}
    long = {name: a for name, a in numeric.items() if max(a.shape, default=0) >= FEWEST_SAMPLES and a.size}
    tables = {name: a[:, None] if a.ndim == 1 else a.T if a.shape[0] < a.shape[1] else a for name, a in long.items()}
    if not (tables := {name: a for name, a in tables.items() if a.ndim == 2}):
        raise InputError("no array holds one recording: save the samples as a vector, or as a matrix of leads")
    main = max(tables, key=lambda name: (is_named_ecg(Channel(name.rpartition(".")[2])), len(tables[name])))
    return {name: table for name, table in tables.items() if len(table) == len(tables[main])}


def _channels(variable: str, count: int, arrays: Arrays, *, is_main: bool) -> list[Channel]:
    titles, units = (_named(arrays, name, "US") * is_main for name in (_TITLES_NAME, "units?"))
    if len(titles) != count:
        # A name such as `val` or `data` says nothing of what the columns are, but that of their structure may.
        parts = variable.split(".")[::-1]
        stem = next((part for part in parts if part != "v" and not says_nothing(part)), "" if is_main else parts[0])
        titles = [stem] * count
    channels = [name_and_unit(title.strip()) for title in titles]
    units = units if len(units) == count else [""] * count
    return [Channel(name, own or unit.strip()) for (name, own), unit in zip(channels, units, strict=True)]


def find_columns(arrays: Arrays) -> Columns:
    tables = _signals(arrays := _without_other_signals(_titled(arrays)))
    if (count := sum(table.shape[1] for table in tables.values())) > MAX_CHANNELS:
        raise InputError(f"{count} signals are more than the limit of {MAX_CHANNELS}: save one recording alone")
    channels, vectors = [], list[NDArray[Any]]()
    for name, table in tables.items():
        channels += _channels(name, table.shape[1], arrays, is_main=len(tables) == 1 or table.shape[1] > 1)
        vectors += list(table.T)
    length = len(vectors[0])

    def rows(positions: Sequence[int], first: int, count: int) -> Samples:
        with np.errstate(invalid="ignore", over="ignore"):
            block = np.column_stack([vectors[i][first : first + count].astype(np.float64) for i in positions])
            return np.where(abs(block) < LARGEST_NUMBER, block, np.nan)

    def read(positions: Sequence[int], reading: Reading) -> Iterator[Samples]:
        step = BLOCK_VALUES // len(positions)
        for first in range(0, length, step):
            reading.fraction_done = min(1.0, (first + step) / length)
            yield rows(positions, first, step)

    units = _named(arrays, "units?", "US")
    examples = list(rows(range(count), length // 2, EXAMPLE_ROWS).T)
    return Columns(channels, examples, read, _rate_hz(arrays), unit=units[0].strip() if len(units) == 1 else "")
