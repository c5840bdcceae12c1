"""The scan by contrasts: Welch's test on many pairs of blocks of rows (docs/methods.md)."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._columns import Mask
from bbcm.monotonicity._contrasts._compiled import (
    Blocks,
    BootstrapBound,
    ScaledCurves,
    distinct_contrasts,
    largest_gaps,
    origins_of,
    test_contrasts,
)
from bbcm.monotonicity._contrasts._pseudo_values import pseudo_values, relative_weights
from bbcm.monotonicity._curve import Curves, Finding, WildClusterBootstrap, rounding_noise
from bbcm.monotonicity._gap import Resampling, lengths
from bbcm.monotonicity._report import Candidates

_MOST_REMEMBERED = 10_000  # the contrasts of a design with more groups are not cached
_ROUNDING = rounding_noise(np.float64)
_THIRDS, _CUTS, _ENDS, _INSIDE = 0.15, 0.1, 0.2, 0.55  # the families' shares of the level
_NEIGHBOURS, _FEW_GROUPS = 0.1, 30  # the share of adjacent groups' contrasts, if groups are so few
# The bootstrap bound's margins, in rows. One avoids noisy neighbours, and one dilutes a violation.
_MARGINS = np.array([8.0, 128.0])
_SHARE_OF_UNWEIGHTED = 0.25  # a p-value is at least this share of its pseudo-values'
_FEWEST_FOR_A_SHAPE = 8  # rows; beside a known sigma, fewer residuals would only hide a violation
# Where an inner contrast's two blocks start and end, in units of its length about its centre.
_EVEN = np.array([[-1.25, -0.25, 0.25, 1.25]])
_NEIGHBOURING = np.array([0, 1, 1, 2])
_UNEVEN = np.array([[-4, -0.25, 0, 1], [-1, 0, 0.25, 4]])


class _Contrasts(NamedTuple):
    """Pairs of blocks, with their shares of the level.

    Contrast j compares the block pairs[j, 0] with the later block pairs[j, 1].
    """

    blocks: Indices  # a row (low, high) for the groups low to high - 1
    pairs: Indices
    shares: Floats


def scan_by_contrasts(curves: Curves) -> Finding:
    """Welch's tests and Bonferroni's bound: has any later block of rows a larger mean?"""
    is_known = curves.estimator is None
    margins = _MARGINS[:0] if is_known and curves.design.n < _FEWEST_FOR_A_SHAPE else _MARGINS
    (blocks, pairs, _), rows, origins, found = _test(curves, margins)
    least, deciding, t, freedom, pvalues, means = found
    if "weights" in curves.given and not is_known:
        for sample in np.flatnonzero(least < _SHARE_OF_UNWEIGHTED):
            curve = curves.of_samples(np.array([sample]))
            if not _has_equal_weights(curve):
                least[sample] = max(least[sample], _unweighted_bound(curve, least[sample]))
        pvalues = np.maximum(pvalues, least[-1])
    gaps, place = largest_gaps(rows, blocks, pairs, deciding)
    statistic = gaps / curves.sigma
    if len(curves.y) > 1:
        return Finding(statistic, place, least)

    # A single curve keeps its contrasts, in the units of y: first the one that decided.
    kept, scale = np.concatenate([deciding, (pvalues < 1).nonzero()[0]]), curves.scales.item()
    points, means = blocks[pairs[kept]].reshape(-1, 4), means[pairs[kept]]
    changes, means = (means[:, 1] - means[:, 0]) / scale, (means + origins) / scale
    windows = Candidates(
        left=points[1:, 0],
        right=points[1:, 3],
        pvalue=pvalues[kept[1:]],
        change=changes[1:],
        inner=points[1:, 1:3],
        means=means[1:],
    )
    numbers = changes.item(0), math.copysign(t, changes[0]), math.inf if is_known else freedom
    return Finding(
        statistic, place, least, (), windows, (points[0].tolist(), means[0].tolist(), *numbers)
    )


class BoundedClusterBootstrap(WildClusterBootstrap):
    """The wild cluster bootstrap. A scan's p-value is bounded by that of a scan by contrasts.

    Signs cannot show the rare, large residuals that a window happens to lack.
    """

    def test(self, resampling: Resampling) -> Finding:
        found = super().test(resampling)
        if found.windows is None or found.pvalue.item() >= 2 * _SHARE_OF_UNWEIGHTED:
            return found
        # The rows' scan takes the clusters' effects for noise, though they may cancel along x. So
        # it is made without those effects too, and the smaller of the two bounds is doubled.
        both = None, self.curves.clusters().numbers
        bound = 2 * _unweighted_bound(self.curves, found.pvalue.item() / 2, both)
        found.windows["pvalue"] = np.maximum(found.windows["pvalue"], bound)
        return found._replace(pvalue=np.maximum(found.pvalue, bound))


def _has_equal_weights(curves: Curves) -> Mask | bool:
    """For each curve, whether all its observations weigh the same."""
    if (w := curves.design.w) is None:
        return True
    each = w if curves.counts is None else w / curves.counts
    return np.asarray(np.ptp(each, axis=1) <= _ROUNDING * each[:, 0])


def _unweighted_bound(
    curve: Curves, harmless: float, centrings: Sequence[Indices | None] = (None,)
) -> float:
    """A lower bound on a curve's p-value, from the scans of its pseudo-values. Any bound under
    `harmless` may stand for a smaller one."""
    weights = [np.ones(curve.design.n)] if _has_equal_weights(curve) else relative_weights(curve)
    bound = 1.0
    for u, clusters in itertools.product(weights, centrings):
        if bound > harmless:  # the short margin is left out: it may lack the heavy rows
            *_, (least, *_) = _test(pseudo_values(curve, u, clusters), _MARGINS[1:])
            bound = min(bound, _SHARE_OF_UNWEIGHTED * least.item())
    return bound


def _test(curves: Curves, margins: Floats) -> tuple[_Contrasts, ScaledCurves, Floats, Any]:
    """The contrasts; the scaled curves and their origins; and what `test_contrasts` finds."""
    is_known = curves.estimator is None
    contrasts, pieces = _plan(curves.observations(), is_known)
    (blocks, pairs, shares), (origins, steps) = contrasts, origins_and_steps(curves)
    rows = scaled(curves, origins, curves.sigma if is_known else None)
    bound = BootstrapBound(rows, curves.design.times, curves.sums.heights, blocks, margins)
    of_covariates: tuple[Floats | None, float, float] = None, 1, math.inf
    if (fit := curves.adjustment) is not None:
        # Fitted covariates take from the blocks' variances, and add an error of their own.
        levers = fit.levers(curves.design.rows_of(blocks), curves.scales.item())
        added = fit.variances(levers[pairs[:, 1]] - levers[pairs[:, 0]])
        steps, of_covariates = np.zeros(1), (added, fit.inflation, fit.freedom)
    found = test_contrasts(pieces, pairs, shares, rows, steps, bound, *of_covariates)
    return contrasts, rows, origins, found


def _plan(edges: Floats, has_single_rows: bool) -> tuple[_Contrasts, Blocks]:
    """Find the contrasts and their blocks. They are cached, being most of a small curve's work."""
    if edges.size <= _MOST_REMEMBERED:
        return _remembered_plan(edges.tobytes(), has_single_rows)
    return (contrasts := contrasts_of(edges, has_single_rows)), Blocks(edges, contrasts.blocks)


@functools.lru_cache(maxsize=8)
def _remembered_plan(edges: bytes, has_single_rows: bool) -> tuple[_Contrasts, Blocks]:
    contrasts = contrasts_of(np.frombuffer(edges), has_single_rows)
    return contrasts, Blocks(np.frombuffer(edges), contrasts.blocks)


def scaled(curves: Curves, origins: Floats, sigmas: Floats | None = None) -> ScaledCurves:
    counts = None if curves.counts is None else curves.counts[None]
    rows = curves.y, curves.design.w, counts, curves.scatter
    edges = curves.design.ranks, curves.observations()
    return ScaledCurves(*rows, *edges, curves.scales, origins, sigmas)


def origins_and_steps(curves: Curves) -> tuple[Floats, Floats]:
    """Return the origin that is subtracted from each scaled curve, and its step. That is 0, unless
    the curve has two values, no weights and no known sigma; then it is their difference."""
    origins, steps = origins_of(curves.y, curves.ranges, curves.scales)
    if curves.estimator is None:
        steps[:] = 0
    if curves.scatter is not None:
        steps[curves.scatter.any(axis=1)] = 0
    if curves.design.w is not None and steps.any():
        steps *= _has_equal_weights(curves)
    return origins, steps


def contrasts_of(edges: Floats, has_single_rows: bool = False) -> _Contrasts:
    """The contrasts for a design.

    `edges` is 0, then the number of observations up to the end of each group of tied x. A block
    of one row is no evidence unless its variance is known, and is kept only on request.
    """
    places, families, shares = _families(edges.item(-1))
    if edges.size - 1 <= _FEW_GROUPS:
        neighbours = edges[np.arange(edges.size - 2)[:, None] + _NEIGHBOURING]
        places = np.concatenate([places, neighbours])
        families = np.concatenate([families, np.full(len(neighbours), shares.size - 1, np.intp)])
    contrasts = _Contrasts(*distinct_contrasts(edges, places, families, shares, has_single_rows))
    return contrasts if contrasts.shares.size else contrasts_of(edges, True)


@functools.lru_cache(maxsize=16)
def _families(n: float) -> tuple[Floats, Indices, Floats]:
    """The ranks at which each member's blocks start and end; its family; and the families' shares,
    the last of which is for neighbouring groups."""
    k = np.rint(lengths(3, max(3, n / 4)))[:, None, None]
    first = k * np.array([[0, 1, 1, 1 + times] for times in (1, 4, 16, n)]).reshape(-1, 4)
    families: list[tuple[Any, float]] = [
        (n * np.array([[0, 1 / 3, 2 / 3, 1]]), _THIRDS),
        (n * np.array([[0, cut, cut, 1] for cut in (1 / 3, 1 / 2, 2 / 3)]), _CUTS),
        (np.concatenate([first, n - first[..., ::-1]]), _ENDS),
    ]
    inner = lengths(n / 4, min(n / 4, max(4, n / 128)))
    for k in inner.tolist():
        centres = np.arange(k / 2, n - k / 2 + 1e-9 * k, max(1, k / 3))[:, None, None]
        families += [(centres + k * shape, _INSIDE / inner.size / 2) for shape in (_EVEN, _UNEVEN)]
    members = [places.reshape(-1, 4) for places, _ in families]
    numbers = np.arange(len(members), dtype=np.intp).repeat(list(map(len, members)))
    shares = [*(share for _, share in families), _NEIGHBOURS / (1 - _NEIGHBOURS)]
    return np.concatenate(members), numbers, np.array(shares)
