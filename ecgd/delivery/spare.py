"""A second copy of the saved state, in a file of fixed size that is overwritten in place.

It needs no new blocks, so a full disk still takes it, and it shows when the outbox has been emptied or is behind.
Two slots take turns, so that a write cut short spoils only one.
"""

import contextlib
import json
import os
import struct
import zlib
from pathlib import Path
from typing import Any

FILE_NAME = "state.spare"
MARK = b"ecgd spare state 1\n"
"""It ends with the format's version. The length of the slot's zlib stream follows, then that stream of JSON."""
LENGTH = struct.Struct("<I")
SLOT_BYTES = 65536
SLOTS = 2


class SpareCopy:
    """It raises nothing: the outbox lies on the same disk, and reports its faults."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME

    def read(self) -> tuple[int, dict[str, Any] | None]:
        """The newest revision with its state, or 0 and None."""
        newest: tuple[int, dict[str, Any] | None] = (0, None)
        with contextlib.suppress(OSError), self.path.open("rb") as file:
            for _ in range(SLOTS):
                slot = file.read(SLOT_BYTES)
                if slot.startswith(MARK):
                    with contextlib.suppress(struct.error, zlib.error, ValueError):
                        (length,) = LENGTH.unpack_from(slot, len(MARK))
                        revision, state = json.loads(zlib.decompress(slot[len(MARK) + LENGTH.size :][:length]))
                        newest = (revision, state) if revision > newest[0] else newest
        return newest

    def write(self, revision: int, state: dict[str, Any]) -> None:
        packed = zlib.compress(json.dumps([revision, state]).encode(), 1)
        slot = MARK + LENGTH.pack(len(packed)) + packed
        if len(slot) > SLOT_BYTES:
            return
        with contextlib.suppress(OSError):
            descriptor = os.open(self.path, os.O_WRONLY | os.O_CREAT, 0o600)
            try:
                if (size := os.fstat(descriptor).st_size) < SLOTS * SLOT_BYTES:
                    os.pwrite(descriptor, bytes(SLOTS * SLOT_BYTES - size), size)
                os.pwrite(descriptor, slot, revision % SLOTS * SLOT_BYTES)
            finally:
                os.close(descriptor)
