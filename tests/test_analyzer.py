import numpy as np
import pytest

import ecgd
from ecgd.simulator.patient import Segment, simulate
from tests.support.stream import beat_times


def lead_ii(*segments):
    ecg = simulate(*segments, rate_hz=250, leads=("II",))
    return ecg.lead("II"), ecg.r_t


def test_the_result_agrees_with_the_true_beats():
    samples_mv, r_t = lead_ii(Segment(60, bpm=66, variability=0.06))
    result = ecgd.ECGAnalyzer().analyze_signal(list(samples_mv))
    rr_ms = 1000 * np.diff(r_t)
    assert set(result) == {"bpm", "peaks", "rr_intervals", "hrv", "signal_quality"}
    assert result["peaks"] == pytest.approx(250 * r_t, abs=1)
    assert result["rr_intervals"] == pytest.approx(rr_ms, abs=1.5)
    assert result["bpm"] == pytest.approx(60000 / rr_ms.mean(), abs=0.05)
    assert result["hrv"]["sdnn"] == pytest.approx(rr_ms.std(ddof=1), abs=0.5)
    assert result["hrv"]["rmssd"] == pytest.approx(np.sqrt(np.mean(np.diff(rr_ms) ** 2)), abs=0.5)
    assert result["hrv"]["pnn50"] == pytest.approx(100 * np.mean(abs(np.diff(rr_ms)) > 50), abs=4)
    assert result["signal_quality"] > 0.9


def test_its_beats_are_the_daemons():
    ecg = simulate(Segment(30, pattern="NNV", motion_mv=0.15), rate_hz=360, leads=("V1", "V5"))
    peaks = ecgd.ECGAnalyzer(360).analyze_signal(ecg.samples_mv)["peaks"]
    assert peaks == np.rint(360 * beat_times(ecg.samples_mv, 360)).tolist()


@pytest.mark.parametrize("pattern", ["NNNNNV", "NNNNNS", "NNNNN."])
def test_ectopic_and_dropped_beats_stay_out_of_hrv(pattern):
    hrv = ecgd.ECGAnalyzer().analyze_signal(lead_ii(Segment(60, pattern=pattern))[0])["hrv"]
    assert hrv["sdnn"] < 2
    assert hrv["pnn50"] == 0


@pytest.mark.parametrize(
    "samples",
    [[], [0.3], np.zeros(2500), np.full(2500, np.nan), np.sin(2 * np.pi * 50 * np.arange(2500) / 250)],
    ids=["empty", "one sample", "flat", "missing", "hum"],
)
def test_no_beats_is_a_normal_result(samples):
    nothing = {"sdnn": None, "rmssd": None, "pnn50": None}
    expected = {"bpm": None, "peaks": [], "rr_intervals": [], "hrv": nothing, "signal_quality": 0.0}
    assert ecgd.ECGAnalyzer().analyze_signal(samples) == expected


def test_two_beats_give_no_rate():
    result = ecgd.ECGAnalyzer().analyze_signal(lead_ii(Segment(1.8))[0])
    assert (len(result["peaks"]), result["bpm"]) == (2, None)


def test_noise_has_a_poor_quality():
    assert ecgd.ECGAnalyzer().analyze_signal(np.random.default_rng(0).normal(0, 1, 5000))["signal_quality"] < 0.3


def test_a_wrong_unit_is_named():
    samples_mv, r_t = lead_ii(Segment(10))
    with pytest.warns(UserWarning, match="raw counts"):
        assert len(ecgd.ECGAnalyzer().analyze_signal(1430 * samples_mv + 8e6)["peaks"]) == len(r_t)
    with pytest.warns(UserWarning, match="volts"):
        assert not ecgd.ECGAnalyzer().analyze_signal(samples_mv / 1000)["peaks"]
    assert len(ecgd.ECGAnalyzer(counts_per_mv=0.001).analyze_signal(samples_mv / 1000)["peaks"]) == len(r_t)


@pytest.mark.parametrize("rate_hz", [50, 0, -250, 2000, float("nan")])
def test_an_unsupported_rate_is_refused(rate_hz):
    with pytest.raises(ecgd.InputError, match="125 to 1000 Hz"):
        ecgd.ECGAnalyzer(rate_hz)


@pytest.mark.parametrize(("samples", "cause"), [(["a"], "numbers"), (np.zeros((2, 2500)), "a row a sample")])
def test_wrong_samples_are_refused(samples, cause):
    with pytest.raises(ValueError, match=cause):
        ecgd.ECGAnalyzer().analyze_signal(samples)
