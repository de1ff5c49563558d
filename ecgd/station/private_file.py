"""A small JSON file in the station's folder that only the station may read."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgd.durable import replace_file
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
    if path.is_symlink():
        # Root would otherwise write wherever the service's user had pointed it.
        raise ConfigError(f"{path} is a symbolic link: put the file itself there")
    replace_file(path, json.dumps({"v": FORMAT_VERSION, "entries": entries}, indent=1).encode(), 0o600)
    if os.geteuid() == 0:
        # What root writes, the service's own user must be able to read.
        folder = path.parent.stat()
        os.chown(path, folder.st_uid, folder.st_gid, follow_symlinks=False)
