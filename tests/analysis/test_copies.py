"""The beats that the detector has passed over, and what must not be taken for them."""

from itertools import pairwise

import pytest

from ecgd.analysis.beat import Beat
from ecgd.analysis.copies import CopyWatch
from ecgd.analysis.findings import Findings
from ecgd.analysis.findings.leads import LeadFindings
from ecgd.analysis.findings.ventricular import Interval
from ecgd.simulator.patient import Segment, simulate
from tests.support.stream import run_stream

FAINT = {"bpm": 80, "qrs_mv": 0.15, "t_mv": 0.03, "p_mv": 0.02}


def intervals_s(segment, taken=lambda index: True, confidence=1.0, **labels):
    """As they are counted if the detector takes only some of the true beats."""
    ecg = simulate(segment, leads=("II",))
    stream, _ = run_stream(ecg.samples_mv)
    times_s = [beat.r_t for index, beat in enumerate(ecg.beats[:-1]) if taken(index)]
    labels = {"label": "N", "dominant": True, **labels}
    found = Findings(stream.now_s, 0.1, LeadFindings(stream.leads))
    found.intervals = [
        Interval(before_t, Beat(r_t, 1000 * (r_t - before_t), 1, confidence, **labels), r_t - before_t)
        for before_t, r_t in pairwise(times_s)
    ]
    CopyWatch(stream, found).update(found)
    return {round(interval.rr_s, 2) for interval in found.intervals}


@pytest.mark.parametrize("passed_over", [{4}, {3, 4}, {2, 4}])
def test_copies_of_the_usual_beat_count(passed_over):
    assert intervals_s(Segment(20, **FAINT), lambda index: index % 6 not in passed_over) == {0.75}


@pytest.mark.parametrize("pattern", ["NNNN-", "NNNN|", "NNNN."])
def test_a_beat_that_is_missing_stays_missing(pattern):
    assert intervals_s(Segment(20, pattern=pattern, **FAINT | {"p_mv": 0.08, "spike_mv": 0.15})) == {0.75, 1.5}


@pytest.mark.parametrize("doubt", [{"confidence": 0.8}, {"dominant": False}, {"label": "P"}])
def test_copies_of_a_wave_that_may_be_no_beat_do_not_count(doubt):
    assert intervals_s(Segment(20, **FAINT), lambda index: index % 6 != 4, **doubt) == {0.75, 1.5}
