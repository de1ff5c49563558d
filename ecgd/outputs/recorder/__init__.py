"""Records the raw waveform and the beat labels, on a thread of its own so that a slow card delays no alarm."""

import threading
import time
from pathlib import Path

from ecgd.messages.envelope import Message
from ecgd.outputs.output import Bed, Output
from ecgd.outputs.recorder.files import BeatMark, Chunk, Epoch, RecordFolder
from ecgd.source import Samples, Source
from ecgd.text import printable

FOLDER_NAME = "recordings"
MAX_QUEUED_VALUES = 2**20
"""8 MB: a minute and a half of 12 leads at 1000 Hz."""
MAX_QUEUED_ITEMS = 2**14
CLOSE_TIMEOUT_S = 5.0


class Recorder(Output):
    def __init__(self, bed: Bed) -> None:
        super().__init__(bed)
        self._settings = bed.settings.recorder
        self._directory = Path(bed.settings.storage.dir, FOLDER_NAME)
        self._epoch = Epoch(bed.source, 0.0)
        self._admission: str | None = None
        self._position = 0
        self._lock = threading.Lock()
        self._queue: list[Chunk | BeatMark] = []
        self._queued_values = 0
        self._overflowed = False
        self._write_fault: str | None = None
        self._folder: RecordFolder | None = None
        self._closing = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    @property
    def fault(self) -> str | None:
        if self._write_fault is None and self._overflowed:
            return f"the disk of {printable(self._directory)} is too slow for recording: check or replace the card"
        return self._write_fault

    def samples(self, samples_mv: Samples) -> None:
        self._enqueue(Chunk(self._epoch, self._position, samples_mv.copy(), time.time()), samples_mv.size)
        self._position += len(samples_mv)

    def gap(self, count: int) -> None:
        self._position += count

    def message(self, message: Message) -> None:
        source, start_t, body = self._epoch.source, self._epoch.start_t, message.body
        if message.topic == "beat":
            self._enqueue(BeatMark(self._epoch, round((body["r_t"] - start_t) * source.rate_hz), body["label"]), 0)
        elif message.topic == "info" and body.get("admission") != self._admission:
            # No record holds two patients.
            self._admission = body["admission"]
            self.set_source(source, start_t + self._position / source.rate_hz)

    def set_source(self, source: Source, t: float) -> None:
        """Begins a new record, whose first sample is at `t`."""
        self._epoch = Epoch(source, t)
        self._position = 0

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(CLOSE_TIMEOUT_S)

    def _enqueue(self, item: Chunk | BeatMark, values: int) -> None:
        with self._lock:
            if self._queued_values + values > MAX_QUEUED_VALUES or len(self._queue) >= MAX_QUEUED_ITEMS:
                self._overflowed = True
                return
            self._queue.append(item)
            self._queued_values += values
            if self._queued_values > MAX_QUEUED_VALUES // 4 or len(self._queue) > MAX_QUEUED_ITEMS // 4:
                self._wake.set()

    def _work(self) -> None:
        last = False
        while not last:
            self._wake.wait(self._settings.sync_s)
            self._wake.clear()
            last = self._closing
            with self._lock:
                items, self._queue, self._queued_values = self._queue, [], 0
                self._overflowed = False
            try:
                self._write(items, last=last)
            except Exception as error:  # Whatever goes wrong here, monitoring goes on and is told.
                self._folder = None
                reason = error.strerror if isinstance(error, OSError) else repr(error)
                self._write_fault = printable(
                    f"cannot record to {self._directory}: {reason}: check the disk's space and permissions"
                )

    def _write(self, items: list[Chunk | BeatMark], *, last: bool) -> None:
        self._folder = self._folder or RecordFolder(self._settings, self._directory)
        self._folder.write(items)
        if last:
            self._folder.close()
        if items:
            self._write_fault = None
