"""The file formats other than text. Each module here has a `FORMAT`, and is found without being named anywhere else."""

import importlib
import pkgutil

from ecgd.recordings.recording import FileFormat

FILE_FORMATS: list[FileFormat] = [
    importlib.import_module(f"{__name__}.{module.name}").FORMAT for module in pkgutil.iter_modules(__path__)
]
