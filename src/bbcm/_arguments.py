"""Checks of scalar arguments, shared so that every error reads alike."""

from __future__ import annotations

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
    """The item of an array of no dimensions; anything else as it is."""
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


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
    value = unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, (float, int, numbers.Real, Decimal)):
        raise TypeError(f"{name} must be a real number, not {type(value).__name__}")
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(f"{name} is too large for a float") from None
    if math.isnan(number):
        raise ValueError(f"{name} must not be nan")
    return number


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
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a number or a rectangular array") from None
    if array.dtype.kind == "O":
        if value is None:
            raise TypeError(f"{name} must hold real numbers, not None")
        items = [math.nan if is_missing(item) else real(item, name) for item in array.flat]
        return np.reshape(items, array.shape)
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
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be None, a seed or a numpy Generator: {error}") from None
