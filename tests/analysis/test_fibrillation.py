import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgd._core.fibrillation import RATE_HZ, SCALE_FLOOR_MV, SOFT_LIMIT, WINDOW, Network, survey
from ecgd.analysis.fibrillation import model_weights

TIMES_S = np.arange(WINDOW) / RATE_HZ
SINE = np.sin(2 * np.pi * 5 * TIMES_S)
SPIKES = np.maximum(0, 1 - abs(TIMES_S % 0.8 - 0.4) / 0.04)


def ring_of(*leads):
    return np.column_stack(leads).astype(np.float32)


def plain_network(weights, leads):
    """The same layers in numpy, written for clarity."""
    remaining = iter(weights.astype(float))

    def take(*shape):
        return np.fromiter(remaining, float, np.prod(shape)).reshape(shape)

    def layer(inputs, outputs, taps, stride):
        kernel, bias = take(taps, inputs, outputs), take(outputs)

        def apply(rows):
            padded = np.pad(rows, ((taps // 2, taps // 2), (0, 0)))
            sums = [np.tensordot(padded[k : k + taps], kernel) + bias for k in range(0, len(rows), stride)]
            return np.maximum(sums, 0)

        return apply

    first, second = layer(1, 16, 13, 4), layer(16, 16, 5, 2)
    scales = abs(leads).mean(axis=0) + SCALE_FLOOR_MV
    one, other = (second(first(lead[:, None])) for lead in (leads / (scales + abs(leads) / SOFT_LIMIT)).T)
    rows = np.hstack([one + other, abs(one - other)])
    for stride in (2, 2, 1):
        rows = layer(32, 32, 5, stride)(rows)
    summary = np.concatenate([rows.mean(axis=0), rows.max(axis=0), np.sort(np.log(scales))])
    hidden = np.maximum(summary @ take(66, 32) + take(32), 0)
    return hidden @ take(32, 2) + take(2)


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(0, 2**40), st.integers(0, 2), st.integers(0, 2))
def test_the_compiled_network_equals_the_plain_one_anywhere_in_the_ring(seed, end, first, second):
    ring = np.random.default_rng(seed).standard_normal((2048, 3)).astype(np.float32)
    window = ring[(end + 2 * np.arange(-WINDOW, 0)) % len(ring)][:, [first, second]]
    network = Network(model_weights())
    network.judge(ring, 0, 1, 0, 1)  # must leave nothing behind
    wanted = plain_network(model_weights(), window.astype(float))
    assert network.judge(ring, end, 2, first, second) == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize(("wave", "activity"), [(SINE, 0.81), (SPIKES, 0.13), (0 * SINE, 1.0)])
def test_activity_tells_complexes_from_a_wave_and_from_a_flat_line(wave, activity):
    assert survey(ring_of(wave), WINDOW, 1, 0b1) == (0, 0, pytest.approx(activity, abs=0.03))


def test_the_survey_passes_over_the_largest_lead_and_those_that_are_off():
    ring = ring_of(9 * SINE, SPIKES, SINE, 0.1 * SINE)
    assert survey(ring, WINDOW, 1, 0b1111)[:2] == (1, 2)
    assert survey(ring, WINDOW, 1, 0b1010)[:2] == (1, 3)


def test_the_survey_passes_over_a_flat_lead():
    assert survey(ring_of(0 * SINE, SINE), WINDOW, 1, 0b11)[:2] == (1, 1)


def test_wrong_arguments_are_refused():
    network, ring = Network(model_weights()), ring_of(SINE)
    with pytest.raises(ValueError, match="weights"):
        Network(model_weights()[1:])
    with pytest.raises(ValueError, match="no such lead"):
        network.judge(ring, WINDOW, 1, 0, 1)
    with pytest.raises(ValueError, match="must hold the window"):
        network.judge(ring, WINDOW, 2, 0, 0)
    with pytest.raises(ValueError, match="no lead"):
        survey(ring, WINDOW, 1, 0b10)
