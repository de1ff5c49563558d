import numpy as np
import pytest

from ecgd.simulator.convert import LeadMap, resample
from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate


def tone(hz, rate_hz, seconds=4):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)[:, None]


@pytest.mark.parametrize(("from_hz", "to_hz"), [(360, 500), (1000, 125), (257.3, 250), (500, 500)])
@pytest.mark.parametrize("blocks", [1, 700])
def test_resampling_keeps_height_timing_and_length(from_hz, to_hz, blocks):
    made = np.concatenate(list(resample(np.array_split(tone(17, from_hz), blocks), from_hz, to_hz)))
    assert len(made) == pytest.approx(4 * to_hz, abs=1)
    assert made[20:480] == pytest.approx(tone(17, to_hz)[20:480], abs=0.005)


def test_resampling_removes_what_the_new_rate_cannot_carry():
    assert np.abs(np.concatenate(list(resample([tone(110, 1000)], 1000, 125)))[20:-20]).max() < 0.01


def test_limb_leads_are_derived_from_any_two():
    recorded = simulate(Segment(2), leads=("III", "aVL", "V1"))
    to_leads = LeadMap(recorded.source.leads, ("I", "II", "V1", "V2"))
    mapped = to_leads(recorded.samples_mv)
    assert mapped[:, :3] == pytest.approx(simulate(Segment(2), leads=("I", "II", "V1")).samples_mv)
    assert np.isnan(mapped[:, 3]).all()
    assert (to_leads.off, to_leads.renamed) == (["V2"], {})


@pytest.mark.parametrize(
    ("given", "wanted", "renamed"),
    [
        (("ECG1", "ECG2"), INDEPENDENT_LEADS, {"II": "ECG1", "V1": "ECG2"}),
        (("II", "V"), INDEPENDENT_LEADS, {"V1": "V"}),
        (("V5", "V2"), ("II",), {"II": "V5"}),
        (("II", "V5"), ("I", "II"), {}),
        (INDEPENDENT_LEADS, ("CH1", "CH2"), {"CH1": "II", "CH2": "V1"}),
    ],
)
def test_a_lead_takes_another_name_only_where_it_must(given, wanted, renamed):
    assert LeadMap(given, wanted).renamed == renamed
