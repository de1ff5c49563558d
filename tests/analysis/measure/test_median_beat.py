"""Which beats go into the median, and when there is one."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgd._core.median import MAX_BEATS, R_ROW, ROWS, BeatStack
from ecgd.analysis.beat import Beat
from ecgd.analysis.measure.measurer import Measurer
from ecgd.analysis.stream import detect, open_stream
from ecgd.config.measure import MeasureSettings
from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate
from tests.support.measure import INTERVALS, errors_ms, final, last_live, measured, messages

EXACT = pytest.approx(dict.fromkeys(INTERVALS, 0), abs=5)


def without_labels(ecg, final=False):
    """Measures as if the labeller had called every beat normal."""
    stream = open_stream(ecg.source)
    measurer = Measurer(stream, ecg.source, MeasureSettings())
    for beats in detect(stream, ecg.samples_mv):
        for beat in beats:
            beat.label, beat.dominant = "N", True
            measurer.add(beat)
    return measurer.measure("sinus", final), measurer.median_beat()


def distances_s(times_s, others_s):
    return np.abs(np.subtract.outer(times_s, others_s)).min(axis=1)


def stacked(stack, times_s, end_sample, high_pass_hz=()):
    for time_s in times_s:
        stack.add(Beat(time_s, None, 0xFFF, 1, "N"))
    assert stack.choose(0, end_sample, False) == len(times_s)
    assert stack.take(2, high_pass_hz) == len(times_s)
    return stack


@pytest.mark.parametrize("first_row", [500, 12_000], ids=["at the start", "round the end of the ring"])
@pytest.mark.parametrize("count", range(2, MAX_BEATS + 1))
def test_the_compiled_median_is_numpys(count, first_row):
    signal = np.random.default_rng(count).normal(size=(32768, 3)).astype(np.float32)
    rows = first_row + 1000 * np.arange(count)
    for row in rows:
        signal[row - 110 : row + 110] = 0  # where each beat's level is read, and its QRS is aligned
        signal[row - 10 : row + 11] = np.hanning(21)[:, None]
    flags = np.zeros(len(signal), np.uint16)
    stack = stacked(BeatStack(signal, flags, flags, 500), rows / 500, rows[-1] + 500)
    expected = np.median([signal[row - R_ROW :][:ROWS] for row in rows], axis=0)
    assert stack.samples_mv == pytest.approx(expected.T, abs=1e-3)


@pytest.mark.parametrize("rate_hz", [125, 360, 500, 2000])
def test_a_signal_at_any_rate_is_read_at_500_hz_round_the_end_of_its_ring(rate_hz):
    def wave_mv(time_s):
        return np.sin(np.pi * time_s) ** 20

    length = 1 << (8 * rate_hz).bit_length()
    samples = np.arange(length // 2, length * 3 // 2)
    ring, flags = np.zeros((length, 1), np.float32), np.zeros(length, np.uint16)
    ring[samples % length, 0] = wave_mv(samples / rate_hz)
    stack = BeatStack(ring, flags, flags, rate_hz)
    for second in range(-1, 2):
        stack.add(Beat(length // rate_hz + second + 0.5, 1000, 1, 1, "N"))
    assert (stack.choose(samples[0], samples[-1], False), stack.take(2, ())) == (3, 3)
    expected_mv = wave_mv(0.5 + (np.arange(ROWS) - R_ROW) / 500)
    assert stack.samples_mv[0] - stack.samples_mv[0, 0] == pytest.approx(expected_mv - expected_mv[0], abs=2e-3)


@pytest.mark.parametrize("bpm", [40, 72, 150])
def test_the_first_result_comes_with_the_eighth_beat_and_then_each_2_s(bpm):
    ecg = simulate(Segment(7 + 12 * 60 / bpm, bpm=bpm))
    live = messages(ecg.samples_mv, ecg.source)[:-1]
    eighth = messages(ecg.samples_mv, ecg.source, "beat")[7]
    assert live[0].t == eighth.t
    assert (live[0].body["beats"], live[-1].body["beats"]) == (8, 12)
    assert np.diff([m.t for m in live]) == pytest.approx(2)


def test_beats_align_more_finely_than_they_are_sampled():
    ecg = simulate(Segment(14, bpm=71, variability=0.05), rate_hz=250)
    _, median = without_labels(ecg)
    assert np.ptp(np.subtract(median.beat_times_s, ecg.r_t[distances_s(ecg.r_t, median.beat_times_s) < 0.1])) < 0.0005
    assert (median.times_ms[0], median.times_ms[-1]) == (-400, 900)


@pytest.mark.parametrize("pattern", ["NV", "NNV", "NNNVW", "NNS"])
def test_ectopic_beats_stay_out(pattern):
    ecg = simulate(Segment(30, pattern=pattern))
    assert errors_ms(last_live(ecg), ecg.beats[0]) == EXACT


def test_beats_of_another_shape_stay_out_whatever_their_label():
    ecg = simulate(Segment(20, pattern="NNV"))
    _, median = without_labels(ecg)
    assert distances_s(median.beat_times_s, [b.r_t for b in ecg.beats if b.label == "N"]).max() < 0.02


def test_a_short_bigeminy_is_measured_on_its_timely_beats_whatever_their_label():
    ecg = simulate(Segment(9.8, pattern="VN"))
    assert without_labels(ecg, final=True)[0]["qrs_ms"] == pytest.approx(90, abs=5)


def test_a_noisy_beat_stays_out():
    ecg = simulate(Segment(14))
    spoilt_s = ecg.r_t[-4]
    start = round(500 * (spoilt_s + 0.12))
    ecg.samples_mv[start : start + 120] += 0.6 * np.sin(np.linspace(0, 2 * np.pi, 120))[:, None]
    _, median = without_labels(ecg)
    assert distances_s([spoilt_s], median.beat_times_s) > 0.5


@pytest.mark.parametrize("rate_hz", [250, 500, 1000])
def test_the_end_of_a_file_is_measured_from_three_beats_with_those_at_its_edges(rate_hz):
    ecg = simulate(Segment(3, bpm=60), rate_hz=rate_hz)
    (message,) = messages(ecg.samples_mv[round(0.15 * rate_hz) : round(2.65 * rate_hz)], ecg.source)
    assert (message.body["final"], message.body["beats"], message.body["flags"]) == (True, 3, ["few_beats"])
    assert errors_ms(message.body, ecg.beats[0]) == EXACT


def test_two_beats_are_too_few():
    body = final(simulate(Segment(2.2, bpm=60)))
    assert (body["qrs_ms"], body["reasons"]["qrs_ms"], body["beats"]) == (None, "too_few_beats", 0)


@pytest.mark.parametrize(
    ("after", "reason"),
    [
        (Segment(10, "asystole"), "rhythm"),
        (Segment(12, "vf"), "rhythm"),
        (Segment(10, "vt"), "rhythm"),
        (Segment(3, off=INDEPENDENT_LEADS), "lead_off"),
    ],
    ids=["asystole", "vf", "vt", "leads off"],
)
def test_old_values_do_not_outlive_their_beats(after, reason):
    body = measured(Segment(16), after)
    assert {body[key] for key in INTERVALS} | set(body["st_mv"].values()) == {None}
    assert {body["reasons"][key] for key in INTERVALS} == {reason}


def test_a_station_is_told_when_there_has_never_been_anything_to_measure():
    assert measured(Segment(33, off=INDEPENDENT_LEADS))["reasons"]["qt_ms"] == "lead_off"


def test_a_lasting_change_of_shape_is_followed():
    assert measured(Segment(20), Segment(60, block="left"))["qrs_ms"] == pytest.approx(150, abs=5)


@settings(max_examples=40)
@given(
    st.lists(
        st.builds(
            Segment,
            seconds=st.floats(1, 12),
            rhythm=st.sampled_from(["sinus", "sinus", "af", "atrial_flutter", "paced", "vt", "vf", "asystole"]),
            bpm=st.floats(15, 300),
            t_mv=st.floats(-1, 1),
            qrs_mv=st.floats(0.1, 5),
            motion_mv=st.sampled_from([0, 0, 0.1, 1]),
            off=st.sampled_from([(), (), ("II",), INDEPENDENT_LEADS]),
        ),
        min_size=1,
        max_size=3,
    ),
    st.sampled_from([125, 360, 1000]),
    st.sampled_from([("II",), ("I", "II"), INDEPENDENT_LEADS]),
)
def test_on_any_signal_each_value_is_finite_or_null_with_a_reason(segments, rate_hz, leads):
    ecg = simulate(*segments, rate_hz=rate_hz, leads=leads)
    for message in messages(ecg.samples_mv, ecg.source):
        body = message.body
        json.dumps(body, allow_nan=False)
        nulls = {key for key, value in body.items() if value is None} - {"baseline"}
        assert set(body["reasons"]) == nulls | {f"st_mv.{lead}" for lead, mv in body["st_mv"].items() if mv is None}
        assert all(body[key] is None or body[key] > 0 for key in INTERVALS)


def test_a_wide_complex_that_swings_with_breathing_is_not_taken_for_noise():
    ecg = simulate(Segment(16, block="left", qrs_ms=190, qrs_mv=3))
    ecg.samples_mv[:] *= 1 + 0.15 * np.sin(2 * np.pi * 0.25 * np.arange(len(ecg.samples_mv)) / 500)[:, None]
    stream = open_stream(ecg.source)
    for _ in detect(stream, ecg.samples_mv):
        pass
    stack = BeatStack(stream.measurement, stream.invalid, stream.clipped, 500)
    # R is put late in the complex, as on the nadir of a paced beat.
    assert max(stacked(stack, ecg.r_t[-14:-2] + 0.05, stream.end_sample).noise_mv) < 0.025
