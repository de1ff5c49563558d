from collections.abc import Sequence

from ecgd.protocols.terms import Frames
from ecgd.source import Samples

class Framer:
    """Decodes the given channels, counted from 0, of a binary protocol. It holds back less than two frames."""

    def __init__(
        self, frames: Frames, channels: Sequence[int], zero: float, counts_per_mv: Sequence[float]
    ) -> None: ...
    @property
    def frames_read(self) -> int: ...
    @property
    def frames_bad(self) -> int:
        """Junk, in frames' worth of bytes, and frames whose counter the next one did not bear out."""

    def feed(self, data: bytes) -> list[Samples | int]:
        """Runs of samples in mV and, between them, the numbers of samples lost."""

    def reset(self) -> None:
        """Forgets the counter and any part of a frame: the next byte does not follow from the last."""
