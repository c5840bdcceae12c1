"""The scan by contrasts: Welch's test on many pairs of blocks of rows (docs/methods.md)."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._gap import lengths
from bbcm.monotonicity._regression._contrasts._blocks import Blocks, ScaledCurves
from bbcm.monotonicity._regression._contrasts._floor import Floor
from bbcm.monotonicity._regression._contrasts._pseudo_values import pseudo_values, relative_weights
from bbcm.monotonicity._regression._contrasts._two_sample import adjusted_pvalues, welch
from bbcm.monotonicity._regression._curves import Curves, Design, Finding, rounding_noise
from bbcm.monotonicity._stored import Candidates

_FIRST_FEW, _MOST_REMEMBERED = 1000, 10_000
_ROUNDING = rounding_noise(np.float64)
_THIRDS, _CUTS, _ENDS, _INSIDE = 0.15, 0.1, 0.2, 0.55  # the families' shares of the level
_NEIGHBOURS, _FEW_GROUPS = 0.1, 30
# In rows. The short margin avoids noisy neighbours, and the long one dilutes the violation itself.
_MARGINS = np.array([8.0, 128.0])
_SHARE_OF_UNWEIGHTED = 0.25  # a weighted scan's p-value is at least this of its pseudo-values'
_FEWEST_FOR_A_SHAPE = 8  # rows; beside a known sigma, fewer residuals would only hide a violation
# Where an inner contrast's two blocks start and end, in units of its length about its centre.
_EVEN = np.array([[-1.25, -0.25, 0.25, 1.25]])
_UNEVEN = np.array([[-4, -0.25, 0, 1], [-1, 0, 0.25, 4]])


class Contrasts(NamedTuple):
    """Pairs of blocks, with their shares of the level.

    Contrast j compares the block pairs[j, 0] with the later block pairs[j, 1].
    """

    blocks: Indices  # a row (low, high) for the groups low to high - 1
    pairs: Indices
    shares: Floats


class _Tests(NamedTuple):
    """The tests of some curves' contrasts. The arrays are indexed [sample, contrast]."""

    contrasts: Contrasts
    estimates: Any  # of each block
    origins: Floats  # which were taken from the blocks' means
    t: Floats
    freedom: Floats
    pvalues: Floats  # adjusted


def scan_by_contrasts(curves: Curves) -> Finding:
    """Welch's tests and Bonferroni's bound: has any later block of rows a larger mean?"""
    is_known = curves.estimator is None
    margins = _MARGINS[:0] if is_known and curves.design.n < _FEWEST_FOR_A_SHAPE else _MARGINS
    (blocks, pairs, _), estimates, origins, t, freedom, pvalues = _tests(curves, margins)

    # The least p-value decides; and of equal ones, that with the largest t.
    least = pvalues.min(axis=1)
    deciding = np.where(pvalues == least[:, None], t, -np.inf).argmax(axis=1)
    if "weights" in curves.given and not is_known:
        for sample in np.flatnonzero(least < _SHARE_OF_UNWEIGHTED):
            bound = _unweighted_bound(curves.of_samples(sample[None]), least[sample])
            pvalues[sample] = np.maximum(pvalues[sample], bound)
        least = pvalues.min(axis=1)
    statistic, place = _largest_gaps(curves, blocks[pairs[deciding], [0, 1]])
    if len(curves.y) > 1:
        return Finding(statistic, place, least)

    # A single curve keeps its contrasts, in the units of y: first the one that decided.
    kept, scale = np.append(deciding, np.flatnonzero(pvalues[0] < 1)), curves.scales.item()
    points, means = blocks[pairs[kept]].reshape(-1, 4), estimates["mean"][0, pairs[kept]]
    changes, means = (means[:, 1] - means[:, 0]) / scale, (means + origins) / scale
    windows = Candidates(
        left=points[1:, 0],
        right=points[1:, 3],
        pvalue=pvalues[0, kept[1:]],
        change=changes[1:],
        inner=points[1:, 1:3],
        means=means[1:],
    )
    df = math.inf if is_known else freedom.item(kept[0])
    numbers = changes.item(0), math.copysign(t.item(kept[0]), changes[0]), df
    return Finding(
        statistic, place, least, (), windows, (points[0].tolist(), means[0].tolist(), *numbers)
    )


def _unweighted_bound(curve: Curves, harmless: float) -> float:
    """A lower bound on a weighted curve's p-value, from the scans of its pseudo-values. Any bound
    under `harmless` may stand for a smaller one."""
    each = curve.design.weights() / (1 if curve.counts is None else curve.counts)
    if np.ptp(each) <= _ROUNDING * each[0]:
        return 0
    bound = 1.0
    for u in relative_weights(curve):
        if bound > harmless:  # the short margin is left out: it may lack the heavy rows
            pvalues = _tests(pseudo_values(curve, u), _MARGINS[1:]).pvalues
            bound = min(bound, _SHARE_OF_UNWEIGHTED * pvalues.min())
    return bound


def _tests(curves: Curves, margins: Floats) -> _Tests:
    # Which blocks are compared; and each one's mean, with the variance of that.
    is_known = curves.estimator is None
    contrasts, pieces = _plan(curves.observations(), is_known)
    (blocks, pairs, shares), (origins, steps) = contrasts, origins_and_steps(curves)
    rows = scaled(curves, origins, curves.sigma if is_known else None)
    estimates, most_freedom = pieces.estimates(rows)

    # Fitted covariates take from those variances, and add an error of their own.
    added = np.zeros(len(pairs))
    if (adjustment := curves.adjustment) is not None:
        levers = adjustment.levers(curves.design.rows_of(blocks), curves.scales.item())
        added = adjustment.variances(levers[pairs[:, 1]] - levers[pairs[:, 0]])
        estimates["variance"] *= adjustment.inflation
        estimates["own_variance"] *= adjustment.inflation
        steps, most_freedom = np.zeros(1), np.minimum(most_freedom, adjustment.freedom)

    # Each contrast's p-value, at least its floor, and over its share of the level.
    t, freedom = welch(estimates, pairs, added, most_freedom, origins, _ROUNDING, is_known)
    floor = Floor(rows, curves.design.times, curves.sums.heights, blocks, margins)
    pvalues = adjusted_pvalues(estimates, pairs, shares, t, freedom, steps, floor, is_known)
    return _Tests(contrasts, estimates, origins, t, freedom, pvalues)


def _plan(edges: Floats, has_single_rows: bool) -> tuple[Contrasts, Blocks]:
    """For a small curve this is most of the work, and the next one often has the same design."""
    if edges.size <= _MOST_REMEMBERED:
        return _remembered_plan(edges.tobytes(), has_single_rows)
    return (contrasts := contrasts_of(edges, has_single_rows)), Blocks(edges, contrasts.blocks)


@functools.lru_cache(maxsize=8)
def _remembered_plan(edges: bytes, has_single_rows: bool) -> tuple[Contrasts, Blocks]:
    contrasts = contrasts_of(np.frombuffer(edges), has_single_rows)
    return contrasts, Blocks(np.frombuffer(edges), contrasts.blocks)


def scaled(curves: Curves, origins: Floats, sigmas: Floats | None = None) -> ScaledCurves:
    counts = None if curves.counts is None else curves.counts[None]
    rows = curves.y, curves.design.w, counts, curves.scatter
    edges = curves.design.ranks, curves.observations()
    return ScaledCurves(*rows, *edges, curves.scales, origins, sigmas)


def origins_and_steps(curves: Curves) -> tuple[Floats, Floats]:
    """The point of each scaled curve's range that is nearest to 0, and 0. But for a curve that has
    two values, no weights and no known sigma: the lower, and the step up to the other."""
    y, w, (low, high) = curves.y, curves.design.w, curves.ranges.T[:, :, None]
    for some in (y[:, :_FIRST_FEW], y):  # most curves show a third value at once
        if not (is_binary := ((some == low) | (some == high)).all(axis=1)).any():
            break
    is_binary &= curves.estimator is not None
    if curves.scatter is not None:
        is_binary &= ~curves.scatter.any(axis=1)
    if w is not None:
        each = w if curves.counts is None else w / curves.counts
        is_binary &= np.ptp(each, axis=1) <= _ROUNDING * each[:, 0]
    low, high = np.sort(curves.ranges * curves.scales[:, None]).T
    return np.where(is_binary, low, np.clip(0, low, high)), (high - low) * is_binary


def _largest_gaps(curves: Curves, stretches: Indices) -> tuple[Floats, Indices]:
    """T for each curve's stretch of groups, as if it were all of the data; and the gap's place."""
    statistic, place = np.empty(len(stretches)), np.empty(len(stretches), np.intp)
    for low, high in set(map(tuple, stretches.tolist())):
        chosen = np.flatnonzero((stretches[:, 0] == low) & (stretches[:, 1] == high))
        ranks, w = curves.design.ranks[low : high + 1], curves.design.w
        rows = slice(int(ranks[0]), int(ranks[-1]))
        w = None if w is None else w[chosen % len(w), rows]
        sums = Design.of(ranks - ranks[0], w).sums(curves.y[chosen, rows], curves.scales[chosen])
        unit = (
            np.broadcast_to(curves.sigma, statistic.shape)[chosen] * sums.design.times[:, -1] ** 0.5
        )
        statistic[chosen], place[chosen] = sums.gap / unit, low + sums.place
    return statistic, place


def contrasts_of(edges: Floats, has_single_rows: bool = False) -> Contrasts:
    """The contrasts for a design.

    `edges` is 0, then the number of observations up to the end of each group of tied x. A block
    of one row is no evidence unless its variance is known, and is kept only on request.
    """
    groups, (places, shares) = edges.size - 1, zip(*_families(edges.item(-1)), strict=True)
    families = np.repeat(np.arange(len(places)), list(map(len, places)))
    a, b, c, d = nearest_edges(edges, np.concatenate(places).T)
    b = b.clip(1, groups - 1)
    c = c.clip(b, groups - 1)
    ends = np.array([np.minimum(a, b - 1), b, c, np.maximum(d, c + 1)])
    if groups <= _FEW_GROUPS:
        ends = np.hstack([ends, np.add.outer([0, 1, 1, 2], np.arange(groups - 1))])
        families = np.append(families, np.full(groups - 1, len(shares)))
        shares = (*shares, _NEIGHBOURS / (1 - _NEIGHBOURS))
    # Ties make contrasts equal. A family spreads its share over those that are distinct.
    blocks, pairs = np.unique(ends[::2] * edges.size + ends[1::2], return_inverse=True)
    earlier, later = pairs.reshape(2, -1)
    keys = np.sort((earlier * blocks.size + later) * len(shares) + families)
    keys, families = np.divmod(keys[np.append(True, keys[1:] > keys[:-1])], len(shares))
    starts = np.flatnonzero(np.append(True, keys[1:] > keys[:-1]))
    totals = np.add.reduceat((shares / np.bincount(families))[families], starts)
    blocks, pairs = _rows(blocks, edges.size), _rows(keys[starts], blocks.size)
    sizes = edges[blocks[:, 1]] - edges[blocks[:, 0]]
    is_kept = np.minimum(*sizes[pairs.T]) > 1
    is_kept |= has_single_rows or not is_kept.any()
    return Contrasts(blocks, pairs[is_kept], totals[is_kept])


def _families(n: float) -> list[tuple[Floats, float]]:
    """The ranks at which each member's blocks start and end, and the family's share."""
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
    return [(places.reshape(-1, 4), share) for places, share in families]


def nearest_edges(edges: Floats, ranks: Floats) -> Indices:
    ranks = ranks.clip(0, edges[-1])
    if edges.size > edges[-1]:  # no ties
        return (ranks + 0.5).astype(np.intp)
    return ((edges[1:] + edges[:-1]) / 2).searchsorted(ranks, "right")


def _rows(keys: Indices, base: int) -> Indices:
    return np.column_stack(np.divmod(keys, base))
