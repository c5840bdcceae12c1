"""The tests that users would take in place of a scan. The null hypothesis is "decreasing"."""

from __future__ import annotations

import numba
import numpy as np
from designs import Floats
from numpy.typing import NDArray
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


def _pooled_deviation(y: Floats, groups: NDArray[np.int_]) -> tuple[Floats, Floats]:
    """The groups' means, and the standard deviation within them, for each sample of y."""
    sizes = np.bincount(groups)
    means = np.add.reduceat(y, sizes.cumsum() - sizes, axis=1) / sizes
    return means, np.sqrt(((y - means[:, groups]) ** 2).sum(axis=1) / (groups.size - sizes.size))


def hayter(y: Floats, groups: NDArray[np.int_]) -> Floats:
    """The one-sided studentised range: the largest t-statistic of a later group over an earlier."""
    means, deviation = _pooled_deviation(y, groups)
    sizes, (earlier, later) = np.bincount(groups), np.triu_indices(means.shape[1], 1)
    rises = (means[:, later] - means[:, earlier]) / np.sqrt(1 / sizes[later] + 1 / sizes[earlier])
    return rises.max(axis=1) / deviation


def chetverikov(y: Floats, x: NDArray[np.int_]) -> Floats:
    """The largest standardised sum of (y_j - y_i) sign(x_j - x_i) K_i K_j, over Epanechnikov
    kernels K around every x. Their half-widths halve from h, half the range of x, down to
    0.4 h (log n / n)^(1/3). Sigma is Rice's estimate, or with ties the pooled one."""
    n, places, contrasts = x.size, np.unique(x), []
    width = widest = np.ptp(x) / 2
    while width >= 0.4 * widest * (np.log(n) / n) ** (1 / 3):
        kernels = np.maximum(1 - ((x - places[:, None]) / width) ** 2, 0)
        contrasts += [c for c in kernels * (kernels @ np.sign(x - x[:, None])) if c.any()]
        width /= 2
    sums = y @ (contrasts / np.linalg.norm(contrasts, axis=1, keepdims=True)).T
    rice = np.sqrt(np.mean(np.diff(y) ** 2, axis=1) / 2)
    return sums.max(axis=1) / (rice if places.size == n else _pooled_deviation(y, x)[1])


def cox_shi(sample: Floats, support: tuple[float, float], bins: int = 15) -> float:
    """The p-value of the chi-squared distance of the counts from their weighted isotonic fit, with
    as many degrees of freedom as constraints bind."""
    counts = np.histogram(sample, bins, support)[0].astype(float)
    weights = 1 / np.maximum(counts, 1)
    fit = isotonic_regression(counts, weights=weights, increasing=False)
    binding = bins - fit.weights.size
    return float(stats.chi2.sf(weights @ (counts - fit.x) ** 2, binding)) if binding else 1.0


def two_lines(y: Floats, x: Floats) -> bool:
    """Simonsohn's test, at 5%, for a rise and then a fall. A cubic stands in for its smoother.

    The break lies where the smooth curve is within a standard error of its top, and is moved there
    towards the side whose line is the stronger, which leaves the weaker line more rows.
    """
    basis = np.linalg.qr(np.vander(x, 4))[0]
    smooth = basis @ (y @ basis)
    errors = np.sqrt((basis**2).sum(axis=1) * np.sum((y - smooth) ** 2) / (y.size - 4))
    top = x[smooth + errors >= smooth.max()].clip(x[4], x[-5])

    def scores(cut: float) -> Floats:
        return np.array([_robust_t(y[side], x[side]) for side in (x <= cut, x > cut)])

    left, right = np.abs(scores(np.median(top)))
    rise, fall = scores(np.quantile(top, right / (left + right)))
    return bool(rise > 1.96 and fall < -1.96)


def _robust_t(y: Floats, x: Floats) -> float:
    """Of the slope, with the standard error HC3."""
    x = x - x.mean()
    slope, leverages = x @ y / (x @ x), 1 / x.size + x**2 / (x @ x)
    return x @ y / np.linalg.norm(x * (y - y.mean() - slope * x) / (1 - leverages))
