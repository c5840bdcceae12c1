"""Reads more values of an x that was fitted, so that they can be placed among its own."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import unwrapped
from bbcm.monotonicity._inputs._calendars import is_calendar_date
from bbcm.monotonicity._inputs._column import Column, Mask, has_unit
from bbcm.monotonicity._inputs._objects import typed
from bbcm.monotonicity._inputs._options import is_one_number
from bbcm.monotonicity._inputs._readers import any_column
from bbcm.monotonicity._inputs._times import as_time, has_zone


def comparable(given: Any, fitted: Column) -> tuple[NDArray[Any], Mask]:
    """The values on the scale of `fitted.values`, whose unit is text; and which are missing."""
    is_one = is_one_number(given)
    column = any_column([unwrapped(given)] if is_one else given, "x").decoded()
    if has_unit(column):
        if fitted.unit is None:
            raise TypeError(f"x is in {column.unit}, but the band's x has no unit")
        column = any_column(type(1 * column.unit)(column.values, column.unit).to(fitted.unit), "x")
    is_present = np.ones(column.values.shape, bool) if column.missing is None else ~column.missing
    present = Column(column.values[is_present], zone=column.zone)
    if not present.values.size:
        values = fitted.values[:0]
    elif fitted.levels is not None:
        values = _codes(present, fitted)
    elif fitted.values.dtype.kind in "Mm":
        values = _times(present, fitted, isinstance(given, (np.ndarray, np.generic)))
    else:
        values = _numbers(present, fitted)
    found = np.zeros(is_present.shape, values.dtype)
    found[is_present] = values
    shape = () if is_one else found.shape
    return found.reshape(shape), ~is_present.reshape(shape)


def _numbers(column: Column, fitted: Column) -> NDArray[Any]:
    values = typed(column, "x").values
    if values.dtype.kind not in "biuf":
        raise TypeError(f"x must hold numbers, as the band's x does; got {values[0]!r:.80}")
    dtype = fitted.values.dtype
    if {values.dtype.kind, dtype.kind} == {"i", "u"} and values.min() >= 0:  # not by way of floats
        return values.astype(dtype) if values.max() <= np.iinfo(dtype).max else values
    # In x's own precision, so that 0.1 meets float32(0.1).
    return values.astype(dtype) if dtype.kind == "f" else values


def _codes(column: Column, fitted: Column) -> NDArray[Any]:
    assert fitted.levels is not None
    items, codes = column.values.tolist(), {one: k for k, one in enumerate(fitted.levels.tolist())}
    if all(map(is_calendar_date, [fitted.levels[0], *items])):  # one may lie between two levels
        sides = [fitted.levels.searchsorted(items, side) for side in ("left", "right")]
        return np.asarray((sides[0] + sides[1] - 1) / 2)
    if unknown := [item for item in items if item not in codes]:
        raise ValueError(f"x must hold categories of the band's x, got {unknown[0]!r:.80}")
    return np.array([codes[item] for item in items])


def _times(column: Column, fitted: Column, is_numpy: bool) -> NDArray[Any]:
    values, dtype, zoned = column.values, fitted.values.dtype, {bool(column.zone)}
    if values.dtype.kind in "OU":
        zoned = set(map(has_zone, values.tolist()))
        values = np.array([_time(item, dtype) for item in values.tolist()])
    if values.dtype.kind != dtype.kind:
        raise TypeError(f"x must hold times, as the band's x does; got {column.values[0]!r:.80}")
    # The band reports its x in UTC, and takes that type back as it is.
    if zoned != {bool(fitted.zone)} and not (is_numpy and column.values.dtype == dtype):
        has = "a time zone" if fitted.zone else "no time zone"
        raise ValueError(f"x must have {has}, as the band's x does. The band's times are in UTC")
    common = np.promote_types(values.dtype, dtype)
    for times in (values, fitted.values[[0, -1]]):
        if (times.astype(common).astype(times.dtype) != times).any():  # NumPy would wrap around
            raise ValueError(f"x is too far from the band's x to be compared as {common}")
    return values


def _time(item: Any, dtype: np.dtype[Any]) -> Any:
    with contextlib.suppress(TypeError, ValueError):
        if (time := as_time(item)).dtype.kind == dtype.kind and not np.isnat(time):
            return time
    raise TypeError(
        f'x must hold times, as the band\'s x does, such as "2020-01-31"; got {item!r:.80}'
    )
