"""Builds the settings from the main file, the files in conf.d beside it, and `--set`, in that order."""

import contextlib
import difflib
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ecgd.config.document import UNDECODED, read_document, read_text
from ecgd.config.keys import Key, all_keys, sections
from ecgd.config.outputs import StorageSettings
from ecgd.config.settings import Settings
from ecgd.errors import ConfigError, InputError

SYSTEM_FILE = Path("/etc/ecgd/ecgd.toml")


def settings_files(config: Path | None, *, read_etc: bool) -> list[Path]:
    """The files to read, in order. A file that was asked for must exist; the system's need not."""
    if config is None and not read_etc:
        return []
    main = config or SYSTEM_FILE
    folder = main.parent / "conf.d"
    try:
        # Not glob, which would pass over a folder that it may not read, and the limits in it.
        extras = sorted(path for path in folder.iterdir() if path.suffix == ".toml" and not path.name.startswith("."))
    except (FileNotFoundError, NotADirectoryError):
        extras = []
    except OSError as error:
        raise ConfigError(f"{folder}: {error.strerror}: let this user read it") from None
    return [main, *extras] if config or main.exists() else extras


def load_settings(files: Sequence[Path] = (), assignments: Sequence[str] = ()) -> Settings:
    values: dict[str, Any] = {}
    origins: dict[str, str] = {}
    for origin, path, value in _entries(files, assignments):
        key = _find_key(path, origin)
        if UNDECODED in str(value):
            raise ConfigError(f"{origin}: the value of {path} is not UTF-8: save the file as UTF-8")
        try:
            converted = key.convert(value)
        except ValueError as error:
            raise ConfigError(f"{origin}: {error}") from None
        earlier = values.get(path)
        values[path] = earlier | converted if isinstance(earlier, dict) and isinstance(converted, dict) else converted
        origins[path] = origin

    def build(section: str, declaration: Any, **parts: Any) -> Any:
        own = [key for key in all_keys().values() if key.section == section and key.path in values]
        try:
            return declaration(**{key.name: values[key.path] for key in own}, **parts)
        except (ConfigError, InputError) as error:
            named = [key.path for key in own if key.name in str(error)] or [key.path for key in own] or list(origins)
            raise ConfigError(f"{', '.join(dict.fromkeys(origins[path] for path in named))}: {error}") from None

    settings: Settings = build("", Settings, **{name: build(name, part) for name, part in sections().items()})
    return settings


def salvage_section(files: Sequence[Path], section: str) -> dict[str, Any]:
    """From settings that may be wrong elsewhere, even as TOML: each line is read by itself, under its section."""
    found: dict[str, Any] = {}
    for file in files:
        header = ""
        with contextlib.suppress(ConfigError):
            for line in read_text(file).splitlines():
                header = line if line.lstrip().startswith("[") else header
                with contextlib.suppress(ValueError, KeyError, TypeError, RecursionError):
                    found.update(tomllib.loads(f"{header}\n{line}")[section])
    return found


def salvage_storage_dir(files: Sequence[Path], assignments: Sequence[str]) -> str:
    found = str(salvage_section(files, "storage").get("dir", StorageSettings().dir))
    for assignment in assignments:
        with contextlib.suppress(ConfigError, InputError):
            found = next((str(value) for _, path, value in _entries((), [assignment]) if path == "storage.dir"), found)
    return found


def _entries(files: Sequence[Path], assignments: Sequence[str]) -> Iterator[tuple[str, str, object]]:
    for file in files:
        for name, value in read_document(file).items():
            if name in sections() and not isinstance(value, dict):
                raise ConfigError(f"{file}: {name} is a section: write [{name}] on a line, and its keys below")
            if isinstance(value, dict) and name not in all_keys() and (value or name in sections()):
                yield from ((str(file), f"{name}.{inner}", item) for inner, item in value.items())
            else:
                yield str(file), name, value
    for assignment in assignments:
        path, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError("--set takes section.key=value, as in --set alarms.hr_low=45")
        table, _, entry = path.rpartition(".")
        if table in all_keys():
            yield "--set", table, {entry: _typed(text)}
        else:
            yield "--set", path, _assigned(_find_key(path, "--set"), text)


def _typed(text: str) -> object:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (RecursionError, ValueError):
        return text


def _assigned(key: Key, text: str) -> object:
    """The shell has taken the quotes away, so the key's type decides what the text means."""
    typed = _typed(text)
    if key.kinds == (str,):
        return typed if isinstance(typed, str) else text
    listed = [_typed(item.strip()) for item in text.strip("[]").split(",")]
    for candidate in (listed, typed) if "," in text and isinstance(typed, str) else (typed,):
        with contextlib.suppress(ValueError):
            key.convert(candidate)
            return candidate
    return typed


def _find_key(path: str, origin: str) -> Key:
    keys = all_keys()
    if path in keys:
        return keys[path]
    section, _, name = path.lower().rpartition(".")

    def likeness(key: Key) -> float:
        by_name = difflib.SequenceMatcher(None, name[:64], key.name).ratio()
        return by_name + difflib.SequenceMatcher(None, section[:64], key.section).ratio() / 3

    nearest = max(keys.values(), key=likeness)
    place = "" if nearest.section else ", above the first section"
    raise ConfigError(f"{origin}: unknown key {path[:80]}: did you mean {nearest.path}{place}?")
