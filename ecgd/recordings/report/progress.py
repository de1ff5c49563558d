"""Shows on stderr how far a long file has got."""

import sys
import time

from ecgd.recordings.report.wording import clock
from ecgd.text import printable

TERMINAL_DELAY_S, TERMINAL_PERIOD_S = 0.5, 0.2
LOG_PERIOD_S = 30.0
BAR_CELLS = 20
MAX_NAME_CHARACTERS = 24


class Progress:
    """A bar that erases itself on a terminal, and a plain line now and then elsewhere."""

    def __init__(self, name: str, *, redraw: bool) -> None:
        self._name = printable(name, MAX_NAME_CHARACTERS)
        self._redraw = redraw
        self._due_s = time.monotonic() + (TERMINAL_DELAY_S if redraw else LOG_PERIOD_S)
        self._drawn = False

    def show(self, fraction: float, signal_s: float) -> None:
        if (now_s := time.monotonic()) < self._due_s:
            return
        self._due_s = now_s + (TERMINAL_PERIOD_S if self._redraw else LOG_PERIOD_S)
        done = f"{int(100 * fraction)} %, {clock(signal_s)} analysed"
        if self._redraw:
            bar = "#" * int(BAR_CELLS * fraction)
            print(f"\r{self._name} [{bar:<{BAR_CELLS}}] {done}\x1b[K", end="", file=sys.stderr, flush=True)
            self._drawn = True
        else:
            print(f"ecgd: {self._name}: {done}", file=sys.stderr)

    def close(self) -> None:
        if self._drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
