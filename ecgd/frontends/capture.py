"""The raw bytes of a port, with their timing: what `ecgd probe --save` writes and `ecgd simulate --record` replays.

The file is ASCII, so that it survives a bug tracker. Its first line is a JSON header, and each further line is one
read: the seconds since the start, a space, and the bytes in hex.
"""

import json
import math
from dataclasses import dataclass
from pathlib import Path

from ecgd.errors import InputError

FORMAT = "ecgd-capture"
VERSION = 1
MAX_FILE_BYTES = 64 * 2**20
_MAGIC = f'{{"format": "{FORMAT}"'.encode()


@dataclass(frozen=True, slots=True)
class Capture:
    port: str
    baud: int
    protocol: str | None
    """None where the bytes were not recognised."""
    reads: tuple[tuple[float, bytes], ...]
    """Each read's time in seconds since the start, and its bytes."""

    @property
    def data(self) -> bytes:
        return b"".join(data for _, data in self.reads)


def write_capture(path: Path, capture: Capture) -> None:
    header = {"format": FORMAT, "v": VERSION, "port": capture.port, "baud": capture.baud, "protocol": capture.protocol}
    lines = [json.dumps(header), *(f"{time_s:.4f} {data.hex()}" for time_s, data in capture.reads if data)]
    path.write_text("\n".join(lines) + "\n", encoding="ascii")


def is_capture(path: str | Path) -> bool:
    try:
        with Path(path).open("rb") as file:
            return file.read(len(_MAGIC)) == _MAGIC
    except OSError:
        return False


def read_capture(path: str | Path) -> Capture:
    if not is_capture(path):
        raise InputError(f"{path} is not a capture: make one with 'ecgd probe --save'")
    if Path(path).stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than {MAX_FILE_BYTES >> 20} MB: capture fewer seconds")
    first, *lines = Path(path).read_text(encoding="ascii", errors="replace").splitlines()
    try:
        header = json.loads(first)
        if header["v"] == VERSION:
            reads = tuple((float(time_s), bytes.fromhex(data)) for time_s, data in map(str.split, filter(None, lines)))
            if not all(0 <= time_s < math.inf for time_s, _ in reads):
                raise ValueError("a time is out of range")
            protocol = header["protocol"] and str(header["protocol"])
            return Capture(str(header["port"]), int(header["baud"]), protocol, reads)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"the capture {path} is damaged ({error}): save it again") from error
    raise InputError(f"{path} is a capture of version {header['v']}, and this ecgd reads version {VERSION}: upgrade it")
