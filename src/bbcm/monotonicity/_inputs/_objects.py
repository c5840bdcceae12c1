"""Columns of Python objects, such as Decimal or date, as NumPy's own types."""

from __future__ import annotations

import numbers
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import real
from bbcm.monotonicity._inputs._column import Column
from bbcm.monotonicity._inputs._times import as_time, has_zone, is_time


def typed(column: Column, name: str) -> Column:
    """Times, integers or real numbers, if all the objects present are of that kind.

    This may round them, so labels do not come this way.
    """
    items = column.values
    if items.dtype.kind != "O":
        return column
    is_present = np.ones(items.shape, bool) if column.missing is None else ~column.missing
    present = items[is_present]
    known = _converted(present, name)
    values = np.zeros(items.shape, known.dtype)
    values[is_present] = known
    is_zoned = known.dtype.kind == "M" and any(map(has_zone, present))
    return column._replace(values=values, has_zone=is_zoned)


def _converted(items: NDArray[Any], name: str) -> NDArray[Any]:
    if any(map(is_time, items)):
        return np.array([as_time(item) for item in items]) if all(map(is_time, items)) else items
    if all(isinstance(item, (int, np.integer)) for item in items):
        low, high = min(map(int, items), default=0), max(map(int, items), default=0)
        for dtype in (np.int64, np.uint64):
            if np.iinfo(dtype).min <= low and high <= np.iinfo(dtype).max:
                return items.astype(dtype)
    if all(isinstance(item, (numbers.Real, Decimal, np.bool_)) for item in items):
        return np.array([real(1 * item, name) for item in items])
    return items
