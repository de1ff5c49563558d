"""The summary of a long recording, from made-up messages."""

import pickle
import re
from datetime import UTC, datetime

import numpy as np

from ecgd.config.signal import FilterSettings
from ecgd.messages.envelope import Message
from ecgd.recordings.recording import Reading, Recording
from ecgd.recordings.report import trend
from ecgd.recordings.report.holter import draw_holter
from ecgd.recordings.report.overview import period_table
from ecgd.recordings.report.summary import Summary
from ecgd.recordings.report.text import format_report
from ecgd.source import Source

START = datetime(2024, 1, 15, 22, 30, tzinfo=UTC)
RATE = 125


def alarm(name, priority, onset_t, length_s):
    body = {"id": f"{name}{onset_t}", "name": name, "priority": priority, "kind": "physiological", "onset_t": onset_t}
    body["text"] = f"Text of {name}"
    return [Message("alarm", onset_t + at, body | {"event": e}) for at, e in ((0, "raised"), (length_s, "ended"))]


def summarise(length_s, *others):
    """A beat each 2 s. Each ten minutes begin with a couplet, a run of four and a low alarm."""
    summary, others = Summary(START), sorted(others, key=lambda message: -message.t)
    for t in range(0, length_s, 2):
        while others and others[-1].t <= t:
            summary.add(others.pop())
        label = "V" if t % 600 // 2 in (1, 2, 5, 6, 7, 8) else "N"
        summary.add(Message("beat", t, {"r_t": t, "label": label, "rr_ms": 2000}))
        for message in alarm("couplet", "low", t, 1) if t % 600 == 4 else ():
            summary.add(message)
    summary.finish(length_s)
    return summary


def recording(length_s):
    def blocks():
        return (np.zeros((100 * RATE, 1)) for _ in range(length_s // 100))

    return Recording(Source(RATE, ("II",)), START, None, blocks, RATE, Reading())


def test_counts_keep_to_the_hours_of_the_clock():
    changes = (Message("rhythm", t, {"rhythm": name}) for t, name in ((0, "sinus"), (2700, "af")))
    rows = period_table(summarise(20 * 3600, *changes))[1:]
    assert rows[0] == ["22:30", "900", "30", "-", "-", "0", "18", "3", "3", "sinus 100 %"]
    assert rows[1] == ["23:00", "1800", "30", "-", "-", "0", "36", "6", "6", "af 75 %, sinus 25 %"]
    assert (len(rows), sum(int(row[1]) for row in rows)) == (21, 36_000)


def test_the_waves_of_fibrillation_are_no_beats_and_have_no_rate():
    changes = (Message("rhythm", t, {"rhythm": name}) for t, name in ((0, "sinus"), (1800, "vf"), (5400, "sinus")))
    rows = period_table(summarise(20 * 3600, *changes))[1:]
    assert rows[1] == ["23:00", "0", "-", "-", "-", "0", "0", "0", "0", "vf 100 %"]
    assert rows[2][:3] == ["00:00", "1800", "30"]


def test_a_late_grave_alarm_is_not_lost_among_many_and_any_name_will_do(tmp_path):
    length_s, new_rhythm = 5 * 3600, Message("rhythm", 9000, {"rhythm": "$new_rhythm^$"})
    alarms = [*alarm("vt", "high", 17_000, 40), *alarm("vt", "high", 16_000, 10), *alarm("novel", "medium", 50, 5)]
    summary = summarise(length_s, new_rhythm, *alarms)
    gravest = [(episode.name, episode.onset.t) for episode in summary.gravest()]
    assert gravest == [("vt", 17_000), ("vt", 16_000), ("novel", 50), ("couplet", 4)]
    assert sorted(t for t, _ in summary.gravest()[0].onset.beats) == list(range(16_998, 17_007, 2))
    report = format_report("day", recording(length_s), summary)
    assert "Alarms: 33" in report
    assert re.search(r"vt +high +2 +50 s +40 s +03:13:20", report)
    assert re.search(r"03:13:20 \(\+4:43:20\) +40 s +high +Text of vt", report)
    assert "$new_rhythm^$ 2 h 30 min" in report
    draw_holter(tmp_path / "day.pdf", "day", recording(length_s), summary, FilterSettings())
    assert b"/Count 4" in (tmp_path / "day.pdf").read_bytes()


def test_pauses_and_runs_are_given_as_measured(tmp_path):
    summary, t = Summary(None), 0.0
    for label, rr_s in [*[("N", 1)] * 900, ("N", 2.5), *[("S", 0.4)] * 4, *[("V", 0.3)] * 3, ("N", 5.8), ("N", 1)]:
        summary.add(Message("beat", t := t + rr_s, {"r_t": t, "label": label, "rr_ms": 1000 * rr_s}))
    summary.finish(1000)
    report = format_report("a", recording(1000), summary)
    assert re.search(r"Pauses +2 over 2 s, longest 5.8 s at 0:15:05", report)
    assert re.search(r"Supraventr. +0.4 % of beats, longest run 4 beats at 0:15:03", report)
    assert summary.longest_run.moment.text == "Longest ventricular run, 3 beats at 200 bpm"
    assert summary.longest_s_run.moment.text == "Longest supraventricular run, 4 beats at 150 bpm"
    pause = summary.longest_pause.moment
    assert {905.0, 910.8} <= {round(r_t, 1) for r_t, _ in pause.beats if r_t < pause.strip_start_s + 10}


def test_beats_that_noise_may_have_hidden_are_no_pause():
    summary = Summary(None)
    summary.add(Message("vitals", 7, {"quality_verdict": "unusable", "hr_bpm": None}))
    for t, rr_ms in ((10, 6000), (13, 3000)):
        summary.add(Message("beat", t, {"r_t": t, "label": "N", "rr_ms": rr_ms}))
    assert (summary.pause_count, summary.longest_pause.value) == (1, 3)


def test_memory_does_not_grow_with_the_recording(monkeypatch):
    monkeypatch.setattr(trend, "MAX_BINS", 50)
    short, long = summarise(3 * 3600), summarise(18 * 3600)
    assert long.trend.whole().labels.total() == 18 * 1800
    assert len(pickle.dumps(long)) < 1.1 * len(pickle.dumps(short))
