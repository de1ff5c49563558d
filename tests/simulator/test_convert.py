import numpy as np
import pytest

from ecgd.simulator.convert import LeadMap
from ecgd.simulator.patient import INDEPENDENT_LEADS, Segment, simulate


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
