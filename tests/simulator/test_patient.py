import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgd.simulator.patient import Patient, Segment, simulate
from ecgd.source import STANDARD_LEADS

E8_RANGE_MV = 1.43


def clean(seconds=4, **options):
    return simulate(Segment(seconds, noise_mv=0, **options), rate_hz=1000, leads=STANDARD_LEADS)


def between(ecg, start_t, end_t):
    return ecg.samples_mv[int(np.ceil(start_t * 1000)) : int(np.ceil(end_t * 1000))]


@pytest.mark.parametrize("options", [{}, {"bpm": 30}, {"bpm": 200}, {"block": "left"}, {"block": "right"}])
def test_waves_fill_their_stated_bounds_and_nothing_else(options):
    ecg = clean(6, **options)
    beat, following = ecg.beats[1:3]
    for start_t, end_t in ((beat.p_end_t, beat.qrs_onset_t), (beat.t_end_t, following.p_onset_t)):
        assert np.abs(between(ecg, start_t, end_t)).max() < 1e-9
    for start_t in (beat.p_onset_t, beat.p_end_t - 0.003, beat.qrs_onset_t, beat.j_t - 0.003, beat.t_end_t - 0.003):
        assert np.abs(between(ecg, start_t, start_t + 0.003)).max() > 0.005


def test_stated_intervals_hold_and_lead_ii_has_the_stated_heights():
    ecg = clean(bpm=60, p_ms=110, pr_ms=240, qrs_ms=100, qt_ms=520, p_mv=0.2, qrs_mv=2, t_mv=-0.4)
    beat = ecg.beats[1]
    assert (beat.p_ms, beat.pr_ms, beat.qrs_ms, beat.qt_ms) == pytest.approx((110, 240, 100, 520))
    assert between(ecg, beat.p_onset_t, beat.p_end_t)[:, 1].max() == pytest.approx(0.2, abs=0.002)
    assert between(ecg, beat.j_t, beat.t_end_t)[:, 1].min() == pytest.approx(-0.4, abs=0.002)
    assert ecg.lead("II").max() == pytest.approx(2, abs=0.03)
    assert np.argmax(ecg.lead("II")[1000:2000]) + 1000 == pytest.approx(1000 * beat.r_t, abs=1)


@pytest.mark.parametrize("axis_deg", [-120, -30, 0, 50, 110])
def test_the_net_areas_give_the_axes(axis_deg):
    ecg = clean(p_axis_deg=axis_deg, qrs_axis_deg=axis_deg + 10, t_axis_deg=axis_deg + 20)
    beat = ecg.beats[1]
    waves = ((beat.p_onset_t, beat.p_end_t), (beat.qrs_onset_t, beat.j_t), (beat.j_t, beat.t_end_t))
    areas = np.array([between(ecg, *wave).sum(axis=0) for wave in waves])
    measured = np.degrees(np.arctan2(areas[:, STANDARD_LEADS.index("aVF")], areas[:, 0]))
    assert measured == pytest.approx([axis_deg, axis_deg + 10, axis_deg + 20], abs=0.5)


def test_the_st_shift_stands_60_ms_after_j_in_the_leads_named():
    ecg = clean(st_mv={"II": 0.3, "V2": -0.1})
    levels = dict(zip(STANDARD_LEADS, ecg.samples_mv[round(1000 * ecg.beats[1].j_t) + 60], strict=True))
    assert [levels[lead] for lead in ("I", "II", "III", "V2")] == pytest.approx([0, 0.3, 0.3, -0.1])


def test_limb_leads_follow_einthoven_and_goldberger_even_in_noise():
    ecg = simulate(Segment(3, "vf", motion_mv=0.2, hum_mv=0.1, wander_mv=0.3), leads=STANDARD_LEADS)
    assert ecg.lead("I") + ecg.lead("III") == pytest.approx(ecg.lead("II"))
    assert ecg.lead("aVR") + ecg.lead("aVL") + ecg.lead("aVF") == pytest.approx(0)


@pytest.mark.parametrize("bpm", [10, 72, 300])
def test_beats_come_at_the_rate(bpm):
    assert np.diff(simulate(Segment(20, bpm=bpm), rate_hz=125).r_t) == pytest.approx(60 / bpm)


def test_a_ventricular_beat_is_compensated_and_an_atrial_one_is_not():
    ecg = clean(6, bpm=60, pattern="NVNSN")
    assert ecg.labels.startswith("NVNSN")
    assert np.diff(ecg.r_t)[:4] == pytest.approx([0.6, 1.4, 0.6, 1.1])
    assert ecg.beats[1].pr_ms is None


@pytest.mark.parametrize("rhythm", ["asystole", "p_only", "no_capture", "vf", "ventricular_flutter"])
def test_rhythms_without_beats(rhythm):
    ecg = simulate(Segment(3), Segment(5, rhythm), Segment(3), rate_hz=125)
    assert not any(3 < r_t < 8 for r_t in ecg.r_t)
    assert ecg.r_t[-1] > 9
    assert (np.abs(ecg.lead("II")[4 * 125 : 7 * 125]).max() > 0.1) == (rhythm != "asystole")


def test_af_is_irregular_and_has_no_p_waves():
    ecg = simulate(Segment(60, "af"), rate_hz=125)
    assert np.std(np.diff(ecg.r_t)) > 0.1
    assert all(beat.p_onset_t is None for beat in ecg.beats)


def test_a_lead_that_is_off_takes_its_derived_leads_along():
    ecg = simulate(Segment(1), Segment(1, off=("I",)), leads=("I", "II", "aVF", "V1"))
    assert np.isnan(ecg.samples_mv).sum(axis=0).tolist() == [500, 0, 500, 0]


def test_default_heights_fit_the_e8():
    segments = [Segment(9, pattern="NVNWNSP"), Segment(3, block="left"), Segment(9, "vt"), Segment(30, "vf")]
    assert np.abs(simulate(*segments, Segment(9, "af")).samples_mv).max() < E8_RANGE_MV


@settings(max_examples=15)
@given(st.lists(st.integers(0, 1500), min_size=1, max_size=8))
def test_samples_and_beats_do_not_depend_on_the_reads(counts):
    segments = (Segment(2.5, "af"), Segment(1, "vf", off=("V1",)))
    whole, pieces = Patient(*segments), Patient(*segments)
    read = [(pieces.read(count), pieces.beats) for count in counts]
    np.testing.assert_array_equal(np.concatenate([samples for samples, _ in read]), whole.read(sum(counts)))
    assert [beat for _, beats in read for beat in beats] == whole.beats


def test_memory_stays_flat():
    patient = Patient(Segment(5, bpm=150), Segment(2, "asystole"), rate_hz=125)
    patient.read(5000)
    tracemalloc.start()
    for _ in range(100):
        patient.read(1000)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 1_000_000


@pytest.mark.parametrize("options", [{"seconds": 0}, {"bpm": 0}, {"pattern": "NX"}, {"st_mv": {"III": 0.1}}])
def test_an_impossible_segment_is_refused(options):
    with pytest.raises(ValueError):
        Segment(**options)
