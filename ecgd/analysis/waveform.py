"""Cuts the display band into `waveform` messages."""

from ecgd._core.stream import Stream
from ecgd.config.signal import FilterSettings, WaveformSettings
from ecgd.messages.signal import Waveform

SAMPLES_PER_CYCLE = 2.5
"""Of the display band's upper corner: with fewer, what the filter lets through would fold back into the trace."""


class WaveformCutter:
    def __init__(self, stream: Stream, settings: WaveformSettings, filters: FilterSettings) -> None:
        self._stream = stream
        wanted = {name.lower() for name in settings.leads}
        columns = [(name, k) for k, name in enumerate(stream.leads) if "all" in wanted or name.lower() in wanted]
        self._columns = columns or [(stream.leads[0], 0)]
        self._step = max(1, int(stream.rate_hz / max(settings.rate_hz, SAMPLES_PER_CYCLE * filters.display_high_hz)))
        self._rate_hz = round(stream.rate_hz / self._step, 6)
        self._next = stream.end_sample

    def cut(self) -> Waveform | None:
        """All that is new since the last cut."""
        stream, start, step = self._stream, self._next, self._step
        count = -((start - stream.end_sample) // step)
        if count <= 0:
            return None
        self._next = start + count * step
        leads_uv = {}
        for name, column in self._columns:
            leads_uv[name] = stream.microvolts(column, start, self._next, step)
        # Rounding to decimals takes several times as long as rounding to a whole number.
        start_t = round((start / stream.rate_hz - stream.display_delay_s) * 10_000) / 10_000
        return {"start_t": start_t, "rate_hz": self._rate_hz, "leads_uv": leads_uv}
