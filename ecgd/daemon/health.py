"""What the process uses."""

import os
import time
from pathlib import Path


def resident_mb() -> float | None:
    try:
        pages = int(Path("/proc/self/statm").read_bytes().split()[1])
    except OSError:
        return None
    return round(pages * os.sysconf("SC_PAGE_SIZE") / 2**20, 1)


class CpuMeter:
    def __init__(self) -> None:
        self._last: tuple[float, float] | None = None

    def read_pct(self, now: float) -> float | None:
        """The share of one core since the last reading."""
        used_s = time.process_time()
        last, self._last = self._last, (now, used_s)
        return None if last is None else round(100 * (used_s - last[1]) / (now - last[0]), 2)
