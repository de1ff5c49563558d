"""Doubtful beats add up to noise, but not those of fibrillation."""

import numpy as np

from ecgd.analysis.beat import Beat
from ecgd.analysis.findings import VENTRICULAR
from ecgd.analysis.noise import NoiseWatch
from ecgd.analysis.silence import SilenceWatch
from tests.support.findings import HandMade


def test_doubtful_beats_count_as_noise_only_from_the_end_of_vf():
    patient = HandMade(SilenceWatch, NoiseWatch)
    found, stream = patient.found, patient.stream
    found.leads.noisy, found.leads.good = 1, 1
    stream.quality, stream.qrs_mv, stream.unusable_leads = 0.5, np.zeros(1), lambda start_s, stop_s: 0

    def is_noise_after(seconds, vf_odds):
        found.declared, found.ventricular.vf_odds = "vf", vf_odds
        for _ in range(seconds):
            patient.tick([Beat(found.now_s + 1, 1000, 1, 0.6)], after_s=1)
        return found.noise.unreadable

    assert not is_noise_after(10, vf_odds=4)
    # The shock, in which there is no beat.
    for _ in range(4):
        patient.tick(news=VENTRICULAR, after_s=1)
    assert not is_noise_after(3, vf_odds=-8)
    assert is_noise_after(2, vf_odds=-8)
