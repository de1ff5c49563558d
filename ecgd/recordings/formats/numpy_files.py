"""Reads NumPy's .npy and .npz. Arrays of Python objects are never loaded, as their pickles can run any code."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgd.errors import InputError
from ecgd.recordings.arrays import MAX_LOADED_BYTES, TOO_LARGE, find_columns
from ecgd.recordings.columns import open_columns
from ecgd.recordings.recording import FileFormat, Reading, RecordingOptions, Signals


def _is_numpy(path: Path, start: bytes) -> bool:
    return start.startswith(b"\x93NUMPY") or (start.startswith(b"PK\3\4") and b".npy" in start)


def _load(path: Path, reading: Reading) -> dict[str, NDArray[Any]]:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return {"": np.load(path, mmap_mode="r", allow_pickle=False)}
        file.seek(0)
        archive, arrays = np.load(file, allow_pickle=False), {}
        if sum(member.file_size for member in archive.zip.infolist()) > MAX_LOADED_BYTES:
            raise InputError(TOO_LARGE)
        for name in archive.files:
            try:
                arrays[name] = np.asarray(archive[name])
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
                reading.note(f"left out '{name}', as it holds Python objects, which are unsafe to load")
        if not arrays:
            raise ValueError("Python objects")
        return arrays


def _open_numpy(path: Path, options: RecordingOptions, reading: Reading) -> Signals:
    try:
        with warnings.catch_warnings(action="ignore"):
            arrays = _load(path, reading)
    except (InputError, PermissionError):
        raise
    except Exception as error:  # numpy, zipfile and the decompressors each have their own.
        if "Python objects" in str(error):
            raise InputError("it holds Python objects, which are unsafe to load: save plain numbers") from None
        raise InputError(f"the NumPy file is damaged ({error}): save it again") from None
    fields = {field: array[field] for array in arrays.values() for field in array.dtype.names or ()}
    return open_columns(find_columns(arrays | fields), options, reading)


FORMAT = FileFormat(_is_numpy, _open_numpy)
