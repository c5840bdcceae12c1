"""The scan by contrasts: Welch's test on many pairs of blocks (docs/methods.md)."""

from __future__ import annotations

import functools
import math

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._regression._contrasts._blocks import Blocks, ScaledCurves
from bbcm.monotonicity._regression._contrasts._families import Contrasts, contrasts_of
from bbcm.monotonicity._regression._contrasts._floor import Floor
from bbcm.monotonicity._regression._contrasts._two_sample import adjusted_pvalues, welch
from bbcm.monotonicity._regression._curves import Curves, Design, Finding, rounding_noise
from bbcm.monotonicity._violations import Candidates

FEWEST_FOR_A_VARIANCE = 16  # observations; with fewer, it cannot be learnt from the data
_FIRST_FEW, _MOST_REMEMBERED = 1000, 10_000
_ROUNDING = rounding_noise(np.float64)


def scan_by_contrasts(curves: Curves) -> Finding:
    """Welch's tests and Bonferroni's bound: has any later block of rows a larger mean?"""
    (blocks, pairs, shares), pieces = _plan(curves.observations())
    origins, steps = origins_and_steps(curves)
    rows = scaled(curves, origins)
    estimates, most_freedom = pieces.estimates(rows)

    added = np.zeros(len(pairs))
    if (adjustment := curves.adjustment) is not None:
        levers = adjustment.levers(curves.design.rows_of(blocks), curves.scales.item())
        added = adjustment.variances(levers[pairs[:, 1]] - levers[pairs[:, 0]])
        estimates["variance"] *= adjustment.inflation
        estimates["own_variance"] *= adjustment.inflation
        steps, most_freedom = np.zeros(1), np.minimum(most_freedom, adjustment.freedom)

    t, freedom = welch(estimates, pairs, added, most_freedom, origins, _ROUNDING)
    floor = Floor(rows, curves.design.times, curves.sums.heights, blocks)
    pvalues = adjusted_pvalues(estimates, pairs, shares, t, freedom, steps, floor)

    least = pvalues.min(axis=1)
    deciding = np.where(pvalues == least[:, None], t, -np.inf).argmax(axis=1)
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
    numbers = changes.item(0), math.copysign(t.item(kept[0]), changes[0]), freedom.item(kept[0])
    return Finding(
        statistic, place, least, (), windows, (points[0].tolist(), means[0].tolist(), *numbers)
    )


def _plan(edges: Floats) -> tuple[Contrasts, Blocks]:
    """For a small curve this is most of the work, and the next one often has the same design."""
    if edges.size <= _MOST_REMEMBERED:
        return _remembered_plan(edges.tobytes())
    return (contrasts := contrasts_of(edges)), Blocks(edges, contrasts.blocks)


@functools.lru_cache(maxsize=8)
def _remembered_plan(edges: bytes) -> tuple[Contrasts, Blocks]:
    contrasts = contrasts_of(np.frombuffer(edges))
    return contrasts, Blocks(np.frombuffer(edges), contrasts.blocks)


def scaled(curves: Curves, origins: Floats) -> ScaledCurves:
    counts = None if curves.counts is None else curves.counts[None]
    rows = curves.y, curves.design.w, counts, curves.scatter
    return ScaledCurves(*rows, curves.design.ranks, curves.observations(), curves.scales, origins)


def origins_and_steps(curves: Curves) -> tuple[Floats, Floats]:
    """The point of each scaled curve's range that is nearest to 0, and 0. But for a curve that has
    two values and no weights: the lower, and the step up to the other."""
    y, w, (low, high) = curves.y, curves.design.w, curves.ranges.T[:, :, None]
    for some in (y[:, :_FIRST_FEW], y):  # most curves show a third value at once
        if not (is_binary := ((some == low) | (some == high)).all(axis=1)).any():
            break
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
