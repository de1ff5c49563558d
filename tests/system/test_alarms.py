"""The rules of the alarm system, as a station sees them."""

import pytest

from ecgd.simulator.patient import Segment, simulate
from tests.support.bed import sinus

pytestmark = pytest.mark.system


def first_active(state):
    return next(((alarm["name"], alarm["priority"], alarm["acknowledged"]) for alarm in state["active"]), None)


def test_unplugging_during_asystole_stays_urgent_and_reminds(bed):
    bed.configure("mqtt.commands = true", "alarms.reminder_s = 2")
    bed.start()
    bed.station.wait_for("vitals", hr_bpm=60)
    bed.play_until(simulate(Segment(10, "asystole")).samples_mv, "Alarm asystole raised")
    bed.board.unplug()
    assert bed.station.wait_for("alarm", name="asystole", event="ended")["reason"] == "signal_lost"
    assert bed.station.wait_for("alarm", name="signal_lost", event="raised")["priority"] == "high"

    bed.send("acknowledge", name="signal_lost")
    seq = bed.station.wait_for("alarm", name="signal_lost", event="acknowledged")["seq"]
    bed.station.wait_for(
        "alarms", lambda state: state["seq"] >= seq and first_active(state) == ("signal_lost", "high", False)
    )

    bed.board.samples_mv = sinus()
    bed.board.plug_in()
    assert bed.station.wait_for("alarm", name="signal_lost", event="ended")["reason"] == "cleared"
