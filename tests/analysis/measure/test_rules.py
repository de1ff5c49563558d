"""The rules that find the waves, and their fallbacks, before the networks move the bounds. Positions are rows."""

import numpy as np
import pytest

from ecgd._core.delineate import Waves
from ecgd._core.median import R_ROW, ROWS


def waves(*corners):
    """One lead of straight lines through (row, mV)."""
    samples_mv = np.interp(range(ROWS), *zip(*corners, strict=True)).astype(np.float32)[None]
    found = Waves()
    found.load(samples_mv, [1.0])
    return found


def test_the_slope_bounds_a_qrs():
    assert waves((260, 0), (280, 1), (305, 0)).qrs(R_ROW, 90) == pytest.approx((260, 305, True, True), abs=2)


def test_a_qrs_whose_slope_never_dies_away_begins_by_amplitude_and_ends_at_the_minimum():
    # Steep ripples leave no 10 ms of calm on either side, though it is calm at the top.
    before = [(row, 0.09 * (row % 12 - 3) / 3) for row in range(180, 259, 6)]
    after = [(row, 0.3 + 0.09 * (row % 12 - 3) / 3) for row in range(330, 385, 6)]
    onset, j_point, *by_slope = waves(*before, (260, 0), (270, 1), (281, 1), (304, 0), (324, 0.4), *after).qrs(
        R_ROW, 90
    )
    assert by_slope == [False, False]
    assert (onset, j_point) == pytest.approx((260, 304), abs=4)


def test_a_p_wave_that_never_levels_out_is_bounded_by_amplitude_in_one_lead():
    assert waves((180, 0), (205, 0.2), (230, 0)).p_bounds(100, 205, 260, 28) == pytest.approx((180, 230, 1, 1), abs=2)
    onset, _, by_slope, _ = waves((180, 0), (205, 0.2), (230, 0)).p_bounds(185, 205, 260, 28)
    assert (onset, by_slope) == (pytest.approx(191, abs=1), False)


def test_the_tangent_ends_a_t_wave_where_it_meets_the_baseline():
    _, end, by_tangent, height_mv = waves((340, 0), (400, -0.4), (450, 0)).t_wave(260, 320, 600, 200, 10)
    assert (end, by_tangent) == (pytest.approx(450, abs=1), True)
    assert height_mv == pytest.approx(0.4, abs=0.05)


def test_a_t_wave_that_does_not_come_to_rest_ends_at_a_tenth_of_its_height():
    corners = (340, 0), (400, 0.4), (410, 0.4), (430, 0.2), (480, -0.1)
    _, end, by_tangent, _ = waves(*corners).t_wave(260, 320, 470, 200, 10)
    assert (end, by_tangent) == (pytest.approx(457, abs=2), False)


def test_rows_outside_the_beat_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        waves((0, 0), (1, 0)).qrs(ROWS - 10, 90)
