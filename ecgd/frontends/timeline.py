"""Keeps the count of samples true to the clock where the frame counter cannot.

After a silence, samples are either late or lost. Late ones catch up at once, so what arrives is held for a moment,
and only a deficit that stays becomes a gap.
"""

from ecgd.frontends.device import Piece

# With the time for which a trickle may be held, this keeps `signal_lost` within 2 s.
SILENCE_S = 1.2
MAX_HOLD_S = 0.5
# A reader that has itself just woken from a stall looks more than once before it blames the device.
SILENT_READS = 3
SETTLE_S = 0.15
SETTLE_READS = 3
# Less signal than this is junk that happened to decode.
MIN_RUN_S = 0.1
# Without a counter, a smaller deficit cannot be told from the clumps in which USB delivers.
MIN_DEFICIT_S = 0.15
MIN_DEFICIT_TURNS = 0.6
CLOCK_ERROR_S = 0.03
# A silence begins within a read, so that read's deficit belongs to it. Older ones fade, or they would add up.
CARRIED_SHARE = 0.8
MAX_CARRIED_OF_MIN_DEFICIT = 0.55


def length(pieces: list[Piece]) -> int:
    """The samples' worth of time in the pieces."""
    total = 0
    for piece in pieces:
        total += piece if isinstance(piece, int) else len(piece)
    return total


class Timeline:
    def __init__(self, counter_modulus: int, now_s: float) -> None:
        self.lost = False
        """No signal is arriving, and time runs by the clock."""
        self._turn = counter_modulus
        self._started = False
        self._accounted_s = now_s
        self._empty_reads = 0
        self._held: list[Piece] = []
        self._held_since_s = now_s
        self._held_reads = 0
        self._least_deficit = 0.0
        self._carried = 0.0
        self._gap_place = 0

    def advance(self, now_s: float, pieces: list[Piece], rate_hz: float, pace_hz: float) -> list[Piece]:
        """Takes what one read gave, and returns what is now certain. `pace_hz` is the least the device should send."""
        if pieces:
            if not self._held:
                self._held_since_s = now_s
                self._held_reads = 0
                # When the reader stalls, the port's buffer keeps the oldest bytes and the loss comes after them.
                self._gap_place = 0 if self._empty_reads or self.lost else len(pieces)
            self._held += pieces
            if released := self._resume(now_s, rate_hz) if self.lost else self._settle(now_s, pace_hz):
                self._held = []
                self._empty_reads = 0
                self._started = True
                return released
        elif self._held and self._empty_reads == 1 and not self.lost:
            # The last read was short because a silence had begun: its samples lie before any loss.
            released, self._held = self._held, []
            self._accounted_s += length(released) / pace_hz
            return released
        self._empty_reads += 1
        if self._held and now_s - self._held_since_s < MAX_HOLD_S:
            return []
        if self.lost or (now_s - self._accounted_s > SILENCE_S and self._empty_reads >= SILENT_READS):
            return self.interrupt(now_s, rate_hz)
        return []

    def interrupt(self, now_s: float, rate_hz: float) -> list[Piece]:
        """Declares the signal lost, and returns the gap up to now."""
        self.lost = True
        self._held = []
        count = int((now_s - self._accounted_s) * rate_hz)
        self._accounted_s += count / rate_hz
        return [count] if count > 0 else []

    def _resume(self, now_s: float, rate_hz: float) -> list[Piece]:
        while self._held and isinstance(self._held[0], int):
            del self._held[0]  # The clock has counted this loss.
        if sum(len(piece) for piece in self._held if not isinstance(piece, int)) < MIN_RUN_S * rate_hz:
            return []
        deficit = round((now_s - self._accounted_s) * rate_hz) - length(self._held)
        self.lost = False
        self._accounted_s = now_s
        return [deficit, *self._held] if deficit > 0 else self._held

    def _settle(self, now_s: float, rate_hz: float) -> list[Piece]:
        held = self._held
        count = length(held)
        deficit = (now_s - self._accounted_s) * rate_hz - count if self._started else 0.0
        min_deficit = MIN_DEFICIT_TURNS * self._turn or MIN_DEFICIT_S * rate_hz
        if deficit < min_deficit:
            faded = min(CARRIED_SHARE * deficit, MAX_CARRIED_OF_MIN_DEFICIT * min_deficit)
            self._carried = max(deficit - self._carried, faded, 0.0)
            self._accounted_s = now_s - self._carried / rate_hz
            return held
        # Delay only ever adds to the deficit, so the least is the truest. At the first read, the loss may not be over.
        self._least_deficit = min(self._least_deficit, deficit) if self._held_reads > 1 else deficit
        self._held_reads += 1
        if now_s - self._held_since_s < SETTLE_S or self._held_reads < SETTLE_READS or count < MIN_RUN_S * rate_hz:
            return []
        self._accounted_s = now_s
        missing = round(self._least_deficit / self._turn) * self._turn if self._turn else round(self._least_deficit)
        for place, piece in enumerate(held):
            if isinstance(piece, int):
                return [*held[:place], piece + missing, *held[place + 1 :]]
        # An unbroken counter allows a loss of whole turns only. If the clock says otherwise, nothing was lost.
        if abs(missing - self._least_deficit) > CLOCK_ERROR_S * rate_hz:
            return held
        return [*held[: self._gap_place], missing, *held[self._gap_place :]]
