"""Reads lists, arrays, masked arrays, and whatever else NumPy can convert."""

from __future__ import annotations

import numbers
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import is_missing, real
from bbcm.monotonicity._inputs._column import Column
from bbcm.monotonicity._inputs._times import as_time, has_zone, is_time


def read(values: Any, name: str) -> Column:
    array = _from_list(values, name) if isinstance(values, (list, tuple)) else _array(values, name)
    mask = getattr(array, "mask", None)
    array = np.asarray(array)
    if isinstance(mask, np.ndarray) and array.dtype.kind == "O":
        array = np.where(mask, np.array(None), array)
    if array.dtype.kind in "OT":
        return from_objects(array.astype(object, copy=False), name)
    column = Column(array).also_missing(array != array if array.dtype.kind in "fMm" else None)
    return column.also_missing(mask) if isinstance(mask, np.ndarray) else column


def from_objects(items: NDArray[Any], name: str) -> Column:
    """Times, integers or real numbers, if all that are not missing are of that kind."""
    missing = np.fromiter(map(is_missing, items.flat), bool, items.size).reshape(items.shape)
    present = items[~missing]
    if present.size and all(map(is_time, present)):
        known = np.array([as_time(item) for item in present])
    elif any(map(is_time, present)):
        known = present
    elif all(isinstance(item, (int, np.integer)) and abs(int(item)) < 2**63 for item in present):
        known = present.astype(np.int64)
    elif all(isinstance(item, (numbers.Real, Decimal, np.bool_)) for item in present):
        known = np.array([real(1 * item, name) for item in present])
    else:
        known = present
    values = np.zeros(items.shape, known.dtype)
    values[~missing] = known
    is_zoned = known.dtype.kind == "M" and any(map(has_zone, present))
    return Column(values, has_zone=is_zoned).also_missing(missing)


def _from_list(items: list[Any] | tuple[Any, ...], name: str) -> NDArray[Any]:
    """NumPy alone would drop a row's mask, warn of a masked entry, and round integers by a nan."""
    kinds = {kind.__name__ for kind in set(map(type, items))}
    if "MaskedArray" in kinds:
        return np.ma.array(items)
    array = _array(items, name, object if "MaskedConstant" in kinds else None)
    if array.dtype.kind == "f" and array.itemsize == 8 and (np.abs(array) >= 2.0**53).any():
        return _array(items, name, object)
    return array


def _array(values: Any, name: str, dtype: Any = None) -> NDArray[Any]:
    try:
        array = np.asanyarray(values, dtype)
    except ValueError:
        raise ValueError(f"{name} must be one-dimensional or rectangular, not ragged") from None
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence or an array, not {type(values).__name__}")
    return array
