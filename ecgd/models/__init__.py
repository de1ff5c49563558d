"""The weight files of the learnt models, and their one format.

A file is a NumPy .npz archive of named arrays. One of them, `manifest`, is JSON: the format's version, the names of the
model's inputs, its provenance and a checksum.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ecgd.errors import EcgdError

FORMAT_VERSION = 1
FOLDER = Path(__file__).parent

ModelName = Literal["detector", "fibrillation", "beat_labels", "atrial", "wave_bounds"]


class ModelError(EcgdError):
    """A weight file is missing or damaged, or was made for other code."""

    def __init__(self, name: ModelName, problem: str) -> None:
        super().__init__(f"the weight file {path_of(name)} {problem}: install ecgd again")


@dataclass(frozen=True)
class Model:
    name: ModelName
    arrays: Mapping[str, NDArray[Any]]
    inputs: tuple[str, ...]
    """What the code must supply, in order."""
    data: Mapping[str, str] = field(default_factory=dict)
    """For each database, the hash of the records that were trained on."""
    built_on: Mapping[str, str] = field(default_factory=dict)
    """For each model that helped to make the examples, its checksum at the time."""

    @property
    def checksum(self) -> str:
        """The SHA-256 of what the model computes with: its arrays."""
        digest = hashlib.sha256()
        for key, array in sorted(self.arrays.items()):
            digest.update(f"{key} {array.dtype.str} {array.shape}".encode())
            digest.update(array.tobytes())
        return digest.hexdigest()


def path_of(name: ModelName) -> Path:
    return FOLDER / f"{name}.npz"


def load(name: ModelName, inputs: Sequence[str]) -> Mapping[str, NDArray[Any]]:
    """The model's arrays, provided that it was trained on the inputs that the caller supplies."""
    model = read(name)
    for position, (trained, supplied) in enumerate(zip_longest(model.inputs, inputs), 1):
        if trained != supplied:
            raise ModelError(name, f"takes {trained!r} as input {position}, but the code supplies {supplied!r}")
    return model.arrays


def read(name: ModelName) -> Model:
    try:
        with path_of(name).open("rb") as file, np.load(file) as archive:
            arrays = dict(archive)
        manifest = json.loads(arrays.pop("manifest").tobytes())
        if manifest["format"] != FORMAT_VERSION:
            raise ModelError(name, f"has format {manifest['format']}, not {FORMAT_VERSION}")
        model = Model(name, arrays, tuple(manifest["inputs"]), manifest["data"], manifest["built_on"])
        if (manifest["name"], manifest["checksum"]) != (name, model.checksum):
            raise ModelError(name, "does not match its checksum")
    except ModelError:
        raise
    except FileNotFoundError:
        raise ModelError(name, "is missing") from None
    except Exception as error:  # zipfile and numpy have no common error for bytes that they cannot parse
        raise ModelError(name, f"is unreadable ({type(error).__name__})") from error
    return model


def write(model: Model) -> None:
    if not all(np.isfinite(array).all() for array in model.arrays.values()):
        raise ValueError(f"some weights of {model.name} are not finite")
    manifest = {
        "format": FORMAT_VERSION,
        "name": model.name,
        "inputs": model.inputs,
        "data": dict(model.data),
        "built_on": dict(model.built_on),
        "checksum": model.checksum,
    }
    arrays: dict[str, Any] = {key: array.copy(order="C") for key, array in model.arrays.items()}
    draft = path_of(model.name).with_suffix(".draft.npz")
    np.savez(draft, manifest=np.frombuffer(json.dumps(manifest, sort_keys=True).encode(), np.uint8), **arrays)
    draft.replace(path_of(model.name))
