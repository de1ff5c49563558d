from collections.abc import Iterable

from ecgd._core.stream import Stream
from ecgd.messages.signal import Waveform

class WaveformCutter:
    def __init__(self, stream: Stream, leads: Iterable[str], step: int) -> None:
        """Takes every `step`-th sample of these leads from now on."""

    def cut(self) -> Waveform | None:
        """All that is new since the last cut, in whole microvolts. A missing sample is None."""
