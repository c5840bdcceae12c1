"""Checks of arguments, shared so that every error reads alike."""

from __future__ import annotations

import contextlib
import math
import numbers
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, TypeAlias, Union, cast

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Real: TypeAlias = Union[float, "np.floating[Any]", "np.integer[Any]"]
# As text, since naming numpy.random would load it.
Seed: TypeAlias = Union[
    int,
    "np.integer[Any]",
    Sequence[int],
    NDArray[Any],
    "np.random.SeedSequence",
    "np.random.BitGenerator",
    "np.random.Generator",
    None,
]


def unwrapped(value: Any) -> Any:
    """The item of an array or a tensor of no dimensions; anything else as it is."""
    if isinstance(value, np.ndarray):
        return value[()] if value.ndim == 0 else value
    if getattr(value, "ndim", None) != 0 or isinstance(value, np.generic):
        return value
    if hasattr(value, "dims"):  # xarray, whose data may have a unit or a mask
        return unwrapped(value.data)
    return value if hasattr(value, "units") else as_array(value, "a number")[()]


def as_array(value: Any, name: str, dtype: Any = None) -> NDArray[Any]:
    """numpy.asanyarray, which takes the tensors of PyTorch and JAX too, and their narrow floats."""
    if hasattr(value, "toarray"):
        raise TypeError(f"{name} must be dense, but is sparse; pass its .toarray()")
    try:
        array: NDArray[Any] = np.asanyarray(value, dtype)
    except (TypeError, RuntimeError):  # it has a gradient, a device or a type that NumPy lacks
        if not hasattr(value, "tolist") and not isinstance(value, (list, tuple)):
            raise
        plain = value.tolist() if hasattr(value, "tolist") else [as_array(v, name) for v in value]
        array = np.asarray(plain, dtype)
    if array.dtype.type.__module__ == "ml_dtypes":
        return array.astype(np.float32)
    return array


def is_missing(item: Any) -> bool:
    """None, nan, NaT, pandas NA, or a masked entry."""
    if item is None or type(item).__name__ in ("NAType", "NaTType", "MaskedConstant"):
        return True
    if isinstance(item, Decimal):
        return item.is_nan()
    return isinstance(item, (float, np.generic)) and bool(item != item)


def integer(value: object, name: str, low: int, high: int) -> int:
    """Return `value` as an int in [low, high]. A whole float, such as 1e6, is taken."""
    if type(value) is int and low <= value <= high:  # the checks below take ten times as long
        return value
    value = unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    if not isinstance(value, numbers.Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be an integer, got {value}")
    whole: int = math.floor(cast(float, value))
    if not low <= whole <= high:
        shown = f"{whole:,}" if abs(whole) < 10**30 else f"{Decimal(whole):.3e}"
        raise ValueError(f"{name} must be between {low:,} and {high:,}, got {shown}")
    return whole


def real(value: object, name: str) -> float:
    """Return `value` as a float that is not nan."""
    if type(value) in (int, float) and abs(cast(float, value)) < 1e300:  # the rest takes longer
        return float(cast(float, value))
    value = unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real, Decimal)):
        advice = "; pass its .toarray()" * hasattr(value, "toarray")
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}{advice}")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float") from None
    if math.isnan(number):
        raise ValueError(f"{name} must not be nan")
    return number


def real_or_nan(value: object, name: str) -> float:
    """Return `value` as a float, which is nan if it is missing."""
    return math.nan if is_missing(value) else real(value, name)


def between(value: object, name: str, low: float, high: float) -> float:
    """Return `value` as a float in the open interval (low, high)."""
    number = real(value, name)
    if not low < number < high:
        raise ValueError(f"{name} must satisfy {low:g} < {name} < {high:g}, got {number}")
    return number


def choice(value: object, name: str, options: Sequence[str]) -> str:
    """Return `value` if it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, got {value!r}")
    return value


def flag(value: object, name: str) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {type(value).__name__}")
    return bool(value)


def real_array(value: Any, name: str) -> NDArray[np.float64]:
    """Return `value` as float64 of any shape, with nan for missing entries."""
    try:
        array = np.asarray(as_array(value, name))
    except ValueError:
        raise ValueError(f"{name} must be a number or a rectangular array") from None
    if array.dtype.kind == "O":
        if value is None:
            raise TypeError(f"{name} must hold real numbers, not None")
        return np.reshape([real_or_nan(item, name) for item in array.flat], array.shape)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype.name}")
    array = array.astype(np.float64, copy=False)
    mask = getattr(value, "mask", None)
    return np.where(mask, np.nan, array) if isinstance(mask, (np.ndarray, np.bool_)) else array


def shape(size: Any, limit: int) -> tuple[int, ...]:
    """Return `size`, a count or a sequence of counts, as a shape of at most `limit` elements."""
    size = unwrapped(size)
    sides = size if isinstance(size, (tuple, list, np.ndarray)) else (size,)
    counts = tuple(integer(side, "size", 0, limit) for side in sides)
    integer(math.prod(counts), "size", 0, limit)
    return counts


def generator(rng: Any) -> np.random.Generator:
    """Return the Generator that `rng` is, or seeds."""
    try:
        return np.random.default_rng(unwrapped(rng))
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be None, a seed or a numpy Generator: {error}") from None


def sign_of(direction: Any) -> float:
    """The sign that turns the null hypothesis into "decreasing"."""
    is_decreasing = choice(direction, "direction", ("decreasing", "increasing")) == "decreasing"
    return 1.0 if is_decreasing else -1.0


def is_one_number(value: Any) -> bool:
    return not hasattr(value, "__len__") or isinstance(value, str) or getattr(value, "ndim", 1) == 0


def pair(bounds: Any, name: str) -> tuple[Any, Any]:
    """The two items of `bounds`."""
    if type(bounds) is tuple and len(bounds) == 2:
        return bounds
    if not isinstance(bounds, (str, bytes, set, dict)):
        with contextlib.suppress(TypeError, ValueError):
            low, high = bounds
            return low, high
    raise ValueError(f"{name} must be a pair (low, high), got {bounds!r:.60}")


def one_dimensional(array: NDArray[Any], name: str, advice: str = "") -> NDArray[Any]:
    """The array as a vector, if it is one or has a single column; otherwise an error."""
    if array.shape[1:] not in ((), (1,)):
        raise ValueError(f"{name} must be one-dimensional, got shape {array.shape}{advice}")
    return array.reshape(-1)


def check_all(values: Floats, is_allowed: NDArray[np.bool_], name: str, demand: str) -> None:
    if not is_allowed.all():
        raise ValueError(f"{name} must be {demand}, but holds {values[~is_allowed][0]:g}")


def check_not_negative(values: Floats, name: str) -> None:
    check_all(values, (values >= 0) & (values < math.inf), name, "finite and not negative")
