"""What a model of a curve's errors adds to `NoiseModel`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from bbcm._arguments import Indices
from bbcm.monotonicity._gap import Curves, Design, Diagram, Estimator, Sums
from bbcm.monotonicity._inputs import Table
from bbcm.monotonicity._noise._model import NoiseModel


class Arguments(NamedTuple):
    """What the user passed, as far as it bears on the model."""

    estimator: Estimator | None  # of sigma, unless it is known
    has_sigma: bool
    has_one_sigma: bool  # a known one, for all rows
    has_weights: bool
    has_counts: bool
    has_clusters: bool
    max_lag: int | None
    scan: bool


class CurveModel(NoiseModel):
    method: ClassVar[str]  # the name that users ask for it by
    resamples: ClassVar[bool] = True
    allows_for: ClassVar[tuple[str, ...]] = ()  # topics of doubt that need no warning
    _observed: Diagram | None = None  # the data, if the model has a sigma of its own

    def __init__(self, curves: Curves, arguments: Arguments) -> None:
        self.curves, self.arguments, self.design = curves, arguments, curves.design
        self.size = 2 * curves.design.n

    def observed(self, diagram: Diagram) -> Diagram:
        if self._observed is None:
            return diagram
        # On a curve without noise, the gap and the residuals are both only rounding.
        rounding = np.spacing(np.abs(diagram.y).max()) * (256 + self.design.n)
        return self._observed._replace(gap=diagram.gap * (diagram.gap > rounding))

    def studentised(self, draws: Sums) -> Diagram:
        """With sigma estimated as it was for the data. A known one is 1."""
        estimator = self.curves.estimator
        return draws.diagram(np.ones(1) if estimator is None else estimator(draws))

    @classmethod
    def suits(cls, arguments: Arguments) -> bool:
        """Of the models of one method, the first that suits the call is used."""
        return True

    @classmethod
    def check_arguments(cls, arguments: Arguments) -> None:
        """Refuse those that the model cannot allow for."""

    @classmethod
    def check_design(cls, design: Design) -> None:
        """Refuse one that the model cannot be fitted on."""

    @classmethod
    def sets(cls, table: Table) -> Sequence[Indices | slice]:
        """The curves that one model can serve together. A fitted one serves a single curve."""
        return list(np.arange(len(table.values))[:, None])
