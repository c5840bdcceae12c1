"""The limits of a confidence band, from intervals for blocks of rows (docs/methods.md)."""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._gap import Curves
from bbcm.monotonicity._noise._contrast_plan import lengths, nearest_edges
from bbcm.monotonicity._noise._contrasts import block_estimates, origins_and_steps
from bbcm.monotonicity._noise._distributions import least_log_odds, student_isf

_MOST_OF_A_LENGTH = 6144  # blocks; of a shorter length only those at the ends are taken
_AT_AN_END = 6


def limits_of(curves: Curves, alpha: float) -> tuple[Floats, Floats]:
    """The lower and upper limit at each group of tied x, for a single curve, in the units of y."""
    blocks, shares = _blocks(curves.observations(), shortest=1 if curves.estimator is None else 3)
    tails, y, w = alpha / 2 * shares, curves.y[0], curves.design.w
    is_binary = curves.estimator is not None and bool(((y == 0) | (y == 1)).all())
    is_binary = is_binary and (curves.scatter is None or not curves.scatter.any())
    if is_binary and (w is None or not np.ptp(y) or origins_and_steps(curves)[1].item()):
        lower, upper = _clopper_pearson(curves, blocks, tails)
    else:
        lower, upper = _student(curves, blocks, tails)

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
    ones = curves.y[0] if curves.counts is None else curves.y[0] * curves.counts
    running = np.append(0, ones.cumsum())[curves.design.ranks.astype(np.intp)]
    ones, trials = (np.diff(sums[blocks])[:, 0] for sums in (running, curves.observations()))
    return (
        1 / (1 + np.exp(-least_log_odds(tails, ones, trials))),
        1 / (1 + np.exp(least_log_odds(tails, trials - ones, trials))),
    )


def _student(curves: Curves, blocks: Indices, tails: Floats) -> tuple[Floats, Floats]:
    origins, scale = origins_and_steps(curves)[0], curves.scales.item()
    [estimates], _ = block_estimates(curves, blocks, origins)
    if curves.estimator is None:
        variances = curves.sigma**2 / np.diff(curves.design.times[0, blocks])[:, 0]
        q = student_isf(tails, np.full(tails.size, 1e12))
    else:
        variances = estimates["variance"]
        if estimates["blindness"].any():  # an event that a block missed is as large as a step of y
            steps = np.diff(curves.y[0] * scale)
            variances += estimates["blindness"] * (steps @ steps) / max(np.count_nonzero(steps), 1)
        q = student_isf(tails, estimates["freedom"])
    # The first term of Cornish and Fisher's expansion of t, on the side that it widens.
    lean = _skewness(curves) * (2 * q**2 + 1) / (6 * np.sqrt(estimates["size"]))
    means, errors = estimates["mean"] + origins, np.sqrt(variances)
    ends = means - (q + np.fmax(-lean, 0)) * errors, means + (q + np.fmax(lean, 0)) * errors
    lower, upper = ends if scale > 0 else ends[::-1]
    return lower / scale, upper / scale


def _skewness(curves: Curves) -> float:
    """Of the scaled errors times their weights: from the residuals of groups of three rows or more,
    and for smaller ones from how their means bend between their neighbours'."""
    design, y = curves.design, (curves.y[0] - curves.y.item(0)) * curves.scales.item()
    if curves.counts is not None:  # a table does not show it
        return 0
    if design.w is None and design.groups == design.n:
        bends = y[1:-1] - (y[:-2] + y[2:]) / 2
        squares = bends * bends
        sums, counts = [squares.sum(), squares @ bends], [1.5 * bends.size, 0.75 * bends.size]
    else:
        w, starts = 1 if design.w is None else design.w[0], design.ranks[:-1].astype(np.intp)
        k, totals = np.diff(design.ranks), np.diff(design.times[0])
        means, sizes = np.add.reduceat(w * y, starts) / totals, k.astype(np.intp)
        residuals = (w * (y - means.repeat(sizes)))[(k > 2).repeat(sizes)]
        bends = (totals / k)[1:-1] * (means[1:-1] - (means[:-2] + means[2:]) / 2)
        errors, large = np.append(residuals, bends[is_small := k[1:-1] <= 2]), k[k > 2]
        before, own, after = (1 / part[is_small] for part in (k[:-2], k[1:-1], k[2:]))
        sums = [errors @ errors, errors**2 @ errors]
        counts = [  # what those sums are on average, for a variance and a third moment of 1
            np.sum(large - 1) + np.sum(own + (before + after) / 4),
            np.sum((large - 1) * (large - 2) / large) + np.sum(own**2 - (before**2 + after**2) / 8),
        ]
    variance, third = np.divide(sums, counts)
    return float(np.nan_to_num(third / variance**1.5, posinf=0, neginf=0))
