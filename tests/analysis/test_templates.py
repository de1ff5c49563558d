import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgd._core.templates import BEAT_FEATURES, LEAD_FEATURES, BeatNetwork, Description, TemplateBank
from ecgd.analysis.labels import trained_network


def observe(bank, r=500, rr_s=0.8, leads=0xFFF, before=None):
    return bank.observe(r, r + 70, rr_s, leads, leads, 1.0, False, before)


def random_ring(leads, scale_mv=1.0):
    return np.random.default_rng(leads).normal(0, scale_mv, (1024, leads)).astype(np.float32)


def features(description):
    by_lead, whole = (np.frombuffer(part, np.float32) for part in description.features())
    return by_lead.reshape(-1, len(LEAD_FEATURES)), whole


@pytest.mark.parametrize("shape", [(1000, 2), (1024, 13), (0, 1), (1024, 0)])
def test_a_ring_of_the_wrong_shape_is_refused(shape):
    with pytest.raises(ValueError, match="power of two"):
        TemplateBank(np.zeros(shape, np.float32))


def test_a_beat_needs_a_lead_that_the_ring_has():
    with pytest.raises(ValueError, match="at least one lead"):
        observe(TemplateBank(random_ring(2)), leads=0b100)


def test_weights_that_do_not_fit_are_refused():
    with pytest.raises(ValueError, match="train the beat network again"):
        BeatNetwork(np.zeros((1, 100), np.float32), 32, 31, 64, 32)


def test_a_description_cannot_be_made_from_nothing():
    with pytest.raises(TypeError):
        Description()


def test_the_bank_starts_afresh_when_every_lead_comes_back_with_another_shape():
    bank = TemplateBank(random_ring(2))
    for _ in range(5):
        observe(bank)
    bank.check_leads(0b11)
    observe(bank)
    assert bank.beats == 6
    bank.check_leads(0b01)
    observe(bank, 200)
    assert bank.beats == 7
    bank.check_leads(0b11)
    observe(bank, 800)
    assert bank.beats == 1


def test_each_feature_has_a_name_of_its_own_at_its_place():
    by_lead, whole = features(observe(TemplateBank(random_ring(2)), rr_s=0.5))
    assert len({*LEAD_FEATURES, *BEAT_FEATURES}) == by_lead.shape[1] + len(whole)
    assert whole[BEAT_FEATURES.index("rhythm.rr")] == pytest.approx(np.log(0.5))
    assert by_lead[:, LEAD_FEATURES.index("lead.readable")].tolist() == [1, 1]


def test_a_beat_is_described_alike_however_long_the_monitor_has_run():
    early, late = (features(observe(TemplateBank(random_ring(3)), r)) for r in (500, 500 + 2**40))
    assert all(np.array_equal(a, b) for a, b in zip(early, late, strict=True))


@pytest.mark.parametrize("lead_count", [1, 2, 12])
def test_the_compiled_network_is_the_one_that_was_trained(lead_count):
    torch = pytest.importorskip("torch", reason="torch comes with the train extra")
    from tools.train.beat_labels.network import UNITS, Network

    torch.manual_seed(0)
    network, bank = Network(), TemplateBank(random_ring(lead_count))
    observe(bank, 200)
    description = observe(bank)
    by_lead, whole = (torch.tensor(part[None]) for part in features(description))
    expected = network(by_lead, torch.tensor([lead_count]), whole).softmax(1)[0].tolist()
    assert BeatNetwork(network.weights()[None], *UNITS).judge(description) == pytest.approx(expected, abs=1e-4)


@settings(max_examples=60)
@given(
    st.sampled_from([0.0, 1e-6, 1.0, 1e4]),
    st.lists(
        st.tuples(st.integers(-50, 3000), st.floats(0, 100, width=32), st.integers(1, 7), st.integers(0, 7)),
        max_size=40,
    ),
)
def test_any_beats_get_finite_probabilities(scale_mv, beats):
    bank, description = TemplateBank(random_ring(3, scale_mv)), None
    for r, rr_s, leads, forgotten in beats:
        description = observe(bank, r, rr_s, leads, description)
        assert sum(trained_network().judge(description)) == pytest.approx(1, abs=1e-5)
        assert 0 < description.width_ms < 300
        bank.check_leads(forgotten)
