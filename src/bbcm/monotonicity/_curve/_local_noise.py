"""Measures of some curves' noise, from the differences of neighbours, that several checks use."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._columns import Mask
from bbcm.monotonicity._curve._compiled import local_errors
from bbcm.monotonicity._curve._curves import Curves, Design, replicates
from bbcm.monotonicity._gap import FEW_CLUSTERS

LEVEL, Z = 0.001, 3.09  # the level of each check, and its normal score
_MOST_CHECKED = 8192  # rows or groups: enough to see whatever would matter
_FREEDOM_ON_A_SIDE = 16  # degrees of freedom, which a group's variance borrows from its neighbours
LEAST_EXCESS = 1.1  # noise must be this many times its sigma to matter
# These tell a curve without noise, in `_is_noiseless`.
_SMOOTH, _FEW_TURNS = 0.01, 6  # the first is a higher difference over the first; noise has over 1
_BEYOND_A_WALK = 5  # one random walk of n steps in a million rises by 5 sqrt(n) of them
# A staircase has steps that are skewed by so many standard errors, or go back by under this share.
_PLAIN_SKEW, _LEAST_RETURN = 2, 0.08


class LocalNoise:
    """The measures of some curves' noise. Each is computed when a check first needs it."""

    def __init__(self, curves: Curves, statistic: Floats, is_suspect: Mask) -> None:
        self.curves, self.design = curves, curves.design
        self.statistic, self.is_suspect = statistic, is_suspect  # the second: is the p-value small?
        self.has_ties = curves.design.groups < curves.design.n
        self.is_plain = curves.design.w is None and not self.has_ties
        # Fitting covariates takes variance from within their cells, and adds it between them. It
        # multiplies the ratio of the two SDs by this.
        self.inflation = 1 if curves.adjustment is None else curves.adjustment.inflation

    @functools.cached_property
    def group_weights(self) -> Floats:
        return np.diff(self.design.times)

    @functools.cached_property
    def group_means(self) -> Floats:
        return np.diff(self.curves.sums.heights) / self.group_weights

    def middle_means(self) -> Floats:
        """A copy of the means of the groups that are checked."""
        checked = middle(self.design.groups)
        if self.is_plain:
            return self.curves.y[:, checked] * self.curves.scales[:, None]
        return self.group_means[:, checked].copy()

    @functools.cached_property
    def local(self) -> tuple[Floats, Floats, Indices]:
        """The local errors of some rows.

        For rows spread evenly over x: the size of the error at unit variance, the variance that the
        weights give it, and the row's group.
        """
        curves, ranks, w = self.curves, self.design.ranks, self.design.w
        rows = np.arange(0, self.design.n, (self.design.n - 1) // _MOST_CHECKED + 1, dtype=np.intp)
        groups = ranks.searchsorted(rows, "right") - 1 if self.has_ties else rows
        means, sizes = (None, None) if self.is_plain else (self.group_means, self.group_weights)
        errors, variances = local_errors(
            curves.y, curves.scales, w, ranks, means, sizes, rows, groups
        )
        return errors / np.sqrt(variances), variances, groups

    @functools.cached_property
    def roughness(self) -> Floats:
        """The sigma that the second differences of the groups' means imply, away from jumps.

        It is 0 if they follow a smooth curve.
        """
        return self._roughness(1 / self.group_weights[:, middle(self.design.groups)])

    def _roughness(self, variances: Floats) -> Floats:
        means = self.middle_means()
        bends = np.diff(means, 2) / np.sqrt(
            variances[:, :-2] + 4 * variances[:, 1:-1] + variances[:, 2:]
        )
        # The median of |bend| is 0.6745 sigma, and a jump is over three sigma.
        is_noise = np.abs(bends) <= 3 / 0.6745 * np.median(np.abs(bends), axis=1, keepdims=True)
        bends *= is_noise
        zigzags = (bends[:, 1:] * bends[:, :-1]).sum(axis=1) < 0
        return np.asarray(zigzags * np.sqrt((bends**2).sum(axis=1) / is_noise.sum(axis=1)))

    def is_noiseless(self, flags: Mask) -> Mask:
        """Which flagged curves do the means follow so closely that their errors do not matter?

        The neighbours on such a curve agree as dependent errors do, so the checks would flag it.
        """
        found = np.zeros(flags.size, bool)
        if self.design.groups >= FEW_CLUSTERS:
            found[flags] = list(map(_is_noiseless, self.middle_means()[flags]))
        return found

    @functools.cached_property
    def is_a_staircase(self) -> Mask:
        """Could the uneven steps of a monotone curve be what makes neighbours look dependent?

        Such steps all go one way, so the differences of neighbours are skewed, or they hardly ever
        go back. Those of a smooth curve with dependent errors are symmetric about its slope.
        """
        steps = np.diff(self.middle_means())
        rises, falls = steps.clip(min=0).sum(axis=1), -steps.clip(max=0).sum(axis=1)
        u = steps[:, 4:-4] - sliding_window_view(steps, 9, axis=1).mean(axis=2)
        u -= np.median(u, axis=1, keepdims=True)
        most = 4 / 0.6745 * np.median(np.abs(u), axis=1, keepdims=True)  # one jump is not enough
        u = u.clip(-most, most)
        u -= u.mean(axis=1, keepdims=True)
        terms = u * (u * u - 3 * u.var(axis=1, keepdims=True))  # these allow for the centring
        skew = terms.sum(axis=1) / np.sqrt((terms * terms).sum(axis=1)) * np.sign(rises - falls)
        is_one_way = np.minimum(rises, falls) < _LEAST_RETURN * np.maximum(rises, falls)
        return np.asarray(is_one_way | (skew > _PLAIN_SKEW))

    def about_the_fit(self, flags: Mask, check: Callable[[Floats, Indices], Mask]) -> Mask:
        """The flagged curves whose means, less their monotone fit, fail the check too.

        The uneven steps of a monotone curve look like noise, but its fit takes them away. That
        holds in either direction. `check` gets those residuals, and the numbers of their curves.
        """
        if not (chosen := np.flatnonzero(flags)).size:
            return flags
        means, w = self.middle_means()[chosen], self.middle_weights(chosen)
        design, confirmed = Design.of(np.arange(w.shape[1] + 1.0), w), flags.copy()
        for sign in (1.0, -1.0):
            sums = design.sums(means, np.full(chosen.size, sign), np.empty(means.shape))
            confirmed[chosen] &= check(sums.checked_residuals(), chosen)
        return confirmed

    def middle_weights(self, curves: Indices) -> Floats:
        return self.group_weights[curves % len(self.group_weights), middle(self.design.groups)]

    def exceeds_about_the_fit(self, flags: Mask, sigma: Floats) -> Mask:
        """Where the fit pools means, do they stray from it more than that sigma explains?"""

        def check(residuals: Floats, chosen: Indices) -> Mask:
            squares = (residuals**2 * self.middle_weights(chosen)).sum(axis=1)
            pooled = np.count_nonzero(np.abs(residuals) > 1e-12, axis=1)
            return np.asarray(
                (pooled > 0) & (squares > (LEAST_EXCESS * sigma[chosen]) ** 2 * pooled)
            )

        return self.about_the_fit(flags, check)

    def chance_excess(self, freedom: float) -> float:
        """The critical ratio of `roughness` to a sigma with those degrees of freedom, by an F test.

        Second differences overlap, which halves their degrees of freedom.
        """
        groups = min(self.design.groups, _MOST_CHECKED)
        return math.exp(Z * math.sqrt(1 / groups + 0.5 / freedom))

    @functools.cached_property
    def ties_share_an_error(self) -> Mask:
        """Do the groups' means vary more than both the pooled and the local variance explain?"""
        sums = self.curves.sums
        if self.design.groups < FEW_CLUSTERS or sums.freedom < FEW_CLUSTERS / 2:
            return np.zeros(len(self.curves.y), bool)
        pooled, excess = replicates(sums), self.inflation * self.chance_excess(sums.freedom)
        is_rough = self.roughness > pooled * excess
        if not is_rough.any():
            return is_rough
        variances = np.maximum(self._variances_nearby(), pooled[:, None] ** 2 / self.group_weights)
        return is_rough & (self._roughness(variances[:, middle(self.design.groups)]) > excess)

    def _variances_nearby(self) -> Floats:
        """The variance of each group's mean, from the spread within it and enough neighbours. It is
        the larger of those for weights that are precisions, and for survey weights."""
        curves, ranks = self.curves, self.design.ranks.astype(np.intp)
        edges = curves.observations()
        y, w = curves.y * curves.scales[:, None], 1 if self.design.w is None else self.design.w
        means = self.group_means + (y[:, 0] + curves.sums.centre)[:, None]
        squares = w * (y - means.repeat(np.diff(ranks), axis=1)) ** 2
        squares += 0 if curves.scatter is None else curves.scatter
        freedom = edges - np.arange(ranks.size)
        first = np.maximum(freedom.searchsorted(freedom[:-1] - _FREEDOM_ON_A_SIDE, "right") - 1, 0)
        last = np.minimum(freedom.searchsorted(freedom[1:] + _FREEDOM_ON_A_SIDE), ranks.size - 1)

        def nearby(terms: Floats) -> Floats:
            sums = np.pad(terms.cumsum(axis=1), [(0, 0), (1, 0)])[:, ranks]
            return np.asarray((sums[:, last] - sums[:, first]) / (freedom[last] - freedom[first]))

        of_surveys = nearby(squares * w / (1 if curves.counts is None else curves.counts))
        of_surveys *= np.diff(edges) / self.group_weights
        return np.maximum(nearby(squares), of_surveys) / self.group_weights


def _is_noiseless(means: Floats) -> bool:
    """A curve without noise turns seldom, or is smooth. One with a little white noise rises only a
    few times, and by more than a random walk that is as rough."""
    steps, fourths = np.diff(means), np.abs(np.diff(means, 4))
    moves = _nonzero(steps)
    # A rounded curve flickers as it crosses a boundary, and two such moves cancel.
    crossings = _nonzero(moves[1:] + moves[:-1])
    if _turns_seldom(moves) or (crossings.size and _turns_seldom(crossings)):
        return True
    if min(fourths.sum(), np.abs(np.diff(means, 12)).sum()) < _SMOOTH * np.abs(steps).sum():
        return True
    rise, roughness = (means - np.minimum.accumulate(means)).max(), np.median(fourths)
    # Four more differences multiply white noise by 13.6. Smoothed or interpolated noise is not so.
    is_white = 8 * roughness < np.median(np.abs(np.diff(means, 8))) < 24 * roughness
    # The fourth differences of a random walk have 20 times the variance of its steps.
    walk = roughness / 0.6745 * math.sqrt(means.size / 20)
    return bool(is_white and rise > max(_BEYOND_A_WALK * walk, moves.clip(0).sum() / _FEW_TURNS))


def _nonzero(steps: Floats) -> Floats:
    return steps[np.abs(steps) > 1e-12]  # y is scaled to about 1


def _turns_seldom(moves: Floats) -> bool:
    return bool(np.count_nonzero(np.diff(moves > 0)) <= min(_FEW_TURNS, moves.size / 5))


def middle(count: int) -> slice:
    start = max(count - _MOST_CHECKED, 0) // 2
    return slice(start, start + _MOST_CHECKED)
