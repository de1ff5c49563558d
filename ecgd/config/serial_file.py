"""The file in which `ecgd probe --write` keeps the [serial] section."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgd.config.document import read_document
from ecgd.config.keys import to_toml
from ecgd.config.load import SYSTEM_FILE, load_settings, settings_files
from ecgd.config.serial import GAIN_KEYS, SCALE_KEYS, TEXT_KEYS, SerialSettings
from ecgd.durable import replace_file
from ecgd.errors import ConfigError, InputError

USUAL_PATH = SYSTEM_FILE.parent / "conf.d" / "serial.toml"
BACKUP_SUFFIX = ".old"
PROBED_KEYS = ("port", "protocol", "baud", "rate_hz")
"""These are facts of the line."""


class SerialFile:
    def __init__(self, path: Path) -> None:
        """Raises InputError at once where the file could not be written, or writing it would lose other settings."""
        self.path = path
        self.backup = path.with_name(path.name + BACKUP_SUFFIX)
        if not path.parent.is_dir() or (path.exists() and not path.is_file()):
            raise InputError(f"{path} is no file, or its folder does not exist: give --write another name")
        if not os.access(path.resolve().parent, os.W_OK | os.X_OK):
            raise InputError(f"no permission to write {path}: use sudo, or give --write another name")
        document = read_document(path) if path.exists() else {}
        if others := sorted(document.keys() - {"serial"}):
            raise InputError(f"{path} also holds {', '.join(others)}: give --write a file of its own, as {USUAL_PATH}")
        self.old_keys: dict[str, Any] = document["serial"] if isinstance(document.get("serial"), dict) else {}

    def merged(self, found: Mapping[str, Any]) -> dict[str, Any]:
        """What probe has found, with what the user has chosen or measured for the same protocol."""
        if str(self.old_keys.get("protocol", SerialSettings().protocol)).lower() != found["protocol"]:
            return dict(found)
        outdated = {*PROBED_KEYS, *found.keys() & TEXT_KEYS}
        if self.old_keys.get("calibrated") is False:
            outdated.update(SCALE_KEYS)
        kept = {key: value for key, value in self.old_keys.items() if key not in outdated}
        measured = kept.keys() & GAIN_KEYS
        return {key: value for key, value in found.items() if not (measured and key == "calibrated")} | kept

    def write(self, text: str, keys: Mapping[str, Any]) -> None:
        """Changes nothing unless the daemon would accept the result, with the other files, and then use these keys."""
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, self.path.name)
            draft.write_text(text, encoding="utf-8")
            try:
                serial = load_settings(self._read_with(draft)).serial
            except ConfigError as error:
                cause = str(error).replace(str(draft), "the new settings")
                raise ConfigError(f"{self.path} was left as it is, as the daemon would refuse it: {cause}") from None
        for key in PROBED_KEYS:
            if (value := getattr(serial, key)) != keys[key]:
                raise ConfigError(
                    f"{self.path} was left as it is, as a later file in its folder sets serial.{key} = "
                    f"{to_toml(value)}: remove that line"
                )
        if self.path.exists() and (old := self.path.read_bytes()) != text.encode():
            replace_file(self.backup, old, self.path.stat().st_mode)
        replace_file(self.path, text.encode())

    def _read_with(self, draft: Path) -> list[Path]:
        path = self.path.absolute()
        if path.parent.name != "conf.d":
            return [draft]
        main, *extras = settings_files(path.parent.with_name(SYSTEM_FILE.name), read_etc=False)
        return [main] * main.exists() + [draft if extra == path else extra for extra in sorted({*extras, path})]
