"""Errors of any one shape: the monotone fit's residuals, in a random order."""

from __future__ import annotations

import numpy as np

from bbcm.monotonicity._gap import Curves, Diagram
from bbcm.monotonicity._noise._curve_model import Arguments, CurveModel
from bbcm.monotonicity._noise._gaussian import GaussianErrors


class PermutedResiduals(CurveModel):
    """For a scan, whose short windows feel the errors' shape, so that Gaussian draws would fail."""

    method = "montecarlo"

    def __init__(self, curves: Curves, arguments: Arguments) -> None:
        super().__init__(curves, arguments)
        sums, w = curves.with_residuals(), curves.design.w
        self._deviations = None if w is None else w[0] ** -0.5
        residuals = sums.checked_residuals()[0] * (1 if w is None else np.sqrt(w[0]))
        self._residuals = residuals / (np.sqrt(np.mean(residuals**2)) or 1)

    @classmethod
    def suits(cls, arguments: Arguments) -> bool:
        return arguments.scan and not arguments.has_counts

    def draw(self, rng: np.random.Generator, count: int) -> Diagram:
        if self.curves.estimator is None:  # their spread must vary too, as it is not divided out
            errors = rng.choice(self._residuals, (count, self._residuals.size))
        else:
            errors = np.tile(self._residuals, (count, 1))
            rng.permuted(errors, axis=1, out=errors)
        if self._deviations is not None:
            errors *= self._deviations
        return self.studentised(self.design.sums(errors, residuals=errors))

    def rival(self) -> GaussianErrors | None:
        """Against a known sigma, a few residuals cannot stand for the errors' tails."""
        return (
            GaussianErrors(self.curves, self.arguments) if self.curves.estimator is None else None
        )
