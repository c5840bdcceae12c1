"""Users' columns as arrays, with nan or a mask wherever a value is missing."""

from __future__ import annotations

import contextlib
import numbers
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, is_missing, real
from bbcm.monotonicity._times import as_time, is_time

NAN_POLICIES = ("raise", "omit", "propagate")
DIRECTIONS = ("decreasing", "increasing")
MAX_RESAMPLES = 10**9

_Mask = NDArray[np.bool_]


class Ordered(NamedTuple):
    """Numbers or times, or the codes of ordered categories. Integers keep all their digits."""

    values: NDArray[Any]
    missing: _Mask
    categories: NDArray[Any] | None = None


def numbers_column(values: Any, name: str) -> tuple[Floats, type[np.floating[Any]]]:
    """Real numbers as packed float64, and the float type that they were rounded to.

    It may be the caller's own array: do not write to it.
    """
    column, mask = _read(values, name)
    if column.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {_describe(column)}")
    floats = column
    if not (column.dtype == np.float64 and column.flags.c_contiguous and column.flags.aligned):
        with np.errstate(over="ignore", under="ignore"):
            floats = column.astype(np.float64, order="C")
    precision = (
        column.dtype.type if column.dtype.kind == "f" and column.itemsize < 8 else np.float64
    )
    return floats if mask is None else np.where(mask, np.nan, floats), precision


def ordered_column(values: Any, name: str) -> Ordered:
    if (series := only_series(values)) is not values:
        found = ordered_column(series, name)
        return found._replace(values=found.values[:, None], missing=found.missing[:, None])
    dtype: Any = getattr(values, "dtype", None)
    if type(dtype).__name__ == "Enum":  # polars
        codes = values.to_physical().cast(int).fill_null(-1).to_numpy()
        return Ordered(codes, codes < 0, np.array(dtype.categories.to_list(), object))
    if getattr(dtype, "ordered", False) is True and hasattr(dtype, "categories"):  # pandas
        labels = dtype.categories
        if _read(labels, name)[0].dtype.kind not in "biufMm" or not labels.is_monotonic_increasing:
            codes = np.asarray(getattr(values, "cat", values).codes)
            return Ordered(codes, codes < 0, np.asarray(labels, object))
    column, mask = _read(values, name)
    if column.dtype.kind not in "biufMm":
        raise TypeError(f"{name} must hold real numbers or dates, not {_describe(column)}")
    # One missing value makes NumPy round a column of integers.
    was_converted = column.dtype.kind == "f" and "float" not in str(dtype).lower()
    if was_converted and column.ndim == 1 and (np.abs(column) >= 2.0**53).any():
        column, mask = _from_objects(np.array(list(values), object), mask, name)
    missing = column != column
    return Ordered(column, missing if mask is None else missing | mask)


def labels_column(values: Any, name: str) -> Floats:
    """A number for each distinct label, of any kind, and nan for a missing one."""
    series = only_series(values)
    is_list = isinstance(series, (list, tuple))
    is_flat = is_list and not (series and isinstance(series[0], (list, np.ndarray)))
    # One by one, as NumPy would turn a nan beside text into text, and round integers beside NA.
    if is_flat or hasattr(series, "to_list"):
        labels = np.fromiter(series, object, len(series))
    else:
        labels = _array(series, name, object if is_list else None)
    if labels.dtype.kind in "OT":
        numbering: dict[Any, int] = {}
        try:
            codes = np.array(
                [
                    np.nan if is_missing(label) else numbering.setdefault(label, len(numbering))
                    for label in labels.flat
                ],
                np.float64,
            )
        except TypeError as error:
            raise TypeError(f"{name} must hold labels, such as numbers or text: {error}") from None
    else:
        codes = np.unique(labels.ravel(), return_inverse=True)[1].astype(np.float64)
        codes[(labels != labels).ravel()] = np.nan
    codes = codes.reshape(labels.shape if series is values else (-1, 1))
    return codes if (mask := _mask(values)) is None else np.where(mask, np.nan, codes)


def only_series(values: Any) -> Any:
    """A data frame's one column, which knows its own type. Anything else as it is."""
    if hasattr(values, "columns") and len(values.columns) == 1:
        if hasattr(values, "iloc"):
            return values.iloc[:, 0]
        if hasattr(values, "to_series"):
            return values.to_series()
    return values


def is_one_number(value: Any) -> bool:
    return not hasattr(value, "__len__") or isinstance(value, str) or getattr(value, "ndim", 1) == 0


def pair(bounds: Any, name: str) -> tuple[Any, Any]:
    """The two items of `bounds`."""
    if not isinstance(bounds, (str, bytes, set, dict)):
        with contextlib.suppress(TypeError, ValueError):
            low, high = bounds
            return low, high
    raise ValueError(f"{name} must be a pair (low, high), got {bounds!r:.60}")


def check_missing(count: Any, name: str, nan_policy: str) -> None:
    if count and nan_policy == "raise":
        raise ValueError(
            f"{name} has {count:,} missing value{'s' * bool(count > 1)} (nan, None, NA or masked); "
            'pass nan_policy="omit" to leave them out'
        )


def check_all(values: Floats, is_allowed: _Mask, name: str, demand: str) -> None:
    if not is_allowed.all():
        raise ValueError(f"{name} must be {demand}, but holds {values[~is_allowed][0]:g}")


def _array(values: Any, name: str, dtype: Any) -> NDArray[Any]:
    try:
        column = np.asarray(values, dtype)
    except ValueError:
        raise ValueError(f"{name} must be one-dimensional or rectangular, not ragged") from None
    if column.ndim == 0:
        raise TypeError(f"{name} must be a sequence or an array, not {type(values).__name__}")
    return column


def _mask(values: Any) -> _Mask | None:
    mask = getattr(values, "mask", None)
    return mask if isinstance(mask, np.ndarray) else None


def _read(values: Any, name: str) -> tuple[NDArray[Any], _Mask | None]:
    # NumPy would warn as it turned a masked entry of a list into nan, and drop a row's mask.
    kinds = set(map(type, values)) if isinstance(values, (list, tuple)) else set()
    names = {kind.__name__ for kind in kinds}
    if "MaskedArray" in names:
        values = np.ma.array(values)
    column = _array(values, name, object if "MaskedConstant" in names else None)
    if column.dtype.kind == "O":
        return _from_objects(column, _mask(values), name)
    return column, _mask(values)


def _from_objects(items: NDArray[Any], mask: _Mask | None, name: str) -> tuple[NDArray[Any], _Mask]:
    missing = np.fromiter(map(is_missing, items.flat), bool, items.size).reshape(items.shape)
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
    column = np.zeros(items.shape, known.dtype)
    column[~missing] = known
    return column, missing


def _describe(column: NDArray[Any]) -> str:
    if column.dtype.kind != "O":
        kinds = {"U": "text", "S": "text", "T": "text", "M": "dates", "c": "complex numbers"}
        return kinds.get(column.dtype.kind, column.dtype.name)
    odd = (i for i in column.flat if not is_missing(i) and not isinstance(i, numbers.Real))
    item = next(odd, column.flat[0])
    return f"{'text' if isinstance(item, str) else type(item).__name__} such as {item!r:.40}"
