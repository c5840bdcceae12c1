"""The public functions."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from bbcm import _law
from bbcm._arguments import Floats, Real, integer, real_array
from bbcm._dispatch import standard_floats
from bbcm._naming import public
from bbcm.finite._arrays import Sizes, lower_tails, upper_tails
from bbcm.finite._tails import MAX_N, shift, tails


@overload
def cdf(t: Real, n: Real) -> np.float64: ...
@overload
def cdf(t: ArrayLike, n: ArrayLike) -> Floats: ...
@public("bbcm.finite")
@standard_floats()
def cdf(t: ArrayLike, n: ArrayLike) -> Any:
    """Return P(T <= t), for the density statistic T of n uniform observations.

    Parameters
    ----------
    t : array_like
        Values of the statistic.
    n : array_like of int
        Sample sizes, up to 100,000. The time for a value grows like n**2.

    Returns
    -------
    scalar or ndarray
        The arguments broadcast. The relative error is under 1e-10 (measured), for probabilities
        down to 1e-300.

    See Also
    --------
    bbcm.cdf : The limit as n grows.

    Examples
    --------
    >>> cdf(1.0, [2, 100]).round(10)
    array([0.70710678, 0.60658698])
    """
    return _broadcast(lower_tails, t, "t", n)


@overload
def sf(t: Real, n: Real) -> np.float64: ...
@overload
def sf(t: ArrayLike, n: ArrayLike) -> Floats: ...
@public("bbcm.finite")
@standard_floats()
def sf(t: ArrayLike, n: ArrayLike) -> Any:
    """Return P(T > t): the exact p-value of the density statistic.

    Parameters
    ----------
    t : array_like
        Values of the statistic.
    n : array_like of int
        Sample sizes, up to 100,000. The time for a value grows like n**2.

    Returns
    -------
    scalar or ndarray
        The arguments broadcast. The relative error is under 1e-10 (measured), for probabilities
        down to 1e-300.

    See Also
    --------
    bbcm.sf : The limit as n grows.

    Examples
    --------
    >>> round(float(sf(1.4627905, 100)), 10)
    0.0417188152
    """
    return _broadcast(upper_tails, t, "t", n)


@overload
def isf(p: Real, n: Real) -> np.float64: ...
@overload
def isf(p: ArrayLike, n: ArrayLike) -> Floats: ...
@public("bbcm.finite")
@standard_floats()
def isf(p: ArrayLike, n: ArrayLike) -> Any:
    """Return the critical value of the density statistic: the least t with P(T > t) <= p.

    Parameters
    ----------
    p : array_like
        Significance levels.
    n : array_like of int
        Sample sizes, up to 100,000. The time for a value grows like n**2.

    Returns
    -------
    scalar or ndarray
        It is nan for p outside [0, 1]. The arguments broadcast.

    See Also
    --------
    bbcm.isf : The limit as n grows.

    Examples
    --------
    >>> round(float(isf(0.05, 100)), 6)
    1.431646
    """
    return _broadcast(_critical_values, p, "p", n)


def _broadcast(
    function: Callable[[Floats, Sizes], Floats], x: ArrayLike, name: str, n: ArrayLike
) -> Any:
    values, sizes = real_array(x, name), real_array(n, "n")
    for size in np.unique(sizes):
        integer(size, "n", 1, MAX_N)
    try:
        values, sizes = np.broadcast_arrays(values, sizes)
    except ValueError:
        raise ValueError(
            f"{name} and n must broadcast together, got shapes {values.shape} and {sizes.shape}"
        ) from None
    return function(values.ravel(), sizes.astype(np.int64).ravel()).reshape(values.shape)[()]


def _critical_values(p: Floats, n: Sizes) -> Floats:
    return np.array(list(map(functools.cache(_critical_value), p.tolist(), n.tolist())))


def _critical_value(p: float, n: int) -> float:
    if not 0 <= p <= 1:
        return math.nan
    low, high = 1 / math.sqrt(n), math.sqrt(n)
    if p == 0:
        return high
    if 1 - p <= 1 / math.factorial(min(n, 200)):
        return low

    # The secant method on the limit law's scale, where the equation is nearly t = constant.
    target = float(_law.isf(p))
    t, slope, previous = target - shift(n), 1.0, None
    for steps in range(200):
        if not low < t < high or steps > 20:
            t = (low + high) / 2
        below, above = tails(t, n)
        excess = float(_law.ppf(below) if below < above else _law.isf(above)) - target
        low, high = (low, t) if excess >= 0 else (t, high)
        if high - low <= 1e-15 * high:
            return high
        if (
            previous is not None
            and 0 < (secant := (excess - previous[1]) / (t - previous[0])) < 1e300
        ):
            slope = secant
        step = excess / slope
        if abs(excess) <= 1e-13 * target:
            return min(max(t - step, low), high)
        previous, t = (t, excess), t - step
    raise ArithmeticError(f"isf({p}, {n}) did not converge")
