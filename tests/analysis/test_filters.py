import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from ecgd.analysis import design
from ecgd.analysis.stream import detect, open_stream
from ecgd.config.signal import FilterSettings
from ecgd.simulator.patient import Segment, simulate
from ecgd.source import STANDARD_LEADS, Source
from tests.support.stream import run_stream, whole

RATES_HZ = [125, 128, 250, 360, 500, 333.3, 1000]
NO_MAINS = FilterSettings(mains="off")


def smooth_noise(rate_hz, leads, seconds=6):
    """Too smooth to hold a pacing spike, and on a large offset."""
    noise = np.random.default_rng(1).normal(0, 0.2, (round(seconds * rate_hz), leads))
    return signal.sosfilt(signal.butter(2, 25, fs=rate_hz, output="sos"), noise, axis=0) + 250


def settled(sections, samples):
    start = signal.sosfilt_zi(sections)[:, :, None] * samples[0]
    return signal.sosfilt(sections, samples, axis=0, zi=start)[0]


@given(st.floats(125, 1000), st.floats(0.05, 5), st.floats(15, 55))
def test_designs_are_scipys(rate_hz, low_hz, high_hz):
    at_hz = np.geomspace(0.02, rate_hz / 2.05, 40)
    for ours, theirs in [
        (design.band_pass(4, low_hz, high_hz, rate_hz), (4, (low_hz, high_hz), "band")),
        (design.band_pass(2, 5, 15, rate_hz), (2, (5, 15), "band")),
        (design.low_pass(4, high_hz, rate_hz), (4, high_hz, "low")),
        (design.high_pass(1, low_hz, rate_hz), (1, low_hz, "high")),
        (design.high_pass(2, low_hz, rate_hz), (2, low_hz, "high")),
    ]:
        expected = signal.sosfreqz(signal.butter(*theirs, fs=rate_hz, output="sos"), at_hz, fs=rate_hz)[1]
        np.testing.assert_allclose(signal.sosfreqz(np.array(ours), at_hz, fs=rate_hz)[1], expected, atol=1e-6)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("leads", [1, 2, 5, 12])
def test_channels_match_scipy_and_start_settled(rate_hz, leads):
    samples_mv = smooth_noise(rate_hz, leads)
    stream, _ = run_stream(samples_mv, rate_hz, NO_MAINS)
    display = signal.butter(4, (0.5, 40), "band", fs=rate_hz, output="sos")
    measurement = np.vstack(
        [
            signal.butter(1, 0.05, "high", fs=rate_hz, output="sos"),
            signal.butter(4, min(150, 0.4 * rate_hz), fs=rate_hz, output="sos"),
        ]
    )
    np.testing.assert_allclose(whole(stream, stream.display), settled(display, samples_mv), atol=1e-5)
    np.testing.assert_allclose(whole(stream, stream.measurement), settled(measurement, samples_mv), atol=1e-5)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_the_analysis_ring_has_one_rate_and_no_delay(rate_hz):
    stream, _ = run_stream(np.sin(2 * np.pi * 14 * np.arange(8 * rate_hz) / rate_hz), rate_hz)
    rows = np.arange(1000, 1750)
    response = 2j * np.mean(stream.analysis[rows, 0] * np.exp(-2j * np.pi * 14 * rows / 250))
    assert abs(response) == pytest.approx(1, abs=0.01)
    assert abs(np.angle(response)) / (2 * np.pi * 14) < 0.002


@pytest.mark.parametrize("rate_hz", [250, 500, 1000])
def test_a_3_mv_pulse_of_100_ms_leaves_at_most_100_uv(rate_hz):
    pulse_mv = np.zeros(6 * rate_hz)
    pulse_mv[3 * rate_hz : round(3.1 * rate_hz)] = 3
    stream, _ = run_stream(pulse_mv, rate_hz)
    after_mv = whole(stream, stream.measurement)[round(3.2 * rate_hz) :]
    assert 0.085 < abs(after_mv).max() <= 0.1


def test_limb_leads_are_derived_and_go_off_with_their_source():
    ecg = simulate(Segment(5), Segment(3, off=("I",)), leads=STANDARD_LEADS)
    measured, _ = run_stream(ecg.samples_mv, ecg.source)
    derived, _ = run_stream(ecg.samples_mv[:, [1, 0]], Source(500, ("II", "I")))
    assert derived.leads == STANDARD_LEADS[:6]
    np.testing.assert_allclose(whole(derived, derived.display), whole(measured, measured.display)[:, :6], atol=0.003)
    assert derived.off_leads == 0b111101


def test_a_lead_that_comes_back_with_another_offset_makes_no_step():
    ecg = simulate(Segment(4), Segment(2, off=("II",)), Segment(4, offset_mv=80), leads=("II",))
    stream, _ = run_stream(ecg.samples_mv, ecg.source)
    display_mv = whole(stream, stream.display)[:, 0]
    assert abs(display_mv).max() < 1.5
    assert not display_mv[2000:3000].any()
    assert np.flatnonzero(whole(stream, stream.invalid)).tolist() == list(range(2000, 3000))


def test_clipping_is_marked_in_the_lead_and_those_derived_from_it():
    samples_mv = np.zeros((1000, 3))
    samples_mv[700, 1] = 1.43
    stream, _ = run_stream(samples_mv, Source(500, ("I", "II", "V1"), ((-1.43, 1.43),) * 3))
    assert stream.unusable_leads(1.3, 1.5) == 0b0111110
    assert stream.unusable_leads(0.2, 1.3) == 0


@pytest.mark.parametrize("rate_hz", [125, 250, 360, 500, 1000])
@pytest.mark.parametrize("hum_hz", [50, 60, 49.7, 60.4])
def test_hum_is_found_and_removed_without_ringing(rate_hz, hum_hz):
    clean, humming = (
        simulate(Segment(12, hum_mv=hum_mv, hum_hz=hum_hz), rate_hz=rate_hz, leads=("II", "V2")) for hum_mv in (0, 0.5)
    )
    reference, _ = run_stream(clean.samples_mv, clean.source, NO_MAINS)
    stream = open_stream(humming.source)
    list(detect(stream, humming.samples_mv))
    left_mv = whole(stream, stream.measurement) - whole(reference, reference.measurement)[: stream.end_sample]
    assert stream.mains_hz == round(hum_hz, -1)
    # The slope shows hum and ringing, and not the settling of the high-pass.
    assert abs(signal.detrend(left_mv[8 * rate_hz :], axis=0)).max() < 0.015


def test_a_signal_without_hum_is_left_alone():
    ecg = simulate(Segment(10, bpm=100))
    automatic, off = (run_stream(ecg.samples_mv, ecg.source, filters)[0] for filters in (FilterSettings(), NO_MAINS))
    assert abs(whole(automatic, automatic.measurement) - whole(off, off.measurement)).max() < 0.004


@pytest.mark.parametrize("rate_hz", [250, 500, 1000])
def test_pacing_spikes_are_marked_and_taken_out(rate_hz):
    samples_mv = np.zeros(4 * rate_hz)
    samples_mv[[rate_hz, 2 * rate_hz, 2 * rate_hz + 1]] = 2, -50, -50
    stream, beats = run_stream(samples_mv, rate_hz)
    assert np.flatnonzero(whole(stream, stream.pace)).tolist() == [rate_hz, 2 * rate_hz]
    assert abs(whole(stream, stream.measurement)).max() < 0.001
    assert not beats


def test_a_flat_line_leaves_no_subnormal_numbers():
    stream = open_stream(Source(500, ("I", "II")))
    list(detect(stream, np.vstack([smooth_noise(500, 2), np.full((300 * 500, 2), 250)])))
    for ring in (stream.display, stream.measurement, stream.analysis):
        assert ((ring == 0) | (abs(ring) > 1e-10)).all()
