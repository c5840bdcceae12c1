"""The limits of a confidence band, from intervals for blocks of rows (docs/methods.md)."""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._regression._contrasts._blocks import Blocks
from bbcm.monotonicity._regression._contrasts._distributions import least_log_odds, student_isf
from bbcm.monotonicity._regression._contrasts._families import lengths, nearest_edges
from bbcm.monotonicity._regression._contrasts._scan import (
    FEWEST_FOR_A_VARIANCE,
    origins_and_steps,
    scaled,
)
from bbcm.monotonicity._regression._curves import Curves

_MOST_OF_A_LENGTH = 6144  # blocks; of a shorter length only those at the ends are taken
_AT_AN_END = 6
_MOST_PARTS, _ROWS_IN_A_PART = 8, 32  # of the curve, each of which may have a skewness of its own


def limits_of(curves: Curves, alpha: float) -> tuple[Floats, Floats]:
    """The lower and upper limit at each group of tied x, for a single curve, in the units of y."""
    is_gaussian = curves.estimator is None and curves.design.n < FEWEST_FOR_A_VARIANCE
    blocks, shares = _blocks(curves.observations(), shortest=1 if is_gaussian else 3)
    tails, y = alpha / 2 * shares, curves.y[0]
    is_binary = curves.estimator is not None and bool(((y == 0) | (y == 1)).all())
    is_binary = is_binary and (curves.scatter is None or not curves.scatter.any())
    if is_binary:
        lower, upper = _clopper_pearson(curves, blocks, tails)
    else:
        lower, upper = _student(curves, blocks, tails, is_gaussian)

    # A decreasing curve is under the mean of every earlier block, and over that of every later one.
    sign, groups = np.sign(curves.scales.item()), curves.design.groups
    lower, upper = (lower, upper) if sign > 0 else (-upper, -lower)
    low, high = np.full(groups, -np.inf), np.full(groups, np.inf)
    np.fmax.at(low, blocks[:, 0], lower)
    np.fmin.at(high, blocks[:, 1] - 1, upper)
    low, high = np.maximum.accumulate(low[::-1])[::-1], np.minimum.accumulate(high)
    low, high = (low, high) if sign > 0 else (-high, -low)
    return (low.clip(0, 1), high.clip(0, 1)) if is_binary else (low, high)


def _blocks(edges: Floats, shortest: int) -> tuple[Indices, Floats]:
    """Ranges of groups, and their shares of the level. Each length has an equal one."""
    n, families = edges.item(-1), []
    for k in lengths(n, min(n, shortest)).tolist():
        stride = max(1, k / 3)
        if n <= stride * _MOST_OF_A_LENGTH:
            starts = np.append(np.arange(0, n - k, stride), n - k)
        else:
            starts = np.append(first := stride * np.arange(_AT_AN_END), n - k - first)
        low, high = nearest_edges(edges, np.array([starts, starts + k]))
        families.append(np.unique((low * edges.size + high)[low < high]))
    if edges.size <= _MOST_OF_A_LENGTH < n:  # or a small group between large ones would be in none
        families.append(np.arange(edges.size - 1) * (edges.size + 1) + 1)
    families = [family for family in families if family.size]
    keys, places = np.unique(np.concatenate(families), return_inverse=True)
    shares = np.concatenate([np.full(family.size, 1 / family.size) for family in families])
    blocks = np.column_stack(np.divmod(keys, edges.size)).astype(np.intp)
    return blocks, np.bincount(places, shares) / len(families)


def _clopper_pearson(curves: Curves, blocks: Indices, tails: Floats) -> tuple[Floats, Floats]:
    """Both limits of each block's share of ones.

    With unequal weights, a block counts for its effective size, (sum w)^2 / sum w^2.
    """
    counts = 1 if curves.counts is None else curves.counts
    w = np.ones(curves.design.n) if curves.design.w is None else curves.design.w[0]
    rows = curves.design.ranks.astype(np.intp)[blocks]

    def of_blocks(values: Floats) -> Floats:
        return np.asarray(np.diff(np.append(0, values.cumsum())[rows])[:, 0])

    ones, zeros = of_blocks(w * curves.y[0]), of_blocks(w * (1 - curves.y[0]))
    size = np.diff(curves.observations()[blocks])[:, 0]
    scale = np.minimum((ones + zeros) / of_blocks(w * w / counts), size / (ones + zeros))
    ones, zeros = np.nan_to_num([ones * scale, zeros * scale])
    return (
        1 / (1 + np.exp(-least_log_odds(tails, ones, ones + zeros))),
        1 / (1 + np.exp(least_log_odds(tails, zeros, ones + zeros))),
    )


def _student(
    curves: Curves, blocks: Indices, tails: Floats, is_gaussian: bool
) -> tuple[Floats, Floats]:
    origins, scale = origins_and_steps(curves)[0], curves.scales.item()
    [estimates], _ = Blocks(scaled(curves, origins), blocks).estimates()
    if is_gaussian:
        variances = curves.sigma**2 / np.diff(curves.design.times[0, blocks])[:, 0]
        q = student_isf(tails, np.full(tails.size, 1e12))
    else:
        variances = estimates["variance"] + estimates["grain"]
        if estimates["blindness"].any():  # an event that a block missed is as large as a step of y
            steps = np.diff(curves.y[0] * scale)
            variances += estimates["blindness"] * (steps @ steps) / max(np.count_nonzero(steps), 1)
        q = student_isf(tails, estimates["freedom"])
    # The first term of Cornish and Fisher's expansion of t, on the side that it widens.
    lean = (2 * q**2 + 1) / (6 * np.sqrt(estimates["size"]))
    left, right = (
        (0, 0) if is_gaussian or curves.counts is not None else _skewnesses(curves, blocks)
    )
    means, errors = estimates["mean"] + origins, np.sqrt(variances)
    ends = means - (q + left * lean) * errors, means + (q + right * lean) * errors
    lower, upper = ends if scale > 0 else ends[::-1]
    return lower / scale, upper / scale


def _skewnesses(curves: Curves, blocks: Indices) -> tuple[Floats, Floats]:
    """How far each block's errors may be skewed to the left, and to the right: as the whole curve's
    are, or those of a part that it touches, less two standard errors."""
    ranks, terms = curves.design.ranks, _moments(curves)
    parts = int(np.clip(ranks[-1] // _ROWS_IN_A_PART, 1, _MOST_PARTS))
    edges = np.unique(nearest_edges(ranks, np.linspace(0, ranks[-1], parts + 1)))
    sums = np.array([np.add.reduceat(term, edges[:-1]) for term in terms])
    squares, cubes, seconds, thirds = np.column_stack([sums, sums.sum(axis=1)])
    skewness = np.nan_to_num(cubes / thirds / (squares / seconds) ** 1.5, posinf=0, neginf=0)
    error = np.sqrt(6 / thirds)  # under Gaussian errors
    touches = (blocks[:, :1] < edges[1:]) & (blocks[:, 1:] > edges[:-1])
    left, right = (
        np.fmax((touches * np.fmax(g - 2 * error, 0)[:-1]).max(axis=1), g[-1])
        for g in (-skewness, skewness)
    )
    return left, right


def _moments(curves: Curves) -> tuple[Floats, Floats, Floats, Floats]:
    """Each group's sums of squared and of cubed errors, and what those are on average for a
    variance and a third moment of 1. The errors are its weighted residuals; or, with under three
    rows, how its mean bends between its neighbours'."""
    design, y = curves.design, (curves.y[0] - curves.y.item(0)) * curves.scales.item()
    w, starts = 1 if design.w is None else design.w[0], design.ranks[:-1].astype(np.intp)
    k, totals = np.diff(design.ranks), np.diff(design.times[0])
    means = y if design.groups == design.n else np.add.reduceat(w * y, starts) / totals
    squares, cubes, seconds, thirds = np.zeros((4, k.size))
    bends, share = (totals / k)[1:-1] * (means[1:-1] - (means[:-2] + means[2:]) / 2), 1 / k
    squares[1:-1], cubes[1:-1] = bends * bends, bends * bends * bends
    seconds[1:-1] = share[1:-1] + (share[:-2] + share[2:]) / 4
    thirds[1:-1] = share[1:-1] ** 2 - (share[:-2] ** 2 + share[2:] ** 2) / 8
    if (is_large := k > 2).any():
        residuals = w * (y - means.repeat(k.astype(np.intp)))
        squares = np.where(is_large, np.add.reduceat(residuals**2, starts), squares)
        cubes = np.where(is_large, np.add.reduceat(residuals**2 * residuals, starts), cubes)
        seconds = np.where(is_large, k - 1, seconds)
        thirds = np.where(is_large, (k - 1) * (k - 2) / k, thirds)
    return squares, cubes, seconds, thirds
