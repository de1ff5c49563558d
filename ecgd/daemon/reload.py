"""Reads the settings again, off the processing loop."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace

from ecgd.config.keys import all_keys
from ecgd.config.settings import Settings

RELOADED_SECTIONS = ("patient", "alarms", "measure", "waveform")
"""The others would break the signal or the connection, and so wait for a restart."""


class Reloader:
    def __init__(self, load: Callable[[], Settings]) -> None:
        self._load = load
        self._reading: Future[Settings] | None = None

    @property
    def idle(self) -> bool:
        return self._reading is None

    def start(self) -> None:
        self._reading = reading = Future()

        def read() -> None:
            try:
                reading.set_result(self._load())
            except Exception as error:
                reading.set_exception(error)

        threading.Thread(target=read, name="reload", daemon=True).start()

    def take(self) -> Settings | None:
        """The new settings once they are read. Raises what the reading raised."""
        if self._reading is None or not self._reading.done():
            return None
        reading, self._reading = self._reading, None
        return reading.result()


def applicable(old: Settings, new: Settings) -> Settings:
    """The old settings with all of the new that can change without a restart. Raises ConfigError."""
    return replace(old, **{section: getattr(new, section) for section in RELOADED_SECTIONS})


def differences(old: Settings, new: Settings) -> list[str]:
    return [path for path, key in all_keys().items() if key.value_in(old) != key.value_in(new)]
