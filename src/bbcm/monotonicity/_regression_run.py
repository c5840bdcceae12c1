"""Runs the regression test on the curves of one design (docs/methods.md)."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm._law import logsf, sf
from bbcm.monotonicity import _noise
from bbcm.monotonicity._autoregression import Autoregression
from bbcm.monotonicity._batch import alike, rows_of
from bbcm.monotonicity._clusters import numbered
from bbcm.monotonicity._curve_nulls import ClusterSigns, GaussianErrors, UnequalErrors
from bbcm.monotonicity._cusum import Curve
from bbcm.monotonicity._diagram import Diagram
from bbcm.monotonicity._rows import Design, Rows
from bbcm.monotonicity._summaries import SHORTEST_CHECKED, summarise
from bbcm.monotonicity._warnings import UntestableError

# An autoregression of order 1 needs a few values to go on.
_SHORTEST_SERIES = 10


class Settings(NamedTuple):
    sign: float
    method: str
    sigma_from: str  # "known", "replicates" or "differences"
    sigma: float  # the factor that all rows share, if it is known
    resamples: int
    source: Any


class RegressionRun:
    """Fills in the batch's results for one design."""

    def __init__(self, rows: Rows, design: Design, settings: Settings) -> None:
        self._rows, self._batch, self._design, self._settings = rows, rows.batch, design, settings
        self._curve = Curve(design.ranks, design.w is not None)
        self._freedom = self._curve.n - self._curve.groups

    def test(self) -> tuple[Indices, Indices]:
        """Return the curves that could be tested, and the group at which each has its gap."""
        design, batch, settings = self._design, self._batch, self._settings
        if settings.method == "autoregressive":
            self._check_series()
        if settings.sigma_from == "replicates" and self._freedom == 0:
            raise UntestableError('sigma="replicates" needs tied x, but all x are distinct')
        found = summarise(self._curve, design.y, design.w, settings.sign)
        if math.isnan(found["variation"].sum()):
            raise ValueError("y must be finite, but holds inf")
        self._scales = found["scale"]
        sigma = self._sigma(found)
        unit = sigma * np.sqrt(found["total_weight"])
        statistic = found["gap"] / unit
        tested = sigma.nonzero()[0]
        if tested.size < sigma.size:
            how = " within each group of tied x" * (settings.sigma_from == "replicates")
            reason = f"y is constant{how}, so sigma cannot be estimated; pass sigma"
            batch.give_up(sigma.size - tested.size, reason)
        self._check_noise(found, statistic, unit)
        pvalue = self._pvalues(tested, statistic[tested])
        tested, pvalue = tested[is_found := pvalue == pvalue], pvalue[is_found]
        samples, points = design.samples[tested], found["index"][tested].astype(np.intp)
        batch.statistic[samples], batch.pvalue[samples] = statistic[tested], pvalue
        if batch.samples == 1 and tested.size:
            batch.diagram = self._diagram(int(points[0]), float(unit[0]))
        return tested, points - 1

    def _check_series(self) -> None:
        if self._freedom:
            raise ValueError(
                'method="autoregressive" needs one row for each x, but x has ties; '
                "test the mean at each x, or pass cluster"
            )
        if self._curve.n < _SHORTEST_SERIES:
            raise UntestableError(
                f'method="autoregressive" needs {_SHORTEST_SERIES} rows, got {self._curve.n}'
            )

    def _sigma(self, found: dict[str, Floats]) -> Any:
        """On the scale of the diagram, and 0 if it cannot be estimated."""
        if self._settings.sigma_from == "known":
            given = self._settings.sigma * np.abs(self._scales) * self._design.sigma
            return np.maximum(given, 5e-324)
        if self._settings.sigma_from == "replicates":
            return np.sqrt(found["within"] / self._freedom)
        return np.sqrt(found["squares"] / (self._curve.n - 1))

    def _check_noise(self, found: dict[str, Floats], statistic: Floats, unit: Floats) -> None:
        settings, doubts, curve = self._settings, self._batch.doubts, self._curve
        # A sum of many doubles is off by hundreds of ulps; a float32 is rounded once or twice.
        precision, variation = self._rows.precision, found["variation"]
        noise = 2.0**-44 if precision is np.float64 else 2 * np.finfo(precision).eps
        if settings.sigma_from != "known" and (
            count := np.count_nonzero(variation[variation <= noise])
        ):
            message = (
                "y varies only by rounding, so the result means nothing; round y, or pass sigma"
            )
            doubts.add("rounding", RuntimeWarning(message), int(count))
            if count == variation.size:
                return
        if settings.sigma_from != "differences":  # that estimate grows with the range of y
            rounding = 2.0**-52 * found["range"]
            if count := np.count_nonzero(
                (rounding > 1e-3 * unit) & (found["gap"] < 1e6 * rounding) & (unit > 0)
            ):
                message = (
                    "sigma is so small beside the range of y that rounding moves the statistic; "
                    "look for an outlier, or test a shorter interval"
                )
                doubts.add("rounding", RuntimeWarning(message), int(count))
                return
        if self._design.labels is not None:
            return
        if settings.method != "autoregressive" and curve.groups >= SHORTEST_CHECKED:
            _noise.check_dependence(found, doubts)
        if settings.method != "bootstrap" and curve.n >= SHORTEST_CHECKED:
            _noise.check_spread(found, settings.method, doubts)
        if settings.sigma_from == "differences":
            _noise.check_replicates(found, statistic, curve.n, curve.groups, doubts)

    def _pvalues(self, tested: Indices, statistics: Floats) -> Floats:
        design, settings = self._design, self._settings
        if settings.method == "asymptotic":
            is_student = settings.sigma_from == "replicates"
            return (
                studentised_sf(statistics, self._freedom)
                if is_student
                else np.asarray(sf(statistics))
            )
        pvalues = np.full(tested.size, np.nan)
        draws = (settings.resamples, settings.source)
        if settings.method == "montecarlo":
            w = None if design.w is None else rows_of(design.w, tested)
            for same in alike(np.arange(tested.size), [w]):
                weights = None if w is None else rows_of(w, same[:1])
                law = GaussianErrors(design.ranks, weights, settings.sigma_from)
                pvalues[same] = law.pvalues(statistics[same], *draws)
            return pvalues
        for place, row in enumerate(tested.tolist()):
            try:
                bootstrap = self._bootstrap(row)
                pvalues[place] = bootstrap.pvalues([bootstrap.observed], *draws)[0]
            except UntestableError as error:
                self._batch.give_up(1, str(error))
        return pvalues

    def _bootstrap(self, row: int) -> Autoregression | UnequalErrors | ClusterSigns:
        design = self._design
        y, scale = design.y[row], self._scales[row]
        if self._settings.method == "autoregressive":
            return Autoregression(design.ranks, y, scale)
        w = None if design.w is None else rows_of(design.w, [row])
        if design.labels is None:
            law = UnequalErrors(
                design.ranks, w, y, scale, self._settings.sigma_from == "replicates"
            )
            if law.observed and not law.has_noise:
                raise UntestableError(
                    "y equals its replicates and neighbours, so it has no noise to draw"
                )
            return law
        labels = rows_of(design.labels, [row])[0]
        clusters = numbered(labels, None if w is None else w[0], self._batch.doubts)
        return ClusterSigns(design.ranks, w, y, scale, *clusters)

    def _diagram(self, index: int, unit: float) -> Diagram:
        times, heights, vertices, centre = self._curve.last_diagram()
        scale, positions = self._scales[0], self._design.positions
        return Diagram(
            kind="sums",
            x=times,
            y=heights,
            vertices=vertices,
            gap_index=index,
            y_unit=unit,
            positions=None if positions is None else positions[0],
            categories=self._rows.categories,
            scale=float(scale),
            mean=float(centre + scale * self._design.y[0, 0]),
        )


def studentised_sf(statistics: Floats, freedom: int) -> Floats:
    """P(M > t s), where freedom s^2 is chi-squared: as Student's t is to the normal law.

    The trapezoid rule in u = log s, around the integrand's peak, as sf is near exp(-2 x^2).
    """
    width = 1 / math.sqrt(2 * freedom)
    offsets = (
        np.arange(-40, 10, 1 / 8) * width if freedom < 30 else np.arange(-14, 10, 1 / 2) * width
    )

    def log_density(u: Any) -> Any:
        return freedom * (u - np.expm1(2 * u) / 2)

    pvalues = np.empty(statistics.size)
    whole = np.exp(log_density(offsets)).sum()
    for start in range(0, statistics.size, 1024):
        t = np.minimum(statistics[start : start + 1024, None], 1e150)
        u = offsets - np.log1p(4 * t * t / freedom) / 2
        terms = np.exp(log_density(u) + logsf(t * np.exp(u)))
        pvalues[start : start + 1024] = terms.sum(axis=1) / whole
    return np.minimum(pvalues, 1)
