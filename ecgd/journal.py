"""The log: the journal with its fields under systemd, and plain lines on stderr elsewhere."""

import contextlib
import os
import queue
import threading
import time
from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

from ecgd.allowance import Allowance
from ecgd.text import printable

MAX_WAITING_LINES = 500
MAX_LINE_CHARACTERS = 2000
REPEAT_BURST = 8
REPEAT_EVERY_S = 60.0
CLOSE_S = 1.0
STDERR = 2


class Level(IntEnum):
    """syslog's priorities. None is above ERROR, as journald would force a write to the card for it."""

    ERROR = 3
    WARNING = 4
    NOTICE = 5
    INFO = 6


class Line(NamedTuple):
    level: Level
    text: str
    fields: dict[str, str]


def _stderr_is_journal() -> bool:
    try:
        stderr = os.fstat(STDERR)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stderr.st_dev}:{stderr.st_ino}"


def _write_plain(line: Line) -> None:
    os.write(STDERR, f"{time.strftime('%H:%M:%S')} {line.level.name.lower()}: {line.text}\n".encode())


def _write_with_priority(line: Line) -> None:
    os.write(STDERR, f"<{line.level:d}>{line.text}\n".encode())


def choose_writer() -> Callable[[Line], None]:
    if not _stderr_is_journal():
        return _write_plain
    try:
        from systemd import journal
    except ImportError:
        return _write_with_priority
    return lambda line: journal.send(line.text, PRIORITY=int(line.level), SYSLOG_IDENTIFIER="ecgd", **line.fields)


class Journal:
    """A thread does the writing, so a stalled journald or a full pipe costs lines and never samples."""

    def __init__(self, device: str, stream_id: str, write: Callable[[Line], None]) -> None:
        self._common = {"device": device, "stream": stream_id}
        self._write = write
        self._waiting: queue.SimpleQueue[Line | None] = queue.SimpleQueue()
        self._allowances: dict[str, Allowance] = {}
        self._held_back: dict[str, tuple[int, Line]] = {}
        self._thread = threading.Thread(target=self._run, name="journal", daemon=True)
        self._thread.start()

    def log(self, level: Level, event: str, text: str, *, repeats: str | None = None, **fields: object) -> None:
        """Lines with the same `repeats`, a word from a fixed set, are thinned out when they come too often."""
        named = {"event": event, **self._common, **fields}
        shown = {f"ECGD_{name.upper()}": printable(value) for name, value in named.items() if value is not None}
        line = Line(level, printable(text, MAX_LINE_CHARACTERS), shown)
        if repeats is not None:
            allowance = self._allowances.setdefault(repeats, Allowance(REPEAT_BURST, 1 / REPEAT_EVERY_S))
            if repeats in self._held_back or not allowance.take(time.monotonic()):
                self._hold_back(repeats, line)
                return
        if self._waiting.qsize() < MAX_WAITING_LINES:
            self._waiting.put(line)
        else:
            self._hold_back("overflow", line)

    def report_held_back(self) -> None:
        """Writes the last line of each kind that was held back, so that the log ends on the true state."""
        if self._waiting.qsize() < MAX_WAITING_LINES:
            for count, line in self._held_back.values():
                text = f"{line.text} (the last of {count} such lines that were held back)"
                self._waiting.put(Line(line.level, text, {**line.fields, "ECGD_HELD_BACK": str(count)}))
            self._held_back.clear()

    def close(self) -> None:
        self.report_held_back()
        self._waiting.put(None)
        self._thread.join(CLOSE_S)

    def _hold_back(self, kind: str, line: Line) -> None:
        self._held_back[kind] = (self._held_back.get(kind, (0,))[0] + 1, line)

    def _run(self) -> None:
        while (line := self._waiting.get()) is not None:
            with contextlib.suppress(OSError):
                self._write(line)
