"""Users' numbers, read exactly and turned into balls."""

from __future__ import annotations

import decimal
import math
import numbers
import sys
from collections.abc import Callable, Collection, Iterator, Mapping, Set
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np
from flint import arb, arf, ctx, fmpq, fmpz

from bbcm._arguments import as_array, is_missing, unwrapped


class _Multiprecision(Protocol):
    @property
    def _mpf_(self) -> Any: ...


_Flint: TypeAlias = fmpz | fmpq | arf | arb
_NumPy: TypeAlias = np.integer[Any] | np.floating[Any]
Scalar: TypeAlias = str | float | Decimal | Fraction | _NumPy | _Flint | _Multiprecision
Many: TypeAlias = Collection[Any]
Numbers: TypeAlias = Scalar | Many
_Result = TypeVar("_Result")

_RANGE_DIGITS = 1000
# Covers the 2 |log2 x| bits that exp(-pi^2 / (2 x^2)) and exp(-2 x^2) lose inside that range.
_SPARE_BITS = 8192
_MAX_DEPTH = 32
# These know more than an array would: a column's own type, or a unit.
_ITERABLE_PACKAGES = ("astropy", "numpy", "pandas", "pint", "pint_pandas", "polars", "pyarrow")


class Span(NamedTuple):
    """The ends of an input, each a very narrow ball. They are one object for a single number."""

    low: arb
    high: arb

    @property
    def is_point(self) -> bool:
        return self.low is self.high

    @property
    def ends(self) -> tuple[arb, ...]:
        return (self.low,) if self.is_point else (self.low, self.high)


def read(value: object, name: str, bits: int) -> Span:
    """Read one number, closely enough for work that aims at `bits` bits."""
    bits = 3 * bits + _SPARE_BITS
    if not isinstance(value, float):
        value = _from_multiprecision(unwrapped(value))
    if isinstance(value, float) and abs(value) >= sys.float_info.min:
        point = arb(value)  # exact at any precision
    elif isinstance(value, arb):
        if value.is_nan():
            raise ValueError(f"{name} must not be nan")
        if not value.rad().is_finite():
            return Span(arb.neg_inf(), arb.pos_inf())
        if not value.is_exact():
            with ctx.workprec(bits + value.bits()):
                return Span(value.lower(), value.upper())
        point = value
    elif isinstance(value, str):
        point = _from_text(value, name, bits)
    elif isinstance(value, Decimal):
        point = _from_decimal(value, name, bits)
    elif isinstance(value, (fmpz, fmpq)):
        point = _from_ratio(fmpq(value), bits)
    elif isinstance(value, numbers.Rational) and not isinstance(value, (bool, np.timedelta64)):
        point = _from_ratio(fmpq(int(value.numerator), int(value.denominator)), bits)
    elif isinstance(value, (float, np.floating)):
        point = _from_float(value, name, bits)
    elif is_missing(value):
        raise TypeError(f"{name} must be a real number, not a missing value ({value!r})")
    else:
        raise TypeError(
            f"{name} must be a real number, its text, an arb, or a sequence of them, "
            f"not {type(value).__name__}"
        )
    return Span(point, point)


def _from_multiprecision(value: Any) -> Any:
    """A float of FLINT, mpmath, gmpy2 or SymPy as an exact ball. Anything else as it is."""
    if isinstance(value, arf):
        return arb(value)
    # A ball gives its midpoint that way, and mpmath's pi the digits of the moment.
    if not hasattr(value, "_mpf_") or isinstance(value, arb) or callable(value):
        return value
    sign, mantissa, exponent, _ = value._mpf_
    if not mantissa:  # 0, an infinity or nan
        return float(value)
    return arb(((-1) ** sign * int(mantissa), int(exponent)))


def _from_float(value: float | np.floating[Any], name: str, bits: int) -> arb:
    if not np.isfinite(value):
        return _from_decimal(Decimal.from_float(float(value)), name, bits)
    stored = np.asarray(value)
    info = np.finfo(stored.dtype)
    if stored.itemsize > 8 or abs(value) >= info.smallest_normal:
        return _from_ratio(fmpq(*value.as_integer_ratio()), bits)
    # From its bits: to a processor that flushes subnormals, this number equals 0.
    is_negative, units = divmod(int(stored.view(f"u{stored.itemsize}")), 1 << (info.bits - 1))
    return arb((-units if is_negative else units, info.minexp - info.nmant))


def _from_ratio(ratio: fmpq, bits: int) -> arb:
    # With the ratio's own length added, the ball is on one side of 1 and 1 - ball is accurate.
    with ctx.workprec(bits + ratio.height_bits()):
        return arb(ratio)


def _from_decimal(value: Decimal, name: str, bits: int) -> arb:
    sign, digits, exponent = value.as_tuple()
    if value.is_nan():
        raise ValueError(f"{name} must not be nan")
    if not isinstance(exponent, int):
        return arb(-math.inf if sign else math.inf)
    coefficient = fmpq(fmpz("-" * sign + "".join(map(str, digits))))
    if abs(exponent) <= len(digits):
        return _from_ratio(coefficient * fmpq(10) ** exponent, bits)
    # The exact power could fill the memory, and the number is far from 1.
    with ctx.workprec(bits + 64):
        return arb(coefficient) * arb(10) ** exponent


def _from_text(text: str, name: str, bits: int) -> arb:
    try:
        if "/" in text:
            ratio = Fraction(text)
            return _from_ratio(fmpq(ratio.numerator, ratio.denominator), bits)
        value = Decimal(text, decimal.Context(traps=[decimal.InvalidOperation]))
    except (ValueError, ArithmeticError):
        raise ValueError(f"{name} must be a decimal or a ratio, got {text[:40]!r}") from None
    return _from_decimal(value, name, bits)


def check_range(spans: list[Span], name: str) -> None:
    """Refuse a positive, finite end outside the stated range."""
    with ctx.workprec(64):
        largest = arb(10) ** _RANGE_DIGITS
        for x in (end for span in spans for end in span.ends):
            if 0 < float(x) < math.inf:
                continue
            if x.is_finite() and x > 0 and (x > largest or x * largest < 1):
                raise ValueError(
                    f"{name} must be between 1e-{_RANGE_DIGITS} and 1e{_RANGE_DIGITS} in size"
                )


def shown(*ends: arb) -> str:
    """A number, or an interval's ends, for an error message."""
    return " to ".join(map(_shown, ends))


def _shown(end: arb) -> str:
    nearest = float(end)
    if nearest == 1 and end != 1:
        return f"1 {'+' if end > 1 else '-'} {abs(end - 1).str(3, radius=False)}"
    is_outside_floats = nearest == 0 or math.isinf(nearest)
    return end.str(3, radius=False) if is_outside_floats and end.is_finite() else repr(nearest)


def elementwise(
    function: Callable[[list[Span]], list[_Result]], values: object, name: str, bits: int
) -> Any:
    """Read every number in `values`, call `function` once on them all, and nest its results."""
    spans: list[Span] = []

    def gather(item: Any, depth: int) -> Any:
        if not isinstance(item, float) and _is_sequence(item := _plain(unwrapped(item), name)):
            if depth == _MAX_DEPTH:
                raise ValueError(f"{name} is nested more than {_MAX_DEPTH} deep")
            return [gather(inner, depth + 1) for inner in _rows(item)]
        spans.append(read(item, name, bits))
        return None

    def scatter(shape: Any, results: Iterator[_Result]) -> Any:
        return next(results) if shape is None else [scatter(inner, results) for inner in shape]

    shape = gather(values, 0)
    return scatter(shape, iter(function(spans)))


def _plain(item: Any, name: str) -> Any:
    """What iterates into numbers or rows. A matrix never does, and a tensor does so slowly."""
    if hasattr(item, "dims") and hasattr(item, "dtype"):  # xarray
        item = item.data
    if isinstance(item, np.matrix):
        return np.asarray(item)
    package = type(item).__module__.partition(".")[0]
    is_tensor = hasattr(item, "__array__") and package not in _ITERABLE_PACKAGES
    if (is_tensor and not isinstance(item, np.ndarray)) or hasattr(item, "toarray"):
        return as_array(item, name)
    return _from_arrow(item)


def _from_arrow(item: Any) -> Any:
    """An Arrow scalar, array or table as Python's own values, which are exact. A null is None."""
    arrow = sys.modules.get("pyarrow")
    if arrow is None:
        return item
    if isinstance(item, arrow.Scalar):
        return item.as_py()
    if isinstance(item, (arrow.Array, arrow.ChunkedArray)):
        return item.to_pylist()
    if isinstance(item, (arrow.Table, arrow.RecordBatch)):
        return list(zip(*(column.to_pylist() for column in item.columns), strict=True))
    return item


def _rows(items: Any) -> Any:
    """A data frame gives each entry in its own column's type: one array would round them."""
    if hasattr(items, "itertuples"):
        return items.itertuples(index=False, name=None)
    if hasattr(items, "columns"):
        return zip(*(items[name] for name in items.columns), strict=True)
    return items


def _is_sequence(item: object) -> bool:
    if isinstance(item, (str, bytes, bytearray, Mapping, Set)) or getattr(item, "ndim", 1) == 0:
        return False
    return isinstance(item, Collection)
