import numpy as np
import pytest

from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.simulator.patient import Segment, simulate
from ecgd.source import Source
from tests.support.bench import Outcome

LEADS = ("II", "V1")
RAIL_MV = 5.0


def monitor(samples_mv, leads=LEADS):
    source = Source(500, leads, ((-RAIL_MV, RAIL_MV),) * len(leads))
    return Outcome(Engine(source, Settings(), stream_id="s").feed(samples_mv))


def last_vitals(outcome):
    return outcome.on("vitals")[-1].body


@pytest.mark.parametrize("dead", ["zero", "rail", "amplifier noise"])
def test_a_lead_that_is_dead_while_another_shows_beats_is_off(dead):
    samples_mv = simulate(Segment(25), leads=LEADS).samples_mv
    samples_mv[5000:, 1] = {"zero": 0, "rail": RAIL_MV}.get(dead, np.random.default_rng(0).normal(0, 0.003, 7500))
    outcome = monitor(samples_mv)
    assert 10 < outcome.raised_s("lead_off") < 18
    assert (last_vitals(outcome)["leads_off"], last_vitals(outcome)["quality_verdict"]) == (["V1"], "fair")
    assert outcome.rates(from_s=8) == {72}


def test_a_dead_lead_that_comes_back_is_on_again():
    samples_mv = simulate(Segment(35), leads=LEADS).samples_mv
    samples_mv[2500:7500, 1] = 0
    outcome = monitor(samples_mv)
    assert [round(event.t) for event in outcome.events("lead_off", "ended")] == [17]
    assert last_vitals(outcome)["quality_verdict"] == "good"


def test_a_quiet_lead_in_asystole_is_not_off():
    outcome = monitor(simulate(Segment(10), Segment(20, "asystole", noise_mv=0.003), leads=LEADS).samples_mv)
    assert outcome.alarms == {"asystole"}


def test_constant_leads_are_asystole_and_a_technical_alarm():
    samples_mv = simulate(Segment(25), leads=LEADS).samples_mv
    samples_mv[5000:] = 0
    outcome = monitor(samples_mv)
    assert outcome.alarms == {"asystole", "flat_line"}
    assert not outcome.events("asystole", "ended")
    assert (last_vitals(outcome)["quality"], last_vitals(outcome)["quality_verdict"]) == (0, "unusable")


def test_quality_is_nil_at_the_rail():
    assert last_vitals(monitor(np.full((5000, 1), RAIL_MV), ("II",)))["quality"] == 0


def test_quality_is_not_good_until_a_jolt_has_left_the_measurements():
    samples_mv = simulate(Segment(30), leads=LEADS).samples_mv
    samples_mv[5000:5500, 1] += 3 * np.hanning(500)
    verdicts = {round(message.t): message.body["quality_verdict"] for message in monitor(samples_mv).on("vitals")}
    assert [verdicts[t] for t in (9, 12, 18, 22)] == ["good", "fair", "fair", "good"]
