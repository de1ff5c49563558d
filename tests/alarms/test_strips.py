import numpy as np

from ecgd.alarms.board import AlarmBoard
from ecgd.alarms.cause import Cause
from ecgd.analysis.stream import detect, open_stream
from ecgd.config.settings import Settings
from ecgd.messages.envelope import to_json
from ecgd.simulator.patient import Segment, simulate
from ecgd.strips import Strips


def monitor(ecg, name, onset_t, raised_s):
    stream = open_stream(ecg.source)
    board, strips, sent = AlarmBoard(Settings(), "bed"), Strips(stream, "p1"), []
    for _ in detect(stream, ecg.samples_mv):
        sent += strips.tick(board.update(stream.now_s, {name: Cause(onset_t)} if stream.now_s >= raised_s else {}))
    return strips, sent


def times_s(strip):
    return strip.body["start_t"] + np.arange(len(strip.body["leads_uv"]["II"])) / strip.body["rate_hz"]


def test_a_strip_shows_the_onset_at_its_true_time_and_size():
    ecg = simulate(Segment(12), Segment(8, "asystole"))
    _, [strip] = monitor(ecg, "asystole", onset_t=12, raised_s=16)
    assert (strip.body["id"], strip.body["name"], strip.body["start_t"]) == ("bed-1", "asystole", 6)
    assert list(strip.body["leads_uv"]) == ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6"]
    t, lead_uv = times_s(strip), np.array(strip.body["leads_uv"]["II"])
    assert 15.8 < t[-1] <= 16
    assert abs(ecg.r_t - t[lead_uv.argmax()]).min() < 0.012
    assert 750 < lead_uv.max() < 1100
    assert abs(lead_uv[t > 14]).max() < 50


def test_only_a_high_priority_alarm_has_a_strip():
    strips, sent = monitor(simulate(Segment(12)), "hr_high", onset_t=2, raised_s=4)
    assert sent + strips.flush() == []


def test_a_strip_is_bounded_however_long_ago_the_onset_was():
    _, [strip] = monitor(simulate(Segment(91), rate_hz=1000), "extreme_tachy", onset_t=1, raised_s=90)
    assert len(times_s(strip)) == 20 * 125
    assert times_s(strip)[0] >= 60
    assert len(to_json(strip.body)) < 100_000


def test_a_strip_that_still_waits_at_the_end_goes_out_with_what_there_is():
    strips, sent = monitor(simulate(Segment(4)), "vt", onset_t=2, raised_s=3.5)
    assert sent == []
    [strip] = strips.flush()
    assert times_s(strip)[0] == 0
    assert 3.8 < times_s(strip)[-1] < 4.1
    assert strips.flush() == []


def test_a_snapshot_has_null_where_a_lead_was_off():
    strips, _ = monitor(simulate(Segment(12), Segment(2, off=("V1",)), Segment(2)), "af", 0, 0)
    strip = strips.snapshot()
    off_s = times_s(strip)[[value is None for value in strip.body["leads_uv"]["V1"]]]
    assert (strip.body["id"], strip.body["start_t"]) == (None, 6)
    assert abs(off_s[0] - 12) < 0.1
    assert 13.9 < off_s[-1] < 14.6
    assert None not in strip.body["leads_uv"]["II"]


def test_a_snapshot_before_any_signal_is_empty():
    strip = Strips(open_stream(simulate(Segment(1)).source), "p1").snapshot()
    assert strip.body["leads_uv"]["II"] == []
