"""The usual complexes among other counted waves."""

import numpy as np
import pytest

from ecgd.analysis.beat import Beat
from ecgd.analysis.marching import MarchingQrs
from tests.support.bench import complexes
from tests.support.stream import run_stream


@pytest.mark.parametrize(("between", "artefact"), [({"qrs_mv": -0.5, "qrs_ms": 200}, True), ({"qrs_mv": 0.27}, False)])
def test_waves_between_the_complexes_are_artefact_unless_they_nearly_match_too(between, artefact):
    usual_s = np.arange(0.5, 15, 0.8)
    between_s = usual_s[8:-1] + 0.4
    stream, _ = run_stream(complexes(usual_s, 15.2) + complexes(between_s, 15.2, **between))
    marching = MarchingQrs(stream)
    for r_t in usual_s[:8]:
        marching.add(Beat(r_t, 800, 1, 1.0), narrow_and_usual=True)
    marching.look([Beat(r_t, 400, 1, 1.0, "N") for r_t in sorted([*usual_s[8:], *between_s])], like_a_run=True)
    assert (marching.seen, marching.false_beats) == (artefact, artefact)
