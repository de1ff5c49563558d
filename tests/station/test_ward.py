import pytest

from ecgd.station import ward as ward_module
from ecgd.station.lines import Lines, event_line
from ecgd.station.trace import KEPT_DOTS
from ecgd.station.ward import Ward
from tests.support.station import alarm, event, payload, tell, vitals


@pytest.fixture
def ward():
    return Ward()


def test_numbers_go_when_vitals_stop(ward):
    tell(ward, "a", "vitals", vitals())
    tell(ward, "a", "measurements", payload(qt_ms=380))
    bed = ward.beds["a"]
    assert (bed.state(1), bed.vitals(1).hr_bpm, bed.readings("measurements", 1).values["qt_ms"]) == ("live", 72, 380)
    assert (bed.state(3), bed.vitals(3).hr_bpm, bed.readings("measurements", 3).values) == ("stale", None, {})


def test_retained_messages_never_make_a_bed_live(ward):
    tell(ward, "a", "status", payload(state="online"), retained=True)
    tell(ward, "a", "vitals", vitals(), retained=True)
    assert [ward.beds["a"].state(now_s) for now_s in (1, 3)] == ["waiting", "stale"]


@pytest.mark.parametrize("age", [{"stream": "earlier"}, {"t": 90.0}])
def test_old_measurements_are_not_shown_beside_live_vitals(ward, age):
    tell(ward, "a", "measurements", payload(qt_ms=380, **age), retained=True)
    tell(ward, "a", "vitals", vitals())
    assert ward.beds["a"].readings("measurements", 0).values == {}


@pytest.mark.parametrize("state", ["lost", "offline"])
def test_a_bed_that_leaves_keeps_its_alarms_and_loses_its_numbers(ward, state):
    tell(ward, "a", "vitals", vitals())
    tell(ward, "a", "alarms", payload(active=[alarm()]))
    tell(ward, "a", "status", payload(state=state))
    bed = ward.beds["a"]
    assert (bed.state(0), bed.vitals(0).hr_bpm, bed.alarms[0].name) == (state, None, "asystole")
    tell(ward, "a", "status", payload(state="online", stream="s2"), 0.5)
    assert (bed.state(0.5), bed.vitals(0.5).hr_bpm) == ("waiting", None)
    tell(ward, "a", "vitals", vitals(stream="s2", hr_bpm=80), 1)
    assert bed.vitals(1).hr_bpm == 80


def test_the_gravest_comes_first(ward):
    standing = {"low": "low", "medium": "medium", "high": "high", "silenced": "high"}
    for device in ("bed-10", "bed-9", "offline", "lost", *standing):
        tell(ward, device, "vitals", vitals())
    for device, priority in standing.items():
        tell(ward, device, "alarms", payload(active=[alarm("x", priority, acknowledged=device == "silenced")]))
    for state in ("lost", "offline"):
        tell(ward, state, "status", payload(state=state))
    assert ward.gravest_first(0) == ["high", "silenced", "lost", "medium", "low", "offline", "bed-9", "bed-10"]


def test_a_repeated_event_is_dropped(ward):
    steps = [("raised", 1), ("raised", 1), ("ended", 2), ("raised", 1)]
    for step, seq in steps:
        tell(ward, "a", "alarm", payload(**alarm(event=step, seq=seq)))
    assert [each.step for each in ward.events] == ["raised", "ended"]


def test_clearing_the_status_retires_a_bed(ward):
    tell(ward, "a", "status", payload(state="offline"))
    ward.receive("a", "status", b"", False, 0)
    ward.receive("a", "info", b"", False, 0)
    assert not ward.beds


@pytest.mark.parametrize(
    "data", [b"\xff", b"[]", b"[" * 100_000, b'{"v":2}', b'{"v":1,"x":"%s"}' % (b"x" * 300_000)], ids=len
)
def test_an_unreadable_payload_is_counted(ward, data):
    ward.receive("a", "vitals", data, False, 0)
    assert (ward.unreadable, ward.beds["a"].state(3)) == (1, "stale")


def test_beds_events_and_the_trace_are_bounded(ward, monkeypatch):
    monkeypatch.setattr(ward_module, "MAX_BEDS", 5)
    ward.open("0")
    for count in range(600):
        tell(ward, str(count), "vitals", vitals())
        tell(ward, "0", "alarm", payload(**alarm(event="raised", seq=count)))
        tell(ward, "0", "waveform", payload(start_t=count / 5, rate_hz=125, leads_uv={"II": [0] * 25}))
    assert (len(ward.beds), ward.overfull, len(ward.events)) == (5, True, ward_module.MAX_EVENTS)
    rows, _ = ward.trace.draw("II", 5000, 1)
    assert len(rows[0].strip()) <= KEPT_DOTS // 2 + 1


def test_lines_tell_changes_at_once_and_the_rate_at_intervals(ward):
    lines = Lines(ward)

    def news(now_s, problem=None):
        return [line.split(" ", 2)[2] for line in lines.news(problem, now_s)]

    tell(ward, "a", "vitals", vitals())
    assert news(0) == ["a HR 72 bpm, sinus, signal good"]
    tell(ward, "a", "vitals", vitals(hr_bpm=73), 1)
    assert news(1) == []
    tell(ward, "a", "vitals", vitals(hr_bpm=74), 10)
    assert news(10) == ["a HR 74 bpm, sinus, signal good"]
    tell(ward, "a", "vitals", vitals(hr_bpm=None, rhythm="asystole"), 11)
    tell(ward, "a", "alarms", payload(active=[alarm()], paused=True, paused_until_t=190), 11)
    assert news(11) == [
        "a HR -- bpm, asystole, signal good",
        "a alarms: high Asystole",
        "a alarms paused for 1 min 30 s",
    ]
    assert news(14, "no broker") == ["watch PROBLEM no broker", "a STALE: no data (last heard 3 s ago)"]
    assert news(60, "no broker") == []


def test_a_stream_that_comes_back_is_a_second_bed_and_a_restart_is_not(ward):
    for now_s, stream, state in ((0, "s1", "live"), (1, "s2", "live"), (2, "s1", "conflict"), (13, "s1", "live")):
        tell(ward, "a", "vitals", vitals(stream=stream), now_s)
        assert (ward.beds["a"].state(now_s), ward.beds["a"].vitals(now_s).hr_bpm is None) == (state, state != "live")


def test_the_history_gives_what_was_missed_once_and_marks_what_precedes_the_start(ward):
    ward.starting = True
    (earlier,) = tell(ward, "a", "history", payload(events=[event(1)]))
    ward.starting = False
    tell(ward, "a", "alarm", event(2, "ended"))
    (recovered,) = tell(ward, "a", "history", payload(events=[event(1), event(2, "ended"), event(3)]))
    assert tell(ward, "a", "alarm", event(3)) == []
    assert [event_line(each).split(" ", 2)[2] for each in (earlier, recovered)] == [
        "a EARLIER high raised asystole: Asystole",
        "a ALARM high raised asystole: Asystole",
    ]


def test_standby_is_said_in_place_of_the_numbers(ward):
    tell(ward, "a", "vitals", vitals(hr_bpm=None))
    tell(ward, "a", "alarms", payload(active=[], standby=True))
    assert [line.split(" ", 2)[2] for line in Lines(ward).news(None, 0)] == ["a STANDBY: no patient is monitored"]
