"""Errors of any one shape: the monotone fit's residuals, in a random order."""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._gap import Diagram
from bbcm.monotonicity._regression._curves import Curves, residual_rms
from bbcm.monotonicity._regression._error_model import ErrorModel
from bbcm.monotonicity._regression._gaussian import GaussianErrors
from bbcm.monotonicity._resampling import in_random_orders


class PermutedResiduals(ErrorModel):
    """Permuted residuals: a scan's short windows feel the shape of the errors."""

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
        return rng.choice(self._residuals, (count, self._residuals.size))

    def rival(self) -> GaussianErrors:
        """Gaussian errors, since a few residuals cannot stand for the tails."""
        return GaussianErrors(self.curves)
