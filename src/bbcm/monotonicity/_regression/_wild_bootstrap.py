"""The wild bootstrap of a curve, with Rademacher weights: for each row, or for each cluster."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._gap import Diagram, Scan
from bbcm.monotonicity._regression._curves import Curves, residual_rms
from bbcm.monotonicity._regression._error_model import ErrorModel
from bbcm.monotonicity._regression._permutation import PermutedResiduals
from bbcm.monotonicity._resampling import Clusters, Resampling, with_random_signs

# A large violation fills the residuals of a few clusters, and a scan's draws then have heavy tails
# that would hide it. Neither of these bounds is often reached under the null hypothesis.
_LEAST_SHARE_OF_RMS = 0.85  # a window's typical gap, where most of its draws have none
_LEAST_SHARE_OF_UNIT = 0.8  # a draw's sigma over the data's, where its fit absorbs the violation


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

    def rival(self) -> PermutedResiduals | None:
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
