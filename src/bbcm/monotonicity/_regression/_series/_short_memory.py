"""Errors that the user knows to be uncorrelated beyond `max_lag` rows."""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._gap import Diagram
from bbcm.monotonicity._regression._curves import Curves
from bbcm.monotonicity._regression._series._sieve_bootstrap import SeriesModel
from bbcm.monotonicity._warnings import UntestableError


class ShortMemory(SeriesModel):
    """A simulated moving average: for errors with a known longest lag.

    Sigma comes from the differences of neighbouring blocks, which slow swings hardly reach.

    Blocks of twice the dependence's reach miss a part of the long-run variance. They miss the most
    for e[t] + e[t - max_lag], of all moving averages with positive terms, so that is what is drawn.
    """

    def __init__(self, curves: Curves) -> None:
        super().__init__(curves)
        self._lag, self._block = curves.max_lag, max(1, 2 * curves.max_lag)
        if self.design.n < 4 * self._block:
            raise UntestableError(
                f"max_lag={self._lag} needs {4 * self._block:,} rows, got {self.design.n:,}"
            )
        self.size = 5 * self.design.n
        self._observed = curves.sums.diagram(self._sigma(curves.sums.heights))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.standard_normal((count, self.design.n + self._lag))

    def diagram(self, shocks: Floats) -> Diagram:
        sums = self.design.sums(shocks[:, self._lag :] + shocks[:, : self.design.n])
        return sums.diagram(self._sigma(sums.heights))

    def _sigma(self, heights: Floats) -> Floats:
        """Rice's estimator, on the sums of overlapping blocks."""
        blocks = heights[:, self._block :] - heights[:, : -self._block]
        steps = blocks[:, self._block :] - blocks[:, : -self._block]
        return np.asarray(np.sqrt(np.mean(steps**2, axis=1) / (2 * self._block)))
