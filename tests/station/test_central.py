"""The station's judgement and its history, on a clock that the test moves."""

import asyncio
import csv
import io
import json
import sqlite3
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgd.config.outputs import MqttSettings
from ecgd.config.station import StationSettings
from ecgd.errors import EcgdError
from ecgd.messages.envelope import to_json
from ecgd.station.payload import Payload
from ecgd.station.ward import Ward
from ecgd.station.web import database, export, history, picture
from ecgd.station.web.archive import Archive
from ecgd.station.web.attention import MAX_NOTICES, REMINDER_S
from ecgd.station.web.central import Central
from ecgd.station.web.desk import Desk
from ecgd.station.web.history import Selection
from ecgd.station.web.hub import REVIEW_S
from ecgd.station.web.logbook import Logbook
from tests.support.station import alarm, event, payload, strip, vitals

EPOCH = datetime.fromisoformat(payload()["time"]).timestamp() // 60 * 60


class Rig:
    def __init__(self, folder, now_s=0.0, **settings):
        self.now_s, self._loop = now_s, asyncio.new_event_loop()
        self.archive = Archive(StationSettings(dir=str(folder), **{"history_days": 3650} | settings))
        self.central = Central(Ward(), self.archive, Logbook(self.archive, lambda: EPOCH + self.now_s), now_s)

    def tell(self, topic, body, bed="a"):
        self.central.ward.find_bed(bed, self.now_s)
        self.central.receive(bed, topic, Payload(body), False, self.now_s)

    def wait(self, seconds, **sent):
        """With any `sent`, the bed sends such vitals all the while."""
        for _ in range(round(seconds / REVIEW_S)):
            self.now_s += REVIEW_S
            if sent:
                self.tell("vitals", vitals(**sent))
            self.central.review(self.now_s)

    def sounding(self):
        calls = self.central.calls + self.central.calls_of("a")
        return [(call.name, call.priority) for call in calls if call.sounds]

    def silence_all(self):
        for call in self.central.calls_of("a"):
            self.central.silence("a", call, self.now_s)

    def read(self, job, *arguments):
        return self._loop.run_until_complete(self.archive.read(job, *arguments))

    def flush(self):
        self._loop.run_until_complete(self.archive.flush())

    def entries(self, kind, **selection):
        listed = self.read(history.entries, Selection(**selection), 10_000)
        return [export.shown(entry) for entry in reversed(listed) if entry["kind"] == kind]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._loop.run_until_complete(self.archive.close())
        self._loop.close()


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        rig.tell("alarms", payload(active=[], seq=0))
        rig.wait(4, hr_bpm=72)
        yield rig


def test_a_silent_bed_is_blank_and_sounds_after_two_seconds_and_again_after_an_acknowledgement(rig):
    rig.wait(1.75)
    assert (rig.central.tiles["a"]["hr"], rig.sounding()) == ("72", [])
    rig.wait(0.25)
    assert (rig.central.tiles["a"]["hr"], rig.sounding()) == ("--", [("stale", "medium")])
    rig.silence_all()
    rig.wait(REMINDER_S - 1)
    assert rig.sounding() == []
    rig.wait(1)
    assert rig.sounding() == [("stale", "medium")]


def test_an_acknowledged_loss_does_not_silence_the_next(rig):
    rig.wait(2)
    rig.silence_all()
    rig.wait(1, hr_bpm=72)
    rig.tell("status", payload(state="lost"))
    assert rig.sounding() == [("lost", "medium")]
    rig.tell("status", payload(state="online", stream="s2"))
    assert rig.sounding() == [("lost", "medium")]
    steps = [(entry["name"], entry["step"]) for entry in rig.entries("station")]
    assert steps == [("stale", "raised"), ("stale", "ended"), ("lost", "raised")]


def test_a_stopped_monitor_stays_acknowledged_until_it_starts_and_fails(rig):
    rig.tell("status", payload(state="offline"))
    rig.silence_all()
    rig.wait(REMINDER_S + 1)
    assert rig.sounding() == []
    rig.tell("status", payload(state="online", stream="s2"))
    rig.wait(2)
    assert rig.sounding() == [("stale", "medium")]


@pytest.mark.parametrize(
    ("standing", "paused", "sounds"),
    [
        (alarm("af", "medium"), False, True),
        (alarm("af", "medium", audible=False), False, False),
        (alarm(audible=False), False, True),
        (alarm(acknowledged=True), False, False),
        (alarm(), True, False),
        (alarm("new", "unheard of"), False, True),
    ],
)
def test_sound_follows_audible_the_acknowledgement_and_the_pause(rig, standing, paused, sounds):
    rig.tell("alarms", payload(active=[standing], paused=paused, paused_until_t=200))
    assert (bool(rig.sounding()), len(rig.central.tiles["a"]["calls"])) == (sounds, 1)


def test_a_pause_does_not_outlast_the_bed(rig):
    rig.tell("alarms", payload(active=[alarm()], paused=True, paused_until_t=200))
    rig.wait(2)
    assert rig.sounding() == [("asystole", "high"), ("stale", "medium")]


def test_a_lost_broker_is_one_alarm_and_blanks_every_bed(rig):
    rig.central.broker_problem = "nothing listens"
    rig.wait(0.25)
    assert rig.central.tiles["a"]["hr"] == "--"
    rig.wait(5)
    assert rig.sounding() == [("broker_lost", "high")]


def test_a_bed_is_expected_across_restarts_until_it_is_retired_and_again_once_it_sends(tmp_path):
    with Rig(tmp_path) as rig:
        rig.wait(1, hr_bpm=72)
    with Rig(tmp_path) as rig:
        rig.wait(2)
        assert rig.sounding() == [("stale", "medium")]
        rig.central.retire("a", rig.now_s)
    with Rig(tmp_path) as rig:
        rig.tell("status", payload(state="lost"))
        rig.wait(3)
        assert rig.central.tiles == {}
        rig.wait(1, hr_bpm=72)
        assert rig.central.tiles["a"]["hr"] == "72"


def test_a_lethal_alarm_that_came_and_went_unheard_is_announced_and_one_that_was_shown_is_not(rig):
    rig.tell("alarm", event(1))
    rig.tell("alarms", payload(active=[alarm(id="a1")], seq=1))
    rig.tell("alarms", payload(active=[], seq=2))
    rig.tell("alarm", event(2, "ended"))
    rig.wait(6, hr_bpm=72)
    assert rig.sounding() == []
    rig.tell("history", payload(events=[event(2, "ended"), event(3), event(4, "ended")]))
    rig.wait(6, hr_bpm=72)
    assert [call["title"] for call in rig.central.tiles["a"]["calls"]] == ["Missed: Asystole"]
    rig.silence_all()
    assert rig.central.tiles["a"]["calls"] == []


def test_many_gaps_do_not_crowd_out_a_missed_lethal_alarm(rig):
    last = 4 * MAX_NOTICES
    rig.tell("history", payload(events=[event(seq, "ended") for seq in range(2, last + 1, 2)]))
    rig.wait(6, hr_bpm=72)
    rig.tell("alarm", event(last + 1))
    rig.wait(4, hr_bpm=72)
    assert rig.sounding() == [("alarm_missed", "medium"), *[("events_missed", "low")] * MAX_NOTICES]


def test_each_command_of_another_client_is_recorded_once_though_its_request_id_repeats(rig):
    desk = Desk(MqttSettings(), rig.central, None)
    for command, ok in (("limits", False), ("limits", True), ("pause", True), ("pause", True)):
        desk.hear_reply("a", Payload(payload(request_id=1, command=command, ok=ok)))
    assert [entry["name"] for entry in rig.entries("command")] == ["limits", "pause"]


def test_a_gap_is_found_across_a_restart_and_shrinks_when_an_event_comes_late(tmp_path):
    with Rig(tmp_path) as rig:
        rig.tell("history", payload(events=[event(1), event(2, "ended")]))
        rig.wait(1, hr_bpm=72)
    with Rig(tmp_path, 60) as rig:
        rig.tell("alarms", payload(active=[], seq=8))
        rig.tell("history", payload(events=[event(2, "ended"), event(8, "ended")]))
        rig.wait(6, hr_bpm=72)
        assert [gap["text"] for gap in rig.entries("gap")] == ["5 alarm events (seq 3 to 7) could not be recovered"]
        assert rig.sounding() == [("events_missed", "low")]
        rig.tell("alarm", event(4, "ended"))
        assert [(gap["seq"], gap["last_seq"]) for gap in rig.entries("gap")] == [(3, 3), (5, 7)]
        assert sorted(entry["seq"] for entry in rig.entries("alarm")) == [1, 2, 4, 8]


def test_the_history_is_filtered_by_bed_and_admission(rig):
    for seq, bed, admission in ((1, "a", "p1"), (3, "a", "p2"), (5, "b", "p2")):
        rig.tell("alarm", event(seq, admission=admission), bed)
    selections = ({}, {"bed": "a"}, {"bed": "a", "admission": "p2"})
    assert [[entry["seq"] for entry in rig.entries("alarm", **each)] for each in selections] == [[1, 3, 5], [1, 3], [3]]


def test_an_event_from_a_wrong_clock_is_listed_when_it_came_and_marked(rig):
    rig.tell("alarm", event(1, time="1970-01-01T00:01:00Z"))
    assert [(entry["at"], entry["time_doubtful"]) for entry in rig.entries("alarm")] == [(EPOCH + 4, True)]


def test_trends_have_no_row_for_a_silent_minute_and_none_of_the_patient_before(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "TREND_HOURS", 10**6)
    with Rig(tmp_path) as rig:
        rig.tell("info", payload(admission="p1"))
        rig.wait(55, hr_bpm=60)
        rig.wait(65)
        rig.wait(30, hr_bpm=80)
        rig.tell("info", payload(admission="p2"))
        rig.wait(31, hr_bpm=100)
        rows = {name: rig.read(history.trends, "a", name, 0) for name in ("p1", "p2")}
    assert [(row.minute - EPOCH / 60, row.hr_bpm) for row in rows["p1"]] == [(0, 60)]
    assert [(row.minute - EPOCH / 60, row.hr_least_bpm) for row in rows["p2"]] == [(2, 100)]


def test_a_bed_that_fills_the_history_pushes_out_only_its_own(tmp_path):
    with Rig(tmp_path, history_mb=1) as rig:
        rig.tell("strip", strip("precious"), "calm")
        noise = np.random.default_rng(0).integers(10**11, size=7000).tolist()
        for number in range(40):
            rig.tell("strip", strip(f"a{number}", leads_uv={"II": noise}))
            rig.flush()
        assert rig.read(history.lacking_strips, "calm", ["precious"]) == []
        assert rig.read(history.lacking_strips, "a", ["a0", "a39"]) == ["a0"]
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 1.1 * 2**20


def test_old_records_expire(rig):
    rig.tell("alarm", event(1))
    rig.tell("strip", strip("a1"))
    for days, kept in ((29, 1), (31, 0)):
        rig.read(database.drop_expired, EPOCH + days * 86400, 30)
        assert (len(rig.entries("alarm")), 1 - len(rig.read(history.lacking_strips, "a", ["a1"]))) == (kept, kept)


def test_a_full_disk_is_an_alarm_and_loses_nothing(rig):
    rig.flush()
    rig.archive.database.execute("PRAGMA max_page_count = 1")
    rig.tell("strip", strip("a1", leads_uv={"II": list(range(7000))}))
    rig.flush()
    rig.wait(1, hr_bpm=72)
    assert rig.sounding() == [("history_fault", "low")]
    rig.archive.database.execute("PRAGMA max_page_count = 100000")
    rig.flush()
    rig.wait(1, hr_bpm=72)
    assert (rig.sounding(), rig.read(history.lacking_strips, "a", ["a1"])) == ([], [])


def test_a_damaged_file_is_set_aside_and_a_later_release_s_is_left_alone(tmp_path):
    (tmp_path / "station.sqlite3").write_bytes(b"not a database" * 100)
    with Rig(tmp_path) as rig:
        assert "station.sqlite3.damaged-1" in rig.entries("station")[0]["text"]
        rig.archive.database.execute("PRAGMA user_version = 99")
    assert (tmp_path / "station.sqlite3.damaged-1").read_bytes().startswith(b"not a database")
    with pytest.raises(EcgdError, match="later release"):
        Rig(tmp_path)


def test_a_migration_keeps_the_history_and_one_that_fails_changes_nothing(tmp_path, monkeypatch):
    with Rig(tmp_path) as rig:
        rig.tell("alarm", event(1))
    released = database.MIGRATIONS
    monkeypatch.setattr(database, "MIGRATIONS", (*released, "DELETE FROM entries; nonsense;"))
    with pytest.raises(EcgdError, match="cannot open"):
        Rig(tmp_path)
    monkeypatch.setattr(database, "MIGRATIONS", (*released, "ALTER TABLE entries ADD COLUMN later TEXT;"))
    with Rig(tmp_path) as rig:
        assert [(entry["seq"], entry["later"]) for entry in rig.entries("alarm")] == [(1, None)]
    assert sqlite3.connect(tmp_path / "station.sqlite3").execute("PRAGMA user_version").fetchone() == (2,)


@pytest.mark.parametrize("text", ["=1+1", " @SUM(1)", "-2+3", "a;=1+1", '"=1', "\t=1", "x'); DROP TABLE entries;--\n"])
def test_text_stays_text_in_the_database_and_the_csv(rig, text):
    rig.tell("alarm", event(1, text=text))
    (entry,) = rig.entries("alarm")
    assert entry["text"] == text.encode("unicode_escape").decode()
    (row,) = csv.DictReader(io.StringIO((export.csv_heading() + export.csv_rows([entry])).decode("utf-8-sig")))
    assert not any(cell.lstrip(' "').startswith(tuple("=+-@\t")) for cell in row["text"].split(";"))
    assert row["text"].replace("'", "") == entry["text"].replace("'", "")


ANY = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["II", "id", "seq"]), inner),
    max_leaves=4,
) | st.sampled_from(["0001-01-01T00:00:00Z", "9999-12-31T23:59:59Z", "\ud800"])


@settings(max_examples=25)
@given(st.data())
def test_no_value_in_any_field_breaks_the_station(tmp_path_factory, data):
    traffic = {
        "info": payload(limits={"hr_low": 50}, admission="p1", category="adult"),
        "vitals": vitals(),
        "measurements": payload(st_mv={"II": 0.1}, qtc_fridericia_ms=400, flags=[]),
        "alarms": payload(active=[alarm()], seq=1, paused=True, paused_until_t=130),
        "alarm": event(1),
        "history": payload(events=[event(2)]),
        "strip": strip("a1"),
    }
    with Rig(tmp_path_factory.mktemp("station")) as rig:
        for topic, body in traffic.items():
            rig.tell(topic, body | {data.draw(st.sampled_from(sorted(body))): data.draw(ANY)})
        rig.wait(1)
        shown = [rig.central.tiles, picture.detail(rig.central.ward.beds["a"], rig.now_s)]
        rig.wait(6)
        assert json.loads(to_json(shown))
        assert export.csv_rows(rig.read(history.entries, Selection(), 100))
        assert rig.archive.problem is None
