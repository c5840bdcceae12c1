"""The null models of a curve's independent or clustered errors, and the limit law."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm._law import logsf, sf
from bbcm.monotonicity._curve._curves import Curves, Design, Finding, Sums, replicates, residual_rms
from bbcm.monotonicity._gap import (
    Clusters,
    Diagram,
    NullModel,
    Resampling,
    Scan,
    Statistic,
    WholeRange,
    Windows,
    in_random_orders,
    with_random_signs,
    work_array,
)
from bbcm.monotonicity._report import candidates_of

# Up to this many, the observations behind a summary table are drawn one by one, so that a seed
# gives what it gives on the raw rows. Beyond, their means and sums of squares are drawn.
_MOST_EXPANDED = 10_000

# A large violation fills the residuals of a few clusters, and a scan's draws then have heavy tails
# that would hide it. Neither of these bounds is often reached under the null hypothesis.
_LEAST_SHARE_OF_RMS = 0.85  # a window's typical gap, where most of its draws have none
_LEAST_SHARE_OF_UNIT = 0.8  # a draw's sigma over the data's, where its fit absorbs the violation
_MOST_LEVERAGE = 0.75  # a cluster with an effect of its own has 1, and no shared error is left


def by_limit_law(curves: Curves) -> Finding:
    """The law of M, or its Student form."""
    diagram = curves.diagram()
    statistic = WholeRange().evidence(diagram)
    if curves.estimator is replicates:
        return Finding(statistic, diagram.place, studentised_sf(statistic, curves.sums.freedom))
    return Finding(statistic, diagram.place, sf(statistic))


def studentised_sf(statistics: Floats, freedom: float) -> Floats:
    """P(M > t s), where freedom s^2 is chi-squared: as Student's t is to the normal law.

    This is the trapezoid rule in u = log s. That sf is near exp(-2 x^2) locates the peak.
    """
    width = 1 / math.sqrt(2 * freedom)
    offsets = (
        np.arange(-40, 10, 1 / 8) * width if freedom < 30 else np.arange(-14, 10, 1 / 2) * width
    )

    def log_density(u: Any) -> Any:
        return freedom * (u - np.expm1(2 * u) / 2)

    pvalues = np.empty(statistics.size)
    whole = np.exp(log_density(offsets)).sum()
    for start in range(0, statistics.size, 1024):
        t = np.minimum(statistics[start : start + 1024, None], 1e150)
        u = offsets - np.log1p(4 * t * t / freedom) / 2
        terms = np.exp(log_density(u) + logsf(t * np.exp(u)))
        pvalues[start : start + 1024] = terms.sum(axis=1) / whole
    return np.minimum(pvalues, 1)


class ErrorModel(NullModel):
    """A model of a curve's errors, which gives its p-value.

    Draws are on the scale of `curves.sums`: that of y times `curves.scales`.
    """

    _observed: Diagram | None = None  # the data's diagram, if the model has its own sigma

    def __init__(self, curves: Curves) -> None:
        self.curves, self.design = curves, curves.design
        self.size = 2 * curves.design.n

    def test(self, resampling: Resampling) -> Finding:
        """Find the statistic and the p-value of each curve, and of each window of a single one."""
        diagram = self.curves.diagram()
        statistic: Statistic = WholeRange()
        if "scan" in self.curves.given:
            statistic = self.scaled(_scan(self.curves), resampling)
        observed = statistic.find(diagram, self.observed(diagram))
        pvalues, windows = self.pvalues(statistic, observed.evidence, resampling), None
        if observed.stretches is not None:
            x, y, scale = diagram.x[0], diagram.y[0], self.curves.scales.item()
            windows = candidates_of(observed.stretches, x, y, scale, pvalues)
        pvalues = pvalues[: len(self.curves.y)]
        return Finding(observed.statistic, observed.place, pvalues, self.warnings, windows)

    def observed(self, diagram: Diagram) -> Diagram:
        return diagram if self._observed is None else self._observed.without_rounding()

    def studentised(self, draws: Sums, known_sigma: Floats | None = None) -> Diagram:
        """The draws' diagram, with sigma estimated as for the data, or else `known_sigma`."""
        if (estimator := self.curves.estimator) is not None:
            return draws.diagram(estimator(draws))
        return draws.diagram(self.curves.sigma if known_sigma is None else known_sigma)


def _scan(curves: Curves) -> Scan:
    """The scan whose windows go down to 8 observations or n / 24, or a quarter of a small
    sample."""
    ranks = curves.observations()
    windows = Windows.of(ranks, max(min(8, ranks[-1] / 4), ranks[-1] / 24, 2))
    return Scan(windows, windows.shares_of(curves.design.times[0]), windows.shortfalls())


class GaussianErrors(ErrorModel):
    """Simulated Gaussian errors. Each draw estimates sigma as the data did, which is exact."""

    def __init__(self, curves: Curves) -> None:
        super().__init__(curves)
        if (w := curves.design.w) is not None:
            self.design = Design.of(curves.design.ranks, w[:1])
        self._counts = curves.counts
        self._variances = self.variances(curves)
        if self._counts is not None and self._counts.sum() <= _MOST_EXPANDED:
            self._expand(self._counts.astype(np.intp), curves.observations())

    def variances(self, curves: Curves) -> Floats | None:
        """The variance of each row; None if all are 1."""
        return None if self.design.w is None else 1 / self.design.w[0]

    def _expand(self, counts: Indices, ranks: Floats) -> None:
        assert self.design.w is not None
        assert self._variances is not None
        self.design = Design.of(ranks, np.repeat(self.design.w / counts, counts, axis=1))
        self._variances, self._counts = np.repeat(self._variances * counts, counts), None
        self.size = 2 * self.design.n

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats | None]:
        errors = rng.standard_normal(out=work_array((count, self.design.n)))
        if self._counts is None:
            return errors, None
        return errors, rng.standard_gamma((self._counts - 1) / 2, out=work_array(errors.shape))

    def diagram(self, noise: tuple[Floats, Floats | None]) -> Diagram:
        errors, scatter = noise
        if self._variances is not None:
            errors *= np.sqrt(self._variances)
        sums = self.design.sums(errors)
        if scatter is not None:  # twice a gamma variable is a chi-squared one
            assert self._variances is not None
            scatter *= 2 * self.design.weights() * self._variances
            sums = sums.of_means(self._counts, scatter)
        return self.studentised(sums, known_sigma=np.ones(1))


class UnequalReplicates(GaussianErrors):
    """The Behrens-Fisher parametric bootstrap: a variance for each x.

    It is the mean square about the monotone fit, not about the group's own mean. So a few
    replicates that agree by chance, far from the fit, are not taken to be precise.
    """

    def second_model(self) -> GaussianErrors:
        """Equal variances, for a small group whose discrete values agree with the fit by chance."""
        return GaussianErrors(self.curves)

    def variances(self, curves: Curves) -> Floats:
        ranks, weights = self.design.ranks, self.design.weights()
        squares = weights * curves.residuals() ** 2
        if curves.scatter is not None:
            squares += curves.scatter[0]
        bounds = ranks.astype(np.intp)
        of_groups = np.add.reduceat(squares, bounds[:-1]) / np.diff(curves.observations())
        return np.asarray(np.repeat(of_groups, np.diff(bounds)) / weights)


class PermutedResiduals(ErrorModel):
    """Permuted residuals: a scan's short windows depend on the errors' distribution."""

    def __init__(self, curves: Curves) -> None:
        super().__init__(curves)
        self._deviations = None if self.design.w is None else self.design.w[0] ** -0.5
        residuals = curves.residuals() * np.sqrt(self.design.weights())
        self._residuals = residuals / (np.sqrt(np.mean(residuals**2)) or 1)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return in_random_orders(rng, count, self._residuals)

    def diagram(self, errors: Floats) -> Diagram:
        if self._deviations is not None:
            errors *= self._deviations
        if self.curves.adjustment is not None:
            self.curves.adjustment.refit(errors)
        residuals = errors if self.curves.estimator is residual_rms else None
        return self.studentised(self.design.sums(errors, None, residuals), known_sigma=np.ones(1))


class ResampledResiduals(PermutedResiduals):
    """Residuals drawn with replacement: a known sigma does not divide out their spread."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        rows = rng.integers(self.design.n, size=(count, self.design.n))
        return self._residuals.take(rows, out=work_array(rows.shape), mode="clip")

    def second_model(self) -> GaussianErrors:
        """Gaussian errors, since a few residuals cannot stand for the tails."""
        return GaussianErrors(self.curves)


class WildBootstrap(ErrorModel):
    """The wild bootstrap: a random sign for each residual of the monotone fit.

    The gap is divided by the residuals' root mean square, for the data and again in each draw.
    """

    def __init__(self, curves: Curves) -> None:
        super().__init__(curves)
        sums, self._clusters = curves.with_residuals(), self.clusters(curves)
        inflations = self._clusters.inflations()[self._clusters.numbers]
        self._residuals = inflations * sums.checked_residuals()[0]
        self._counts = curves.counts
        self._scatter = None if curves.scatter is None else inflations**2 * curves.scatter
        self._observed = sums.diagram(residual_rms(sums))

    def clusters(self, curves: Curves) -> Clusters:
        w = self.design.weights()
        return Clusters(np.arange(w.size, dtype=np.intp), w / w.sum())

    def second_model(self) -> PermutedResiduals | None:
        """Permuted residuals, unless there are clusters.

        Signs make skewed errors symmetric, which fails on a small group at an end of x.
        """
        if self.curves.labels is not None:
            return None
        return PermutedResiduals(self.curves._replace(estimator=residual_rms))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        numbers, shares = self._clusters
        return with_random_signs(rng, count, self._residuals, numbers, shares.size)

    def diagram(self, errors: Floats) -> Diagram:
        if self.curves.adjustment is not None:
            self.curves.adjustment.refit(errors)
        sums = self.design.sums(errors, residuals=errors).of_means(self._counts, self._scatter)
        return sums.diagram(residual_rms(sums))


class WildClusterBootstrap(WildBootstrap):
    """The wild cluster bootstrap: one sign for all of a cluster's residuals."""

    def __init__(self, curves: Curves) -> None:
        super().__init__(curves)
        if (fit := curves.adjustment) is not None:  # HC2, for the error that a cluster shares
            numbers, w = self._clusters.numbers, self.design.weights()
            means = np.bincount(numbers, w * self._residuals) / np.bincount(numbers, w)
            leverages = fit.cluster_leverages(numbers).clip(0, _MOST_LEVERAGE)
            self._residuals += (means * ((1 - leverages) ** -0.5 - 1))[numbers]

    def clusters(self, curves: Curves) -> Clusters:
        self.warnings = (clusters := curves.clusters()).warnings()
        return clusters

    def scaled(self, scan: Scan, resampling: Resampling) -> Scan:
        gaps = self.drawn_gaps(scan, resampling)
        rms = np.sqrt(np.mean(gaps**2, axis=0))
        return scan.scaled_to(np.maximum(gaps.mean(axis=0), _LEAST_SHARE_OF_RMS * rms))

    def diagram(self, errors: Floats) -> Diagram:
        diagram = super().diagram(errors)
        if "scan" not in self.curves.given:
            return diagram
        assert self._observed is not None
        least = _LEAST_SHARE_OF_UNIT * self._observed.unit
        return replace(diagram, unit=np.maximum(diagram.unit, least))
