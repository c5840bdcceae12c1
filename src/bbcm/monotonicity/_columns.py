"""Users' columns as one-dimensional arrays, with nan or NaT wherever a value is missing."""

from __future__ import annotations

import contextlib
import numbers
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import is_missing, real
from bbcm.monotonicity._times import as_time, is_time

NAN_POLICIES = ("raise", "omit", "propagate")
DIRECTIONS = ("decreasing", "increasing")


def numbers_column(values: Any, name: str, bounds: Sequence[float] = ()) -> NDArray[np.float64]:
    """Real numbers as packed float64. It may be the caller's own array: do not write to it.

    A float32 that is one of `bounds`, rounded, becomes that bound, and so stays inside them.
    """
    column, mask = _read(values, name)
    if column.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {_describe(column)}")
    with np.errstate(over="ignore", under="ignore"):
        floats = np.require(column, np.float64, ["C_CONTIGUOUS", "ALIGNED"])
        if column.dtype.kind == "f" and column.itemsize < 8:
            for bound in bounds:
                floats[column == column.dtype.type(bound)] = bound
    return floats if mask is None else np.where(mask, np.nan, floats)


def ordered_column(values: Any, name: str) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Numbers or times, and where they are missing. Integers keep all their digits."""
    dtype: Any = getattr(values, "dtype", None)
    column, mask = _read(values, name)
    if getattr(dtype, "ordered", False) and not (
        column.dtype.kind in "biufMm" and dtype.categories.is_monotonic_increasing
    ):
        raise TypeError(f"{name} is an ordered categorical: pass its codes, to test in that order")
    if column.dtype.kind not in "biufMm":
        raise TypeError(f"{name} must hold real numbers or dates, not {_describe(column)}")
    # One missing value makes NumPy round a column of integers.
    was_converted = column.dtype.kind == "f" and "float" not in str(dtype).lower()
    if was_converted and (np.abs(column) >= 2.0**53).any():
        column, mask = _from_objects(np.array(list(values), object), mask, name)
    missing = column != column
    return column, missing if mask is None else missing | mask


def pair(bounds: Any, name: str) -> tuple[Any, Any]:
    """The two items of `bounds`."""
    if not isinstance(bounds, (str, bytes, set, dict)):
        with contextlib.suppress(TypeError, ValueError):
            low, high = bounds
            return low, high
    raise ValueError(f"{name} must be a pair (low, high), got {bounds!r:.60}")


def check_missing(count: int, name: str, nan_policy: str) -> None:
    if count and nan_policy == "raise":
        raise ValueError(
            f"{name} has {count:,} missing value{'s' * (count > 1)} (nan, None, NA or masked); "
            'pass nan_policy="omit" to leave them out'
        )


def _read(values: Any, name: str) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
    # NumPy would warn as it turned a masked entry of a list into nan.
    has_masked = isinstance(values, (list, tuple)) and any(
        kind.__name__ == "MaskedConstant" for kind in set(map(type, values))
    )
    try:
        column = np.asarray(values, object if has_masked else None)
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
    missing = np.fromiter(map(is_missing, items), bool, items.size)
    if mask is not None:
        missing |= mask
    present = items[~missing]
    if present.size and all(map(is_time, present)):
        known = np.array([as_time(item) for item in present])
    elif any(map(is_time, present)):
        return items, missing
    elif all(isinstance(item, (int, np.integer)) and abs(int(item)) < 2**63 for item in present):
        known = present.astype(np.int64)
    elif all(isinstance(item, (numbers.Real, Decimal, np.bool_)) for item in present):
        known = np.array([real(1 * item, name) for item in present])
    else:
        return items, missing
    column = np.zeros(items.size, known.dtype)
    column[~missing] = known
    return column, missing


def _describe(column: NDArray[Any]) -> str:
    if column.dtype.kind != "O":
        kinds = {"U": "text", "S": "text", "T": "text", "M": "dates", "c": "complex numbers"}
        return kinds.get(column.dtype.kind, column.dtype.name)
    odd = (item for item in column if not is_missing(item) and not isinstance(item, numbers.Real))
    item = next(odd, column[0])
    return f"{'text' if isinstance(item, str) else type(item).__name__} such as {item!r:.40}"
