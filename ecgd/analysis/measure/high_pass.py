"""Which high-pass filters lie between the patient and the median beat, and whether they can be undone."""

from ecgd.analysis.design import MEASUREMENT_BAND_HZ
from ecgd.config.measure import MeasureSettings
from ecgd.source import Source

# Undoing a pole adds the running integral of the beat, and with it an error that grows with the corner.
HIGHEST_SINGLE_POLE_HZ = 2.5
# A corner does not say how several poles are placed. Up to this sum, taking them for equal ones errs little.
HIGHEST_SUM_OF_POLES_HZ = 0.4


def poles_to_undo(source: Source, settings: MeasureSettings) -> tuple[tuple[float, ...], bool]:
    """Their corners in Hz, and whether they are all that there are. The setting goes before the protocol."""
    own = (MEASUREMENT_BAND_HZ[0],)
    corner_hz, order = source.high_pass_hz, source.high_pass_order
    if settings.high_pass_hz is not None:
        corner_hz, order = settings.high_pass_hz, settings.high_pass_order
    if corner_hz * order > (HIGHEST_SINGLE_POLE_HZ if order == 1 else HIGHEST_SUM_OF_POLES_HZ):
        return own, False
    return own + (corner_hz,) * order if corner_hz else own, True
