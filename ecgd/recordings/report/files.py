"""Writes a recording's messages as JSON lines, and its beats and rhythms as WFDB annotations."""

import os
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import TextIO

from ecgd.errors import EcgdError
from ecgd.messages.envelope import Message, to_json, to_payload
from ecgd.recordings.wfdb.annotations import AnnotationWriter

LATEST_BEAT_S = 30.0
"""No beat is reported later than this after its R peak."""
MARKS_PER_WRITE = 4096


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the place of `path` on success, so that a failure leaves no half of a file."""
    draft = path.with_name(f".ecgd-{os.getpid()}{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        if error.filename not in (None, str(draft)) or isinstance(error, BrokenPipeError):
            raise
        raise EcgdError(f"cannot write {path}: {error.strerror}: check the folder's space and permissions") from None
    finally:
        if draft.exists():
            draft.unlink()


class JsonLines:
    def __init__(self, file: TextIO, topics: Collection[str], stream: str, start_time: datetime | None) -> None:
        self.topics = frozenset(topics)
        self._file, self._stream, self._start_time = file, stream, start_time

    def add(self, message: Message) -> None:
        moment = self._start_time and self._start_time + timedelta(seconds=message.t)
        payload = to_payload(message, self._stream, moment)
        self._file.write(to_json({"topic": message.topic, "payload": payload}) + "\n")


class Annotations:
    """Marks must be in order, and a beat comes late, so a change of rhythm waits for the beats before it."""

    topics = frozenset({"beat", "rhythm"})

    def __init__(self, path: Path, rate_hz: float) -> None:
        self._writer = AnnotationWriter(path, rate_hz)
        self._rate_hz = rate_hz
        self._waiting: deque[Message] = deque()
        self._count = 0

    def add(self, message: Message) -> None:
        if message.topic == "beat":
            self._release(message.body["r_t"])
            self._writer.beat(round(message.body["r_t"] * self._rate_hz), message.body["label"])
        else:
            self._release(message.t - LATEST_BEAT_S)
            self._waiting.append(message)
        self._count += 1
        if not self._count % MARKS_PER_WRITE:
            self._writer.flush()

    def close(self) -> None:
        self._release(float("inf"))
        self._writer.flush()

    def _release(self, until_s: float) -> None:
        while self._waiting and self._waiting[0].t <= until_s:
            _, t, body = self._waiting.popleft()
            self._writer.rhythm(round(t * self._rate_hz), body["rhythm"])
