"""Writes a file so that a reader, or a power cut, finds either the old one or the new."""

import os
import shutil
import tempfile
from pathlib import Path


def replace_file(path: Path, text: str, *, mode: int, group: str | None = None) -> None:
    """Until it is whole and has its mode, only this user can read it. Raises OSError."""
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    draft = Path(name)
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            if group is not None:
                shutil.chown(draft, group=group)
            draft.chmod(mode)
            os.fsync(descriptor)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    sync_path(path.parent)


def sync_path(path: Path) -> None:
    """Makes a file's bytes, or a folder's names, outlive a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
