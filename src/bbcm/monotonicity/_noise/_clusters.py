"""The wild cluster bootstrap, with Rademacher weights, for a curve and for a density."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._doubts import AssumptionWarning, Doubt, UntestableError
from bbcm.monotonicity._gap import Cells, Curves, Diagram, diagram_of, residual_rms
from bbcm.monotonicity._noise._curve_model import CurveModel
from bbcm.monotonicity._noise._density_draws import signed_clusters
from bbcm.monotonicity._noise._model import NoiseModel, random_signs

# `make sizes` measures the tests from this many clusters on.
_FEW = 20
_DOMINANT_SHARE = 0.25


def method_for(method: str, has_clusters: bool) -> str:
    """`cluster` selects the bootstrap, and no other method allows for it."""
    if has_clusters and method not in ("auto", "bootstrap"):
        raise ValueError(f'cluster needs method="bootstrap": method="{method}" cannot allow for it')
    return "bootstrap" if has_clusters else method


class Clusters(NamedTuple):
    numbers: Indices  # each row's cluster
    shares: Floats  # each cluster's share of the weight

    @classmethod
    def of(cls, labels: Floats, weights: Floats | None) -> Clusters:
        """The numbers follow the rows' order, so a seed's result does not depend on the labels."""
        _, firsts, numbers = np.unique(labels, return_index=True, return_inverse=True)
        if firsts.size < 2:
            raise UntestableError(
                "cluster must have at least 2 distinct labels among the rows tested"
            )
        numbers = np.argsort(np.argsort(firsts))[numbers]
        sizes = np.bincount(numbers, weights)
        return cls(numbers, sizes / sizes.sum())

    def inflations(self) -> Floats:
        """The HC2 correction: a cluster pulls the fit towards itself, by its share."""
        return 1 / np.sqrt(np.maximum(1 - self.shares, 1e-16))

    def doubts(self) -> tuple[Doubt, ...]:
        if self.shares.size < _FEW:
            cause = f"there are only {self.shares.size} clusters"
        elif self.shares.max() > _DOMINANT_SHARE:
            cause = f"one cluster dominates, with {self.shares.max():.0%} of the data"
        else:
            return ()
        advice = "so the p-value cannot be trusted; pass a finer cluster, if its parts are independent"
        return (Doubt("clusters", AssumptionWarning(f"{cause}, {advice}")),)


class ClusteredErrors(CurveModel):
    """One random sign for all of a cluster's residuals from the monotone fit.

    The gap is divided by the residuals' root mean square, for the data and again in each draw.
    """

    method = "bootstrap"
    allows_for = ("dependence", "spread", "replicates")

    def __init__(self, curves: Curves) -> None:
        super().__init__(curves)
        assert curves.labels is not None
        w, sums = curves.design.w, curves.with_residuals()
        clusters = Clusters.of(curves.labels[0], None if w is None else w[0])
        self.doubts = clusters.doubts()
        self._clusters = clusters
        self._residuals = clusters.inflations()[clusters.numbers] * sums.residuals
        self._observed = sums.diagram(residual_rms(sums))

    @classmethod
    def check_arguments(cls, has_sigma: bool, has_one_sigma: bool, has_weights: bool) -> None:
        if has_one_sigma:
            raise ValueError(
                'one known sigma has no use with cluster or method="bootstrap", '
                "which estimate the noise; leave sigma out"
            )

    def observed(self, diagram: Diagram) -> Diagram:
        return self._observed

    def draw(self, rng: np.random.Generator, count: int) -> Diagram:
        signs = random_signs(rng, count, self._clusters.shares.size)
        errors = signs.take(self._clusters.numbers, axis=1)
        errors *= self._residuals
        sums = self.design.sums(errors, with_residuals=True)
        return sums.diagram(residual_rms(sums))


class ClusteredValues(NoiseModel):
    """One random sign for each cluster's own empirical cdf, less its share of the majorant.

    The observations are in order, and the first ends[j] of them lie up to x[j]; or, given `cells`,
    in the cells before j. `fit` is the majorant at x, as a proportion.
    """

    def __init__(
        self,
        labels: Floats,
        counts: Floats,
        ends: Indices,
        cells: Cells | None,
        x: Floats,
        fit: Floats,
    ) -> None:
        clusters = Clusters.of(labels, counts)
        self.doubts, self.size = clusters.doubts(), max(x.size, labels.size)
        self._x, self._inflations = x[None], clusters.inflations()
        self._sample = (clusters.numbers, counts, ends, cells, x, fit)
        self._unit = np.array([math.sqrt(counts.sum())])

    def observed(self, diagram: Diagram) -> Diagram:
        # A walk with random signs falls short of its limit by more than an ecdf's left limits do.
        return diagram._replace(gap=diagram.gap - 0.5 * diagram.has_steps)

    def draw(self, rng: np.random.Generator, count: int) -> Diagram:
        signs = random_signs(rng, count, self._inflations.size) * self._inflations
        return diagram_of(self._x, signed_clusters(signs, *self._sample), self._unit)
