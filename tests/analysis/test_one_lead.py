"""One lead takes its own way through the stream, with successive samples side by side in place of leads."""

import numpy as np
import pytest

from ecgd.simulator.patient import Segment, simulate
from ecgd.source import Source
from tests.support.stream import run_stream, whole

CLIP_MV = (-3.0, 3.0)


@pytest.mark.parametrize("rate_hz", [125, 250, 333.3, 360, 1000])
def test_one_lead_gives_what_two_copies_of_it_give(rate_hz):
    segments = Segment(8, hum_mv=0.3), Segment(1, off=("II",)), Segment(6, "paced"), Segment(3, offset_mv=2.5)
    lead_mv = simulate(*segments, rate_hz=rate_hz, leads=("II",)).samples_mv.clip(*CLIP_MV)
    one, one_beats = run_stream(lead_mv, Source(rate_hz, ("a",), (CLIP_MV,)))
    two, two_beats = run_stream(np.tile(lead_mv, 2), Source(rate_hz, ("a", "b"), (CLIP_MV,) * 2))
    for ring in ("measurement", "display", "analysis"):
        np.testing.assert_allclose(getattr(one, ring)[:, 0], getattr(two, ring)[:, 0], atol=1e-4)
    for mask in ("invalid", "missing", "clipped", "pace"):
        np.testing.assert_array_equal(getattr(one, mask), getattr(two, mask) & 1)
    assert one.noise_mv[0] == pytest.approx(two.noise_mv[0])
    assert [beat.r_t for beat in one_beats] == pytest.approx([beat.r_t for beat in two_beats], abs=1e-4)


@pytest.mark.parametrize(
    ("mask", "trouble"),
    [("invalid", Segment(2, off=("II",))), ("clipped", Segment(2, offset_mv=2.5)), ("pace", Segment(2, "paced"))],
)
def test_a_mark_is_gone_when_the_ring_comes_round(mask, trouble):
    lead_mv = simulate(Segment(2), trouble, Segment(33.5), leads=("II",)).samples_mv.clip(*CLIP_MV)
    source = Source(500, ("II",), (CLIP_MV,))
    (marked, _), (later, _) = run_stream(lead_mv[:2500], source), run_stream(lead_mv, source)
    assert whole(marked, getattr(marked, mask)).any()
    assert not later.read(getattr(later, mask), later.end_sample - 16000, later.end_sample).any()
