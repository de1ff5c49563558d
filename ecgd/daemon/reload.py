"""Reads the settings again off the processing loop, and applies those that can change without a gap."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import asdict, replace

from ecgd.background import in_background
from ecgd.config.alarms import resolve_limits
from ecgd.config.keys import all_keys, to_toml
from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.errors import EcgdError
from ecgd.journal import Journal, Level

RELOADED_SECTIONS = ("patient", "alarms", "measure", "waveform")
"""The others would break the signal or the connection, and so wait for a restart."""


class Reloader:
    def __init__(self, load: Callable[[], Settings], engine: Engine, journal: Journal) -> None:
        self._load = load
        self._engine = engine
        self._journal = journal
        self._reading: Future[Settings] | None = None
        self.notes: list[str] = []
        """How the last reload left the settings in force unlike those in the files."""

    def start(self) -> bool:
        """False while the last reading is still under way."""
        if self._reading is not None:
            return False
        self._reading = in_background("reload", self._load)
        return True

    def finish(self, old: Settings, apply: Callable[[Settings], None]) -> None:
        """Calls `apply` once new settings are read. If that raises ConfigError, it must have changed nothing."""
        if self._reading is None or not self._reading.done():
            return
        reading, self._reading = self._reading, None
        # No file, however broken, may stop a running monitor.
        if error := reading.exception():
            self._refuse(error)
            return
        read = reading.result()
        try:
            new = replace(old, **{section: getattr(read, section) for section in RELOADED_SECTIONS})
            apply(new)
        except EcgdError as error:
            self._refuse(error)
            return
        changes = [f"{path} = {_shown(path, new)}" for path in _differences(old, new)]
        self._journal.log(Level.NOTICE, "reload", f"Settings reloaded: {', '.join(changes) or 'no change'}")
        notes = []
        if waiting := _differences(new, read):
            notes.append(f"Not applied until a restart: {', '.join(waiting)}; run 'systemctl restart ecgd'")
        for text in (*notes, *commanded_notes(new, self._engine)):
            self._journal.log(Level.WARNING, "reload", text)
        self.notes = notes

    def _refuse(self, error: BaseException) -> None:
        self.notes = [f"Reload refused, the old settings stay: {error}"]
        self._journal.log(Level.ERROR, "reload", self.notes[0])


def commanded_notes(settings: Settings, engine: Engine) -> list[str]:
    """What a command has chosen for this patient over the settings."""
    if engine.category != settings.patient.category:
        return [
            f"The category {engine.category}, set by command, stays in force with its limits until the next new_patient"
        ]
    if not engine.overridden_limits:
        return []
    from_settings = asdict(resolve_limits(settings.patient.category, settings.alarms.chosen_limits()))
    commanded = [
        f"{name} = {limit:g} (the settings say {from_settings[name]:g})"
        for name, limit in asdict(engine.limits).items()
        if name in engine.overridden_limits and limit != from_settings[name]
    ]
    undo = "send 'limits NAME=null' to give one back to the settings"
    return [f"Set by command, and stays in force: {', '.join(commanded)}; {undo}"] if commanded else []


def _differences(old: Settings, new: Settings) -> list[str]:
    return [path for path, key in all_keys().items() if key.value_in(old) != key.value_in(new)]


def _shown(path: str, settings: Settings) -> str:
    value = all_keys()[path].value_in(settings)
    return "its default" if value is None else to_toml(value)
