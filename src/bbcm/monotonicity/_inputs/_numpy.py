"""Reads lists, arrays, masked arrays, and whatever else NumPy can convert."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import as_array, is_missing
from bbcm.monotonicity._inputs._column import Column


def read(values: Any, name: str) -> Column:
    array = _from_list(values, name) if isinstance(values, (list, tuple)) else _array(values, name)
    mask = getattr(array, "mask", getattr(values, "mask", None))
    array = np.asarray(array)
    if array.dtype.kind in "OT":
        column = of_objects(array.astype(object, copy=False))
    else:
        column = Column(array).also_missing(array != array if array.dtype.kind in "fcMm" else None)
    return column.also_missing(mask) if isinstance(mask, np.ndarray) else column


def of_objects(items: NDArray[Any]) -> Column:
    missing = np.fromiter(map(is_missing, items.flat), bool, items.size)
    return Column(items).also_missing(missing.reshape(items.shape))


def _from_list(items: list[Any] | tuple[Any, ...], name: str) -> NDArray[Any]:
    """A list as an array.

    NumPy alone would drop a row's mask, warn of a masked entry, round integers by a nan, and turn a
    nan among text into text.
    """
    kinds = {kind.__name__ for kind in set(map(type, items))}
    if "MaskedArray" in kinds:
        return np.ma.array(items)
    array = _array(items, name, object if "MaskedConstant" in kinds else None)
    if array.dtype.kind in "US" and any("float" in kind for kind in kinds):
        return _array(items, name, object)
    if array.dtype.kind == "f" and array.itemsize == 8 and (np.abs(array) >= 2.0**53).any():
        return _array(items, name, object)
    return array


def _array(values: Any, name: str, dtype: Any = None) -> NDArray[Any]:
    try:
        array = as_array(values, name, dtype)
    except ValueError:
        raise ValueError(f"{name} must be one-dimensional or rectangular, not ragged") from None
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence or an array, not {type(values).__name__}")
    return array
