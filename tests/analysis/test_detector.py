import numpy as np
import pytest
from scipy import signal

from ecgd.analysis.stream import detect, open_stream
from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate
from tests.support.stream import beat_times, errors, run_stream, whole

ONE_LEAD = ("II",)
NONE = ([], [])


def mistakes(ecg, start_s=0.0, **limits):
    stop_s = len(ecg.samples_mv) / ecg.source.rate_hz - 0.1
    return errors(ecg.r_t, beat_times(ecg.samples_mv, ecg.source), start_s, stop_s, **limits)


@pytest.mark.parametrize("leads", [ONE_LEAD, ("V1", "V5"), INDEPENDENT_LEADS])
@pytest.mark.parametrize("bpm", [10, 30, 60, 120, 200, 250, 300])
def test_every_beat_is_found_from_the_first_on(leads, bpm):
    assert mistakes(simulate(Segment(25, bpm=bpm), leads=leads)) == NONE


@pytest.mark.parametrize("rate_hz", [125, 128, 200, 250, 333.3, 360, 500, 1000])
def test_marks_lie_on_the_r_peak_at_every_sample_rate(rate_hz):
    ecg = simulate(Segment(20, bpm=67, variability=0.05), rate_hz=rate_hz)
    error_ms = 1000 * (beat_times(ecg.samples_mv, ecg.source) - ecg.r_t)
    assert abs(error_ms).max() < 4
    assert error_ms.std() < 0.7


@pytest.mark.parametrize("lead", ["II", "aVR", "V1", "V3", "V6"])
def test_an_inverted_lead_gives_the_same_beats(lead):
    ecg = simulate(Segment(20, pattern="NNNV", motion_mv=0.03), leads=(lead,))
    np.testing.assert_array_equal(beat_times(-ecg.samples_mv, ecg.source), beat_times(ecg.samples_mv, ecg.source))
    assert mistakes(ecg, within_s=0.1) == NONE


def test_the_mark_does_not_hop_between_an_r_and_an_s_of_one_height():
    t = np.arange(30 * 500) / 500
    phase_s, sway = t % 0.8, 0.1 * np.sin(2 * np.pi * t / 4.1)
    samples_mv = (1 + sway) * np.exp(-(((phase_s - 0.3) / 0.012) ** 2)) - np.exp(-(((phase_s - 0.34) / 0.012) ** 2))
    assert np.ptp(np.diff(beat_times(samples_mv))) < 0.002


def test_the_interval_stays_true_when_the_mark_moves_to_another_lead():
    ecg = simulate(Segment(10), Segment(10, off=("II",)), Segment(10), leads=("II", "V1"))
    ecg.samples_mv[:, 1] = np.roll(ecg.samples_mv[:, 1], 12)
    _, beats = run_stream(ecg.samples_mv, ecg.source)
    assert np.ptp(np.diff([beat.r_t for beat in beats])) > 0.01
    assert [beat.rr_ms for beat in beats[1:]].count(pytest.approx(60000 / 72, abs=1)) >= len(beats) - 2


@pytest.mark.parametrize("leads", [ONE_LEAD, INDEPENDENT_LEADS])
@pytest.mark.parametrize("coupling_ms", [270, 320])
def test_a_ventricular_beat_on_the_t_wave_is_found(leads, coupling_ms):
    ecg = simulate(Segment(10), Segment(20, pattern="NNNNVNNNNW", coupling_ms=coupling_ms), leads=leads)
    assert mistakes(ecg, within_s=0.1) == NONE


@pytest.mark.parametrize("t_mv", [1.2, 1.5, -1.2])
def test_a_t_wave_taller_than_the_r_wave_is_not_counted(t_mv):
    assert mistakes(simulate(Segment(20, bpm=70, t_mv=t_mv), leads=ONE_LEAD)) == NONE


@pytest.mark.parametrize("leads", [ONE_LEAD, INDEPENDENT_LEADS])
@pytest.mark.parametrize(
    "segment",
    [
        Segment(30, "asystole", noise_mv=0),
        Segment(30, "asystole", noise_mv=0.03, wander_mv=0.5),
        Segment(30, "asystole", hum_mv=1.0),
        Segment(30, "asystole", hum_mv=0.5, hum_hz=60.3),
        Segment(30, "p_only", p_mv=0.25),
        Segment(30, "no_capture", spike_mv=5),
    ],
    ids=["flat", "low noise", "hum at 50", "hum at 60", "P waves", "spikes"],
)
def test_no_beat_is_invented_before_or_after_a_rhythm(segment, leads):
    assert mistakes(simulate(segment, Segment(10), segment, leads=leads)) == NONE


@pytest.mark.parametrize("p_mv", [0.18, 0.25, 0.3])
@pytest.mark.parametrize(("p_ms", "bpm"), [(80, 130), (100, 50), (120, 75)])
@pytest.mark.parametrize("before_s", [0.1, 10])
def test_tall_p_waves_alone_are_not_counted(p_mv, p_ms, bpm, before_s):
    waves = {"p_mv": p_mv, "p_ms": p_ms, "bpm": bpm}
    before = Segment(before_s, "sinus" if before_s > 1 else "asystole", **waves)
    assert mistakes(simulate(before, Segment(30, "p_only", **waves), leads=ONE_LEAD)) == NONE


def hump_mv(seconds, at_s, height_mv, width_ms):
    """A Gaussian wave at each time, at 500 Hz. The width is at half its height."""
    t = np.arange(round(seconds * 500))[:, None] / 500
    return height_mv * np.exp(-0.5 * ((t - at_s) / (width_ms / 2355)) ** 2).sum(axis=1)


def spikes_mv(seconds, at_s, height_mv, corner_hz, overshoot=0.0):
    """Pulses of 1 ms behind a front end's low-pass, at 500 Hz."""
    fine = np.zeros(seconds * 8000)
    fine[np.round(at_s * 8000).astype(int)] = height_mv
    fine = signal.fftconvolve(fine, np.r_[np.ones(8), -overshoot * np.exp(-np.arange(2000) / 240)])[: len(fine)]
    return signal.sosfilt(signal.butter(2, corner_hz, fs=8000, output="sos"), fine)[::16]


@pytest.mark.parametrize("p_mv", [0.3, 0.4])
def test_the_patients_own_tall_p_waves_are_not_counted(p_mv):
    waves = {"p_mv": p_mv, "qrs_mv": 1.6, "bpm": 85}
    assert mistakes(simulate(Segment(15, **waves), Segment(40, "p_only", **waves), leads=ONE_LEAD)) == NONE


@pytest.mark.parametrize("t_mv", [0.8, 1.2])
def test_peaked_t_waves_do_not_double_a_slow_rate_from_the_start(t_mv):
    ecg = simulate(Segment(40, bpm=35, p_mv=0, t_mv=0.1), leads=ONE_LEAD)
    ecg.samples_mv[:, 0] += hump_mv(40, ecg.r_t + 0.33, t_mv, 100)
    assert mistakes(ecg) == NONE


def test_a_small_broad_escape_is_counted_among_p_waves():
    ecg = simulate(Segment(15, qrs_mv=1.5), Segment(30, "p_only", bpm=88), leads=ONE_LEAD)
    escapes_s = np.arange(16.5, 44, 60 / 36)
    ecg.samples_mv[:, 0] += hump_mv(45, escapes_s, -0.5, 85) + hump_mv(45, escapes_s + 0.32, 0.15, 140)
    assert errors([*ecg.r_t, *escapes_s], beat_times(ecg.samples_mv, ecg.source), within_s=0.1) == NONE


def test_small_beats_between_tall_ectopic_ones_are_counted():
    ecg = simulate(Segment(30, bpm=40, qrs_mv=0.3, t_mv=0.1, p_mv=0.06), leads=ONE_LEAD)
    ectopic_s = ecg.r_t[:-1] + 0.55
    ecg.samples_mv[:, 0] += hump_mv(30, ectopic_s, 1.8, 70) + hump_mv(30, ectopic_s + 0.26, -0.6, 130)
    assert errors([*ecg.r_t, *ectopic_s], beat_times(ecg.samples_mv, ecg.source), 3, 29, within_s=0.1) == NONE


def test_a_low_voltage_ecg_is_counted():
    assert mistakes(simulate(Segment(25, qrs_mv=0.16, t_mv=0.07, p_mv=0.03), leads=ONE_LEAD), start_s=3) == NONE


@pytest.mark.parametrize(("corner_hz", "overshoot"), [(40, 0), (150, 0.1), (40, 0.05)])
@pytest.mark.parametrize("spike_mv", [3, -12])
def test_widened_and_overshooting_spikes_are_not_counted_once_capture_is_lost(spike_mv, corner_hz, overshoot):
    at_s = np.arange(0.5, 39, 60 / 70)
    captured_s = at_s[at_s < 15] + 0.09
    samples_mv = spikes_mv(40, at_s, spike_mv, corner_hz, overshoot) + np.random.default_rng(0).normal(0, 0.004, 20000)
    samples_mv += hump_mv(40, captured_s, -1.2, 75) + hump_mv(40, captured_s + 0.28, 0.4, 130)
    assert errors(captured_s, beat_times(samples_mv), within_s=0.12) == NONE


@pytest.mark.parametrize("rate_hz", [250, 500, 1000])
@pytest.mark.parametrize("leads", [ONE_LEAD, INDEPENDENT_LEADS])
def test_a_newborns_narrow_qrs_is_not_cut_out_as_a_spike(leads, rate_hz):
    ecg = simulate(Segment(15, bpm=150, qrs_ms=35, qrs_mv=2), leads=leads, rate_hz=rate_hz)
    stream, beats = run_stream(ecg.samples_mv, ecg.source)
    assert not whole(stream, stream.pace).any()
    assert errors(ecg.r_t, [beat.r_t for beat in beats], stop_s=14.9) == NONE


def test_the_first_intervals_are_true_wherever_in_the_cycle_the_signal_begins():
    ecg = simulate(Segment(8, bpm=60, hum_mv=0.1, wander_mv=0.1))
    for start in range(0, 500, 5):
        intervals_ms = [beat.rr_ms for beat in run_stream(ecg.samples_mv[start:], ecg.source)[1] if beat.rr_ms]
        assert intervals_ms == pytest.approx([1000] * len(intervals_ms), abs=12)
        assert len(intervals_ms) >= 5


def test_no_interval_spans_a_gap_that_hid_a_beat():
    ecg = simulate(Segment(20), leads=ONE_LEAD)
    ecg.samples_mv[round(ecg.r_t[10] * 500) - 15 :][:30] = np.nan
    assert max(beat.rr_ms or 0 for beat in run_stream(ecg.samples_mv, ecg.source)[1]) < 900


@pytest.mark.parametrize("filler", [0.0, np.nan, np.inf, 1e300])
def test_a_long_dropout_harms_no_later_beat(filler):
    ecg = simulate(Segment(40), leads=ONE_LEAD)
    ecg.samples_mv[5100:10050] = filler
    _, beats = run_stream(ecg.samples_mv, ecg.source)
    assert errors(ecg.r_t[(ecg.r_t < 10.2) | (ecg.r_t > 20.1)], [beat.r_t for beat in beats]) == NONE
    spanning = next(beat for beat in beats if beat.r_t > 20)
    assert (spanning.rr_ms is None) == (filler != 0)


def test_single_missing_samples_change_nothing():
    ecg = simulate(Segment(20), leads=ONE_LEAD)
    ecg.samples_mv[::97] = np.nan
    stream, beats = run_stream(ecg.samples_mv, ecg.source)
    assert [beat.rr_ms for beat in beats[1:]] == pytest.approx(1000 * np.diff(ecg.r_t), abs=3)
    assert np.isfinite(stream.measurement).all()


@pytest.mark.parametrize("before_s", [0.1, 15])
@pytest.mark.parametrize("noise_s", [3, 120])
def test_beats_are_found_again_soon_after_heavy_noise(before_s, noise_s):
    ecg = simulate(Segment(before_s), Segment(noise_s, motion_mv=4, noise_mv=1), Segment(15), leads=ONE_LEAD)
    assert mistakes(ecg, start_s=before_s + noise_s + 2) == NONE


@pytest.mark.parametrize(("first_mv", "then_mv"), [(3, 0.5), (0.5, 3)])
def test_a_sudden_change_of_amplitude_costs_at_most_one_beat(first_mv, then_mv):
    segments = (Segment(15, qrs_mv=mv, t_mv=0.3 * mv, p_mv=0.1 * mv) for mv in (first_mv, then_mv))
    missed, false = mistakes(simulate(*segments, leads=ONE_LEAD))
    assert len(missed + false) <= 1


@pytest.mark.parametrize("trouble", [{"off": ("II",)}, {"motion_mv": 1.0, "noisy_leads": ("II",)}])
def test_detection_carries_on_without_lead_ii(trouble):
    assert mistakes(simulate(Segment(10), Segment(20, **trouble), Segment(10))) == NONE


def test_artefact_in_one_lead_makes_no_beats_in_asystole():
    ecg = simulate(Segment(10), Segment(20, "asystole", motion_mv=0.5, noisy_leads=("II",)))
    assert mistakes(ecg) == NONE


@pytest.mark.parametrize("rhythm", ["vt", "af", "atrial_flutter", "paced"])
def test_other_rhythms_are_counted(rhythm):
    ecg = simulate(Segment(10), Segment(20, rhythm), leads=("II", "V1"))
    expected = sum(ecg.r_t > 10)
    assert expected - 2 <= sum(beat_times(ecg.samples_mv, ecg.source) > 10) <= expected


@pytest.mark.parametrize("leads", [ONE_LEAD, ("II", "V1"), INDEPENDENT_LEADS])
def test_ventricular_flutter_is_counted_at_its_full_rate(leads):
    ecg = simulate(Segment(10), Segment(20, "ventricular_flutter"), leads=leads)
    assert sum(beat_times(ecg.samples_mv, ecg.source) > 14) >= 0.95 * 270 * 16 / 60 - 2


def test_a_noisy_lead_is_named_and_then_cleared():
    ecg = simulate(Segment(10), Segment(10, motion_mv=0.8, noisy_leads=("V2",)), Segment(10), leads=("II", "V2"))
    stream = open_stream(ecg.source)
    states = [(stream.noisy_leads, stream.quality) for _ in detect(stream, ecg.samples_mv)]
    assert [states[tick][0] for tick in (95, 150, 195, 250)] == [0, 0b10, 0b10, 0]
    assert min(quality for _, quality in states[30:]) > 0.9


def test_counters_pass_2_to_the_32():
    ecg = simulate(Segment(20), rate_hz=1000)
    first_tick = (2**32 - 10_000) // 100
    for tick in (first_tick, 4 * first_tick):
        stream, beats = run_stream(ecg.samples_mv, ecg.source, first_tick=tick)
        assert stream.end_sample > 2**32
        np.testing.assert_allclose([beat.r_t - tick / 10 for beat in beats], ecg.r_t, atol=0.003)


@pytest.mark.parametrize(("record", "span_s", "least_beats"), [("207", (1545, 1635), 300), ("104", (0, 1805), 2220)])
def test_flutter_is_no_calm_rhythm_and_paced_beats_are_found(database, record, span_s, least_beats):
    wfdb = pytest.importorskip("wfdb")
    found_t = beat_times(wfdb.rdrecord(str(database("mitdb") / record)).p_signal, 360)
    assert least_beats <= sum((found_t > span_s[0]) & (found_t < span_s[1])) < 1.6 * least_beats
