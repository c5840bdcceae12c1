"""Independent Gaussian errors whose variances are known up to a factor."""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._gap import Curves, Design, Diagram
from bbcm.monotonicity._inputs import Table, alike
from bbcm.monotonicity._noise._curve_model import CurveModel


class GaussianErrors(CurveModel):
    """Each draw estimates sigma as the data did, so the test is exact for such errors."""

    method = "montecarlo"

    def __init__(self, curves: Curves) -> None:
        super().__init__(curves)
        w = curves.design.w
        self.design = Design(curves.design.ranks, None if w is None else w[:1], curves.design.times[:1])
        self.deviations: Floats | None = None if w is None else w[0] ** -0.5
        self._estimator = curves.estimator

    @classmethod
    def sets(cls, table: Table) -> list[Indices]:
        """Curves with the same weights share a simulation."""
        if table.weights is None or len(table.weights) == 1:
            return [np.arange(len(table.values))]
        return alike(table.weights)

    def draw(self, rng: np.random.Generator, count: int) -> Diagram:
        errors = rng.standard_normal((count, self.design.n))
        if self.deviations is not None:
            errors *= self.deviations
        sums = self.design.sums(errors)
        return sums.diagram(np.ones(count) if self._estimator is None else self._estimator(sums))
