import numpy as np
import pytest

from ecgd.resample import resample


def tone(hz, rate_hz, seconds=4):
    return np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz)[:, None]


@pytest.mark.parametrize(("from_hz", "to_hz"), [(360, 500), (1000, 125), (257.3, 250), (500, 500), (500.2, 500)])
@pytest.mark.parametrize("blocks", [1, 700])
def test_resampling_keeps_height_timing_and_length(from_hz, to_hz, blocks):
    made = np.concatenate(list(resample(np.array_split(tone(17, from_hz), blocks), from_hz, to_hz)))
    assert len(made) == pytest.approx(4 * to_hz, abs=1)
    assert made[20:480] == pytest.approx(tone(17, to_hz)[20:480], abs=0.005)


def test_resampling_removes_what_the_new_rate_cannot_carry():
    assert np.abs(np.concatenate(list(resample([tone(110, 1000)], 1000, 125)))[20:-20]).max() < 0.01


@pytest.mark.parametrize(("from_hz", "to_hz"), [(100, 200), (360, 500), (2000, 1000)])
def test_an_offset_stays_flat(from_hz, to_hz):
    made = np.concatenate(list(resample([np.full((900, 2), 300.0)], from_hz, to_hz)))
    np.testing.assert_allclose(made, 300, atol=1e-9)


def test_a_gap_stays_in_its_lead_and_its_place():
    samples = np.ones((2000, 2))
    samples[1000:1100, 0] = np.nan
    made = np.concatenate(list(resample([samples], 2000, 1000)))
    missing = np.flatnonzero(np.isnan(made[:, 0]))
    assert 490 <= missing[0] <= 500 < 549 <= missing[-1] <= 560
    assert not np.isnan(made[:, 1]).any()
