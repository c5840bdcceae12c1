"""Two kinds of number for the same operations: floats give bits, and Bounded gives proofs."""

from __future__ import annotations

import math
from typing import Any

from flint import arb, arb_poly

UNIT = arb(0, 1)
_LEAST = -1074  # the exponent of the least double


class UnprovedError(Exception):
    """A step of the proof does not hold."""


def require(condition: bool, claim: str) -> None:
    if not condition:
        raise UnprovedError(claim)


def binade(exact: arb) -> int:
    """floor(log2(exact)), and very low for 0."""
    mantissa, exponent = exact.man_exp()
    return int(exponent) + mantissa.bit_length() - 1 if mantissa else 2 * _LEAST


def spacing_exponent(exact: arb) -> int:
    """log2 of the spacing of the doubles just above `exact` >= 0."""
    return max(binade(exact) - 52, _LEAST)


class Bounded:
    """A double that depends on u in [-1, 1].

    It is within `error` of `ideal`(u), which is what exact arithmetic would give, and it is a
    multiple of 2^grid. Before its last rounding it was within `unrounded_error`.
    """

    __slots__ = ("error", "grid", "ideal", "size", "unrounded_error")

    def __init__(self, ideal: arb_poly, error: arb, grid: int) -> None:
        """The nearest double to a multiple of 2^grid that is within `error` of `ideal`."""
        span = ideal(UNIT)
        self.ideal, self.size, self.unrounded_error = ideal, span.abs_upper(), error
        largest = (self.size + error).upper()
        require(largest < 2.0**1000, "nothing overflows")
        spacing = spacing_exponent(largest)
        if spacing > grid:  # or else it is a double already
            grid = max(grid, spacing_exponent((span.abs_lower() - error).lower().max(arb(0))))
            error += arb((1, spacing - 1))
        self.error, self.grid = error, grid

    @classmethod
    def doubles(cls, low: float, high: float) -> Bounded:
        """Every double from low > 0 to high."""
        return cls.known(
            arb_poly([arb(high) + low, arb(high) - low]) * 0.5, spacing_exponent(arb(low))
        )

    @classmethod
    def known(cls, ideal: arb_poly, grid: int = _LEAST) -> Bounded:
        """A double that equals `ideal`."""
        number = cls(ideal, arb(0), 10**4)
        number.grid = grid
        return number

    def __add__(self, other: Bounded | float) -> Bounded:
        if other == 0:  # so the last rounding is still the one before
            return self
        other = lifted(other)
        return Bounded(
            self.ideal + other.ideal, self.error + other.error, min(self.grid, other.grid)
        )

    def __sub__(self, other: Bounded | float) -> Bounded:
        other = lifted(other)
        return Bounded(
            self.ideal - other.ideal, self.error + other.error, min(self.grid, other.grid)
        )

    def __mul__(self, other: Bounded | float) -> Bounded:
        return Bounded(*_product(self, lifted(other)))

    __radd__, __rmul__ = __add__, __mul__

    def span(self) -> arb:
        """A ball that holds every value."""
        return self.ideal(UNIT) + self.error * UNIT


def lifted(number: Bounded | float) -> Bounded:
    if isinstance(number, Bounded):
        return number
    exact = arb(number)
    return Bounded.known(arb_poly([exact]), int(exact.man_exp()[1]) if number else 5000)


def _product(a: Bounded, b: Bounded) -> tuple[arb_poly, arb, int]:
    return a.ideal * b.ideal, a.size * b.error + a.error * (b.size + b.error), a.grid + b.grid


def fused(a: Any, b: Any, c: Any) -> Any:
    """a b + c, rounded once."""
    if Bounded not in (type(a), type(b), type(c)):
        if not math.isfinite(a * b + c):
            return a * b + c
        (p, q), (r, s), (t, u) = a.as_integer_ratio(), b.as_integer_ratio(), c.as_integer_ratio()
        return (p * r * u + t * q * s) / (q * s * u)  # Python rounds this quotient correctly
    (ideal, error, grid), c = _product(lifted(a), lifted(b)), lifted(c)
    return Bounded(ideal + c.ideal, error + c.error, min(grid, c.grid))


def as_it_is(number: Any) -> Any:
    """From here on, exact arithmetic too uses the computed value."""
    if not isinstance(number, Bounded):
        return number
    return Bounded.known(number.ideal + number.error * UNIT, number.grid)
