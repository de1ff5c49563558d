from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgd._core.waveform import WaveformCutter
from ecgd.analysis.patient import PatientAnalysis
from ecgd.analysis.stream import detect, open_stream
from ecgd.config.settings import Settings
from ecgd.config.signal import WaveformSettings
from ecgd.engine import Engine
from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate


def start(ecg, chosen=None, **options):
    return Engine(ecg.source, chosen or Settings(), stream_id="test", **options)


def run(ecg, **options):
    engine = start(ecg, **options)
    return engine.feed(ecg.samples_mv) + engine.finish()


def bodies(messages, topic, start_s=0.0, stop_s=np.inf):
    return [message.body for message in messages if message.topic == topic and start_s <= message.t < stop_s]


def raised(messages):
    return {m.body["name"]: m.t for m in reversed(messages) if m.topic == "alarm" and m.body["event"] == "raised"}


@cache
def eventful(rate_hz):
    segments = (
        Segment(12, pattern="NNNV", hum_mv=0.2),
        Segment(3, off=("II",)),
        Segment(6, "vt"),
        Segment(6, "asystole"),
    )
    ecg = simulate(*segments, rate_hz=rate_hz, leads=("I", "II", "V1"))
    return ecg, run(ecg)


@settings(max_examples=15)
@given(st.sampled_from([128, 333.3, 500]), st.lists(st.integers(0, 900), min_size=1, max_size=12))
def test_messages_do_not_depend_on_the_blocks(rate_hz, sizes):
    ecg, expected = eventful(rate_hz)
    engine, cuts = start(ecg), np.cumsum(np.resize([*sizes, 1], len(ecg.samples_mv)))
    blocks = np.split(ecg.samples_mv, cuts[cuts < len(ecg.samples_mv)])
    assert [message for block in blocks for message in engine.feed(block)] + engine.finish() == expected


@pytest.mark.parametrize("topics", [("beat", "alarm"), ("rhythm", "measurements"), ("vitals", "hrv")])
def test_leaving_topics_out_does_not_change_the_others(topics):
    ecg, everything = eventful(500)
    assert [m for m in run(ecg, topics=topics) if m.topic in topics] == [m for m in everything if m.topic in topics]


def test_passing_over_idle_ticks_changes_no_message(monkeypatch):
    ecg, expected = eventful(500)
    always_due = property(lambda _: -np.inf, lambda *_: None)
    monkeypatch.setattr(PatientAnalysis, "due_s", always_due, raising=False)
    assert run(ecg) == expected


def test_the_waveform_is_the_display_band_in_microvolts_at_any_height():
    ecg = simulate(Segment(5), leads=("II",))
    stream = open_stream(ecg.source)
    cutter = WaveformCutter(stream, ["II"], 3)
    list(detect(stream, 5 * ecg.samples_mv * np.linspace(-1, 1, len(ecg.samples_mv))[:, None]))
    expected_uv = np.rint(1000 * stream.display[: stream.end_sample : 3, 0])
    assert min(expected_uv) < -2500 < 2500 < max(expected_uv)
    assert cutter.cut()["leads_uv"] == {"II": expected_uv.tolist()}
    assert cutter.cut() is None


def test_each_topic_keeps_its_pace():
    messages = run(simulate(Segment(61, bpm=60)))
    for topic, period_s in {"vitals": 0.3, "waveform": 0.2, "measurements": 2, "features": 10, "hrv": 30}.items():
        times_s = [message.t for message in messages if message.topic == topic and message.t < 61]
        assert np.diff(times_s) == pytest.approx(period_s), topic
    assert {vitals["hr_bpm"] for vitals in bodies(messages, "vitals", 4)} == {60}
    assert [body["rhythm"] for body in bodies(messages, "rhythm")] == ["learning", "sinus"]
    assert {vitals["quality_verdict"] for vitals in bodies(messages, "vitals", 4)} == {"good"}
    assert not raised(messages)


def test_the_waveform_is_unbroken_and_its_r_peaks_are_on_time():
    ecg = simulate(Segment(10), Segment(2, off=("V1",)))
    chosen = Settings(waveform=WaveformSettings(leads=("ii", "V1"), rate_hz=250))
    pieces = bodies(run(ecg, chosen=chosen), "waveform")
    times_s = np.concatenate([p["start_t"] + np.arange(len(p["leads_uv"]["II"])) / p["rate_hz"] for p in pieces])
    lead_ii, lead_v1 = (np.concatenate([np.array(p["leads_uv"][n], float) for p in pieces]) for n in ("II", "V1"))
    assert np.diff(times_s) == pytest.approx(0.004, abs=2e-4)
    near = abs(times_s - ecg.r_t[8]) < 0.2
    assert times_s[near][lead_ii[near].argmax()] == pytest.approx(ecg.r_t[8], abs=0.004)
    assert 800 < lead_ii[near].max() < 1100
    assert times_s[np.isnan(lead_v1)][0] == pytest.approx(10, abs=0.02)


def test_a_flat_line_gives_asystole_within_5_s_and_no_rate():
    ecg = simulate(Segment(15), Segment(10, "asystole"))
    messages = run(ecg)
    assert raised(messages).keys() == {"asystole"}
    assert 4 <= raised(messages)["asystole"] - ecg.r_t[-1] <= 5
    assert {vitals["hr_bpm"] for vitals in bodies(messages, "vitals", raised(messages)["asystole"])} == {None}


def test_leads_that_are_off_never_give_asystole():
    messages = run(simulate(Segment(15), Segment(30, off=INDEPENDENT_LEADS), Segment(10)))
    assert raised(messages).keys() == {"leads_off"}
    for vitals in bodies(messages, "vitals", 16, 45):
        assert (vitals["hr_bpm"], vitals["quality"], vitals["quality_verdict"]) == (None, None, "no_signal")
        assert (len(vitals["leads_off"]), vitals["rhythm"]) == (12, "unknown")
    assert bodies(messages, "vitals")[-1]["hr_bpm"] == 72


def test_a_gap_keeps_the_time_and_no_interval_spans_it():
    ecg = simulate(Segment(40))
    engine = start(ecg)
    messages = engine.feed(ecg.samples_mv[:5100]) + engine.skip(4950) + engine.feed(ecg.samples_mv[10050:])
    beats = bodies(messages, "beat", 20.1)
    assert engine.t == 40
    assert [beat["r_t"] for beat in beats] == pytest.approx(ecg.r_t[(ecg.r_t > 20.1) & (ecg.r_t < 39.7)], abs=0.003)
    assert [beat["rr_ms"] is None for beat in beats[:3]] == [True, False, False]
    assert {(v["hr_bpm"], *v["leads_off"]) for v in bodies(messages, "vitals", 11, 20)} == {(None,)}
    assert not raised(messages)


def test_short_gaps_do_not_put_off_asystole():
    ecg = simulate(Segment(10), Segment(10, "asystole"))
    engine, messages = start(ecg), []
    for second in np.split(ecg.samples_mv, 20):
        messages += engine.feed(second[:400]) + engine.skip(100)
    assert raised(messages)["asystole"] < 15.5


def test_another_source_goes_on_at_the_same_time():
    first, second = simulate(Segment(10.05)), simulate(Segment(10, bpm=90), rate_hz=250, leads=("V1",))
    engine = start(first)
    engine.feed(first.samples_mv)
    messages = engine.set_source(second.source) + engine.feed(second.samples_mv)
    assert engine.t == 20
    assert bodies(messages, "vitals")[-1]["hr_bpm"] == 90
    assert bodies(messages, "beat")[0]["r_t"] == pytest.approx(10 + second.r_t[0], abs=0.05)


def test_a_new_patient_shows_nothing_of_the_last():
    first, second = simulate(Segment(30, bpm=130)), simulate(Segment(15, bpm=60))
    engine = start(first)
    assert "hr_high" in raised(engine.feed(first.samples_mv))
    messages = engine.command("new_patient", {})[1] + engine.feed(second.samples_mv)
    assert not bodies(messages, "alarms")[-1]["active"]
    assert not raised(messages)
    assert bodies(messages, "vitals")[0]["hr_bpm"] is None
    assert bodies(messages, "vitals")[-1]["hr_bpm"] == 60
    assert [body["qt_ms"] for body in bodies(messages, "measurements", stop_s=30.1)] == [None]
    assert [body["sdnn_ms"] for body in bodies(messages, "hrv", stop_s=30.1)] == [None]
