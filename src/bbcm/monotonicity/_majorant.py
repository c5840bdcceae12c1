"""The least concave majorant, for any finite points."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcm._majorant import values
from bbcm.monotonicity._columns import numbers_column


def concave_majorant(x: ArrayLike, y: ArrayLike) -> NDArray[np.float64]:
    """Return the least concave majorant of the points (x, y), at each x.

    x may be unsorted or tied. For sorted x the time is linear. The greatest convex minorant is
    ``-concave_majorant(x, -y)``.

    >>> concave_majorant([0, 1, 2, 3], [0, 0, 2, 1])
    array([0., 1., 2., 1.])
    """
    xs, ys = numbers_column(x, "x"), numbers_column(y, "y")
    if xs.size != ys.size:
        raise ValueError(f"x and y must have the same length, got {xs.size:,} and {ys.size:,}")
    if xs.size == 0:
        return np.empty(0)
    (xs, _), (ys, y_exponent) = moderated(xs, "x"), moderated(ys, "y")
    if (xs[1:] > xs[:-1]).all():
        majorant = values(xs, ys)
    else:
        distinct, group = np.unique(xs, return_inverse=True)
        highest = np.full(distinct.size, -np.inf)
        np.maximum.at(highest, group, ys)
        majorant = values(distinct, highest)[group]
    with np.errstate(under="ignore"):
        return np.ldexp(majorant, -y_exponent) if y_exponent else majorant


def moderated(column: NDArray[np.float64], name: str) -> tuple[NDArray[np.float64], int]:
    """The column times 2^e, and e: such that products of two differences stay in range."""
    exponent = magnitude(column, name)
    if -50 < exponent <= 500:
        return column, 0
    with np.errstate(under="ignore"):
        return np.ldexp(column, 500 - exponent), 500 - exponent


def magnitude(column: NDArray[np.float64], name: str) -> int:
    """The least e with every |value| < 2^e. The values must be finite."""
    largest = max(-float(column.min()), float(column.max()))
    if not math.isfinite(largest):
        raise ValueError(f"{name} must be finite, but holds {largest}")
    return math.frexp(largest)[1]
