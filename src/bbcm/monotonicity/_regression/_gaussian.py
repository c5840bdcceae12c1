"""Independent Gaussian errors: of variances known up to a factor, or fitted to replicates."""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._gap import Diagram
from bbcm.monotonicity._regression._curves import Curves, Design
from bbcm.monotonicity._regression._error_model import ErrorModel

# Up to this many, the observations behind a summary table are drawn one by one, so that a seed
# gives what it gives on the raw rows. Beyond, their means and sums of squares are drawn.
_MOST_EXPANDED = 10_000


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
        errors = rng.standard_normal((count, self.design.n))
        if self._counts is None:
            return errors, None
        return errors, 2 * rng.standard_gamma((self._counts - 1) / 2, errors.shape)

    def diagram(self, noise: tuple[Floats, Floats | None]) -> Diagram:
        errors, chi_squares = noise
        if self._variances is not None:
            errors *= np.sqrt(self._variances)
        sums = self.design.sums(errors)
        if chi_squares is not None:
            assert self.design.w is not None
            assert self._variances is not None
            sums = sums.of_means(self._counts, chi_squares * (self._variances * self.design.w))
        return self.studentised(sums, known_sigma=np.ones(1))


class UnequalReplicates(GaussianErrors):
    """The Behrens-Fisher parametric bootstrap: a variance for each x.

    It is the mean square about the monotone fit, not about the group's own mean. So a few
    replicates that agree by chance, far from the fit, are not taken to be precise.
    """

    def rival(self) -> GaussianErrors:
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
