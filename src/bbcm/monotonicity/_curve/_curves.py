"""The data that a method takes, as prepared regression curves, and the result that it returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._curve._compiled import cluster_sandwich, cumulate, group_times
from bbcm.monotonicity._curve._covariates import Adjustment, quadratic_forms
from bbcm.monotonicity._curve._design_matrix import slices
from bbcm.monotonicity._gap import Clusters, Diagram
from bbcm.monotonicity._report import Candidates, StoredContrast
from bbcm.monotonicity._warnings import PendingWarning

CRITICAL_VALUE = 1.46  # of M, at the 5% level

# What a user may pass that bears on the method. A call has at most one kind of sigma: a known one,
# "replicates", the SDs of a table with its counts, or "binomial".
Argument = Literal[
    "weights",
    "sigma",
    "replicates",
    "counts",
    "binomial",
    "covariates",
    "scan",
    "max_lag",
    "cluster",
]
Given: TypeAlias = frozenset[Argument]


def keywords(given: Given) -> list[str]:
    """The names of the keyword arguments that the user passed."""
    of_kinds = {"replicates": "sigma", "counts": "sigma counts", "binomial": "sigma counts"}
    return " ".join(of_kinds.get(one, one) for one in get_args(Argument) if one in given).split()


def rounding_noise(precision: type[np.floating[Any]]) -> float:
    """The relative error that y may have from rounding alone.

    A sum of many doubles is off by hundreds of ulps; a float32 is rounded once or twice.
    """
    return 2.0**-44 if precision is np.float64 else 2 * float(np.finfo(precision).eps)


class Design(NamedTuple):
    """The ties and the weights of some curves. They may all share the same weights."""

    ranks: Floats  # 0, then the number of rows up to the end of each group of tied x
    w: Floats | None  # the weights, which are at most 1
    times: Floats  # their sums at those ranks
    n: int
    groups: int

    @classmethod
    def of(cls, ranks: Floats, w: Floats | None = None) -> Design:
        times = ranks[None] if w is None else group_times(w, ranks)
        return cls(ranks, w, times, int(ranks.item(-1)), ranks.size - 1)

    def weights(self) -> Floats:
        """The weight of each row of a single curve."""
        return np.ones(self.n) if self.w is None else self.w[0]

    def rows_of(self, groups: Indices) -> Indices:
        """The first row of each of those groups."""
        return self.ranks[groups].astype(np.intp)

    def sums(
        self, y: Floats, scales: Floats | None = None, residuals: Floats | None = None
    ) -> Sums:
        """The sums of the curves y on this design, each of which is read times its scale.

        `residuals`, which may be y itself, is filled with y less its monotone fit.
        """
        found = cumulate(y, self.w, self.ranks, self.times, scales, residuals)
        return Sums(self, *found, residuals, y.shape[1] - self.groups)


class Sums(NamedTuple):
    """The cumulative sums of some curves, their gaps, and their sums of squares."""

    design: Design
    heights: Floats  # the sums of w (y - centre), at the design's times
    gap: Floats
    place: Indices
    centre: Floats  # the weighted mean of y, less y[0]
    within: Floats  # the sum of squares within groups of tied x
    squares: Floats  # that, plus the one of the steps between neighbouring groups' means
    residual_squares: Floats  # this and the next, only if the residuals were asked for
    residuals: Floats | None
    freedom: float  # the degrees of freedom of `within`

    def checked_residuals(self) -> Floats:
        assert self.residuals is not None
        return self.residuals

    def of_means(self, counts: Floats | None, scatter: Floats | None) -> Sums:
        """The sums, if each row is a mean of `counts` observations with that scatter about it."""
        if counts is None or scatter is None:
            return self
        total = scatter.sum(axis=1)
        return self._replace(
            within=self.within + total,
            squares=self.squares + total,
            residual_squares=self.residual_squares + total,
            freedom=self.freedom + counts.sum() - counts.size,
        )

    def diagram(self, sigma: Floats) -> Diagram:
        """The cumulative diagram, if `sigma` is the standard deviation of a row of weight 1."""
        times = self.design.times
        return Diagram(times, self.heights, sigma * np.sqrt(times[:, -1]), (self.gap, self.place))


_Estimator: TypeAlias = Callable[[Sums], Floats]


def rice(sums: Sums) -> Floats:
    """Rice's estimator of sigma, from the differences of neighbours. Ties add their own spread."""
    return np.sqrt(sums.squares / (sums.freedom + sums.design.groups - 1))


def replicates(sums: Sums) -> Floats:
    """The pooled standard deviation within tied x."""
    return np.sqrt(sums.within / sums.freedom)


def residual_rms(sums: Sums) -> Floats:
    """The root mean square of the monotone fit's residuals."""
    return np.sqrt(sums.residual_squares / (sums.freedom + sums.design.groups))


class Curves(NamedTuple):
    """The data of regression tests that share their ties, with the rows in order of x."""

    y: Floats
    ranges: Floats  # each curve's least and greatest y
    scales: Floats  # everything else is of y times these
    sums: Sums
    sigma: Floats
    estimator: _Estimator | None  # the estimator of sigma, or None if sigma is known
    labels: Floats | None = None  # of the clusters
    counts: Floats | None = None  # for a summary table: the observations behind each row, and
    scatter: Floats | None = None  # their weighted sum of squares about it
    adjustment: Adjustment | None = None  # for covariates, which has given the one curve of y
    given: Given = frozenset()
    max_lag: int = 0
    nearly_constant: Sequence[int] = ()  # those that vary, but by no more than `rounding_noise`

    @property
    def design(self) -> Design:
        return self.sums.design

    def diagram(self) -> Diagram:
        return self.sums.diagram(self.sigma)

    def of_samples(self, samples: Indices) -> Curves:
        """Some of the curves, for the checks of their noise."""
        if samples.size == len(self.y):
            return self

        def some(array: Any) -> Any:
            return array if array is None or len(array) == 1 else array[samples]

        design = self.design._replace(w=some(self.design.w), times=some(self.design.times))
        sums = Sums._make([design, *map(some, self.sums[1:-1]), self.sums.freedom])
        arrays = ("y", "ranges", "scales", "sigma", "labels", "scatter")
        return self._replace(sums=sums, **{name: some(getattr(self, name)) for name in arrays})

    def with_residuals(self) -> Sums:
        sums = self.design.sums(self.y, self.scales, np.empty(self.y.shape))
        return sums.of_means(self.counts, self.scatter)

    def residuals(self) -> Floats:
        """The residuals of a single curve about its monotone fit."""
        return np.asarray(self.with_residuals().checked_residuals()[0])

    def clusters(self) -> Clusters:
        """The clusters of a single curve."""
        assert self.labels is not None
        return Clusters.of(self.labels[0], None if self.design.w is None else self.design.w[0])

    def observations(self) -> Floats:
        """The number of observations up to the end of each group of tied x, after a first 0."""
        ranks = self.design.ranks
        if self.counts is None:
            return ranks
        return np.append(0, self.counts.cumsum())[ranks.astype(np.intp)]


class Finding(NamedTuple):
    """What a method returns. The arrays have an entry for each curve."""

    statistic: Floats
    place: Indices
    pvalue: Floats
    warnings: tuple[PendingWarning, ...] = ()
    # The scan of a single curve adds these, which `StoredDiagram` describes.
    windows: Candidates | None = None
    contrast: StoredContrast | None = None


def adding_covariates(curves: Curves, blocks: Indices) -> Callable[[Floats], Floats]:
    """Return what adds the fitted covariates' error to the variances of a single curve's block
    means, for independent rows and the scaled y. A block (low, high) is those groups but the last.
    """
    if (fit := curves.adjustment) is None:
        return lambda variances: variances
    added = fit.variances(fit.levers(curves.design.rows_of(blocks), curves.scales.item()))
    return lambda variances: variances * fit.inflation + added


def with_clusters(curves: Curves, blocks: Indices) -> tuple[Floats, Floats]:
    """The cluster-robust variance of each block's mean, and its effective number of clusters."""
    assert curves.labels is not None
    rows, scale, w = curves.design.rows_of(blocks), curves.scales.item(), curves.design.w
    pulls = levers = np.empty((len(blocks), 0))
    if (fit := curves.adjustment) is not None:
        pulls, levers = map(np.ascontiguousarray, fit.through_clusters(rows, scale))
    y, clusters = curves.y[0] * scale, curves.labels[0].astype(np.intp)
    variances, counts = cluster_sandwich(y, w if w is None else w[0], clusters, rows, pulls, levers)
    squares = sum(pulls[some].T @ pulls[some] for some in slices(*pulls.shape))
    variances += quadratic_forms(levers, np.asarray(squares))
    return np.maximum(variances, 0), counts
