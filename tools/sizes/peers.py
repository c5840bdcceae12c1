"""The tests that users would take in place of a scan. The null hypothesis is "decreasing"."""

from __future__ import annotations

import numba
import numpy as np
from designs import Floats
from scipy import stats
from scipy.optimize import isotonic_regression


@numba.njit(fastmath=True)
def _steepest_run(y: Floats, shortest: int) -> float:
    """Each length in turn, so that the inner loop is a few vector operations on running sums."""
    n = y.size
    sums, moments = np.zeros(n + 1), np.zeros(n + 1)
    for i in range(n):
        sums[i + 1], moments[i + 1] = sums[i] + y[i], moments[i] + i * y[i]
    places, largest = np.arange(n + 1.0), 0.0
    for m in range(shortest, n + 1):
        middle, best = (m - 1) / 2, 0.0
        later_sums, later_moments = sums[m:], moments[m:]
        for i in range(n - m + 1):
            total = later_sums[i] - sums[i]
            best = max(best, later_moments[i] - moments[i] - (places[i] + middle) * total)
        largest = max(largest, best / np.sqrt((m**3 - m) / 12))
    return largest


def hall_heckman(y: Floats) -> float:
    """The largest standardised least-squares slope over all runs of n / 20 rows or more, for evenly
    spaced x. Sigma is Rice's estimate."""
    return _steepest_run(y, max(2, y.size // 20)) / np.sqrt(np.mean(np.diff(y) ** 2) / 2)


def cox_shi(sample: Floats, support: tuple[float, float], bins: int = 15) -> float:
    """The p-value of the chi-squared distance of the counts from their weighted isotonic fit, with
    as many degrees of freedom as constraints bind."""
    counts = np.histogram(sample, bins, support)[0].astype(float)
    weights = 1 / np.maximum(counts, 1)
    fit = isotonic_regression(counts, weights=weights, increasing=False)
    binding = bins - fit.weights.size
    return float(stats.chi2.sf(weights @ (counts - fit.x) ** 2, binding)) if binding else 1.0
