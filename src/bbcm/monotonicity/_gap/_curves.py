"""The diagrams of regression curves, and the estimates of sigma that scale them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._gap._cusum import cumulate, group_times
from bbcm.monotonicity._gap._diagram import Diagram


class Design(NamedTuple):
    """The ties and the weights of some curves. A matrix has one row, or one for each curve."""

    ranks: Floats  # 0, then the number of rows up to the end of each group of tied x
    w: Floats | None  # the weights, which are at most 1
    times: Floats  # their sums at those ranks

    @classmethod
    def of(cls, ranks: Floats, w: Floats | None = None) -> Design:
        return cls(ranks, w, ranks[None] if w is None else group_times(w, ranks))

    @property
    def n(self) -> int:
        return int(self.ranks[-1])

    @property
    def groups(self) -> int:
        return self.ranks.size - 1

    def sums(self, y: Floats, scales: Floats | None = None, with_residuals: bool = False) -> Sums:
        """Each row of y is a curve, which is read times its scale."""
        residuals = np.empty(y.shape) if with_residuals else None
        return Sums(self, *cumulate(y, self.w, self.ranks, self.times, scales, residuals), residuals)


class Sums(NamedTuple):
    """For each curve."""

    design: Design
    heights: Floats  # the sums of w (y - centre), at the design's times
    gap: Floats
    place: Indices
    centre: Floats  # the weighted mean of y, less y[0]
    within: Floats  # the sum of squares within groups of tied x
    squares: Floats  # that, plus the one of the steps between neighbouring groups' means
    residuals: Floats | None  # y less its monotone fit, if they were asked for

    def diagram(self, sigma: Floats) -> Diagram:
        """`sigma` is the standard deviation of a row of weight 1."""
        times = self.design.times
        return Diagram(times, self.heights, self.gap, self.place, sigma * np.sqrt(times[:, -1]))


Estimator: TypeAlias = Callable[[Sums], Floats]


def rice(sums: Sums) -> Floats:
    """Rice's estimator of sigma, from the differences of neighbours. Ties add their own spread."""
    return np.sqrt(sums.squares / (sums.design.n - 1))


def replicates(sums: Sums) -> Floats:
    """The pooled standard deviation within tied x."""
    return np.sqrt(sums.within / (sums.design.n - sums.design.groups))


def residual_rms(sums: Sums) -> Floats:
    """The root mean square of the monotone fit's residuals."""
    assert sums.residuals is not None
    weighted = sums.residuals if sums.design.w is None else sums.design.w * sums.residuals
    return np.sqrt(np.einsum("ij,ij->i", weighted, sums.residuals) / sums.design.n)


class Curves(NamedTuple):
    """The data of regression tests that share their ties, with the rows in order of x."""

    y: Floats
    scales: Floats  # everything else is of y times these
    sums: Sums
    sigma: Floats
    estimator: Estimator | None  # of sigma, unless it is known
    labels: Floats | None  # of the clusters

    @property
    def design(self) -> Design:
        return self.sums.design

    def diagram(self) -> Diagram:
        return self.sums.diagram(self.sigma)

    def with_residuals(self) -> Sums:
        return self.design.sums(self.y, self.scales, with_residuals=True)
