"""Measures of some curves' noise, from the differences of neighbours, that several checks use."""

from __future__ import annotations

import functools
import math

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._gap import Curves, replicates
from bbcm.monotonicity._inputs import Mask
from bbcm.monotonicity._noise import FEW_CLUSTERS, Argument
from bbcm.monotonicity._regression._diagnostics import local_errors

LEVEL, Z = 0.001, 3.09  # of each check, and its normal score
_MOST_CHECKED = 8192  # rows or groups: enough to see whatever would matter


class LocalNoise:
    """What the checks share of some curves' local noise."""

    def __init__(self, curves: Curves, given: Argument, statistic: Floats) -> None:
        self.curves, self.design, self.given = curves, curves.design, given
        self.statistic = statistic
        self.has_ties = curves.design.groups < curves.design.n
        self.is_plain = curves.design.w is None and not self.has_ties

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
        """For rows spread evenly over x: the size of the error at unit variance, the variance that
        the weights give it, and the row's group."""
        curves, ranks, w = self.curves, self.design.ranks, self.design.w
        rows = np.arange(0, self.design.n, (self.design.n - 1) // _MOST_CHECKED + 1)
        groups = ranks.searchsorted(rows, "right") - 1 if self.has_ties else rows
        means, sizes = (None, None) if self.is_plain else (self.group_means, self.group_weights)
        errors, variances = local_errors(
            curves.y, curves.scales, w, ranks, means, sizes, rows, groups
        )
        return errors / np.sqrt(variances), variances, groups

    @functools.cached_property
    def roughness(self) -> Floats:
        """The sigma that the zigzag of the groups' means implies, away from jumps.

        It is 0 if they follow a smooth curve.
        """
        means, variances = (
            self.middle_means(),
            1 / self.group_weights[:, middle(self.design.groups)],
        )
        bends = np.diff(means, 2) / np.sqrt(
            variances[:, :-2] + 4 * variances[:, 1:-1] + variances[:, 2:]
        )
        # The median of |bend| is 0.6745 sigma, and a jump is over three sigma.
        is_noise = np.abs(bends) <= 3 / 0.6745 * np.median(np.abs(bends), axis=1, keepdims=True)
        bends *= is_noise
        zigzags = (bends[:, 1:] * bends[:, :-1]).sum(axis=1) < 0
        return np.asarray(zigzags * np.sqrt((bends**2).sum(axis=1) / is_noise.sum(axis=1)))

    def is_rougher_than(self, sigma: Floats, freedom: float) -> Mask:
        """The F test, on a log scale. Bends share means, which halves their freedom."""
        groups = min(self.design.groups, _MOST_CHECKED)
        return self.roughness > sigma * math.exp(Z * math.sqrt(1 / groups + 0.5 / freedom))

    @functools.cached_property
    def ties_share_an_error(self) -> Mask:
        sums = self.curves.sums
        if self.design.groups < FEW_CLUSTERS or sums.freedom < FEW_CLUSTERS / 2:
            return np.zeros(len(self.curves.y), bool)
        return self.is_rougher_than(replicates(sums), sums.freedom)


def middle(count: int) -> slice:
    start = max(count - _MOST_CHECKED, 0) // 2
    return slice(start, start + _MOST_CHECKED)
