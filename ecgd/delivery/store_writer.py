"""Keeps the store equal to the outbox, on a thread of its own, through any failure of the disk."""

import sqlite3
import threading
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from ecgd.delivery.store import DAMAGED_SUFFIX, Contents, Entry, Store, is_damage

RETRY_S = 5.0
STALL_S = 15.0
"""An SD card may pause for seconds while it erases; longer than this is a fault."""
DAMAGE_NOTICE_S = 60.0
CLOSE_S = 3.0


class _Wanted(NamedTuple):
    revision: int
    entries: Sequence[Entry]
    state: dict[str, Any]
    kept: Sequence[Entry]


class _Flusher:
    """Makes what was written outlive a power cut. On its own thread, as the next alarm must not queue behind that."""

    def __init__(self, store: Store) -> None:
        self.busy_since: float | None = None
        self.error: OSError | None = None
        self._store = store
        self._work = threading.Event()
        self._closing = False
        threading.Thread(target=self._run, name="flush", daemon=True).start()

    def request(self) -> None:
        self._work.set()

    def close(self) -> None:
        self._closing = True
        self._work.set()

    def _run(self) -> None:
        while not self._closing:
            self._work.wait(RETRY_S if self.error else None)
            self._work.clear()
            self.busy_since = time.monotonic()
            try:
                self._store.flush()
                self.error = None
            except OSError as error:
                self.error = error
            self.busy_since = None


class StoreWriter:
    """Only the newest wish is kept, so nothing piles up behind a slow disk."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._flusher = _Flusher(store)
        self._wanted = _Wanted(0, (), {}, ())
        self._stored_revision = 0
        self._failure: str | None = None
        self._damaged = False
        self._restored = False
        self._damage_notice_until = 0.0
        self._busy_since: float | None = None
        self._work = threading.Event()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="store", daemon=True)

    def start(self) -> Contents:
        """Gives what the last run left. The one call that waits on the disk, made before the port is opened."""
        contents = Contents()
        try:
            contents = self._store.read()
        except (OSError, sqlite3.Error) as error:
            self._fail(error)
        self._damaged, self._restored = contents.damaged, contents.from_spare
        if contents.damaged or contents.from_spare:
            self._damage_notice_until = time.monotonic() + DAMAGE_NOTICE_S
        self._thread.start()
        return contents

    def save(self, entries: Sequence[Entry], state: dict[str, Any], kept: Sequence[Entry]) -> None:
        self._wanted = _Wanted(self._wanted.revision + 1, entries, state, kept)
        self._work.set()

    @property
    def writing(self) -> bool:
        """Whether the last `save` is still on its way to a store that works."""
        return self._stored_revision != self._wanted.revision and self._failure is None

    def fault(self, now: float) -> str | None:
        if self._failure is not None:
            return self._failure
        if (error := self._flusher.error) is not None:
            return self._explain(error)
        if any(since is not None and now - since > STALL_S for since in (self._busy_since, self._flusher.busy_since)):
            return f"The disk of {self._store.path} does not answer: check or replace the card"
        if now >= self._damage_notice_until:
            return None
        if self._restored:
            return (
                f"The outbox {self._store.path} was damaged or behind, so alarms and limits come from its spare copy: "
                "strips and older events may be lost; check the limits, and the card"
            )
        return (
            f"The outbox was damaged and is kept as {self._store.path}{DAMAGED_SUFFIX}: stored alarms, the patient's "
            "category and changed limits may be lost; check them, and the card"
        )

    def close(self) -> None:
        self._closing.set()
        self._work.set()
        self._thread.join(CLOSE_S)

    def _run(self) -> None:
        last_round = False
        while not last_round:
            # A failing disk still gets each new state at once, as the spare copy needs no room.
            self._work.wait(None if self._failure is None else RETRY_S)
            self._work.clear()
            last_round = self._closing.is_set()
            if self._wanted.revision != self._stored_revision or (self._failure and self._wanted.revision):
                self._busy_since = time.monotonic()
                self._write(self._wanted)
                self._busy_since = None
        self._store.close()
        self._flusher.close()

    def _write(self, wanted: _Wanted) -> None:
        try:
            if self._damaged:
                self._damage_notice_until = time.monotonic() + DAMAGE_NOTICE_S
                self._store.set_aside()
                self._damaged = False
            self._store.write(wanted.entries, wanted.state, wanted.kept)
            self._stored_revision = wanted.revision
            self._failure = None
        except Exception as error:  # Whatever it is, this thread must live to report it and to try again.
            self._fail(error)
        self._flusher.request()

    def _fail(self, error: Exception) -> None:
        self._store.close()
        self._damaged |= is_damage(error)
        self._failure = self._explain(error)

    def _explain(self, error: Exception) -> str:
        return (
            f"Alarms cannot be kept in {self._store.path} ({getattr(error, 'strerror', None) or error}): they are "
            "still sent, but a restart would lose those that wait; make room, or set storage.dir to a writable folder"
        )
