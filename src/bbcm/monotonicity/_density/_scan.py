"""The scan of a density: over its observations if they are unrounded, and else over bins."""

from __future__ import annotations

import functools
import math

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._density._ecdf import Ecdf, ExactSample, RoundedSample, one_ecdf
from bbcm.monotonicity._gap import HUGE, Scan, Stretches, Windows
from bbcm.monotonicity._report import Candidates, candidates_of, shortest_first

Sample = ExactSample | RoundedSample

# The fewest observations in a window. The wild bootstrap needs more, to have the tails of counts.
_SHORTEST, _SHORTEST_WITH_CLUSTERS = 12, 48
_LEAST_IN_A_BIN, _MOST_BINS = 3, 1000
_FEW_CELLS = 100  # these are all kept, however small a share of a large sample they hold


def scan_of_steps(n: int) -> Scan:
    """The scan of n unrounded values. Samples of one size share it, and so a simulation."""
    return _small_scan_of_steps(n) if n <= 10_000 else _scan_of_steps(n)


def _scan_of_steps(n: int) -> Scan:
    ranks = np.arange(n + 1.0)
    windows = Windows.of(ranks, _SHORTEST)
    return Scan(windows, None, 1 / (3 * np.sqrt(windows.last - windows.first)))


_small_scan_of_steps = functools.lru_cache(maxsize=16)(_scan_of_steps)


def binned(sample: Sample, ecdf: Ecdf) -> tuple[Ecdf, Floats]:
    """The sample counted at quantiles of its majorant; and the majorant there, as a proportion.

    Those points do not follow the sample's local noise, as its own order statistics would.
    """
    n, x = ecdf.n.item(), ecdf.x[0]
    fit = ecdf.majorant(x)
    bins = min(max(n // _LEAST_IN_A_BIN, 2), _MOST_BINS)
    shrink = 1 if np.abs(x[[0, -1]]).max() < HUGE else 2.0**-100  # or interp's slopes overflow
    points = np.interp(np.linspace(fit[0], 1, bins + 1), fit, shrink * x) / shrink
    if isinstance(sample, RoundedSample):
        keeps_all = sample.edges.size <= _FEW_CELLS + 1 and bins == _MOST_BINS
        points = sample.edges if keeps_all else sample.nearest_edges(points)
    points = np.unique(np.clip(np.append(points, x[[0, -1]]), x[0], x[-1]))
    cdf, distinct = np.unique(np.clip(ecdf.majorant(points), 0, 1), return_index=True)
    return one_ecdf("grid", points[distinct], sample.heights(points[distinct]), n, []), cdf


def scan_of_bins(cdf: Floats, n: int, is_simulated: bool) -> Scan:
    """The scan of independent values that were counted in bins.

    Under the null hypothesis a window holds about its share of the majorant, `cdf`.
    """
    windows = _windows(cdf, n, _SHORTEST)
    # The shortfall of few bins evens out the windows, but only a simulation can vouch for it.
    shifts = windows.shortfalls() if is_simulated else 1 / (3 * np.sqrt(n * windows.shares_of(cdf)))
    return Scan(windows, None, shifts)


def scan_of_clusters(cdf: Floats, n: int) -> Scan:
    windows = _windows(cdf, n, _SHORTEST_WITH_CLUSTERS)
    return Scan(windows, windows.shares_of(cdf) * (1 - cdf[0]), windows.shortfalls())


def _windows(cdf: Floats, n: int, shortest: int) -> Windows:
    ranks, two_bins = n * (cdf - cdf[0]), 2 * n / _MOST_BINS
    windows = Windows.of(ranks, max(shortest, two_bins))
    if cdf.size > _FEW_CELLS + 1:
        return windows
    first, last = np.triu_indices(cdf.size, 2)
    sizes = ranks[last] - ranks[first]  # of runs of cells, which those windows are too coarse for
    is_short = (sizes >= shortest) & (sizes < 4 * two_bins)
    if not is_short.any():
        return windows
    return Windows(*map(np.append, windows, (first[is_short], last[is_short], is_short.sum())))


def candidates(ecdf: Ecdf, stretches: Stretches, pvalues: Floats, sign: float) -> Candidates:
    x, y = ecdf.x[0], ecdf.diagram.y[0]
    ends = sign * x[stretches.left] + 0.0, sign * x[stretches.right] + 0.0
    low, high = ends if sign > 0 else ends[::-1]
    found = candidates_of(stretches, x, y, math.copysign(ecdf.n.item(), sign), pvalues)
    return shortest_first(found, low, high, y)
