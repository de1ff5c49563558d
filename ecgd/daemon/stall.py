"""Notices that the daemon itself stood still, so that the samples lost meanwhile are not blamed on the port."""

import math

from ecgd.frontends.events import Fault
from ecgd.journal import Journal, Level

STALL_S = 1.0
"""The loop reads the port about ten times a second, with or without a signal."""
AFTERMATH_S = {"data_loss": 5.0, "rate_mismatch": 10.0}
"""How long after a stall the link may still raise each fault on what it measured across it."""


class StallWatch:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._read_at = math.inf
        self._ended_at = -math.inf
        self._text = ""
        self.total_s = 0.0

    def note_read(self, now: float) -> None:
        length_s, self._read_at = now - self._read_at, now
        if length_s >= STALL_S:
            self._ended_at = now
            self.total_s += length_s
            self._text = f"ecgd stalled for {length_s:.1f} s"
            text = f"{self._text}, in which it could raise no alarm: check the machine's load, memory and card"
            self._journal.log(Level.WARNING, "stall", text, repeats="stall")

    def reword(self, now: float, fault: Fault) -> str | None:
        """The fault's text."""
        if fault.text is None or now - self._ended_at > AFTERMATH_S.get(fault.name, -1):
            return fault.text
        return f"{self._text}, and samples were lost: check the machine's load, memory and card"
