"""Reads the settings again off the processing loop, and applies those that can change without a gap."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace

from ecgd.config.keys import all_keys, to_toml
from ecgd.config.settings import Settings
from ecgd.errors import ConfigError, EcgdError
from ecgd.journal import Journal, Level

RELOADED_SECTIONS = ("patient", "alarms", "measure", "waveform")
"""The others would break the signal or the connection, and so wait for a restart."""


class Reloader:
    def __init__(self, load: Callable[[], Settings], journal: Journal) -> None:
        self._load = load
        self._journal = journal
        self._reading: Future[Settings] | None = None

    def start(self) -> bool:
        """False while the last reading is still under way."""
        if self._reading is not None:
            return False
        self._reading = Future()
        threading.Thread(target=self._read, args=(self._reading,), name="reload", daemon=True).start()
        return True

    def finish(self, old: Settings, apply: Callable[[Settings], None]) -> None:
        """Calls `apply` once new settings are read. If that raises ConfigError, it must have changed nothing."""
        if self._reading is None or not self._reading.done():
            return
        reading, self._reading = self._reading, None
        try:
            read = reading.result()
            new = replace(old, **{section: getattr(read, section) for section in RELOADED_SECTIONS})
            apply(new)
        except EcgdError as error:
            self._journal.log(Level.ERROR, "reload", f"Reload refused, the old settings stay: {error}")
            return
        changes = [f"{path} = {_shown(path, new)}" for path in _differences(old, new)]
        self._journal.log(Level.NOTICE, "reload", f"Settings reloaded: {', '.join(changes) or 'no change'}")
        if waiting := _differences(new, read):
            text = f"Not applied until a restart: {', '.join(waiting)}; run 'systemctl restart ecgd'"
            self._journal.log(Level.WARNING, "reload", text)

    def _read(self, reading: Future[Settings]) -> None:
        try:
            reading.set_result(self._load())
        except Exception as error:  # No file, however broken, may stop a running monitor.
            reading.set_exception(ConfigError(error))


def _differences(old: Settings, new: Settings) -> list[str]:
    return [path for path, key in all_keys().items() if key.value_in(old) != key.value_in(new)]


def _shown(path: str, settings: Settings) -> str:
    value = all_keys()[path].value_in(settings)
    return "its default" if value is None else to_toml(value)
