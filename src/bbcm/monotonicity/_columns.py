"""Users' columns as one-dimensional arrays, with nan or NaT wherever a value is missing."""

from __future__ import annotations

import contextlib
import datetime
import numbers
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import real

NAN_POLICIES = ("raise", "omit", "propagate")
DIRECTIONS = ("decreasing", "increasing")


def numbers_column(values: Any, name: str) -> NDArray[np.float64]:
    """Real numbers as packed float64. It may be the caller's own array: do not write to it."""
    column, mask = _read(values, name)
    if column.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {_describe(column)}")
    with np.errstate(over="ignore"):
        floats = np.require(column, np.float64, ["C_CONTIGUOUS", "ALIGNED"])
    return floats if mask is None else np.where(mask, np.nan, floats)


def ordered_column(values: Any, name: str) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Numbers or times, and where they are missing. Integers keep all their digits."""
    column, mask = _read(values, name)
    if column.dtype.kind not in "biufMm":
        raise TypeError(f"{name} must hold real numbers or dates, not {_describe(column)}")
    if column.dtype.kind == "f" and column.itemsize < 8:
        column = column.astype(np.float64)  # so that bounds are not rounded to meet it
    missing = column != column
    return column, missing if mask is None else missing | mask


def pair(bounds: Any, name: str) -> tuple[Any, Any]:
    """The two items of `bounds`."""
    if not isinstance(bounds, (str, bytes, set, dict)):
        with contextlib.suppress(TypeError, ValueError):
            low, high = bounds
            return low, high
    raise ValueError(f"{name} must be a pair (low, high), got {bounds!r:.60}")


def as_time(value: Any) -> np.datetime64 | np.timedelta64:
    """A date, its ISO text or a duration as NumPy has it. A time with a zone goes to UTC."""
    if hasattr(value, "to_timestamp"):  # a pandas Period
        value = value.to_timestamp()
    if hasattr(value, "to_numpy"):  # a pandas Timestamp or Timedelta, with its nanoseconds
        value = value.to_numpy()
    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        return np.timedelta64(value)
    if isinstance(value, datetime.datetime) and value.tzinfo is not None:
        value = value.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    time: np.datetime64 = np.datetime64(value)
    return time


def check_missing(count: int, name: str, nan_policy: str) -> None:
    if count and nan_policy == "raise":
        raise ValueError(
            f"{name} has {count:,} missing value{'s' * (count > 1)} (nan, None, NA or masked); "
            'pass nan_policy="omit" to leave them out'
        )


def _read(values: Any, name: str) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
    try:
        column = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be one-dimensional, not a ragged list") from None
    if column.ndim == 0:
        raise TypeError(f"{name} must be a sequence or an array, not {type(values).__name__}")
    if column.ndim > 1:
        raise ValueError(f"{name} must be one-dimensional, got shape {column.shape}")
    mask = getattr(values, "mask", None)
    mask = mask if isinstance(mask, np.ndarray) else None
    if column.dtype.kind == "O":
        return _from_objects(column, mask, name)
    return column, mask


def _from_objects(
    items: NDArray[Any], mask: NDArray[np.bool_] | None, name: str
) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    missing = np.fromiter(map(_is_missing, items), bool, items.size)
    if mask is not None:
        missing |= mask
    present = items[~missing]
    if all(isinstance(item, (int, np.integer)) and abs(int(item)) < 2**63 for item in present):
        known = present.astype(np.int64)
    elif all(isinstance(item, (numbers.Real, Decimal, np.bool_)) for item in present):
        known = np.array([real(1 * item, name) for item in present])
    elif all(map(_is_time, present)):
        known = np.array([as_time(item) for item in present])
    else:
        return items, missing
    column = np.zeros(items.size, known.dtype)
    column[~missing] = known
    return column, missing


def _is_missing(item: Any) -> bool:
    if item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType"):
        return True
    if isinstance(item, Decimal):
        return item.is_nan()
    return isinstance(item, (float, np.generic)) and bool(item != item)


def _is_time(item: Any) -> bool:
    kinds = (datetime.date, datetime.timedelta, np.datetime64, np.timedelta64)
    return isinstance(item, kinds) or hasattr(item, "to_timestamp")


def _describe(column: NDArray[Any]) -> str:
    if column.dtype.kind != "O":
        kinds = {"U": "text", "S": "text", "T": "text", "M": "dates", "c": "complex numbers"}
        return kinds.get(column.dtype.kind, column.dtype.name)
    odd = (item for item in column if not _is_missing(item) and not isinstance(item, numbers.Real))
    item = next(odd, column[0])
    return f"{'text' if isinstance(item, str) else type(item).__name__} such as {item!r:.40}"
