"""Reads MATLAB's MAT files up to version 7, with scipy."""

import faulthandler
import resource
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgd.errors import InputError
from ecgd.recordings.arrays import MAX_LOADED_BYTES, TOO_LARGE, Arrays, find_columns
from ecgd.recordings.columns import open_columns
from ecgd.recordings.recording import FileFormat, Reading, RecordingOptions, Signals

_SPARE_BYTES = 2**26
_GREATEST_EXPANSION = 4000
"""Deflate packs a thousand bytes into one at most, and an array is copied on its way."""


def _is_mat(path: Path, start: bytes) -> bool:
    # Version 4 has no mark. It begins with a small code for the type of its first array.
    return (start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI")) or (
        path.suffix.lower() == ".mat" and 0 in start[:4]
    )


def _leaves(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    if isinstance(value, dict):
        for key, field in value.items():
            if not key.startswith("__"):
                yield from _leaves(f"{name}.{key}".lstrip("."), field)
    elif isinstance(value, np.ndarray) and value.dtype == object:
        if all(isinstance(item, str) for item in value.flat):
            yield name, value.astype(str)
    elif isinstance(value, np.ndarray | np.generic | str | int | float):
        yield name, np.asarray(value)


def _split_labchart(arrays: Arrays) -> Arrays:
    """LabChart puts its channels end to end in one vector."""
    starts, ends = (arrays[name].astype(int).reshape(arrays["titles"].size, -1) for name in ("datastart", "dataend"))
    kept = np.flatnonzero(starts[:, 0] > 0)
    if starts.shape[1] > 1 or len(set((ends - starts)[kept, 0])) > 1:
        raise InputError("this LabChart file has several blocks or rates: export one block of the ECG alone")
    units = np.append("", arrays["unittext"])[arrays["unittextmap"].astype(int).ravel()[kept].clip(0)]
    return {
        "data": np.column_stack([arrays["data"][starts[i, 0] - 1 : ends[i, 0]] for i in kept]),
        "titles": arrays["titles"].ravel()[kept],
        "units": units,
        "rate": arrays["samplerate"].ravel()[kept],
    }


def _confine(file_bytes: int) -> None:
    """A damaged size must not take all the machine's memory."""
    faulthandler.disable()
    with suppress(OSError, ValueError):
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        limit = used + _SPARE_BYTES + min(3 * MAX_LOADED_BYTES, _GREATEST_EXPANSION * file_bytes)
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def _load(loadmat: Callable[..., dict[str, Any]], path: Path) -> Arrays:
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            arrays = dict(_leaves("", loadmat(file, simplify_cells=True)))
            if sum(array.nbytes for array in arrays.values()) > MAX_LOADED_BYTES:
                raise MemoryError
            return _split_labchart(arrays) if "datastart" in arrays else arrays
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"the MAT file is damaged, or {TOO_LARGE}") from None
    except NotImplementedError:
        raise InputError("MAT files of version 7.3 are not read: save it in MATLAB with '-v7'") from None
    except Exception as error:  # scipy passes on whatever a damaged file causes.
        raise InputError(f"the MAT file is damaged ({error}): save it again") from None


def _open_mat(path: Path, options: RecordingOptions, reading: Reading) -> Signals:
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    from scipy.io import loadmat

    # scipy's reader crashes on some damaged files, so it runs in a process of its own.
    with ProcessPoolExecutor(1, initializer=_confine, initargs=(path.stat().st_size,)) as pool:
        try:
            arrays = pool.submit(_load, loadmat, path).result()
        except BrokenProcessPool:
            raise InputError("the MAT file is damaged: save it again") from None
    return open_columns(find_columns(arrays), options, reading)


FORMAT = FileFormat(_is_mat, _open_mat)
