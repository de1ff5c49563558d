"""What each model is made from, and whether the shipped one still is."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ecgd import models
from ecgd.models import ModelName
from tools.split import NOISE_RECORDS, NOISE_TRAIN_S, record_names

BUILT_ON: dict[ModelName, tuple[ModelName, ...]] = {
    "detector": (),
    "fibrillation": (),
    "beat_labels": ("detector",),
    "atrial": ("detector", "beat_labels"),
    "wave_bounds": (),
}
"""In the order of training. A model is built on those that run while its examples are made."""

NOISE = "noise"
"""Stands for the training seconds of nstdb's noise records, among the names of databases."""


def training_files(root: Path, database: str) -> list[Path]:
    """The samples and annotations. Headers are left out, since their wording depends on who laid them out."""
    folder = root / ("nstdb" if database == NOISE else database)
    names = set(NOISE_RECORDS if database == NOISE else record_names(database, "train"))
    files = sorted(path for path in folder.glob("*.*") if path.stem in names and path.suffix != ".hea")
    if missing := names - {path.stem for path in files}:
        raise FileNotFoundError(f"{folder} lacks {len(missing)} training records, such as {min(missing)}")
    return files


def data_hash(root: Path, database: str) -> str:
    digest = hashlib.sha256(repr(NOISE_TRAIN_S).encode() if database == NOISE else b"")
    for path in training_files(root, database):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


def checksums_before(name: ModelName) -> dict[str, str]:
    return {earlier: models.read(earlier).checksum for earlier in BUILT_ON[name]}


def changed_models(name: ModelName) -> Iterator[str]:
    """The models before this one that are not those that it was trained with."""
    built_on = models.read(name).built_on
    return (earlier for earlier, checksum in checksums_before(name).items() if built_on.get(earlier) != checksum)


def changed_data(name: ModelName, root: Path) -> Iterator[str]:
    """The databases whose training part is not what the model was trained on."""
    return (database for database, then in models.read(name).data.items() if data_hash(root, database) != then)


def stale_models(root: Path) -> list[ModelName]:
    """Where a model's training data is absent, only the models before it are checked."""
    stale = []
    for name in BUILT_ON:
        changed = any(changed_models(name)) or not models.read(name).data
        with suppress(FileNotFoundError):
            changed = changed or any(changed_data(name, root))
        if changed:
            stale.append(name)
    return stale
