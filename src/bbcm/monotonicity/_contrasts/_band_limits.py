"""The limits of a confidence band, from intervals for blocks of rows (docs/methods.md)."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._columns import Mask
from bbcm.monotonicity._contrasts._compiled import Blocks
from bbcm.monotonicity._contrasts._pseudo_values import fit_and_residuals, relative_weights
from bbcm.monotonicity._contrasts._scan import origins_and_steps, scaled
from bbcm.monotonicity._curve import (
    Curves,
    adding_covariates,
    block_sums,
    rounding_noise,
    with_clusters,
)
from bbcm.monotonicity._gap import lengths

_FEWEST_FOR_A_VARIANCE = 16  # observations; with fewer, it cannot be learnt from the data
_MOST_OF_A_LENGTH = 6144  # blocks; of a shorter length only those at the ends are taken
_AT_AN_END = 6  # the number of such blocks at each end
_LEAST_SHARE_OF_POOLED = 0.25  # a cluster-robust variance is at least this of the pooled one
_FEWEST_CLUSTERS = 1.5  # a block with fewer effective clusters gives no limit
_MOST_PARTS, _ROWS_IN_A_PART = 8, 32  # of the curve, each of which may have a skewness of its own

# SciPy's beta quantile loses digits as both shapes grow. From here on, an expansion has more.
_HUGE_SHAPE = 1e8

_NEARBY = 16  # each margin of a block holds this many residuals of the sign in question
# The furthest residual is drawn in by one standard deviation of the block. Among many rows it is
# drawn in by more, so that Gaussian errors leave the unseen row only this many from the mean.
_LEFT_IF_GAUSSIAN = 1.5
_LARGEST_BOUNDED_TAIL = 0.1  # up to here, a skewed gamma quantile is at least the normal one


class Intervals(NamedTuple):
    """An interval for each block's mean, in the units of y."""

    # The lower and the upper side's quantiles, for the chosen blocks. None is under the normal one.
    quantiles: Callable[[Mask], Any]
    limits: Callable[[Floats, Floats], tuple[Floats, Floats]]  # of all blocks, from such quantiles


def is_share(curves: Curves) -> bool:
    """Is the curve a proportion? That is so if y is 0 or 1, with no known sigma or covariates."""
    return curves.estimator is not None and curves.adjustment is None and _is_zero_or_one(curves)


def _is_zero_or_one(curves: Curves) -> bool:
    y = curves.y[0] if curves.adjustment is None else curves.adjustment.unadjusted
    has_spread = curves.scatter is not None and curves.scatter.any()
    return y[0] in (0, 1) and not has_spread and not (y * (1 - y)).any()


def limits_of(curves: Curves, alpha: float) -> tuple[Floats, Floats]:
    """Return a single curve's lower and upper limit at each distinct x, in the units of y."""
    is_gaussian = curves.estimator is None and curves.design.n < _FEWEST_FOR_A_VARIANCE
    blocks, shares = _blocks(curves.observations(), shortest=1 if is_gaussian else 3)
    tails, is_binary = alpha / 2 * shares, is_share(curves)
    with_covariates = adding_covariates(curves, blocks)
    if is_binary:
        intervals = [_fixed(*_of_shares(curves, blocks, tails))]
    else:
        intervals = [_student(curves, blocks, tails, with_covariates, is_gaussian)]
        intervals += _of_two_values(curves, blocks, tails)
        if not is_gaussian and not _is_zero_or_one(curves):
            intervals.append(with_an_unseen_row(curves, blocks, tails, with_covariates))
    if curves.labels is not None:
        intervals.append(_of_clusters(curves, blocks, tails))

    # A decreasing curve is under the mean of every earlier block, and over that of every later one.
    sign, groups = np.sign(curves.scales.item()), curves.design.groups
    lower, upper = _deciding_limits(intervals, blocks, tails, sign)
    low, high = np.full(groups, -np.inf), np.full(groups, np.inf)
    np.fmax.at(low, blocks[:, 0], lower)
    np.fmin.at(high, blocks[:, 1] - 1, upper)
    low, high = np.maximum.accumulate(low[::-1])[::-1], np.minimum.accumulate(high)
    low, high = (low, high) if sign > 0 else (-high, -low)
    return (low.clip(0, 1), high.clip(0, 1)) if is_binary else (low, high)


def _deciding_limits(
    intervals: list[Intervals], blocks: Indices, tails: Floats, sign: float
) -> tuple[Floats, Floats]:
    """Return the widest of each block's limits, times the sign; or nan, if they cannot decide.

    Exact quantiles are slow, and few blocks decide the band. Normal quantiles give a block limits
    that are too tight, so it needs no others if even those are beaten by another's exact limits.
    """
    normal, by_end = -special.ndtri(tails), blocks[:, 1].argsort(kind="stable")

    def widest(is_exact: Mask) -> Floats:
        found = []
        for one in intervals:
            q = np.tile(normal, (2, 1))
            q[:, is_exact] = one.quantiles(is_exact)
            found.append(one.limits(*q))
        lower, upper = map(functools.reduce, (np.minimum, np.maximum), zip(*found, strict=True))
        return np.array([lower, upper] if sign > 0 else [-upper, -lower])

    def may_decide(others: Floats) -> Mask:
        low, high = np.fmax.accumulate(others[0, ::-1])[::-1], np.empty(tails.size)
        high[by_end] = np.fmin.accumulate(others[1, by_end])
        return np.asarray(~((tight[0] < low) & (tight[1] > high)))

    def exact(chosen: Mask) -> Floats:
        return np.where(chosen, widest(chosen), np.nan)

    tight = widest(tails > _LARGEST_BOUNDED_TAIL)
    lower, upper = exact(may_decide(exact(may_decide(tight))))
    return lower, upper


def _fixed(lower: Floats, upper: Floats) -> Intervals:
    """Return intervals whose limits are known already."""
    return Intervals(lambda _: 0, lambda *_: (lower, upper))


def _blocks(edges: Floats, shortest: int) -> tuple[Indices, Floats]:
    """Return the blocks, as ranges of groups of tied x, and their Bonferroni weights. The blocks of
    each length have the same weight in all."""
    n, families = edges.item(-1), []
    for k in lengths(n, min(n, shortest)).tolist():
        stride = max(1, k / 3)
        if n <= stride * _MOST_OF_A_LENGTH:
            starts = np.append(np.arange(0, n - k, stride), n - k)
        else:
            starts = np.append(first := stride * np.arange(_AT_AN_END), n - k - first)
        low, high = _nearest_edges(edges, np.array([starts, starts + k]))
        families.append(np.unique((low * edges.size + high)[low < high]))
    if edges.size <= _MOST_OF_A_LENGTH < n:  # or a small group between large ones would be in none
        families.append(np.arange(edges.size - 1) * (edges.size + 1) + 1)
    families = [family for family in families if family.size]
    keys, places = np.unique(np.concatenate(families), return_inverse=True)
    shares = np.concatenate([np.full(family.size, 1 / family.size) for family in families])
    blocks = np.column_stack(np.divmod(keys, edges.size)).astype(np.intp)
    return blocks, np.bincount(places, shares) / len(families)


def _nearest_edges(edges: Floats, ranks: Floats) -> Indices:
    ranks = ranks.clip(0, edges[-1])
    if edges.size > edges[-1]:  # no ties
        return (ranks + 0.5).astype(np.intp)
    return ((edges[1:] + edges[:-1]) / 2).searchsorted(ranks, "right")


def _of_shares(curves: Curves, blocks: Indices, tails: Floats) -> tuple[Floats, Floats]:
    """Return the limits of each block's weighted proportion of ones."""
    counts, w = 1 if curves.counts is None else curves.counts, curves.design.w
    columns = [curves.y[0] * counts, (1 - curves.y[0]) * counts]
    if w is not None:
        each = w[0] / counts / (w[0] / counts).max()
        columns += [column * each**power for power in (1, 2) for column in columns]
    sums = np.array(list(block_sums(curves.design.rows_of(blocks), columns)))
    ones, zeros = (np.broadcast_to(sums[k::2], (3, tails.size)) for k in (0, 1))
    return _least_share(ones, zeros, tails), 1 - _least_share(zeros, ones, tails)


def _of_two_values(curves: Curves, blocks: Indices, tails: Floats) -> list[Intervals]:
    """Return the limits of a weighted proportion, if y has two values before it is adjusted."""
    w, y = curves.design.w, curves.y[0] if (fit := curves.adjustment) is None else fit.unadjusted
    if w is None or curves.counts is not None or curves.estimator is None or not np.ptp(w):
        return []
    low, is_high = y.min(), y == y.max()
    if not (is_high | (y == low)).all():
        return []
    lower, upper = _of_shares(curves._replace(y=1.0 * is_high[None]), blocks, tails)
    weights, moves = block_sums(curves.design.rows_of(blocks), (w[0], w[0] * (curves.y[0] - y)))
    low += moves / weights
    return [_fixed(low + np.ptp(y) * lower, low + np.ptp(y) * upper)]


def _least_share(these: Floats, others: Floats, tails: Floats) -> Floats:
    """Return the lower limit of the proportion of these rows. The arguments are the sums of the
    weights' powers 0, 1 and 2, where the largest weight is 1.

    The weight of these rows, and that of the others with one more of the largest weight, are taken
    for gamma variables. With equal weights this is Clopper and Pearson's limit.
    """
    others = others + 1
    a, b = (np.fmin(np.fmax(w**2 / squares, 1), count) for count, w, squares in (these, others))
    odds = beta_odds(tails, a, b) * (these[1] / a) / (others[1] / b)
    return np.asarray(np.where(odds > 0, 1 / (1 + 1 / odds), 0))


def _student(
    curves: Curves,
    blocks: Indices,
    tails: Floats,
    with_covariates: Callable[[Floats], Floats],
    is_gaussian: bool,
) -> Intervals:
    """Return Student's limits, with a pseudo-count and a correction for skewness."""
    origins = origins_and_steps(curves)[0]
    pieces = Blocks(curves.observations(), blocks)
    estimates = pieces.estimates(scaled(curves, origins))
    means = estimates["mean"] + origins
    known = curves.sigma**2 / np.diff(curves.design.times[0, blocks])[:, 0]
    if is_gaussian:
        return _of_student(curves, means, known, tails, np.full(tails.size, 1e12))

    variances, freedom = estimates["variance"] + estimates["pseudo_count"], estimates["freedom"]
    raw, for_a_unit = curves, estimates["unit_pseudo_count"]
    if (fit := curves.adjustment) is not None:
        # Adjusting hides that y is discrete, but a block can still have missed its rare values.
        raw, freedom = curves._replace(y=fit.unadjusted[None]), np.minimum(freedom, fit.freedom)
        unadjusted = pieces.estimates(scaled(raw, origins))
        variances = np.maximum(variances, estimates["variance"] + unadjusted["pseudo_count"])
        for_a_unit = unadjusted["unit_pseudo_count"]
    if for_a_unit.any():  # a value that a block missed is as far off as a step of y
        steps = np.diff(raw.y[0] * curves.scales)
        variances += for_a_unit * (steps @ steps) / max(np.count_nonzero(steps), 1)
        if curves.estimator is None:
            variances = np.maximum(variances, known * (for_a_unit > 0))
    skewnesses = (0, 0) if curves.counts is not None else _skewnesses(curves, blocks)
    left, right = (g / np.sqrt(estimates["size"]) for g in skewnesses)
    variances = with_covariates(variances)
    return _of_student(curves, means, variances, tails, freedom, left, right)


def _of_clusters(curves: Curves, blocks: Indices, tails: Floats) -> Intervals:
    """Return Student's limits from the cluster-robust variance."""
    assert curves.labels is not None
    w = curves.design.weights()
    y = (curves.y[0] - curves.y.item(0)) * curves.scales
    weights, totals = block_sums(curves.design.rows_of(blocks), (w, w * y))
    means = totals / weights + curves.y.item(0) * curves.scales
    variances, counts = with_clusters(curves, blocks)

    scores, labels = w * curves.residuals(), curves.labels[0].astype(np.intp)
    sizes = np.bincount(labels, w)
    of_clusters = np.bincount(labels, scores)[sizes > 0]
    # A block's few clusters may agree by chance, though the others show that they need not.
    pooled = (of_clusters @ of_clusters) / (sizes @ sizes) / counts
    variances = np.maximum(variances, _LEAST_SHARE_OF_POOLED * pooled)
    skewness = max(_skewness(scores), _skewness(of_clusters), key=abs) / np.sqrt(counts)
    freedom = np.maximum(counts, _FEWEST_CLUSTERS) - 1
    left, right = np.fmax([-skewness, skewness], 0)
    student = _of_student(curves, means, variances, tails, freedom, left, right)

    def limits(q: Floats, _: Floats) -> tuple[Floats, Floats]:
        lower, upper = student.limits(q, q)
        is_blind = ~(counts >= _FEWEST_CLUSTERS) | np.isinf(q)
        return np.where(is_blind, -np.inf, lower), np.where(is_blind, np.inf, upper)

    return Intervals(student.quantiles, limits)


def _of_student(
    curves: Curves,
    means: Floats,
    variances: Floats,
    tails: Floats,
    freedom: Floats,
    left: Any = 0,
    right: Any = 0,
) -> Intervals:
    """Return Student's intervals, from means of the scaled y. `left` and `right` are how far those
    means may be skewed to each side."""
    errors = np.sqrt(variances)

    def limits(q: Floats, _: Floats) -> tuple[Floats, Floats]:
        # This is the first term of Cornish and Fisher's expansion of t, on the side that it widens.
        lean = (2 * q**2 + 1) / 6
        ends = means - (q + left * lean) * errors, means + (q + right * lean) * errors
        return _in_units_of_y(curves, *ends)

    return Intervals(lambda chosen: student_isf(tails[chosen], freedom[chosen]), limits)


def _in_units_of_y(curves: Curves, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    scale = curves.scales.item()
    return (lower / scale, upper / scale) if scale > 0 else (upper / scale, lower / scale)


def _skewness(values: Any) -> float:
    values = values - values.mean()
    return float(np.nan_to_num(np.mean(values**2 * values) / np.mean(values**2) ** 1.5))


def _skewnesses(curves: Curves, blocks: Indices) -> tuple[Floats, Floats]:
    """Return how far each block's errors may be skewed to the left, and to the right. That is the
    skewness of the whole curve, or that of a part that it touches less two standard errors."""
    ranks, terms = curves.design.ranks, _moments(curves)
    parts = int(np.clip(ranks[-1] // _ROWS_IN_A_PART, 1, _MOST_PARTS))
    edges = np.unique(_nearest_edges(ranks, np.linspace(0, ranks[-1], parts + 1)))
    sums = np.array([np.add.reduceat(term, edges[:-1]) for term in terms])
    squares, cubes, seconds, thirds = np.column_stack([sums, sums.sum(axis=1)])
    skewness = np.nan_to_num(cubes / thirds / (squares / seconds) ** 1.5, posinf=0, neginf=0)
    error = np.sqrt(6 / thirds)  # under Gaussian errors
    touches = (blocks[:, 0] < edges[1:, None]) & (blocks[:, 1] > edges[:-1, None])
    left, right = (
        np.fmax((touches * np.fmax(g - 2 * error, 0)[:-1, None]).max(axis=0), g[-1])
        for g in (-skewness, skewness)
    )
    return left, right


def _moments(curves: Curves) -> tuple[Floats, Floats, Floats, Floats]:
    """Return each group's sums of squared and of cubed errors, and their expectations for a
    variance and a third moment of 1. The errors are the group's weighted residuals. With under
    three rows, its one error is the second difference of the groups' means."""
    design, y = curves.design, (curves.y[0] - curves.y.item(0)) * curves.scales.item()
    squares, cubes, seconds, thirds = np.zeros((4, design.groups))
    if design.groups == design.n:  # the same as below, in half the time
        bends = (y[1:-1] - (y[:-2] + y[2:]) / 2) * (1 if design.w is None else design.w[0, 1:-1])
        squares[1:-1], seconds[1:-1], thirds[1:-1] = bends * bends, 1.5, 0.75
        np.multiply(squares[1:-1], bends, out=cubes[1:-1])
        return squares, cubes, seconds, thirds
    w, starts = 1 if design.w is None else design.w[0], design.ranks[:-1].astype(np.intp)
    k, totals = np.diff(design.ranks), np.diff(design.times[0])
    means = np.add.reduceat(w * y, starts) / totals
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


def student_isf(tails: Floats, freedom: Floats | float) -> Floats:
    """Return the values of Student's t that have these upper tails."""
    return np.asarray(-special.stdtrit(freedom, tails))


def beta_odds(tails: Floats, a: Floats, b: Floats) -> Floats:
    """Return u / (1 - u) for the quantiles u of Beta(a, b) that have these lower tails."""
    # SciPy is far off if one shape is exactly 1000 and the other is large, but not an ulp away.
    a, b = (np.where(shape == 1000, np.nextafter(shape, 0), shape) for shape in (a, b))
    is_huge, u = np.minimum(a, b) > _HUGE_SHAPE, np.zeros(tails.size)
    usual = (a > 0) & ~is_huge
    u[usual] = special.betaincinv(a[usual], b[usual], tails[usual])
    rest, is_high = 1 - u, u > 0.999  # where that difference has lost digits
    rest[is_high] = special.betainccinv(b[is_high], a[is_high], tails[is_high])
    odds = u / rest
    # This is the Cornish-Fisher expansion of the log odds.
    z, a, b = special.ndtri(tails[is_huge]), a[is_huge], b[is_huge]
    odds[is_huge] = a / b * np.exp(z * np.sqrt(1 / a + 1 / b) + (z * z + 2) / 6 * (1 / b - 1 / a))
    return np.asarray(odds)


def _gamma_isf(tails: Floats, skewness: Floats) -> Floats:
    """Return the upper quantiles of gamma laws with the mean 0 and the variance 1. Their skewness
    is kept between that of a normal law and that of an exponential one."""
    quantiles, is_skewed = -special.ndtri(tails), skewness > 1e-6
    shape = 4 / np.minimum(skewness[is_skewed], 2) ** 2
    quantiles[is_skewed] = (special.gammainccinv(shape, tails[is_skewed]) - shape) / np.sqrt(shape)
    return np.asarray(quantiles)


def _normal_maximum(counts: Floats) -> Floats:
    """Return Blom's approximation to the mean of the largest of so many standard normal values."""
    return np.asarray(-special.ndtri(0.625 / (counts + 0.25)))


def with_an_unseen_row(
    curves: Curves, blocks: Indices, tails: Floats, with_covariates: Callable[[Floats], Floats]
) -> Intervals:
    """Return intervals that allow for an error beyond those that a block holds.

    A block may lack a rare, large error. So it gets one more row, nearly as far out as the furthest
    residual nearby, and the limit is a quantile of the Bayesian bootstrap of its mean.
    """
    rows, counts = curves.design.rows_of(blocks), curves.counts
    k = np.diff(curves.observations()[blocks])[:, 0]
    u = None if curves.design.w is None else relative_weights(curves)[0]
    fit, residuals, variances = fit_and_residuals(curves, u)
    terms = [fit + residuals, residuals, residuals * residuals, residuals * residuals * residuals]
    deviations: Floats | float = 0  # of the furthest observation in a row of a table, from its mean
    if counts is not None:
        terms[2:] = terms[2] + variances, terms[3] + 3 * residuals * variances
        terms = [counts * term for term in terms]
        deviations = np.sqrt(variances) * _normal_maximum(counts)
    means, first, second, third = (sums / k for sums in _reduced(np.add, terms, rows))
    squares = k * np.maximum(second - first * first, 0)
    cubes = k * (third - first * (3 * second - 2 * first * first))
    sides = []
    for side in (-1, 1):
        far, among = _furthest_nearby(side * residuals + deviations, curves, rows)
        usual = np.maximum(_normal_maximum(2 * among) - _LEFT_IF_GAUSSIAN, 1)
        far = np.maximum(far - usual * np.sqrt(squares / k), 0)
        total = squares + far * far
        skewness = 2 * (side * cubes + far * far * far) / (total * np.sqrt(total))
        sides.append((far / (k + 1), total / (k + 1) ** 2, skewness))
    shifts, spreads, skewnesses = map(np.array, zip(*sides, strict=True))
    errors = np.sqrt(with_covariates(spreads))

    def limits(*quantiles: Floats) -> tuple[Floats, Floats]:
        below, above = shifts + quantiles * errors
        return _in_units_of_y(curves, means - below, means + above)

    return Intervals(lambda some: [_gamma_isf(tails[some], g[some]) for g in skewnesses], limits)


def _furthest_nearby(residuals: Floats, curves: Curves, rows: Indices) -> tuple[Floats, Floats]:
    """Return the largest positive residual in each range of rows and its margins, and their number.

    A margin takes whole groups of tied x, until it holds enough positive residuals.
    """
    if not (places := np.flatnonzero(residuals > rounding_noise(np.float64))).size:
        return np.zeros(len(rows)), np.ones(len(rows))
    ends, margins = places.searchsorted(rows), np.array([-_NEARBY, _NEARBY])
    if curves.counts is None:
        ends += margins
    else:
        seen = np.append(0, curves.counts[places].cumsum())
        ends = seen.searchsorted(seen[ends] + margins + [0.5, 0]) - [1, 0]
    ends = ends.clip(0, places.size)
    if (design := curves.design).groups < design.n:
        outermost: Any = places[ends - np.array([0, 1])]
        groups = design.ranks.searchsorted(outermost, "right") - np.array([1, 0])
        ends = places.searchsorted(design.rows_of(groups))
    among = np.diff(ends if curves.counts is None else seen[ends])[:, 0]
    return _reduced(np.maximum, [residuals[places]], ends)[0], among


def _reduced(operation: np.ufunc, columns: list[Floats], ranges: Indices) -> list[Floats]:
    """Reduce each column over each range of rows. The quicker `block_sums` would not do, since
    in its running sums the cube of one outlier swamps all the terms after it."""
    ends, places = np.unique(ranges, return_inverse=True)
    pieces = (operation.reduceat(column[: ends[-1]], ends[:-1]) for column in columns)
    return [operation.reduceat(np.append(some, 0), places.ravel())[::2] for some in pieces]
