import sys

import pytest

from ecgd import outputs
from ecgd.config.settings import Settings
from ecgd.daemon.fan_out import FanOut
from ecgd.messages.envelope import Message
from ecgd.outputs.output import Bed
from ecgd.source import Source
from tests.support.journal import KeptJournal

ECHO = """
from ecgd.outputs.output import Output

class Echo(Output):
    def message(self, message):
        self.bed.publish(__name__, 1 / message.body["n"], False)
"""


@pytest.fixture
def dropped_in(tmp_path, monkeypatch):
    """Two outputs, of which the second does not divide."""
    (tmp_path / "first.py").write_text(ECHO)
    (tmp_path / "second.py").write_text(ECHO.replace("1 / ", ""))
    monkeypatch.setattr(outputs, "__path__", [*outputs.__path__, str(tmp_path)])
    yield
    del sys.modules["ecgd.outputs.first"], sys.modules["ecgd.outputs.second"]


def test_a_file_is_an_output_and_its_failure_stops_no_other(dropped_in):
    sent, journal = [], KeptJournal()
    fan_out = FanOut(Bed(Settings(), Source(500, ("II",)), journal, lambda *message: sent.append(message[1])))
    fan_out.message(Message("vitals", 0, {"n": 2}))
    assert (sent, fan_out.fault) == ([0.5, 2], None)
    for n in (0, 4):
        fan_out.message(Message("vitals", 0, {"n": n}))
    assert sent == [0.5, 2, 0, 4]
    assert "first failed (ZeroDivisionError" in fan_out.fault
    assert [line.text for line in journal.written()] == [fan_out.fault]
