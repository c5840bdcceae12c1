"""Which rows of a regression lie in the closed `interval` of x."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import real, unwrapped
from bbcm.monotonicity._inputs._column import Column
from bbcm.monotonicity._inputs._decimals import reach
from bbcm.monotonicity._inputs._options import pair
from bbcm.monotonicity._inputs._times import as_time, has_zone, is_time, ticks


def inside(column: Column, interval: Any) -> NDArray[np.bool_]:
    """A bound of None or infinity leaves its end open."""
    bounds = [
        default if bound is None else unwrapped(bound)
        for bound, default in zip(pair(interval, "interval"), (-math.inf, math.inf), strict=True)
    ]
    xs = column.values
    if column.levels is not None:
        low, high = (_code(bound, column.levels.tolist()) for bound in bounds)
        _check_order(low < high, bounds)
    elif xs.dtype.kind in "Mm":
        low, high = _time_bounds(bounds, xs.dtype, column.has_zone)
        xs = xs.astype(np.int64)
    else:
        low, high = map(_number, bounds)
        _check_order(low < high, bounds)
    if xs.dtype.kind == "f":
        ends = np.array([-real(low, "interval"), real(high, "interval")])
        with np.errstate(all="ignore"):  # in x's own precision, so that float32(0.1) meets 0.1
            known = xs[np.isfinite(xs)]
            spacing = np.ptp(known) / known.size if known.size else 0
            low, high = (reach(ends, np.abs(ends), spacing, np.float64) * [-1, 1]).astype(xs.dtype)
    else:
        xs = xs.astype(np.uint8) if xs.dtype.kind == "b" else xs
        limits = np.iinfo(xs.dtype)
        if low > limits.max or high < limits.min:
            return np.zeros(xs.shape, bool)
        low, high = math.ceil(max(low, limits.min)), math.floor(min(high, limits.max))
    chosen: NDArray[np.bool_] = (xs >= low) & (xs <= high)
    return chosen


def _code(bound: Any, categories: list[Any]) -> Any:
    if bound in categories:
        return categories.index(bound)
    if isinstance(bound, float) and math.isinf(bound):
        return bound
    raise ValueError(f"interval must hold categories of x, got {bound!r:.80}")


def _number(bound: Any) -> Any:
    if is_time(bound):
        raise TypeError(f"interval must hold numbers, as x does; got {bound!r:.80}")
    return int(bound) if isinstance(bound, numbers.Integral) else real(bound, "interval")


def _time_bounds(bounds: list[Any], dtype: np.dtype[Any], is_zoned: bool) -> list[Any]:
    counts, times = [], []
    for bound, is_low in zip(bounds, (True, False), strict=True):
        if isinstance(bound, float) and math.isinf(bound):
            counts.append(bound)
            continue
        try:
            time = as_time(bound) if isinstance(bound, str) or is_time(bound) else None
        except (TypeError, ValueError):
            time = None
        if time is None or time.dtype.kind != dtype.kind or np.isnat(time):
            raise TypeError(f"interval must hold times, as x does; got {bound!r:.80}")
        if is_zoned and not has_zone(bound):
            raise ValueError(
                f'interval must give a time zone, as x does, such as "2020-01-31T00:00+09:00"; '
                f"got {bound!r:.80}"
            )
        times.append(time)
        counts.append(ticks(time, dtype, is_low))
    if len(times) == 2:
        _check_order(int(times[0].astype(np.int64)) < ticks(times[1], times[0].dtype, True), bounds)
    return counts


def _check_order(is_ordered: bool, bounds: list[Any]) -> None:
    if not is_ordered:
        raise ValueError(f"interval must have low < high, got ({bounds[0]}, {bounds[1]})")
