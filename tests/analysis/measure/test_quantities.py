"""What is read from a median beat whose bounds are given."""

from types import SimpleNamespace

import numpy as np
import pytest

from ecgd._core.median import R_ROW, ROWS
from ecgd._core.quantities import Quantities
from ecgd.config.measure import MeasureSettings

AVERAGE = SimpleNamespace(times_s=range(12), unusable_leads={}, cycle_ms=1000, irregular=False, paced=False)


def outline(pr_ms=160, qrs_onset_ms=-40, t_method="tangent"):
    bounds_ms = {"p_onset": -40 - pr_ms, "p_end": -100, "qrs_onset": qrs_onset_ms, "j_point": 50, "t_end": 620}
    methods = dict.fromkeys(bounds_ms, "slope") | {"t_end": t_method}
    rows = (R_ROW - 32, R_ROW - 22)
    return SimpleNamespace(
        bounds_ms=bounds_ms, methods=methods, missing={}, baseline="pq", pq_rows=rows, zero_rows=rows
    )


def frontal():
    samples_mv = np.zeros((2, ROWS), np.float32)
    samples_mv[0, R_ROW + 200 : R_ROW + 240] = samples_mv[1, R_ROW + 260 : R_ROW + 300] = 0.2  # round R + 500 ms
    return Quantities(("I", "aVF"), samples_mv, MeasureSettings())


@pytest.mark.parametrize(("method", "axis_deg"), [("tangent", 45), ("baseline_return", 0)])
def test_the_fixed_window_limits_an_axis_only_after_a_fallback(method, axis_deg):
    quantities = frontal()
    quantities.read(AVERAGE, outline(t_method=method), True)
    assert quantities.body(0, 1000, False)["t_axis_deg"] == axis_deg


def test_smoothing_hides_an_outlier_and_holds_a_jump_for_2_s():
    quantities, shown_ms = frontal(), []
    for i, pr_ms in enumerate([160] * 7 + [240] + [166] * 7 + [200] * 6):
        quantities.read(AVERAGE, outline(pr_ms), True)
        shown_ms.append(quantities.body(2.0 * i, 1000, False)["pr_ms"])
    assert shown_ms == [160] * 10 + [166] * 9 + [200] * 2


def test_bodies_of_one_median_beat_share_nothing():
    quantities = frontal()
    quantities.read(AVERAGE, outline(), True)
    first, second = quantities.body(0, 1000, False), quantities.body(2, 1000, False)
    assert first == second
    assert not [key for key, value in first.items() if isinstance(value, dict | list) and value is second[key]]


def test_bounds_outside_the_beat_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        frontal().read(AVERAGE, outline(qrs_onset_ms=-900), True)
