import itertools
import json
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgd.broker.connection import Incoming
from ecgd.daemon import commands
from ecgd.daemon.command_parser import RefusedError, parse_command
from ecgd.daemon.commands import CommandDesk
from ecgd.errors import InputError
from ecgd.journal import REPEAT_BURST
from ecgd.messages.daemon import COMMAND_NAMES
from ecgd.messages.envelope import to_json
from tests.support.journal import KeptJournal


class Desk:
    def __init__(self, remembered=()):
        self.done = []
        self.journal = KeptJournal()
        self.desk = CommandDesk(self._execute, self.journal, remembered)
        self._ids = itertools.count()

    def _execute(self, name, arguments):
        if "wrong" in arguments:
            raise InputError("the engine says no")
        self.done.append((name, arguments))
        return {"extra": 1}

    def send(self, name="pause", raw=None, *, now=100.0, retained=False, **fields):
        raw = json.dumps({"request_id": next(self._ids), **fields}).encode() if raw is None else raw
        return self.desk.handle(now, Incoming(name, raw, retained))


def test_a_command_is_carried_out_answered_and_journalled():
    desk = Desk()
    reply = desk.send(request_id="a1", v=1, duration_s=30)
    assert reply == {"request_id": "a1", "command": "pause", "ok": True, "error": None, "extra": 1}
    assert desk.done == [("pause", {"duration_s": 30})]
    (line,) = desk.journal.written()
    assert line.text == 'Command pause {"duration_s": 30} carried out (request a1)'


@pytest.mark.parametrize(
    ("command", "request_id", "why"),
    [
        ({"raw": b""}, None, "JSON object"),
        ({"raw": b"[1]"}, None, "JSON object"),
        ({"raw": b"\xff"}, None, "JSON object"),
        ({"raw": b"[" * 4000}, None, "JSON object"),
        ({"raw": b"{}"}, None, "needs a request_id"),
        ({"raw": b'{"request_id": 1, "a": 1, "a": 2}'}, None, "twice"),
        ({"raw": b" " * 70_000}, None, "at most 4096"),
        ({"request_id": True}, None, "needs a request_id"),
        ({"request_id": "a\nb"}, None, "needs a request_id"),
        ({"note": "x" * 5000}, 0, "at most 4096"),
        ({"name": "reboot\x1b"}, 0, "no command 'reboot\\x1b'"),
        ({"v": 2}, 0, "v = 1"),
        ({"time": "2030-01-01T00:00:00"}, 0, "with its zone"),
        ({"duration_s": float("nan")}, 0, "finite"),
        ({"duration_s": [1]}, 0, "an argument must be"),
        ({"retained": True}, 0, "retained"),
        ({"wrong": 1}, 0, "the engine says no"),
    ],
)
def test_a_refusal_is_answered_and_journalled_and_changes_nothing(command, request_id, why):
    desk = Desk()
    reply = desk.send(**command)
    assert (reply["ok"], reply["request_id"], why in reply["error"], desk.done) == (False, request_id, True, [])
    assert why in desk.journal.written()[0].text


def test_a_repeat_is_refused_also_after_a_restart():
    desk = Desk()
    assert [desk.send(request_id="a")["ok"] for _ in range(2)] == [True, False]
    restarted = Desk(json.loads(json.dumps(list(desk.desk.remembered))))
    assert [restarted.send(request_id=name)["ok"] for name in "ab"] == [False, True]


def test_clearing_a_retained_command_is_not_answered():
    assert Desk().send(raw=b"", retained=True) is None


@pytest.mark.parametrize(
    ("age_s", "synchronised", "ok"), [(0, True, True), (600, True, False), (-600, True, False), (600, False, True)]
)
def test_an_old_command_is_refused_where_the_clock_can_tell(monkeypatch, age_s, synchronised, ok):
    monkeypatch.setattr(commands, "clock_synchronised", lambda: synchronised)
    assert Desk().send(time=(datetime.now(UTC) - timedelta(seconds=age_s)).isoformat())["ok"] is ok


def test_a_flood_is_bounded_in_deeds_replies_and_lines():
    desk = Desk()
    replies = [desk.send() for _ in range(1000)]
    assert (len(desk.done), len([reply for reply in replies if reply])) == (20, 70)
    assert desk.send(now=101.0)["ok"]
    assert len(desk.journal.written()) == 21 + REPEAT_BURST + 1


@pytest.mark.parametrize(("name", "burst"), [("snapshot", 5), ("resend", 20)])
def test_requests_for_strips_cannot_crowd_out_an_acknowledgement(name, burst):
    desk = Desk()
    assert sum(bool(reply and reply["ok"]) for reply in [desk.send(name) for _ in range(40)]) == burst
    assert desk.send("acknowledge")["ok"]


LETTERS = "a1-:TZ+ \n\x1bé"
VALUES = st.recursive(st.none() | st.integers() | st.floats() | st.text(LETTERS), st.lists, max_leaves=3)
OBJECTS = st.dictionaries(st.sampled_from(["request_id", "time", "v", "id"]), VALUES)


@given(
    st.sampled_from(COMMAND_NAMES) | st.text(LETTERS),
    st.binary() | OBJECTS.map(lambda fields: json.dumps(fields).encode()),
)
def test_any_bytes_give_a_command_that_can_be_answered_or_a_refusal(name, payload):
    try:
        command = parse_command(name, payload)
    except RefusedError as refusal:
        assert str(refusal).isprintable()
    else:
        assert command.name in COMMAND_NAMES and to_json([command.request_id, command.arguments])
