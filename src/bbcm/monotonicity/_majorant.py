"""The least concave majorant, for any finite points."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcm._arguments import Floats
from bbcm._dispatch import standard_floats
from bbcm._naming import public
from bbcm.monotonicity._columns import (
    Column,
    as_floats,
    is_packed,
    numbers_column,
    ordered_column,
    read_samples,
    stable_order,
)
from bbcm.monotonicity._gap import lift, safe_scales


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

    Raises
    ------
    ValueError
        If the labels of x and y show that pairing them by position would be wrong.

    See Also
    --------
    density_test, regression_test : Tests on the gap under this majorant.

    Examples
    --------
    >>> concave_majorant([0, 1, 2, 3], [0, 0, 2, 1])
    array([0., 1., 2., 1.])
    """
    xs, ys = _abscissae(x), Column(np.asarray(y)) if is_packed(y) else numbers_column(y, "y")
    is_one_set = axis is None and xs.values.shape == ys.values.shape == (ys.values.size,)
    if is_one_set and not (xs.axes and ys.axes):  # the usual call needs no lining up
        return _majorants(xs.values[None], ys.values[None]).reshape(-1)
    layout, table, *_ = read_samples("y", ys, axis, x=xs)
    assert table.x is not None
    majorants = _majorants(table.x, table.values).reshape(*layout.shape, layout.length)
    return np.moveaxis(majorants, -1, layout.axis_from_last)


def _majorants(x: NDArray[Any], y: Floats) -> Floats:
    if not y.size:
        return np.empty(y.shape)
    if x.dtype.kind != "f":  # subtract the least integer first, so that large ones stay distinct
        x = (x.astype(np.uint64) - x.min(axis=1, keepdims=True).astype(np.uint64)).astype(float)
    x_scales, is_ordinary = safe_scales(x.min(axis=1), x.max(axis=1), "x")
    y_scales, _ = safe_scales(y.min(axis=1), y.max(axis=1), "y")
    with np.errstate(under="ignore"):
        majorants: Floats = np.multiply(y, y_scales, order="C")
        if not is_ordinary:  # otherwise x needs no copy
            x = x * x_scales
        order = None if (x[:, 1:] > x[:, :-1]).all() else stable_order(x)
        lift(np.ascontiguousarray(x), majorants, order)
        majorants *= 1 / y_scales
    return majorants


def _abscissae(x: ArrayLike) -> Column:
    """Read x as floats; or as integers, if it holds those and none is missing."""
    if is_packed(x):
        return Column(np.asarray(x))
    column = ordered_column(x, "x")
    if column.levels is not None:
        raise TypeError("x must hold real numbers, not categories: a majorant needs distances")
    is_whole = column.values.dtype.kind in "iu" and column.missing is None
    return column if is_whole else as_floats(column, "x")
