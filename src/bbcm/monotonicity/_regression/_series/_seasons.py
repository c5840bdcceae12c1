"""Finds a season in a series, and what else can hide a violation from the sieve bootstrap."""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._regression._curves import Curves
from bbcm.monotonicity._regression._series._autoregression import LONGEST_SEASON
from bbcm.monotonicity._regression._series._levinson import autocovariances
from bbcm.monotonicity._regression._series._long_memory import cosine_power
from bbcm.monotonicity._warnings import AssumptionWarning, PendingWarning

_LEAST_CORRELATION = 0.2
_PLAIN_SCORE = 5  # the scores are skewed, and the best of many periods is taken
# AR(0.8) noise passes this 3% of the time at n = 100, and a bump of 5 sd always does.
_STEEPEST_NOISE = 12
_CRITICAL = 1.46  # at 5%, were the errors independent
_PLAIN_DRIFT = 2.33  # a random walk passes this about once in a hundred times
_PLAIN_JUMP = 5.5  # in standard deviations, which are estimated from few blocks


def seasons(series: Floats) -> Indices:
    """The period of each series, or 0. The signs of its steps repeat after one, two and three
    periods; signs, because they keep no outlier or change of variance."""
    steps = np.ascontiguousarray(np.diff(series))
    n, signs = steps.shape[1], np.sign(steps - np.median(steps, axis=1, keepdims=True))
    periods = np.arange(2, min(n // 3, LONGEST_SEASON) + 1)
    covariances = autocovariances(signs - signs.mean(axis=1, keepdims=True), 3 * int(periods[-1]))
    correlations = covariances / covariances[:, :1]
    multiples = np.arange(1, 4)[:, None] * periods
    # A smooth curve repeats its signs between the periods too.
    between = correlations[:, multiples - (periods + 1) // 2].clip(min=0)
    sums = (correlations[:, multiples] - between).sum(axis=1)
    # Bartlett's variance, where neighbouring signs have the correlation -1/3.
    scores = sums / np.sqrt(11 / 9 * (3 * n - 6 * periods) / n**2)
    scores *= sums > 3 * _LEAST_CORRELATION
    is_found = scores.max(axis=1) > _PLAIN_SCORE
    # A multiple of the period may score a little higher by chance.
    is_divisor = periods[scores.argmax(axis=1), None] % periods == 0
    is_nearly_best = is_divisor & (scores > 0.7 * scores.max(axis=1, keepdims=True))
    return np.asarray(periods[is_nearly_best.argmax(axis=1)] * is_found)


def hidden_violations(curves: Curves) -> list[PendingWarning]:
    """Warnings that the fitted noise of a series that was not rejected may have swallowed a
    rise."""
    y = curves.y[0] * curves.scales[0]
    period = seasons(y[None]).item()
    season = _season(y, period or 1)
    is_suspect = curves.sums.gap[0] > _CRITICAL * curves.diagram().unit[0]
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
    """Does it rise in one jump, or by steps or signs steadier than even a random walk's?"""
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
    power = cosine_power(curves.residuals())
    return any(
        power[: k - 1].mean() > _STEEPEST_NOISE * power[k - 1 : 4 * k].mean()
        for k in (8, 16, 32, 64)
        if curves.design.n >= (24 if k == 8 else 8 * k)
    )
