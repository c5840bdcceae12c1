"""Moments of M, by quadrature of the density."""

from __future__ import annotations

import functools
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcm._arguments import Floats, Real, real_array
from bbcm._dispatch import standard_floats
from bbcm._law._ufuncs import logpdf, pdf
from bbcm._naming import cites_the_paper, public

_ORDERS_AT_ONCE = 1 << 10
# E M^r overflows well inside these orders, and x^(r/2) does not on the grid.
_LOWEST_ORDER, _HIGHEST_ORDER = -500, 470


@overload
def moment(order: Real) -> np.float64: ...
@overload
def moment(order: ArrayLike) -> Floats: ...
@public("bbcm")
@cites_the_paper
@standard_floats()
def moment(order: ArrayLike) -> Any:
    """Return the raw moment E[M**order].

    Parameters
    ----------
    order : array_like
        Any real numbers, including negative and fractional ones.

    Returns
    -------
    scalar or ndarray
        The moments, with a measured relative error under 1e-13. Every moment is finite, but
        the result overflows to inf for an order below -453 or above 392.

    Examples
    --------
    >>> round(float(moment(1)), 13)
    0.9994104458379
    """
    orders = np.clip(real_array(order, "order"), _LOWEST_ORDER, _HIGHEST_ORDER)
    x, weights = _quadrature()
    halves = orders.reshape(-1, 1) / 2
    moments = np.empty(orders.size)
    with np.errstate(over="ignore", under="ignore"):
        for start in range(0, orders.size, _ORDERS_AT_ONCE):
            block = slice(start, start + _ORDERS_AT_ONCE)
            # In two halves, since x^r overflows where the weight is still tiny.
            root = x ** halves[block]
            moments[block] = (root * weights * root).sum(axis=1) / weights.sum()
    return moments.reshape(orders.shape)[()]


@standard_floats()
def central_moment(order: int) -> float:
    """E (M - E M)^order, summed directly so that nothing cancels."""
    x, weights = _quadrature()
    with np.errstate(over="ignore", under="ignore"):
        deviation = x - moment(1)
        order = min(order, _HIGHEST_ORDER)
        terms = deviation ** (order // 2) * weights * deviation ** (order - order // 2)
        return 0.0 if order == 1 else float(terms.sum() / weights.sum())


@standard_floats()
def entropy() -> float:
    """-E log pdf(M)."""
    x, weights = _quadrature()
    return -float(logpdf(x) @ weights)


@functools.cache
def _quadrature() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The trapezoid rule in log x, where x^r pdf(x) is smooth and falls doubly exponentially."""
    x = np.exp(np.arange(-320, 372) / 128)
    return x, x * pdf(x) / 128
