"""Axes, voltages and ST, through the whole engine."""

from dataclasses import replace

import numpy as np
import pytest

from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate
from ecgd.source import Source
from tests.support.measure import final, last_live, measured, messages

AXES = ("p_axis_deg", "qrs_axis_deg", "t_axis_deg")
SUMS = ("sokolow_lyon_mv", "rv5_plus_sv1_mv")
FROM_I_AND_II = {"III": 0, "aVR": -1, "aVL": 0.5, "aVF": 0.5}


def reasons(body, *keys):
    return {body["reasons"].get(key) for key in keys}


@pytest.mark.parametrize("rate_hz", [250, 500, 1000])
@pytest.mark.parametrize("shift_mv", [-0.5, -0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3, 0.5])
def test_st_reads_within_20_uv_in_every_lead(shift_mv, rate_hz):
    ecg = simulate(Segment(15, st_mv=shift_mv, offset_mv=2.0, hum_mv=0.2), rate_hz=rate_hz)
    for message in messages(ecg.samples_mv, ecg.source):
        st_mv = message.body["st_mv"]
        assert len(st_mv) == 12
        assert st_mv == pytest.approx({lead: shift_mv * FROM_I_AND_II.get(lead, 1) for lead in st_mv}, abs=0.02)


@pytest.mark.parametrize("case", [{"bpm": 35}, {"bpm": 100}, {"bpm": 150}, {"wander_mv": 0.4}, {"qrs_mv": 3}], ids=str)
def test_st_holds_at_other_rates_in_wander_and_after_a_large_complex(case):
    st_mv = measured(Segment(28, st_mv={"V2": 0.4, "V5": -0.2}, **case))["st_mv"]
    assert st_mv == pytest.approx(dict.fromkeys(st_mv, 0) | {"V2": 0.4, "V5": -0.2}, abs=0.02)


@pytest.mark.parametrize("leads", [("II",), ("II", "V1"), INDEPENDENT_LEADS], ids=len)
@pytest.mark.parametrize("bpm", [120, 150, 180])
def test_st_depression_reads_right_in_tachycardia(bpm, leads):
    body = measured(Segment(14, bpm=bpm, st_mv=-0.35), leads=leads)
    assert (body["st_mv"]["II"], body["baseline"]) == (pytest.approx(-0.35, abs=0.04), "pq")


@pytest.mark.parametrize(
    ("case", "reason"), [({"block": "left"}, "bundle_branch_block"), ({"rhythm": "paced"}, "paced")]
)
def test_an_st_shift_that_a_wide_complex_explains_is_null_with_the_reason(case, reason):
    body = measured(Segment(30, qrs_mv=2, st_mv={"V1": 0.3, "V2": 0.4}, **case))
    assert set(body["st_mv"].values()) == {None}
    assert reasons(body, *(f"st_mv.{lead}" for lead in body["st_mv"])) == {reason}
    assert set(body["flags"]) >= {reason, "st_unreadable"}


@pytest.mark.parametrize(("lead", "shift_mv"), [("V6", 0.15), ("V2", -0.15), ("V2", 0.9)])
def test_an_st_shift_towards_a_wide_complex_or_out_of_proportion_to_it_is_given(lead, shift_mv):
    st_mv = measured(Segment(20, block="left", qrs_mv=2, st_mv={lead: shift_mv}))["st_mv"]
    assert {lead: mv for lead, mv in st_mv.items() if mv is not None} == {lead: pytest.approx(shift_mv, abs=0.02)}


@pytest.mark.parametrize(("gain_known", "raised"), [(True, {"st_high", "st_change"}), (False, set())])
def test_st_raises_no_alarm_on_a_guessed_gain(gain_known, raised):
    ecg = simulate(Segment(45), Segment(75, st_mv=0.3), leads=("II",), rate_hz=250)
    events = messages(ecg.samples_mv, replace(ecg.source, gain_known=gain_known), "alarm")
    assert {event.body["name"] for event in events} == raised


def test_st_is_clamped_and_flagged():
    body = measured(Segment(14, qrs_mv=4, st_mv={"V2": 2.4}))
    assert body["st_mv"]["V2"] == 2.0
    assert "st_clamped" in body["flags"]


def test_the_baseline_is_pq_where_the_rate_leaves_no_tp_segment():
    assert measured(Segment(14))["baseline"] == "tp"
    assert measured(Segment(10, bpm=140, pr_ms=130, qt_ms=295))["baseline"] == "pq"


@pytest.mark.parametrize("method", ["weighted_area", "net_area"])
@pytest.mark.parametrize("axes_deg", [(47, 33, 46), (70, -60, 120), (-70, 150, -30), (20, -135, -170)])
def test_axes(axes_deg, method):
    body = final(simulate(Segment(12, **dict(zip(AXES, axes_deg, strict=True)))), axis_method=method)
    assert [body[key] for key in AXES] == pytest.approx(axes_deg, abs=3)


def test_the_axis_range_is_a_setting():
    body = final(simulate(Segment(12, qrs_axis_deg=-60)), axis_range="0..360")
    assert [body[key] for key in AXES] == pytest.approx([55, 300, 40], abs=3)


def test_a_wave_without_area_in_the_limb_leads_has_no_axis():
    ecg = simulate(Segment(12))
    ecg.samples_mv[:, :2] = 0
    body = final(ecg)
    assert reasons(body, *AXES) == {"low_amplitude"}


@pytest.mark.parametrize("rate_hz", [250, 500, 1000])
@pytest.mark.parametrize(("size", "flags"), [(1, []), (2, ["sokolow_lyon_high"])])
def test_rv5_sv1_and_both_sums(size, flags, rate_hz):
    body = measured(Segment(14, qrs_mv=size), rate_hz=rate_hz)
    assert (body["rv5_mv"], body["sv1_mv"]) == pytest.approx((1.2 * size, -0.75 * size), abs=0.02)
    assert [body[key] for key in SUMS] == pytest.approx([1.95 * size, 0.45 * size], abs=0.03)
    assert body["flags"] == flags


def test_what_needs_a_lead_that_is_off_is_null_at_once():
    body = measured(Segment(14), Segment(3, off=("I", "V5")))
    assert reasons(body, *AXES, "rv5_mv", *SUMS, "st_mv.V5", "st_mv.aVF") == {"lead_off"}
    assert (body["sv1_mv"], body["st_mv"]["II"]) == pytest.approx((-0.75, 0), abs=0.02)
    assert body["pr_ms"] == pytest.approx(160, abs=5)


def test_what_needs_a_clipped_lead_is_null():
    ecg = simulate(Segment(14))
    ecg.samples_mv[:, 6] *= 2
    source = Source(500, ecg.source.leads, ((-1.43, 1.43),) * 8)
    body = messages(np.clip(ecg.samples_mv, -1.43, 1.43), source)[-2].body
    assert body["reasons"] == dict.fromkeys(("rv5_mv", *SUMS, "st_mv.V5"), "clipped")


def test_what_needs_a_noisy_lead_is_null():
    body = measured(Segment(16, motion_mv=0.5, noisy_leads=("V1",)))
    assert body["reasons"] == dict.fromkeys(("sv1_mv", *SUMS, "st_mv.V1"), "noisy")
    assert body["qrs_ms"] == pytest.approx(90, abs=5)


def test_what_needs_a_lead_that_the_front_end_lacks_is_null():
    body = last_live(simulate(Segment(14), leads=("II",)))
    assert body["reasons"] == dict.fromkeys((*AXES, "rv5_mv", "sv1_mv", *SUMS), "lead_missing")
    assert list(body["st_mv"]) == ["II"]


def test_a_chest_lead_that_is_dead_but_not_reported_off_gives_no_voltage():
    ecg = simulate(Segment(14))
    ecg.samples_mv[:, ecg.source.leads.index("V5")] = 0
    body = last_live(ecg)
    assert (body["rv5_mv"], body["st_mv"]["V5"]) == (None, None)
    assert reasons(body, "rv5_mv", "st_mv.V5", *SUMS) == {"lead_off"}
    assert body["sv1_mv"] < -0.1
