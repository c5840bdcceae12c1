"""Puts the values that a user gives on the scale of the data.

They may be in another unit, be dates as text, or be decimals that arithmetic has left an ulp away.
"""

from __future__ import annotations

import bisect
import contextlib
import math
import numbers
import sys
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices, is_one_number, pair, real, unwrapped
from bbcm.monotonicity._columns._column import (
    Column,
    Mask,
    as_time,
    fields_of,
    has_unit,
    has_zone,
    is_calendar_date,
    is_time,
    typed,
)
from bbcm.monotonicity._columns._readers import any_column, numbers_column

# How an argument is converted. A width is a difference of two values, so it takes no offset on a
# scale such as Celsius's. A precision is the inverse square of a width.
_Meaning = Literal["value", "width", "precision"]
# The relative error that a few operations leave, as in 0.1 + 0.2 or numpy.linspace.
NOISE = 2.0**-50
# The allowance for rounding is at most this share of the spacing, so distinct data stay apart.
_CLOSE = 2.0**-20


def outside(x: Column, interval: Any) -> Mask:
    """Mark the rows whose x is outside the interval. A bound of None leaves its end open."""
    bounds = [
        default if bound is None else unwrapped(bound)
        for bound, default in zip(pair(interval, "interval"), (-math.inf, math.inf), strict=True)
    ]
    values = x.values
    if x.levels is not None:
        is_calendar = x.levels.size and is_calendar_date(x.levels[0])
        low, high = (_calendar_range if is_calendar else _level_range)(bounds, x.levels.tolist())
    elif values.dtype.kind in "Mm":
        (low, high), values = _time_range(bounds, x), values.astype(np.int64)
    else:
        low, high = map(_number, bounds)
        _check_order(low < high, bounds)
    return x.is_present & ~_between(values, low, high)


def _between(values: NDArray[Any], low: Any, high: Any) -> Mask:
    if values.dtype.kind == "f":
        ends = np.array([-real(low, "interval"), real(high, "interval")])
        known = values[np.isfinite(values)]
        spacing = np.ptp(known) / known.size if known.size else 0
        # In x's own precision, so that float32(0.1) meets 0.1.
        low, high = (reach(ends, np.abs(ends), spacing, np.float64) * [-1, 1]).astype(values.dtype)
    else:
        values = values.astype(np.uint8) if values.dtype.kind == "b" else values
        limits = np.iinfo(values.dtype)
        if low > limits.max or high < limits.min:
            return np.zeros(values.shape, bool)
        low, high = math.ceil(max(low, limits.min)), math.floor(min(high, limits.max))
    return np.asarray((values >= low) & (values <= high))


def _is_open(bound: Any) -> bool:
    return isinstance(bound, float) and math.isinf(bound)


def _number(bound: Any) -> Any:
    if is_time(bound):
        raise TypeError(f"interval must hold numbers, as x does; got {bound!r:.80}")
    return int(bound) if isinstance(bound, numbers.Integral) else real(bound, "interval")


def _level_range(bounds: list[Any], levels: list[Any]) -> tuple[float, float]:
    for bound in bounds:
        if bound not in levels and not _is_open(bound):
            raise ValueError(f"interval must hold categories of x, got {bound!r:.80}")
    low, high = (levels.index(bound) if bound in levels else bound for bound in bounds)
    _check_order(low < high, bounds)
    return low, high


def _calendar_range(bounds: list[Any], levels: list[Any]) -> tuple[int, int]:
    dates: list[Any] = [fields_of(level) for level in levels]
    low, high = ((bound,) if _is_open(bound) else fields_of(bound) for bound in bounds)
    if low is None or high is None:
        raise TypeError(
            f"interval must hold dates or their ISO text, as x does; got {bounds!r:.80}"
        )
    end = (*high, math.inf)  # this sorts after every date within the year, month or day
    _check_order(low < end, bounds)
    return bisect.bisect_left(dates, low), bisect.bisect(dates, end) - 1


def _time_range(bounds: list[Any], x: Column) -> tuple[float, float]:
    """The first and the last tick of x's unit that are inside the interval."""
    dtype = x.values.dtype
    low, high = (None if _is_open(bound) else _bound(bound, x) for bound in bounds)
    first = bounds[0] if low is None else _ticks(low, dtype, round_up=True)
    if high is None:
        return first, bounds[1]
    if hasattr(bounds[1], "end_time"):  # a pandas Period
        high = as_time(bounds[1].end_time)
    unit: Any = np.datetime_data(high.dtype)[0]
    if high.dtype.kind == "M" and unit in ("Y", "M", "W", "D"):  # it covers its whole span
        high += np.timedelta64(1, unit)
        last = _ticks(high, dtype, round_up=True) - 1
    else:
        last = _ticks(high, dtype, round_up=False)
    if low is not None:
        _check_order(int(low.astype(np.int64)) < _ticks(high, low.dtype, round_up=True), bounds)
    return first, last


def _ticks(time: Any, dtype: np.dtype[Any], round_up: bool) -> float:
    """A time as a whole number of `dtype`'s unit, or infinity if that type cannot hold it.

    NumPy would compare in the finer unit, where a far date silently wraps around.
    """
    beyond = math.copysign(math.inf, time.astype(np.int64))
    try:
        floor = time.astype(dtype)
        is_exact = floor.astype(time.dtype) == time
    except OverflowError:
        return beyond
    if not is_exact and np.promote_types(time.dtype, dtype) == dtype:
        return beyond
    return int(floor.astype(np.int64)) + int(round_up and not is_exact)


def _bound(bound: Any, x: Column) -> Any:
    time = _time(bound, dtype := x.values.dtype, "interval")
    # A result reports entries of x in UTC, without a zone, and those may be passed back. They have
    # the unit of x, which a date that the user typed seldom has.
    is_like_x = isinstance(bound, np.datetime64) and bound.dtype == dtype
    if x.zone and not has_zone(bound) and not (is_like_x and bound in x.values):
        raise ValueError(
            f'interval must give a time zone, as x does, such as "2020-01-31T00:00+09:00"; '
            f"got {bound!r:.80}. The times of a result are in UTC"
        )
    return time


def _check_order(is_ordered: bool, bounds: list[Any]) -> None:
    if not is_ordered:
        raise ValueError(f"interval must have low < high, got ({bounds[0]}, {bounds[1]})")


def neighbours(given: Any, fitted: Column) -> tuple[Indices, Indices, Mask]:
    """Count the fitted x that are at most each given x, and those that are less than it.

    A float within a few ulps of a fitted x counts as that x. The third array marks the given x that
    are missing.
    """
    places, missing = _comparable(given, fitted)
    known = fitted.values
    less = known.searchsorted(places)
    above = known[np.minimum(less, known.size - 1)]
    if places.dtype.kind != "f":
        return less + (above == places), less, missing
    under, over = np.abs(places - known[np.maximum(less - 1, 0)]), np.abs(above - places)
    noise = 4 * np.finfo(places.dtype).eps * np.abs(places)
    is_above = (less < known.size) & ((above == places) | ((over <= under) & (over < noise)))
    is_below = (less > 0) & ~is_above & (under < noise)
    return less + is_above, less - is_below, missing


def _comparable(given: Any, fitted: Column) -> tuple[NDArray[Any], Mask]:
    """Put the given values on the scale of `fitted.values`, and mark those that are missing."""
    is_one = is_one_number(given)
    column = any_column([unwrapped(given)] if is_one else given, "x").decoded()
    if has_unit(column):
        if fitted.unit is None:
            raise TypeError(f"x is in {column.unit}, but the band's x has no unit")
        column = any_column(_quantity(column.values, column.unit).to(fitted.unit), "x")
    is_present = column.is_present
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
    if {values.dtype.kind, dtype.kind} == {"i", "u"} and values.min() >= 0:  # floats would round
        return values.astype(dtype) if values.max() <= np.iinfo(dtype).max else values
    # In x's own precision, so that 0.1 meets float32(0.1).
    is_finer = dtype.kind == "f" and (values.dtype.kind != "f" or values.itemsize > dtype.itemsize)
    return values.astype(dtype) if is_finer else values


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
        values = np.array([_time(item, dtype, "x") for item in values.tolist()])
    if values.dtype.kind != dtype.kind:
        raise TypeError(f"x must hold times, as the band's x does; got {column.values[0]!r:.80}")
    # The band reports its x in UTC, without a zone, so times of that very type need none.
    if zoned != {bool(fitted.zone)} and not (is_numpy and column.values.dtype == dtype):
        has = "a time zone" if fitted.zone else "no time zone"
        raise ValueError(f"x must have {has}, as the band's x does. The band's times are in UTC")
    common = np.promote_types(values.dtype, dtype)
    for times in (values, fitted.values[[0, -1]]):
        if (times.astype(common).astype(times.dtype) != times).any():  # NumPy would wrap around
            raise ValueError(f"x is too far from the band's x to be compared as {common}")
    return values


def _time(item: Any, dtype: np.dtype[Any], name: str) -> Any:
    """Read one date or one duration, whichever kind x holds."""
    with contextlib.suppress(TypeError, ValueError):
        if isinstance(item, str) or is_time(item):
            time = as_time(item)
            if time.dtype.kind == dtype.kind and not np.isnat(time):
                return time
    whose = "the band's x" if name == "x" else "x"
    raise TypeError(
        f'{name} must hold times, as {whose} does, such as "2020-01-31"; got {item!r:.80}'
    )


def in_unit_of(data: Column, argument: Any, name: str, meaning: _Meaning) -> Any:
    """Convert an argument to the unit of the data, if both have a unit of astropy or pint."""
    if argument is None or (data.unit is None and type(argument) is np.ndarray):
        return argument
    if is_one := is_one_number(argument):
        argument = unwrapped(argument)
        if not hasattr(argument, "to"):
            return argument
        argument = np.atleast_1d(argument)
    column = numbers_column(argument, name)
    if data.unit is None and has_unit(column):
        raise TypeError(
            f"{name} is in {column.unit}, but the data have no unit; give them theirs, or "
            "pass plain numbers"
        )
    is_relative = meaning == "precision" and not has_unit(column)
    is_plain = data.unit is None or column.unit is None or is_relative
    if is_plain or str(column.unit) == str(data.unit):
        return column.values.item() if is_one else column
    try:
        values = _converted(column, data.unit, meaning)
    except (TypeError, ValueError, AttributeError):
        raise ValueError(
            f"{name} is in {column.unit}, which does not suit data in {data.unit}; "
            "pass plain numbers, in the unit of the data"
        ) from None
    converted = column._replace(values=values, unit=data.unit, precision=np.float64)
    return values.item() if is_one else converted


def _converted(column: Column, unit: Any, meaning: _Meaning) -> Any:
    if meaning == "value":
        return _magnitude(_quantity(column.values, column.unit).to(unit))
    if meaning == "width":
        ratio = _step(column.unit) / _step(unit)
    else:
        ratio = _quantity(1.0, column.unit) * _step(unit) ** 2
    return column.values * _magnitude(ratio.to(""))


def _step(unit: Any) -> Any:
    if str(unit) == "deg_C":  # astropy does not know that its steps are kelvins
        unit = sys.modules["astropy.units"].K
    return _quantity(2.0, unit) - _quantity(1.0, unit)


def _quantity(values: Any, unit: Any) -> Any:
    return type(1 * unit)(values, unit)


def _magnitude(quantity: Any) -> Any:
    return quantity.magnitude if hasattr(quantity, "magnitude") else quantity.value


def reach(points: Any, size: Any, spacing: Any, precision: type[np.floating[Any]]) -> Any:
    """The largest value that counts as at most each point, when rounding is allowed for.

    The points come from arithmetic on numbers of up to `size`, and each is `spacing` from the next.
    The values were rounded to the type `precision`.
    """
    noise = np.fmin(NOISE * size, _CLOSE * np.where(np.isinf(spacing), 1, spacing))
    largest = np.where(np.isfinite(points + noise), points + noise, points)
    if precision is np.float64:
        return largest
    rounded = np.asarray(points).astype(precision).astype(np.float64)
    return np.where(rounded - points < spacing / 2, np.maximum(rounded, largest), largest)


def evenly_spaced(low: float, high: float, count: int) -> Floats:
    """Like numpy.linspace, but correctly rounded where the ends are short decimals."""
    first, last = Fraction(repr(low)), Fraction(repr(high))
    unit = math.lcm(first.denominator, last.denominator)
    if max(abs(first), abs(last), Fraction(1)) * unit * count >= 2**52:
        return np.linspace(low, high, count)
    steps = count - 1
    whole = int(first * unit) * steps + int((last - first) * unit) * np.arange(count, dtype=float)
    return np.asarray(whole / (unit * steps))


def tidy(value: float, precision: type[np.floating[Any]]) -> float:
    """The short decimal that was probably rounded to give this float."""
    short = float(f"{value:.3g}")
    if float(np.float32(short)) == value:  # it was a float32 once
        return short
    return float(f"{value:.15g}" if precision is np.float64 else str(precision(value)))
