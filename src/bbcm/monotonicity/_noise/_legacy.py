"""The bootstrap for unequal variances and the autoregression, which keep their own loops."""

from __future__ import annotations

from bbcm._arguments import Floats
from bbcm.monotonicity._autoregression import Autoregression
from bbcm.monotonicity._curve_nulls import UnequalErrors
from bbcm.monotonicity._doubts import UntestableError
from bbcm.monotonicity._gap import Curves, Design, Statistic, replicates
from bbcm.monotonicity._noise._clusters import ClusteredErrors
from bbcm.monotonicity._noise._curve_model import CurveModel
from bbcm.monotonicity._noise._model import Resampling


class WildBootstrap(CurveModel):
    method, allows_for = "bootstrap", ("spread",)
    check_arguments = ClusteredErrors.check_arguments

    def __init__(self, curves: Curves) -> None:
        design, is_pooled = curves.design, curves.estimator is replicates
        self._law = UnequalErrors(design.ranks, design.w, curves.y[0], curves.scales[0], is_pooled)
        if self._law.observed and not self._law.has_noise:
            raise UntestableError(
                "y equals its replicates and neighbours, so it has no noise to draw"
            )

    def pvalues(self, statistic: Statistic, evidence: Floats, resampling: Resampling) -> Floats:
        return self._law.pvalues([self._law.observed], *resampling)


class SieveBootstrap(CurveModel):
    method, allows_for = "autoregressive", ("dependence",)
    pvalues = WildBootstrap.pvalues

    def __init__(self, curves: Curves) -> None:
        self._law = Autoregression(curves.design.ranks, curves.y[0], curves.scales[0])

    @classmethod
    def check_arguments(cls, has_sigma: bool, has_one_sigma: bool, has_weights: bool) -> None:
        if has_sigma or has_weights:
            raise ValueError(
                'method="autoregressive" fits its own noise, and takes no weights or sigma'
            )

    @classmethod
    def check_design(cls, design: Design) -> None:
        if design.groups < design.n:
            raise ValueError(
                'method="autoregressive" needs one row for each x, but x has ties; '
                "test the mean at each x, or pass cluster"
            )
        if design.n < 10:
            raise UntestableError(f'method="autoregressive" needs 10 rows, got {design.n}')
