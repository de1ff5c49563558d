"""The settings on which the service last ran, so that a typo does not leave a patient unmonitored after a boot."""

import json
import os
from collections.abc import Callable
from pathlib import Path

from ecgd.config.keys import all_keys, to_toml
from ecgd.config.load import load_settings
from ecgd.config.outputs import StorageSettings
from ecgd.config.settings import Settings
from ecgd.durable import replace_file
from ecgd.errors import ConfigError, EcgdError

FILE_NAME = "last-good-settings.json"
FORMAT_VERSION = 1


def under_unit() -> bool:
    """systemd names the unit's StateDirectory. `storage.dir` would not do, as broken settings cannot tell it."""
    return bool(os.environ.get("STATE_DIRECTORY"))


def _path() -> Path:
    return Path(os.environ.get("STATE_DIRECTORY", "").partition(":")[0] or StorageSettings().dir, FILE_NAME)


def save_last_good(settings: Settings) -> None:
    """Waits on the disk, and raises OSError. Each setting is kept as `--set` takes it."""
    chosen = [(path, value) for path, key in all_keys().items() if (value := key.value_in(settings)) != key.default]
    assignments = [f"{path}={to_toml(value)}" for path, value in chosen]
    data = json.dumps({"version": FORMAT_VERSION, "settings": assignments}, indent=1).encode()
    if not (_path().exists() and _path().read_bytes() == data):
        replace_file(_path(), data, 0o600)


def load_or_last_good(load: Callable[[], Settings]) -> tuple[Settings, str | None]:
    """The settings, and what is wrong if they are the last good ones. Where there are none, `load` raises."""
    try:
        return load(), None
    except ConfigError as error:
        try:
            saved = json.loads(_path().read_bytes())
            if saved["version"] == FORMAT_VERSION:
                return load_settings([], saved["settings"]), f"Running on the last good settings: {error}"
        except (OSError, ValueError, TypeError, KeyError, AttributeError, EcgdError):
            pass
        raise error from None
