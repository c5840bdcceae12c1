"""The least concave majorant, for any finite points."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcm._arguments import Floats, check_all
from bbcm._dispatch import standard_floats
from bbcm._naming import public
from bbcm.monotonicity._gap import lift
from bbcm.monotonicity._inputs import (
    Column,
    is_packed,
    numbers_column,
    ordered_column,
    read_samples,
    stable_order,
)


@public("bbcm")
@standard_floats()
def concave_majorant(x: ArrayLike, y: ArrayLike, *, axis: int | None = None) -> NDArray[np.float64]:
    """Return the least concave majorant of the points (x, y), at each x.

    Parameters
    ----------
    x, y : array_like
        Finite numbers, of one length. x may be unsorted or tied; for sorted x the time is linear.
    axis : int, optional
        Take many sets of points, each of which runs along this axis. x and y broadcast; a
        one-dimensional one runs along the axis too.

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
    xs, ys = _abscissae(x), np.asarray(y) if is_packed(y) else numbers_column(y, "y").values
    layout, table, *_ = read_samples("y", Column(ys), axis, x=Column(xs))
    assert table.x is not None
    majorants = _majorants(table.x, table.values) if table.values.size else np.empty(0)
    return np.moveaxis(majorants.reshape(*layout.shape, layout.length), -1, layout.axis_from_last)


def _majorants(x: Floats, y: Floats) -> Floats:
    x_scales, y_scales = _scales(x, "x"), _scales(y, "y")
    with np.errstate(under="ignore"):
        majorants: Floats = np.multiply(y, y_scales, order="C")
        if not 1 <= x_scales.min() <= x_scales.max() <= 2.0**550:  # an ordinary x needs no copy
            x = x * x_scales
        order = None if (x[:, 1:] > x[:, :-1]).all() else stable_order(x)
        lift(np.ascontiguousarray(x), majorants, order)
        majorants *= 1 / y_scales
    return majorants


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


def _scales(matrix: Floats, name: str) -> Floats:
    """Powers of two that bring each sample near 2^500. There a product of two differences cannot
    overflow, and is farthest from underflow."""
    largest = np.maximum(-matrix.min(axis=1), matrix.max(axis=1))[:, None]
    check_all(largest, np.isfinite(largest), name, "finite")
    return np.asarray(np.ldexp(1.0, np.minimum(500 - np.frexp(largest)[1], 1000)))
