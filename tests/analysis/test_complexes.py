import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgd._core.complexes import QrsCorners

ROWS, RATE_HZ = 8192, 250
QRS_MV = np.interp(np.arange(-12, 13), [-12, -6, 0, 6, 12], [0, -0.1, 1, -0.3, 0])


def ring_with(r_rows, start, leads=2):
    """Narrow complexes on a 5 Hz wave that is twice as tall."""
    ring, rows = np.zeros((ROWS, leads), np.float32), np.arange(start, start + ROWS)
    ring[rows % ROWS] = np.sin(2 * np.pi * 5 * rows / RATE_HZ)[:, None]
    for row in r_rows:
        ring[np.arange(row - 12, row + 13) % ROWS] += QRS_MV[:, None]
    return ring


@given(st.integers(0, 10**11), st.integers(100, 400), st.integers(1, 12))
def test_complexes_are_found_under_a_taller_smooth_wave_at_any_uptime(start, rr_rows, leads):
    r_rows = list(range(start + 50, start + 2950, rr_rows))
    corners = QrsCorners(ring_with(r_rows, start, leads))
    corners.learn(r_rows[:4])
    found_rows = RATE_HZ * np.array(corners.find_s(start, start + 3000, (1 << leads) - 1, 0.55))
    assert found_rows == pytest.approx(r_rows, abs=1.01)


def test_one_clean_lead_is_enough_and_only_the_given_leads_count():
    r_rows = list(range(100, 2900, 200))
    ring = ring_with(r_rows, 0)
    corners = QrsCorners(ring)
    corners.learn(r_rows[:4])
    ring[:, 1] = np.random.default_rng(0).normal(0, 3, ROWS)
    assert len(corners.find_s(0, 3000, 0b11, 0.55)) == len(r_rows)
    assert corners.find_s(0, 3000, 0b10, 0.55) == corners.find_s(0, 3000, 0, 0.55) == []


def test_a_span_is_cut_to_what_the_ring_holds():
    corners = QrsCorners(ring_with([4000], 0))
    corners.learn([4000])
    assert corners.find_s(-(10**9), ROWS, 1, 0.55) == pytest.approx([16], abs=0.005)
    assert corners.find_s(4000, 3000, 1, 0.55) == []
