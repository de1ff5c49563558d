"""What is counted as a beat, after the pattern of IEC 60601-2-27."""

import numpy as np
import pytest

from ecgd.simulator.patient import Segment
from tests.support.bench import beat_times_s, complexes, monitor, monitor_patient, pulses, times_s

SECONDS = 20
AT_80 = beat_times_s((SECONDS, 80))[0]
BEFORE_ARREST = AT_80[AT_80 < 10]


def assert_counted(outcome, r_t, bpm):
    """After the 2 s of learning: every beat once and nothing else, and the rate within 1 bpm."""
    found, wanted = (times[(times > 2.08) & (times < SECONDS - 1.27)] for times in (outcome.r_t, r_t))
    assert found == pytest.approx(wanted, abs=0.05)
    assert outcome.rates(from_s=10) <= {bpm - 1, bpm, bpm + 1}
    assert not outcome.alarms & {"asystole", "vf", "noise"}


@pytest.mark.parametrize("bpm", [30, 80, 200])
@pytest.mark.parametrize("qrs_ms", [40, 70, 120])
@pytest.mark.parametrize("qrs_mv", [0.5, -0.5, 2, 5])
def test_qrs_is_counted(qrs_mv, qrs_ms, bpm):
    r_t, _ = beat_times_s((SECONDS, bpm))
    outcome = monitor(complexes(r_t, SECONDS, qrs_mv=qrs_mv, qrs_ms=qrs_ms))
    assert_counted(outcome, r_t, bpm)
    assert "vt" not in outcome.alarms or (qrs_ms, bpm) == (120, 200)  # which is a broad-complex tachycardia


@pytest.mark.parametrize("bpm", [250, 300])
def test_the_top_of_the_range_is_counted(bpm):
    r_t, _ = beat_times_s((SECONDS, bpm))
    assert_counted(monitor(complexes(r_t, SECONDS, qrs_ms=60)), r_t, bpm)


@pytest.mark.parametrize("qrs_ms", [40, 70, 120])
def test_150_microvolts_is_not_counted(qrs_ms):
    outcome = monitor(complexes(AT_80, SECONDS, qrs_mv=0.15, qrs_ms=qrs_ms))
    assert len(outcome.r_t) == 0
    assert outcome.raised_s("asystole") <= 5


@pytest.mark.parametrize("t_mv", [0.4, 0.8, 1.0, 1.2])
def test_a_tall_t_wave_is_not_counted(t_mv):
    assert_counted(monitor(complexes(AT_80, SECONDS, t_mv=t_mv)), AT_80, 80)


@pytest.mark.parametrize("hz", [50, 60])
def test_hum_changes_nothing(hz):
    hum_mv = 0.5 * np.sin(2 * np.pi * hz * times_s(SECONDS))
    assert_counted(monitor(complexes(AT_80, SECONDS) + hum_mv), AT_80, 80)


def test_drift_changes_nothing():
    drift_mv = 8 * abs(times_s(SECONDS) / 10 % 1 - 0.5)
    assert_counted(monitor(complexes(AT_80, SECONDS, qrs_mv=0.5) + drift_mv), AT_80, 80)


@pytest.mark.parametrize("doubled", [False, True])
@pytest.mark.parametrize("spike_mv", [2, -2, 20, 700])
def test_pacing_spikes_without_capture_give_asystole(spike_mv, doubled):
    spikes_s = np.concatenate([AT_80 - 0.06, AT_80 - 0.21]) if doubled else AT_80 - 0.06
    outcome = monitor(complexes(BEFORE_ARREST, SECONDS) + pulses(spikes_s, SECONDS, spike_mv, 2))
    assert outcome.r_t == pytest.approx(BEFORE_ARREST, abs=0.05)
    assert 3.95 <= outcome.raised_s("asystole") - BEFORE_ARREST[-1] <= 5
    assert not outcome.events("asystole", "ended")


@pytest.mark.parametrize("leads", [("II",), ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")])
@pytest.mark.parametrize(("rhythm", "p_mv"), [("p_only", 0.15), ("p_only", 0.25), ("no_capture", 0.15)])
def test_standstill_of_the_ventricles_gives_asystole(rhythm, p_mv, leads):
    before = Segment(10, "paced" if rhythm == "no_capture" else "sinus", p_mv=p_mv)
    outcome = monitor_patient(before, Segment(30, rhythm, p_mv=p_mv), leads=leads)
    assert outcome.r_t[-1] < 10
    assert outcome.raised_s("asystole") <= 15
    assert not outcome.events("asystole", "ended")
