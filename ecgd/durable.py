"""Replaces a file so that a failure or a power cut leaves either the old one or the new one, whole."""

import contextlib
import os
import tempfile
from pathlib import Path


def sync(path: Path) -> None:
    """Waits until a file, or the names in a folder, are on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def replace_file(path: Path, data: bytes, mode: int = 0o644) -> None:
    """`mode` is for a new file, whatever the umask. An existing one keeps its mode and owner, and a link its target."""
    path = path.resolve()
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    draft = Path(name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(data)
        with contextlib.suppress(FileNotFoundError, PermissionError):
            old = path.stat()
            mode = old.st_mode
            os.chown(draft, old.st_uid, old.st_gid)
        draft.chmod(mode)
        sync(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    sync(path.parent)
