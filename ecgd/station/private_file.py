"""A small JSON file in the station's folder that only the station may read."""

import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgd.errors import ConfigError

FORMAT_VERSION = 1


def read_entries(path: Path) -> dict[str, Any]:
    """Empty where there is no such file."""
    try:
        document = json.loads(path.read_bytes())
        if document["v"] == FORMAT_VERSION:
            return dict(document["entries"])
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise ConfigError(f"cannot read {path} ({error.strerror}): let this user read it") from None
    except (ValueError, KeyError, TypeError):
        raise ConfigError(f"{path} is damaged: restore it, or remove it and add the logins again") from None
    raise ConfigError(f"{path} was written by a later release: upgrade ecgd")


def write_entries(path: Path, entries: Mapping[str, Any]) -> None:
    """Replaces the file whole or not at all."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            if os.geteuid() == 0:
                # What root writes, the service's own user must be able to read.
                folder = path.parent.stat()
                os.fchown(descriptor, folder.st_uid, folder.st_gid)
            json.dump({"v": FORMAT_VERSION, "entries": entries}, file, indent=1)
            file.flush()
            os.fsync(descriptor)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)
