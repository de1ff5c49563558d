"""The evidence for atrial fibrillation: how the RR intervals scatter, and whether a P wave comes before each beat."""

from libc.math cimport fabs, log, lround, sqrt
from libc.stdint cimport int64_t

include "atrial/intervals.pxi"
include "atrial/p_waves.pxi"


def run_network(const double[:, ::1] weights, const double[::1] features):
    """The log-odds from one layer of rectifiers. A row is a unit: its input weights, its bias, its output weight."""
    cdef Py_ssize_t unit, i, count = features.shape[0]
    cdef double level, total = 0
    if weights.shape[1] != count + 2:
        raise ValueError("the weights do not fit the features")
    for unit in range(weights.shape[0]):
        level = weights[unit, count]
        for i in range(count):
            level += weights[unit, i] * features[i]
        if level > 0:
            total += level * weights[unit, count + 1]
    return total
