"""Reads split.toml, which says what is for training and what is for testing."""

import tomllib
from pathlib import Path
from typing import Literal

Part = Literal["train", "test"]

_SPLIT = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
_NOISE = _SPLIT.pop("noise")

DATABASES: tuple[str, ...] = tuple(_SPLIT)
NOISE_RECORDS: tuple[str, ...] = tuple(_NOISE["records"].split())
"""They lie in nstdb."""
NOISE_TRAIN_S: tuple[tuple[int, int], ...] = tuple(map(tuple, _NOISE["train_s"]))


def record_names(database: str, *parts: Part) -> list[str]:
    return sorted(name for part in parts for name in _SPLIT[database][part].split())
