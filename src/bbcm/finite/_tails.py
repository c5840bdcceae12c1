"""Both tails of the density statistic's exact law, at one point (docs/finite.md)."""

from __future__ import annotations

import bisect
import functools
import math

import numpy as np
from numpy.typing import NDArray

from bbcm.finite._queue import SCALE_BITS, busy_periods, renewal

MAX_N = 100_000

# 1/a! is under 2^-1150 from here on, so more arrivals in one step never matter.
_WIDEST = 190
# Of M, which is 0.9622: the smaller tail is the one to compute.
_MEDIAN = 0.96
# log 1.7e-15, the share of a tail that the Poisson weights left out may hold: below the rounding.
_LOG_NEGLIGIBLE = -34
# Keeps Q_k normal wherever it can matter.
_Q_BITS = 150
_ONE = 1 << 128  # in fixed point
_SMALL_STIRLING_ERRORS = np.array(
    [
        math.log(math.factorial(k) * math.e**k / k**k / math.sqrt(2 * math.pi * k))
        for k in range(1, 20)
    ]
)


def shift(n: int) -> float:
    """T + shift(n) follows the limit law to a relative error near 1/n (measured)."""
    return 1 / (3 * math.sqrt(n))


def tails(t: float, n: int) -> tuple[float, float]:
    """P(T <= t) and P(T > t). The smaller is computed directly."""
    if math.isnan(t):
        return math.nan, math.nan
    if t <= 0:
        return 0.0, 1.0
    # sf <= n exp(-2 (t - n^-1/2)^2), as T is at most Kuiper's statistic.
    if t > 1 + math.sqrt((746 + math.log(n)) / 2):
        return 1.0, 0.0
    gap = _gap(t, n)
    if gap < _ONE:
        return 0.0, 1.0
    if gap >= n * _ONE:
        return 1.0, 0.0
    level, width = gap // _ONE, _width(gap, n)
    rest = ((level + 1) * _ONE - gap) / _ONE
    if t + shift(n) < _MEDIAN:
        cdf = _cdf(level, rest, n, width)
        return cdf, 1 - cdf
    sf = _sf(level, rest, n, width)
    return 1 - sf, sf


def _gap(t: float, n: int) -> int:
    """d = t sqrt(n) in fixed point, since n - d cancels at the top of the support."""
    numerator, denominator = t.as_integer_ratio()
    gap = numerator * math.isqrt(n * _ONE * _ONE) // denominator
    # No float is 1/sqrt(n) or sqrt(n) exactly: the nearest ones stand for the support's ends.
    if _ONE - (_ONE >> 51) <= gap < _ONE:
        return _ONE
    return n * _ONE if t >= math.sqrt(n) else gap


def _width(gap: int, n: int) -> int:
    """How many Poisson weights to keep. Paths that reach d climb at a rate under exp(log_rate)."""
    log_rate, floor = (
        2 * math.log((n * _ONE + gap) / (n * _ONE - gap)),
        _LOG_NEGLIGIBLE - math.log(n),
    )
    # The logarithm of a weight is concave in the width, and starts above the floor.
    return bisect.bisect(
        range(_WIDEST),
        False,
        lo=2,
        key=lambda width: width * log_rate - math.lgamma(width + 1) < floor,
    )


def _cdf(level: int, rest: float, n: int, width: int) -> float:
    chances = busy_periods(n, level, rest, width, None)
    with np.errstate(under="ignore"):
        within = np.ldexp(chances / _borel(n), _Q_BITS - SCALE_BITS)
    scaled = renewal(within, 2.0**-_Q_BITS, np.zeros(n + 1), 2.0**SCALE_BITS)
    return math.ldexp(scaled, -SCALE_BITS)


def _sf(level: int, rest: float, n: int, width: int) -> float:
    with np.errstate(under="ignore"):
        beyond = busy_periods(n, level, rest, width, _descents(level, n)) / _borel(n)
        within = np.maximum(1 - beyond * 2.0**-SCALE_BITS, 0)
    return math.ldexp(renewal(within, 1, beyond.cumsum(), 0), -SCALE_BITS)


# For small n these two cost more than the recursions, and many samples of one size share them.
@functools.lru_cache(maxsize=16)
def _descents(level: int, n: int) -> NDArray[np.float64]:
    # The root first: adding the scale's logarithm, 554, would round away nine bits.
    return np.asarray(np.square(np.ldexp(np.exp(_log_borel_tanner(level, n) / 2), SCALE_BITS // 2)))


@functools.lru_cache(maxsize=4)
def _borel(n: int) -> NDArray[np.float64]:
    """e^-k k^(k-1) / k! at index k, and 1 at the unused index 0."""
    chances: NDArray[np.float64] = np.exp(_log_borel_tanner(1, n))
    chances[0] = 1
    return chances


def _log_borel_tanner(queue: int, n: int) -> NDArray[np.float64]:
    """At index m, log P(a queue empties after m steps) = log(queue/m Poisson(m - queue; m))."""
    logs = np.full(n + 1, -np.inf)
    logs[queue] = -queue
    arrivals = np.arange(1.0, n - queue + 1)
    share = queue / (arrivals + queue)
    # Stirling's formula with its large terms cancelled by hand: lgamma would lose 1e-11.
    deviance = queue - arrivals * np.log1p(queue / arrivals)
    logs[queue + 1 :] = (
        np.log(share / np.sqrt(2 * np.pi * arrivals)) - deviance - _stirling_error(arrivals)
    )
    return logs


def _stirling_error(counts: NDArray[np.float64]) -> NDArray[np.float64]:
    """log(k!) - log(sqrt(2 pi k) (k/e)^k) for k = 1, 2, 3, ..."""
    square = counts**-2
    errors: NDArray[np.float64] = (
        np.polyval([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], square) / counts
    )
    small = _SMALL_STIRLING_ERRORS[: counts.size]
    errors[: small.size] = small
    return errors
