"""The shapes of the waves in I, II and V1 to V6, each a table over its own duration and zero outside it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgd.simulator.segment import P_AXIS_DEG, QRS_AXIS_DEG, T_AXIS_DEG

Table = NDArray[np.float64]

_STEPS = 200
_GRID = np.linspace(0.0, 1.0, _STEPS + 1)
# With this multiple of the mean slope at its foot, a cubic is steepest there, so a tangent finds the true bound.
_STEEPEST_AT_FOOT = 1.5
_CACHED_SHAPES = 64
_T_PEAK = 0.6


@dataclass(frozen=True, slots=True)
class Wave:
    start_t: float
    end_t: float
    table_mv: Table

    def at(self, t: NDArray[np.float64]) -> Table:
        """The wave at times within it."""
        position = (t - self.start_t) * (_STEPS / (self.end_t - self.start_t))
        row = np.minimum(position.astype(np.intp), _STEPS - 1)
        weight = (position - row)[:, None]
        return np.asarray(self.table_mv[row] * (1 - weight) + self.table_mv[row + 1] * weight)


@dataclass(frozen=True, slots=True)
class Complex:
    """A kind of QRS complex, as heights at fractions of its width."""

    width_ms: float
    knots: tuple[float, ...]
    r_fraction: float
    along: tuple[float, ...]
    """The frontal vector along the axis."""
    across: tuple[float, ...]
    chest: tuple[tuple[float, ...], ...]
    """V1 to V6 at each knot."""
    t_chest: tuple[float, ...]
    axis_deg: float | None = None
    """An ectopic focus has an axis of its own, and a T wave opposite to it."""


NARROW = Complex(
    90,
    (0.16, 0.45, 0.76),
    0.45,
    (-0.1, 1.0, -0.22),
    (0.07, 0.0, -0.07),
    (
        (0.16, 0.28, 0.2, 0.02, -0.08, -0.09),
        (-0.75, -0.55, 0.6, 1.15, 1.2, 0.95),
        (-0.3, -0.9, -0.65, -0.4, -0.22, -0.12),
    ),
    (0.3, 1.3, 1.4, 1.3, 1.1, 0.85),
)
RIGHT_BLOCK = Complex(
    140,
    (0.11, 0.3, 0.52, 0.76),
    0.3,
    (-0.1, 1.0, -0.2, -0.25),
    (0.07, 0.0, 0.04, 0.08),
    (
        (0.15, 0.25, 0.2, 0.02, -0.08, -0.09),
        (-0.35, -0.4, 0.6, 1.1, 1.15, 0.9),
        (0.25, -0.1, -0.4, -0.35, -0.22, -0.18),
        (0.75, 0.55, -0.15, -0.3, -0.3, -0.27),
    ),
    (-0.8, -0.5, 0.7, 1.0, 1.0, 0.8),
)
LEFT_BLOCK = Complex(
    150,
    (0.36, 0.52, 0.68),
    0.36,
    (1.0, 0.75, 0.85),
    (0.05, 0.0, -0.08),
    (
        (-1.1, -1.25, -1.05, -0.4, 0.85, 0.95),
        (-0.95, -1.1, -0.95, -0.45, 0.65, 0.75),
        (-0.6, -0.7, -0.6, -0.2, 0.8, 0.85),
    ),
    (1.4, 1.7, 1.4, 0.6, -0.9, -1.0),
)
VENTRICULAR = Complex(
    150,
    (0.42, 0.82),
    0.42,
    (1.15, -0.2),
    (0.05, -0.1),
    ((1.2, 1.1, 0.6, -0.5, -1.0, -1.05), (0.2, -0.15, -0.35, -0.3, 0.12, 0.15)),
    (-1.5, -1.4, -0.8, 0.6, 1.2, 1.3),
    axis_deg=-100,
)
OTHER_VENTRICULAR = Complex(
    160,
    (0.45, 0.8),
    0.45,
    (1.2, 0.35),
    (-0.05, 0.15),
    ((-1.1, -1.25, -0.9, 0.5, 1.0, 1.1), (-0.4, -0.5, -0.5, -0.1, 0.3, 0.4)),
    (1.5, 1.6, 1.2, -0.6, -1.2, -1.3),
    axis_deg=100,
)
PACED = Complex(
    160,
    (0.42, 0.75),
    0.42,
    (1.1, 0.55),
    (0.05, -0.1),
    ((-0.9, -1.15, -1.2, -1.05, -0.8, -0.6), (-0.45, -0.6, -0.65, -0.5, -0.35, -0.2)),
    (1.1, 1.4, 1.5, 1.3, 1.0, 0.7),
    axis_deg=-75,
)


def _curve(knots: ArrayLike, heights: ArrayLike, onset_slope: float = _STEEPEST_AT_FOOT) -> Table:
    """A smooth curve from zero through the heights and back, a column for each column of heights, with no overshoot."""
    x = np.concatenate([[0.0], np.asarray(knots), [1.0]])
    y = np.pad(np.asarray(heights, dtype=np.float64).reshape(len(x) - 2, -1), ((1, 1), (0, 0)))
    secant = np.diff(y, axis=0) / np.diff(x)[:, None]
    product, total = secant[:-1] * secant[1:], secant[:-1] + secant[1:]
    inner = np.divide(2 * product, total, out=np.zeros_like(total), where=product > 0)
    slope = np.vstack([onset_slope * secant[0], inner, _STEEPEST_AT_FOOT * secant[-1]])
    piece = np.minimum(np.searchsorted(x, _GRID, side="right") - 1, len(x) - 2)
    span = np.diff(x)[piece, None]
    u = (_GRID - x[piece])[:, None] / span
    bend = span * u * (1 - u) * (slope[piece] * (1 - u) - slope[piece + 1] * u)
    return np.asarray(y[piece] + (y[piece + 1] - y[piece]) * u * u * (3 - 2 * u) + bend)


def _frontal(axis_deg: float, default_deg: float) -> Table:
    """I and II for a vector with atan2(aVF, I) on the axis, of the length that reads 1 in II on the default axis."""
    axis, default = np.radians([axis_deg, default_deg])
    return np.asarray([np.cos(axis), np.sin(axis) + np.cos(axis) / 2] / (np.sin(default) + np.cos(default) / 2))


@lru_cache(_CACHED_SHAPES)
def p_shape(axis_deg: float) -> Table:
    limbs = _curve([0.5], [1.0]) * _frontal(axis_deg, P_AXIS_DEG)
    # The right atrium comes first and faces V1; the left one follows and turns away from it.
    v1 = _curve([0.3, 0.72], [0.45, -0.3])
    return np.hstack([limbs, v1, _curve([0.5], [[0.45, 0.55, 0.6, 0.6, 0.55]])])


@lru_cache(_CACHED_SHAPES)
def qrs_shape(kind: Complex, axis_deg: float) -> Table:
    along, across = _curve(kind.knots, kind.along), _curve(kind.knots, kind.across)
    # The loop is open, so that no limb lead is flat, yet has no net area across the axis, so that the axis is exact.
    arch = _curve([0.5], [1.0])
    across -= arch * across.sum() / arch.sum()
    limbs = along * _frontal(axis_deg, QRS_AXIS_DEG) + across * _frontal(axis_deg + 90, QRS_AXIS_DEG)
    return np.hstack([limbs, _curve(kind.knots, kind.chest)])


@lru_cache(_CACHED_SHAPES)
def t_shape(kind: Complex, axis_deg: float) -> Table:
    size = 1.0 if kind.axis_deg is None else 1.4
    leads = np.concatenate([size * _frontal(axis_deg, T_AXIS_DEG), kind.t_chest])
    return np.asarray(_curve([_T_PEAK], [1.0], onset_slope=0.2) * leads)


U_SHAPE = _curve([0.45], [[0.6, 1.0, 0.5, 1.4, 1.5, 1.2, 0.9, 0.7]], onset_slope=0.5)
SPIKE_SHAPE = np.tile([-0.4, 1.0, 0.7, 0.9, 1.0, 0.9, 0.7, 0.5], (_STEPS + 1, 1))
# An ST shift sets in during the end of the QRS, is level, and leaves with the fall of the T wave.
ST_RISE = np.clip((_GRID[:, None] - 0.7) / 0.3, 0.0, 1.0)
ST_LEVEL = np.ones((_STEPS + 1, 1))
ST_FALL = np.where(_GRID[:, None] < _T_PEAK, 1.0, _curve([_T_PEAK], [1.0]))
