"""Both tails of the density statistic's exact law, at one point (docs/finite.md)."""

from __future__ import annotations

import bisect
import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm.finite._queue import SCALE_BITS, busy_periods, renewal

MAX_N = 100_000

# 1/a! is under 2^-1150 from here on, so more arrivals in one step never matter.
_WIDEST = 190
# Of M, which is 0.9622: the smaller tail is the one to compute.
MEDIAN = 0.96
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


def shift(n: Any) -> Any:
    """T + shift(n) follows the limit law to a relative error near 1/n (measured)."""
    return 1 / (3 * n**0.5)


def tails(t: float, n: int) -> tuple[float, float]:
    """P(T <= t) and P(T > t). The smaller is computed directly."""
    if math.isnan(t):
        return math.nan, math.nan
    if t <= 0:
        return 0.0, 1.0
    # sf <= n exp(-2 (t - n^-1/2)^2), as T is at most Kuiper's statistic.
    if t > 1 + math.sqrt((746 + math.log(n)) / 2):
        return 1.0, 0.0
    # No float is 1/sqrt(n) or sqrt(n) exactly: the nearest ones stand for the support's ends.
    gap = _gap(t, n)
    if gap < _ONE - (_ONE >> 51):
        return 0.0, 1.0
    level, fraction = divmod(max(gap, _ONE), _ONE)
    if level >= n or t >= math.sqrt(n):
        return 1.0, 0.0
    is_lower = t + shift(n) < MEDIAN
    tail = math.ldexp(scaled_tails(level, (_ONE - fraction) / _ONE, is_lower, n, n)[0], -SCALE_BITS)
    return (tail, 1 - tail) if is_lower else (1 - tail, tail)


def excess(t: float, n: int, level: int) -> float:
    """t sqrt(n) - level, with no cancellation."""
    return (_gap(t, n) - level * _ONE) / _ONE


def _gap(t: float, n: int) -> int:
    """d = t sqrt(n) in fixed point, since n - d cancels at the top of the support."""
    numerator, denominator = t.as_integer_ratio()
    return numerator * _root(n) // denominator


@functools.lru_cache(maxsize=1024)
def _root(n: int) -> int:
    return math.isqrt(n * _ONE * _ONE)


def scaled_tails(
    level: int, rest: float, is_lower: bool, least_n: int, n: int
) -> NDArray[np.float64]:
    """At index i, 2^SCALE_BITS times a tail at d = level + 1 - rest, for n - i observations.

    One pass gives them all. They are accurate down to least_n > level observations.
    """
    width = _width(level, least_n, n)
    with np.errstate(under="ignore"):
        if is_lower:
            chances = busy_periods(n, level, rest, width, None)
            within = np.ldexp(chances / _borel(n), _Q_BITS - SCALE_BITS)
            return renewal(within, 2.0**-_Q_BITS, np.zeros(n + 1), 2.0**SCALE_BITS)
        beyond = busy_periods(n, level, rest, width, _descents(level, n)) / _borel(n)
        within = np.maximum(1 - beyond * 2.0**-SCALE_BITS, 0)
    return renewal(within, 1, beyond.cumsum(), 0)


@functools.lru_cache(maxsize=256)
def _width(level: int, least_n: int, n: int) -> int:
    """How many Poisson weights to keep. Paths that reach d climb at a rate under exp(log_rate)."""
    d = level + 1
    if d == least_n:
        return min(n + 1, _WIDEST)
    log_rate, floor = 2 * math.log((least_n + d) / (least_n - d)), _LOG_NEGLIGIBLE - math.log(n)
    # The logarithm of a weight is concave in the width, and starts above the floor. No step has
    # more than n arrivals.
    return bisect.bisect(
        range(min(n + 1, _WIDEST)),
        False,
        lo=2,
        key=lambda width: width * log_rate - math.lgamma(width + 1) < floor,
    )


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
