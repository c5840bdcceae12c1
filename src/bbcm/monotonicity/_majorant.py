"""The least concave majorant, for any finite points."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcm._dispatch import standard_floats
from bbcm._naming import public
from bbcm.monotonicity._gap import lift
from bbcm.monotonicity._inputs import is_packed, numbers_column, one_dimensional, ordered_column


@public("bbcm")
@standard_floats()
def concave_majorant(x: ArrayLike, y: ArrayLike) -> NDArray[np.float64]:
    """Return the least concave majorant of the points (x, y), at each x.

    Parameters
    ----------
    x, y : array_like
        Finite numbers, of one length. x may be unsorted or tied; for sorted x the time is linear.

    Returns
    -------
    ndarray
        The least concave function that is nowhere under the points. The greatest convex minorant
        is ``-concave_majorant(x, -y)``.

    See Also
    --------
    density_test, regression_test : Tests on the gap under this majorant.

    Examples
    --------
    >>> concave_majorant([0, 1, 2, 3], [0, 0, 2, 1])
    array([0., 1., 2., 1.])
    """
    xs = one_dimensional(_abscissae(x), "x")
    ys = one_dimensional(np.asarray(y) if is_packed(y) else numbers_column(y, "y").values, "y")
    if xs.size != ys.size:
        raise ValueError(f"x and y must have the same length, got {xs.size:,} and {ys.size:,}")
    if xs.size == 0:
        return np.empty(0)
    # Near 2^500, a product of two differences cannot overflow, and is farthest from underflow.
    x_scale, y_scale = (2.0 ** min(500 - _magnitude(*v), 1000) for v in ((xs, "x"), (ys, "y")))
    with np.errstate(under="ignore"):
        majorant: NDArray[np.float64] = ys * y_scale
        if not 1 <= x_scale <= 2.0**550:  # an ordinary x needs no copy
            xs = xs * x_scale
        if (xs[1:] > xs[:-1]).all():
            lift(xs, majorant)
        else:
            distinct, group = np.unique(xs, return_inverse=True)
            highest = np.full(distinct.size, -np.inf)
            np.maximum.at(highest, group, majorant)
            lift(distinct, highest)
            majorant = highest[group]
        majorant *= 1 / y_scale
    return majorant


def _abscissae(x: ArrayLike) -> NDArray[np.float64]:
    """x as floats. Integers are taken from their least, so that large ones stay apart."""
    if is_packed(x):
        return np.asarray(x)
    column, missing, levels, *_ = ordered_column(x, "x")
    if levels is not None:
        raise TypeError("x must hold real numbers, not categories: a majorant needs distances")
    if missing is not None:
        return np.where(missing, np.nan, numbers_column(column, "x").values)
    if column.dtype.kind in "iu" and column.size:
        column = column.astype(np.uint64) - column.min(keepdims=True).astype(np.uint64)
    return numbers_column(column, "x").values


def _magnitude(column: NDArray[np.float64], name: str) -> int:
    """The least e with every |value| < 2^e. The values must be finite."""
    largest = max(-float(column.min()), float(column.max()))
    if not math.isfinite(largest):
        raise ValueError(f"{name} must be finite, but holds {largest}")
    return math.frexp(largest)[1]
