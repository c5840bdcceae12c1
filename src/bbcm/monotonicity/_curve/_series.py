"""The null models of serially dependent errors, and their seasons (docs/methods.md, "Serial
dependence")."""

from __future__ import annotations

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._curve._compiled import (
    autocovariances,
    autoregress,
    chosen_lags,
    innovations_of,
    partial_autocorrelations,
)
from bbcm.monotonicity._curve._curves import CRITICAL_VALUE, Curves, Design
from bbcm.monotonicity._curve._error_models import ErrorModel
from bbcm.monotonicity._gap import (
    Diagram,
    NullModel,
    Resampling,
    Statistic,
    with_random_signs,
    work_array,
)
from bbcm.monotonicity._warnings import AssumptionWarning, PendingWarning, UntestableError

_SHORTEST_SERIES = 10
_DRAWS_FOR_THE_BIAS = 100
# A series counts as interpolated if neighbouring steps have a correlation over the first of these.
_SMOOTH_STEPS, _FEWEST_RUNS = 0.3, 20
_ROWS_FOR_A_LAG = 12  # with fewer, a high order fits noise, and costs half the power

_MEMORIES = np.linspace(0, 1, 21)  # d, from white noise to a random walk
# Of an AR(1) series under white noise: its spectrum at 0 over that of the noise, and the least k at
# which it may have halved. Any slower swing would pass for a curve, and so hide every smooth one.
_HEIGHTS, _LEAST_CORNER = 2.0 ** np.arange(11), 8
# How far the AIC of the second null model may be above the autoregression's.
_MARGIN_IF_STATIONARY, _MARGIN_IF_NOT = 4, 2

_LONGEST_SEASON = 400  # a year of days, and a little more
# A season needs this correlation and this z-score, which is skewed and the best of many periods.
_LEAST_CORRELATION, _PLAIN_SCORE = 0.2, 5

# These are the signs that the fitted noise may hide a violation. The first is a ratio of spectral
# powers, which AR(0.8) noise passes 3% of the time at n = 100, and a bump of 5 sd always does.
_STEEPEST_NOISE = 12
_PLAIN_DRIFT = 2.33  # a random walk passes this about once in a hundred times
_PLAIN_JUMP = 5.5  # in standard deviations, which are estimated from few blocks


class _SeriesModel(ErrorModel):
    """A model of a series, which needs enough rows and no ties in x."""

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


class SieveBootstrap(_SeriesModel):
    """The sieve bootstrap. Its second null model is `_SlowNoise`."""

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
            self.warnings = tuple(_hidden_violations(self.curves))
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
    """A fitted process. Its innovations are the data's own with random signs, so their variance may
    change along the series."""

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

    def second_model(self) -> NullModel | None:
        return _slow_noise(self._design, self._residuals, self.partials)

    def without_bias(self, resampling: Resampling) -> _Autoregression:
        """Kilian's bootstrap after the bootstrap: a fit understates the dependence, so measure by
        how much on draws, and add that. On Fisher's scale the process stays stationary."""
        refitted = resampling.extra(
            self,
            _DRAWS_FOR_THE_BIAS,
            lambda noise: self._refit(noise).partials[:, : self.partials.size].copy(),
        )
        bias = np.arctanh(refitted).mean(axis=0) - np.arctanh(self.partials)
        partials = np.tanh(np.arctanh(self.partials) - bias) * (self.partials != 0)
        return _Autoregression(self._design, self._residuals, self._innovations, partials)

    def _refit(self, innovations: Floats) -> _Fit:
        autoregress(innovations, self.partials)
        return fit(self._design, innovations)


class _Fit(NamedTuple):
    """An autoregression for each series, with the diagram that it scales."""

    diagram: Diagram  # in units of the fitted process's long-run standard deviation
    residuals: Floats
    partials: Floats  # the partial autocorrelations, from lag 1
    kept: Floats  # the same, with 0 for the lags that were not chosen


def fit(design: Design, y: Floats, scales: Floats | None = None) -> _Fit:
    """Fit an autoregression to the residuals of the monotone fit, by the Yule-Walker equations.

    A rise would stay in the residuals and pass for slow noise, so their linear trend is removed.
    """
    n, residuals = design.n, work_array(y.shape)
    sums = design.sums(y, scales, residuals)
    line = np.subtract(design.ranks[:-1], (n - 1) / 2, out=work_array((n,)))
    slopes = np.einsum("ij,j->i", residuals, line * (12 / (n**3 - n)))
    residuals -= np.multiply(slopes[:, None], line, out=work_array(y.shape))
    covariances = autocovariances(residuals, min(n // 4, _LONGEST_SEASON))
    partials = partial_autocorrelations(covariances)
    kept = _chosen(partials, n)
    # The spectrum at frequency 0, in terms of the partial autocorrelations.
    long_run_variance = covariances[:, 0] * ((1 + kept) / (1 - kept)).prod(axis=1)
    return _Fit(sums.diagram(np.sqrt(long_run_variance)), residuals, partials, kept)


def _chosen(partials: Floats, n: int) -> Floats:
    """The partial autocorrelations that are kept, with 0 for the others.

    Those are all up to the order that AIC chooses, and any later one that stands out, as a season's
    does. The largest of L chi-squared variables is near 2 log L, so such a lag must gain that much
    more than AIC asks.
    """
    highest_order = min(math.isqrt(n), n // _ROWS_FOR_A_LAG)
    gain_needed = 2 + 2 * math.log(partials.shape[1])  # a lag gains -n log(1 - partial^2)
    return chosen_lags(partials, highest_order, 2 / n, -math.expm1(-gain_needed / n))


class _SlowNoise(NullModel):
    """Gaussian noise whose slowest swings are larger than the fitted autoregression allows.

    It is fitted and drawn through its cosine transform, whose terms are nearly independent. Each
    draw takes one of the spectra by its likelihood, since a series leaves that choice uncertain.
    """

    def __init__(
        self, design: Design, family: _Spectra, aic: Floats, other: _SlowNoise | None
    ) -> None:
        likelihoods = np.exp((aic.min() - aic) / 2)
        self._design, self.size, self._family = design, 8 * design.n, family
        self._chances, self._other = likelihoods / likelihoods.sum(), other

    def second_model(self) -> NullModel | None:
        return self._other

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        parameters = rng.choice(self._family.parameters, count, p=self._chances)
        return parameters, rng.standard_normal(out=work_array((count, self._design.n - 1)))

    def diagram(self, noise: tuple[Floats, Floats]) -> Diagram:
        from scipy.fft import idct

        parameters, sizes = noise
        terms = work_array((len(sizes), self._design.n))
        terms[:, 0], waves = 0, terms[:, 1:]
        self._family.amplitudes(parameters, waves)
        waves *= sizes
        return fit(self._design, idct(terms, overwrite_x=True)).diagram


class _Spectra(ABC):
    """A family of spectra, at the frequencies w = pi k / n, for k from 1 to n - 1."""

    parameters: Floats  # a row for each spectrum

    @abstractmethod
    def amplitudes(self, parameters: Floats, out: Floats) -> Floats:
        """The square root of the spectrum, for each of those rows."""

    def margin(self, best: Floats) -> float:
        """How far the AIC at these parameters may be above the autoregression's."""
        return _MARGIN_IF_STATIONARY

    def aic(self, power: Floats) -> Floats:
        deviances = np.array([_whittle(power, spectrum) for spectrum in self._spectra(power)])
        return np.asarray(deviances + 2 * self.parameters.shape[1])

    def _spectra(self, power: Floats) -> Iterator[Floats]:
        """Each spectrum, at the frequencies of `power`."""
        out = np.empty((1, power.size + 1))
        return (self.amplitudes(row[None], out)[0, 1:] ** 2 for row in self.parameters)


class _LongMemory(_Spectra):
    """Fractionally integrated noise, with the spectrum (2 sin(w / 2))^(-2d)."""

    def __init__(self, n: int) -> None:
        self.parameters, self._log_sines = _MEMORIES[:, None], np.log(_sines(n))

    def amplitudes(self, parameters: Floats, out: Floats) -> Floats:
        return np.asarray(np.exp(np.multiply(-parameters, self._log_sines, out=out), out=out))

    def margin(self, best: Floats) -> float:
        if best[0] == 0:  # white noise, which the autoregression includes
            return -math.inf
        return _MARGIN_IF_STATIONARY if best[0] <= 0.5 else _MARGIN_IF_NOT


class _AutoregressionUnderNoise(_Spectra):
    """A slow AR(1) series plus white noise, whose sum passes through a quick AR(1) filter.

    With s = 2 sin(w / 2), the spectrum is 1 + height / (1 + (s / corner)^2), divided by
    (1 - rho)^2 + rho s^2. For each corner and height, rho is at the likelihood's maximum.
    """

    def __init__(self, n: int, power: Floats) -> None:
        self._squared_sines = _sines(n) ** 2
        corners = np.pi * _LEAST_CORNER / n * 2.0 ** np.arange((n // _LEAST_CORNER).bit_length())
        self.parameters = np.array(list(itertools.product(corners, _HEIGHTS, [0])))
        cosines = 1 - self._squared_sines[1:] / 2
        whitened = (power / spectrum for spectrum in self._spectra(power))
        self.parameters[:, 2] = [terms @ cosines / terms.sum() for terms in whitened]

    def amplitudes(self, parameters: Floats, out: Floats) -> Floats:
        corners, heights, rhos = parameters.T[..., None]
        np.add(corners**2, self._squared_sines, out=out)
        np.divide(heights * corners**2, out, out=out)
        out += 1
        of_filter = np.multiply(rhos, self._squared_sines, out=work_array(out.shape))
        of_filter += (1 - rhos) ** 2
        out /= of_filter
        return np.asarray(np.sqrt(out, out=out))


def _slow_noise(design: Design, residuals: Floats, partials: Floats) -> _SlowNoise | None:
    """Fit each family to the residuals. Keep it unless its AIC is worse than an earlier family's,
    or clearly worse than that of the autoregression with these partial autocorrelations."""
    n, order = design.n, partials.size
    power = _cosine_power(residuals)
    # The whitening filter is the impulse response of the prediction errors, once they have started.
    whitening = innovations_of(np.eye(1, 2 * order + 1, order)[0], partials)
    spectrum = np.abs(np.fft.rfft(whitening, 2 * n)[2:n]) ** -2.0
    of_autoregression = _whittle(power, spectrum) + 2 * np.count_nonzero(partials)
    model, least = None, math.inf
    for family in (_LongMemory(n), _AutoregressionUnderNoise(n, power)):
        aic = family.aic(power)
        margin = family.margin(family.parameters[aic.argmin()])
        if aic.min() < min(least, of_autoregression + margin):
            model = _SlowNoise(design, family, aic, model)
        least = min(least, aic.min())
    return model


def _cosine_power(series: Floats) -> Floats:
    """The squared cosine transform from k = 2 on. Detrending has removed the first two terms."""
    return np.asarray(np.abs(np.fft.rfft(np.append(series, series[::-1]))[2 : series.size]) ** 2)


def _sines(n: int) -> Floats:
    return 2 * np.sin(np.pi * np.arange(1, n) / (2 * n))


def _whittle(power: Floats, spectrum: Floats) -> float:
    """Minus twice Whittle's log-likelihood, at the best scale."""
    return float(power.size * np.log(np.mean(power / spectrum)) + np.log(spectrum).sum())


class ShortMemory(_SeriesModel):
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
        return rng.standard_normal(out=work_array((count, self.design.n + self._lag)))

    def diagram(self, shocks: Floats) -> Diagram:
        sums = self.design.sums(_with_lagged(np.add, shocks, self._lag))
        return sums.diagram(self._sigma(sums.heights))

    def _sigma(self, heights: Floats) -> Floats:
        """Rice's estimator, on the sums of overlapping blocks."""
        blocks = _with_lagged(np.subtract, heights, self._block)
        steps = _with_lagged(np.subtract, blocks, self._block)
        steps *= steps
        return np.asarray(np.sqrt(steps.mean(axis=1) / (2 * self._block)))


def _with_lagged(operation: np.ufunc, series: Floats, lag: int) -> Floats:
    """Combine each value of each series with the one that is `lag` places before it."""
    later = series[:, lag:]
    return np.asarray(operation(later, series[:, : later.shape[1]], out=work_array(later.shape)))


def seasons(series: Floats) -> Indices:
    """The period of each series, or 0. The signs of its steps must be autocorrelated at one, two
    and three periods. Signs are robust to outliers, and to a changing variance."""
    steps = np.ascontiguousarray(np.diff(series))
    steps -= np.median(steps, axis=1, keepdims=True)
    n, signs = steps.shape[1], np.sign(steps.round(13))  # the series are scaled to about 1
    periods = np.arange(2, min(n // 3, _LONGEST_SEASON) + 1)
    covariances = autocovariances(signs - signs.mean(axis=1, keepdims=True), 3 * int(periods[-1]))
    correlations = covariances / covariances[:, :1]
    multiples = np.arange(1, 4)[:, None] * periods
    # A smooth curve repeats its signs between the periods too.
    between = correlations[:, multiples - (periods + 1) // 2].clip(min=0)
    sums = (correlations[:, multiples] - between).sum(axis=1)
    # Bartlett's variance, where neighbouring signs have the correlation -1/3.
    scores = sums / np.sqrt(11 / 9 * (3 * n - 6 * periods) / n**2)
    scores *= sums > 3 * _LEAST_CORRELATION
    if not (scores > _PLAIN_SCORE).any():
        return np.zeros(len(series), np.intp)
    # Where a discrete y changes in only a part of its range, fewer signs count.
    moves = np.abs(signs)
    crowding = (moves[:, 2:] * moves[:, :-2]).mean(axis=1) / moves.mean(axis=1) ** 2
    is_found = scores.max(axis=1) > _PLAIN_SCORE * np.sqrt(np.fmax(crowding, 1))
    # A multiple of the period may score a little higher by chance.
    is_divisor = periods[scores.argmax(axis=1), None] % periods == 0
    is_nearly_best = is_divisor & (scores > 0.7 * scores.max(axis=1, keepdims=True))
    return np.asarray(periods[is_nearly_best.argmax(axis=1)] * is_found)


def _hidden_violations(curves: Curves) -> list[PendingWarning]:
    """Warnings that the fitted noise of a series that was not rejected may have swallowed a
    rise."""
    y = curves.y[0] * curves.scales[0]
    period = seasons(y[None]).item()
    season = _season(y, period or 1)
    is_suspect = curves.sums.gap[0] > CRITICAL_VALUE * curves.diagram().unit[0]
    if np.ptp(season.cumsum()) > curves.sums.gap[0] / 4:
        message = (
            f"y has a fixed season of {period} rows, which can hide a trend; subtract from each "
            f"row the mean of all the rows at its place in the {period}, and test again"
        )
    elif _has_slow_swings(curves) or (is_suspect and _rises(y - np.resize(season, y.size))):
        message = (
            "y has a trend, a jump or large slow swings, which may be a violation or may be noise, "
            "and the p-value takes them for noise; if you know that errors more than k rows apart "
            "are uncorrelated, pass max_lag=k, with 0 for independent errors"
        )
    else:
        return []
    return [PendingWarning("hidden", AssumptionWarning(message), bias="too large", by_chance=0.05)]


def _season(y: Floats, period: int) -> Floats:
    """The mean at each place in the period, about the mean of all."""
    means = y[: y.size // period * period].reshape(-1, period).mean(axis=0)
    return np.asarray(means - means.mean())


def _rises(y: Floats) -> bool:
    """Does y rise in one jump, or drift upwards more steadily than even a random walk would?"""
    steps = np.diff(y)
    drift = max(s.sum() / np.sqrt(s @ s) for s in (steps, np.sign(steps)))
    return bool(drift > _PLAIN_DRIFT) or _has_a_jump(y)


def _has_a_jump(y: Floats) -> bool:
    """Does some rise from a block of rows to the next stand far out from the others?

    Stationary Gaussian noise has none, however persistent it is. In a long series the blocks are
    long too, so that outliers do not count.
    """
    sums = np.append(0, (y - y.mean()).cumsum())
    for rows in 2 ** np.arange((y.size // 128).bit_length(), (y.size // 12).bit_length()):
        rises = sums[2 * rows :] - 2 * sums[rows:-rows] + sums[: -2 * rows]
        rises -= np.median(rises)
        if 0 < _PLAIN_JUMP * np.median(np.abs(rises)) / 0.6745 < rises.max():
            return True
    return False


def _has_slow_swings(curves: Curves) -> bool:
    """Do the slowest cosines hold far more power than those of the next two octaves?"""
    power = _cosine_power(curves.residuals())
    return any(
        power[: k - 1].mean() > _STEEPEST_NOISE * power[k - 1 : 4 * k].mean()
        for k in (8, 16, 32, 64)
        if curves.design.n >= (24 if k == 8 else 8 * k)
    )
