"""The wild cluster bootstrap of a density."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._density._cells import Cells
from bbcm.monotonicity._density._draws import signed_clusters
from bbcm.monotonicity._gap import Diagram, Scan
from bbcm.monotonicity._resampling import Clusters, NullModel, Resampling, with_random_signs


class ClusteredValues(NullModel):
    """A bootstrap: one random sign for each cluster's own empirical cdf, less its share of the
    majorant.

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
        self.warnings, self.size = clusters.warnings(), max(x.size, labels.size)
        self.count = clusters.shares.size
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
