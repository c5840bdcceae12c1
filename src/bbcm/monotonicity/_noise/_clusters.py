"""Clusters, and the wild cluster bootstrap of a density."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._doubts import AssumptionWarning, Doubt, UntestableError
from bbcm.monotonicity._gap import Cells, Diagram, Scan
from bbcm.monotonicity._noise._density_draws import signed_clusters
from bbcm.monotonicity._noise._model import NoiseModel
from bbcm.monotonicity._noise._resampling import Resampling
from bbcm.monotonicity._noise._signs import with_random_signs

# `make sizes` measures the tests from this many clusters on.
FEW_CLUSTERS = 20
_DOMINANT_SHARE = 0.25
CLUSTER_REFUSAL = 'cluster needs method="bootstrap": no other method allows for it'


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
        if self.shares.size < FEW_CLUSTERS:
            cause = f"there are only {self.shares.size} clusters"
        elif self.shares.max() > _DOMINANT_SHARE:
            cause = f"one cluster dominates, with {self.shares.max():.0%} of the data"
        elif self.shares.size == self.numbers.size:
            message = (
                "every row is its own cluster, so no dependence is allowed for; give the rows of "
                "one subject or site equal labels, or if the rows are independent leave cluster out"
            )
            return (Doubt("clusters", AssumptionWarning(message)),)
        else:
            return ()
        message = (
            f"{cause}, so the p-value cannot be trusted. No method allows for that: it needs "
            f"{FEW_CLUSTERS} independent clusters or more, none with over a quarter of the data. "
            "Splitting a cluster does not make its parts independent"
        )
        return (Doubt("clusters", AssumptionWarning(message)),)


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
        is_one_each = cells is None and np.array_equal(ends, np.arange(labels.size + 1))
        self._sample = (clusters.numbers, counts, None if is_one_each else ends, cells, x, fit)
        self._unit = np.array([math.sqrt(counts.sum())])

    def observed(self, diagram: Diagram) -> Diagram:
        # A walk with random signs falls short of its limit by more than an ecdf's left limits do.
        return replace(diagram, largest=(diagram.gap - diagram.step / 2, diagram.place))

    def scaled(self, scan: Scan, resampling: Resampling) -> Scan:
        return scan.scaled_to(self.drawn_gaps(scan, resampling).mean(axis=0))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return with_random_signs(rng, count, self._inflations)

    def diagram(self, signs: Floats) -> Diagram:
        return Diagram(self._x, signed_clusters(signs, *self._sample), self._unit)
