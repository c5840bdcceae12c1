"""Serially dependent errors (docs/methods.md, "Serial dependence")."""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._gap import Diagram, Statistic
from bbcm.monotonicity._regression._curves import Curves, Design
from bbcm.monotonicity._regression._error_model import ErrorModel
from bbcm.monotonicity._regression._series._autoregression import Fit, fit
from bbcm.monotonicity._regression._series._levinson import autoregress, innovations_of
from bbcm.monotonicity._regression._series._long_memory import rival_of
from bbcm.monotonicity._regression._series._seasons import hidden_violations
from bbcm.monotonicity._resampling import NullModel, Resampling, with_random_signs
from bbcm.monotonicity._warnings import UntestableError

_SHORTEST_SERIES = 10
_DRAWS_FOR_THE_BIAS = 100
_SMOOTH_STEPS, _FEWEST_RUNS = 0.3, 20


class SeriesModel(ErrorModel):
    """What the models of a series share."""

    def __init__(self, curves: Curves) -> None:
        super().__init__(curves)
        design = curves.design
        if design.groups < design.n:
            raise ValueError(
                'method="autoregressive" needs one row for each x, but x has ties; '
                "test the mean at each x, or pass cluster"
            )
        if design.n < _SHORTEST_SERIES:
            raise UntestableError(
                f'method="autoregressive" needs {_SHORTEST_SERIES} rows, got {design.n}'
            )


class SieveBootstrap(SeriesModel):
    """The sieve bootstrap. Long memory is its rival."""

    def __init__(self, curves: Curves) -> None:
        super().__init__(curves)
        y = _without_interpolation((curves.y[0] - curves.y.item(0)) * curves.scales)
        if y.size == self.design.n:
            self._fit = fit(self.design, curves.y, curves.scales)
        else:
            self.design = Design.of(np.arange(y.size + 1.0))
            self._fit = fit(self.design, y[None])
        self._observed = self._fit.diagram

    def pvalues(self, statistic: Statistic, evidence: Floats, resampling: Resampling) -> Floats:
        residuals = self._fit.residuals[0]
        partials = np.trim_zeros(self._fit.kept[0], "b")
        fitted = _Autoregression(
            self.design, residuals, innovations_of(residuals, partials), partials
        )
        pvalues = fitted.without_bias(resampling).pvalues(statistic, evidence, resampling)
        if pvalues[0] > 0.05 and self._fit.diagram.without_rounding().gap[0] > 0:
            self.warnings = tuple(hidden_violations(self.curves))
        return pvalues


def _without_interpolation(y: Floats) -> Floats:
    """The means of the shortest runs of rows whose steps are hardly correlated.

    An interpolated or smoothed series is far from any autoregression of a low order. The means of
    its runs are not, and they fall wherever the curve does.
    """
    means, rows = y, 1
    while y.size // (rows := max(rows + 1, rows * 9 // 8)) >= _FEWEST_RUNS:
        steps = np.diff(means) - (means[-1] - means[0]) / (means.size - 1)
        if not steps[1:] @ steps[:-1] > _SMOOTH_STEPS * (steps @ steps):
            break
        edges = np.linspace(0, y.size, y.size // rows + 1).round().astype(np.intp)
        means = np.add.reduceat(y, edges[:-1]) / np.diff(edges)
    return means


class _Autoregression(NullModel):
    """A fitted process to draw from.

    Driven by the data's own innovations with random signs, so their variance may change.
    """

    def __init__(
        self, design: Design, residuals: Floats, innovations: Floats, partials: Floats
    ) -> None:
        self._design, self._residuals = design, residuals
        self._innovations, self.partials = innovations, partials
        self.size = 5 * design.n

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return with_random_signs(rng, count, self._innovations)

    def diagram(self, innovations: Floats) -> Diagram:
        return self._refit(innovations).diagram

    def rival(self) -> NullModel | None:
        return rival_of(self._design, self._residuals, self.partials)

    def without_bias(self, resampling: Resampling) -> _Autoregression:
        """Kilian's bootstrap after the bootstrap: a fit understates the dependence, so measure by
        how much on draws, and add that. On Fisher's scale the process stays stationary."""
        refitted = resampling.extra(
            self,
            _DRAWS_FOR_THE_BIAS,
            lambda noise: self._refit(noise).partials[:, : self.partials.size],
        )
        bias = np.arctanh(refitted).mean(axis=0) - np.arctanh(self.partials)
        partials = np.tanh(np.arctanh(self.partials) - bias) * (self.partials != 0)
        return _Autoregression(self._design, self._residuals, self._innovations, partials)

    def _refit(self, innovations: Floats) -> Fit:
        autoregress(innovations, self.partials)
        return fit(self._design, innovations)
