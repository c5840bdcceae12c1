"""Reads a pandas Series, Index, array or DataFrame."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from bbcm.monotonicity._inputs import _arrow, _numpy
from bbcm.monotonicity._inputs._assembly import categorical, side_by_side
from bbcm.monotonicity._inputs._column import Column


def read(values: Any, name: str) -> Column:
    return _read(values, name).named_as(values)._replace(axes=tuple(getattr(values, "axes", ())))


def _read(values: Any, name: str) -> Column:
    pandas = sys.modules["pandas"]
    if isinstance(values, pandas.DataFrame) and not _is_plain_matrix(values):
        return side_by_side([read(column, name) for _, column in values.items()])
    is_index = isinstance(values, pandas.Index) and not isinstance(values, pandas.MultiIndex)
    if is_index or isinstance(values, pandas.Series):
        return _read_array(values.array, name)
    if isinstance(values, pandas.api.extensions.ExtensionArray):
        return _read_array(values, name)
    return _numpy.read(values, name)


def _is_plain_matrix(frame: Any) -> bool:
    """Has the frame only NumPy's types? NumPy reads those far faster, and loses nothing."""
    return frame.shape[1] != 1 and all(isinstance(dtype, np.dtype) for dtype in frame.dtypes)


def _read_array(array: Any, name: str) -> Column:
    pandas, dtype = sys.modules["pandas"], array.dtype
    if hasattr(dtype, "pyarrow_dtype"):
        return _arrow.read(array.__arrow_array__(), name)
    if isinstance(dtype, pandas.CategoricalDtype):
        levels = np.asarray(dtype.categories, object) if dtype.ordered else None
        return categorical(read(dtype.categories, name), array.codes, levels, name)
    if isinstance(dtype, pandas.DatetimeTZDtype):
        return _numpy.read(array.tz_convert(None), name)._replace(zone=str(dtype.tz))
    if type(dtype).__name__ == "PintType":
        return _numpy.read(array.quantity.magnitude, name)._replace(unit=dtype.units)
    if dtype.kind in "biu" and hasattr(dtype, "numpy_dtype"):
        # NumPy would turn nullable integers into floats
        filled = array.to_numpy(dtype.numpy_dtype, na_value=dtype.type(0))
        return Column(filled).also_missing(np.asarray(array.isna()))
    return _numpy.read(array, name)
