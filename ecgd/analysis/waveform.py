"""Chooses the leads and the rate of `waveform` messages."""

from ecgd._core.stream import Stream
from ecgd._core.waveform import WaveformCutter
from ecgd.config.signal import FilterSettings, WaveformSettings

SAMPLES_PER_CYCLE = 2.5
"""Of the display band's upper corner: with fewer, what the filter lets through would fold back into the trace."""


def waveform_cutter(stream: Stream, settings: WaveformSettings, filters: FilterSettings) -> WaveformCutter:
    wanted = {name.lower() for name in settings.leads}
    leads = [name for name in stream.leads if "all" in wanted or name.lower() in wanted]
    step = max(1, int(stream.rate_hz / max(settings.rate_hz, SAMPLES_PER_CYCLE * filters.display_high_hz)))
    return WaveformCutter(stream, leads or stream.leads[:1], step)
