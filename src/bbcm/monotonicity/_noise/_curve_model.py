"""What a model of a curve's errors adds to `NoiseModel`."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from bbcm._arguments import Indices
from bbcm.monotonicity._gap import Curves, Design
from bbcm.monotonicity._inputs import Table
from bbcm.monotonicity._noise._model import NoiseModel


class CurveModel(NoiseModel):
    method: ClassVar[str]  # the name that users know it by
    resamples: ClassVar[bool] = True
    allows_for: ClassVar[tuple[str, ...]] = ()  # topics of doubt that need no warning

    def __init__(self, curves: Curves) -> None:
        self.design = curves.design
        self.size = 3 * curves.design.n

    @classmethod
    def check_arguments(cls, has_sigma: bool, has_one_sigma: bool, has_weights: bool) -> None:
        """Refuse those that the model has no use for."""

    @classmethod
    def check_design(cls, design: Design) -> None:
        """Refuse one that the model cannot be fitted on."""

    @classmethod
    def sets(cls, table: Table) -> list[Indices]:
        """The curves that one model can serve together. A fitted one serves a single curve."""
        return list(np.arange(len(table.values))[:, None])
