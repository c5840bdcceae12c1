"""Unweighted values whose mean is a weighted curve (docs/methods.md, "Uneven weights").

A block's variance is blind to a heavy row that the block happens to lack. Once the weights are
moved into y, such rows show as skewness, which the scan and the band allow for.
"""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._columns import stable_order
from bbcm.monotonicity._curve import Curves, Design, power_scales, rice
from bbcm.monotonicity._gap import vertices_of

_LEAST_WEIGHT = 1e-9  # relative to the largest, so that none is lost in their sum


def relative_weights(curve: Curves) -> tuple[Floats, Floats]:
    """Two sets of weights for each row's observations, from which the weights' level along x is
    taken out. Dividing weights by any function of x leaves the curve as it is.

    The first set lowers only the heavy stretches, since light rows may be imprecise ones.
    """
    sizes = _sizes(curve)
    w = curve.design.weights() / sizes
    level = _level(w, sizes, curve.design.ranks, curve.observations())
    return w / np.maximum(level, _upper_quartile(w, curve.counts)), w / level


def pseudo_values(curve: Curves, u: Floats, clusters: Indices | None = None) -> Curves:
    """Return fit + (u / mean u) (y - fit), for the monotone fit with the relative weights u. They
    are times the curve's scale, so that they decrease under the null hypothesis.

    If each row's cluster is given, then that cluster's mean is taken out of the second term.
    """
    ranks, counts, sizes = curve.design.ranks, curve.counts, _sizes(curve)
    u, y = _with_mean_one(u, sizes), curve.y * curve.scales
    residuals = y - _monotone_fit(y, u * sizes, ranks)
    y += (u - 1) * residuals
    if clusters is not None:
        totals = np.bincount(clusters, sizes * u * residuals[0])
        y -= (totals / np.bincount(clusters, sizes))[clusters]
    scales, ranges, _ = power_scales(y, 1, 0)
    scatter = None
    if curve.scatter is not None:
        scales = np.minimum(scales, 1)  # the spread within a table's rows may be far beyond y
        scatter = curve.scatter / curve.design.weights() * sizes / sizes.max() * (u * scales) ** 2
    design = Design.of(ranks, None if counts is None else counts[None] / counts.max())
    sums = design.sums(y, scales).of_means(counts, scatter)
    return Curves(y, ranges, scales, sums, rice(sums), rice, None, counts, scatter)


def fit_and_residuals(curve: Curves, u: Floats | None) -> tuple[Floats, Floats, Floats | float]:
    """Return the two terms of the pseudo-values, of which the first is their monotone fit too; and
    the variance of the pseudo-values within each row of a table. u is None for equal weights."""
    y, ranks, sizes = curve.y * curve.scales, curve.design.ranks, _sizes(curve)
    if u is None:
        residuals = curve.residuals()
        return y[0] - residuals, residuals, 0
    u = _with_mean_one(u, sizes)
    fit = _monotone_fit(y, u * sizes, ranks)
    variances = 0 if curve.scatter is None else curve.scatter[0] / curve.design.weights() * u * u
    return fit, u * (y[0] - fit), variances


def _with_mean_one(u: Floats, sizes: Floats) -> Floats:
    u = np.maximum(u / u.max(), _LEAST_WEIGHT)
    return np.asarray(u / np.average(u, weights=sizes))


def _sizes(curve: Curves) -> Floats:
    return np.ones(curve.design.n) if curve.counts is None else curve.counts


def _monotone_fit(y: Floats, w: Floats, ranks: Floats) -> Floats:
    """Each level is summed from its own rows, since the diagram loses digits to a large jump."""
    sums = (design := Design.of(ranks, w[None] / w.max())).sums(y)
    ends = design.rows_of(vertices_of(design.times[0], sums.heights[0]))
    levels = np.add.reduceat(w * y[0], ends[:-1]) / np.add.reduceat(w, ends[:-1])
    return np.asarray(levels.repeat(np.diff(ends)))


def _level(w: Floats, sizes: Floats, ranks: Floats, edges: Floats) -> Floats:
    """For each row, the median over five observations of their groups' lower median weights."""
    rows = np.diff(ranks).astype(np.intp)
    middles = edges[:-1] + (np.diff(edges) - 1) // 2
    if rows.size < w.size:
        order = stable_order(w[None], np.arange(rows.size).repeat(rows))[0]
        w = w[order[sizes[order].cumsum().searchsorted(middles, "right")]]
    if rows.size == edges[-1]:  # each group is one observation
        padded = np.pad(w, 2, mode="edge")
        a, b, c, d = (padded[start : start + w.size] for start in (0, 1, 3, 4))
    else:
        places = (np.clip(middles + step, 0, edges[-1] - 1) for step in (-2, -1, 1, 2))
        a, b, c, d = (w[edges.searchsorted(place, "right") - 1] for place in places)
    # The median of five is that of one of them and the middle two of the others.
    first = np.maximum(np.minimum(a, b), np.minimum(c, d))
    second = np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.asarray(np.clip(w, np.minimum(first, second), np.maximum(first, second)).repeat(rows))


def _upper_quartile(w: Floats, counts: Floats | None) -> float:
    if counts is None:
        return float(np.partition(w, 3 * w.size // 4)[3 * w.size // 4])
    order = w.argsort()
    return float(w[order[counts[order].cumsum().searchsorted(3 * counts.sum() // 4, "right")]])
