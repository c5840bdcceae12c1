"""Columns of Python objects, such as Decimal or date, as NumPy's own types."""

from __future__ import annotations

import itertools
import numbers
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import real
from bbcm.monotonicity._inputs._column import Column
from bbcm.monotonicity._inputs._times import as_time, has_zone, is_calendar_date, is_time


def typed(column: Column, name: str) -> Column:
    """Times, integers or real numbers, if all the objects present are of that kind.

    This may round them, so labels do not come this way.
    """
    items = column.values
    if items.dtype.kind != "O":
        return column
    is_present = column.is_present
    present = items[is_present]
    known = _converted(present, name)
    values = np.zeros(items.shape, known.dtype)
    values[is_present] = known
    zones = (str(time.tzinfo) for time in present if has_zone(time))
    return column._replace(values=values, zone=next(zones, "") if known.dtype.kind == "M" else "")


def as_levels(column: Column, name: str) -> Column:
    """Dates of cftime, or pandas' intervals, as ordered categories. Any other column as it is."""
    is_present = column.is_present
    items = column.values[is_present]
    if all(map(is_calendar_date, items)):
        if len(calendars := {date.calendar for date in items}) > 1:
            raise ValueError(f"{name} must hold dates of one calendar, got {sorted(calendars)}")
    elif not all(hasattr(item, "closed_left") for item in items):
        return column
    levels = sorted(set(items))
    for before, after in itertools.pairwise(levels):
        if hasattr(after, "right") and (before.left == after.left or before.right >= after.right):
            raise ValueError(f"{name} has no order, as one of {before} and {after} holds the other")
    ranks = {level: rank for rank, level in enumerate(levels)}
    codes = np.zeros(is_present.shape, np.intp)
    codes[is_present] = [ranks[item] for item in items]
    return column._replace(values=codes, levels=np.array(levels, object))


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
