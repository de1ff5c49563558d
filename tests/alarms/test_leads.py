from ecgd.alarms.checker import Checker
from ecgd.analysis.patient import PatientAnalysis
from ecgd.analysis.stream import detect, open_stream
from ecgd.simulator.patient import Segment, simulate
from ecgd.source import Source
from tests.support.alarms import Bed

LEADS = ("I", "II", "V1")


def monitor(*segments, range_mv=10.0, gap_s=(0, 0)):
    """Gives the bed, and each event with the nearest second."""
    ecg = simulate(*segments, rate_hz=250, leads=LEADS)
    stream = open_stream(Source(250, LEADS, ((-range_mv, range_mv),) * len(LEADS)))
    bed, heard = Bed(), []
    analysis, checker = PatientAnalysis(stream), Checker()
    bed.causes = checker.causes
    for _ in detect(stream, ecg.samples_mv.clip(-range_mv, range_mv)):
        checker.update(analysis.tick(receiving=not gap_s[0] <= stream.now_s < gap_s[1]), bed.board.limits)
        heard += [(event, round(stream.now_s)) for event in bed.wait(stream.now_s - bed.now_s)]
    return bed, heard


def test_pulling_the_patient_cable_gives_one_alarm():
    _, heard = monitor(Segment(5), Segment(0.5, off=("V1",)), Segment(4.5, off=LEADS), Segment(5))
    assert [event for event, _ in heard] == ["raised leads_off", "ended leads_off cleared"]


def test_a_lead_that_is_off_is_named_with_those_derived_from_it():
    bed, heard = monitor(Segment(5), Segment(5, off=("II",)), Segment(5))
    assert heard == [("raised lead_off", 7), ("ended lead_off cleared", 12)]
    assert bed.events[0]["text"].startswith("Off: II, III, aVR, aVL, aVF.")


def test_a_brief_loss_of_contact_gives_no_alarm():
    assert monitor(*[Segment(5), Segment(0.5, off=LEADS)] * 4)[1] == []


def test_a_loose_electrode_gives_one_alarm():
    _, heard = monitor(*[Segment(1), Segment(0.5, off=("V1",))] * 20)
    assert [event for event, _ in heard] == ["raised lead_off"]


def test_a_gap_says_nothing_about_the_electrodes():
    assert monitor(Segment(5), Segment(5, off=LEADS), Segment(5), gap_s=(5, 11))[1] == []


def test_lasting_clipping_is_saturation():
    bed, heard = monitor(Segment(15, qrs_mv=4), Segment(15, qrs_mv=0.5), range_mv=2)
    assert [event for event, _ in heard] == ["raised saturation", "ended saturation cleared"]
    assert "II" in bed.events[0]["text"]
