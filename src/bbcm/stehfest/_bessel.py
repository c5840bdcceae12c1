"""g(z) = z K1(z) - K0(z) by Taylor polynomials (docs/mathematics.md, "The Bessel terms").

One pair of Arb's Bessel functions costs as much as dozens of values of a polynomial, and g does not
depend on x. So the axis is cut into fixed cells, and each cell's polynomial serves all its terms.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable

from flint import arb, arb_poly, ctx

from bbcm._balls import LN2, plus_minus
from bbcm._core import bessel_series

# At their coarsest, the cells are two to a binade and at most this wide.
_WIDEST_CELL = 8
_MOST_HALVINGS = 4


class Pieces:
    """The polynomials of one call, which expects `density` terms in each unit of z."""

    def __init__(self, density: float = 0) -> None:
        # Halving the cells doubles the number of polynomials, and shortens each by a seventh.
        # Timed, that pays each time the terms become four times as dense.
        self._halvings = int(min(math.log(max(density / 10, 1), 4), _MOST_HALVINGS))
        self._made: dict[tuple[float, int], Piece] = {}

    def terms(self, most_bits: int) -> Callable[[arb, int], arb]:
        """The function from z and bits <= most_bits to g(z), with a radius near 2^-bits."""
        # Rounded up, so that the points of a call mostly ask for the same polynomials.
        level = -(-most_bits // 32) * 32
        # Fewer at high precision, where twice the polynomials would take too much memory.
        halvings = min(self._halvings, max(0, int(2 * math.log2(4096 / level))))
        share, widest = 0.25 / 2**halvings, _WIDEST_CELL / 2**halvings

        def term(z: arb, bits: int) -> arb:
            size = float(z)
            width = min(math.ldexp(share, math.frexp(size)[1]), widest)
            centre = (size // width + 0.5) * width
            if (piece := self._made.get((centre, level))) is None:
                # A little wider than the cell, since z was rounded to a float.
                piece = self._made[centre, level] = Piece(centre, width * (0.5 + 2**-20), level)
            return piece.value(z, bits)

        return term


class Piece:
    """g on the interval from centre - reach to centre + reach, to an error near 2^-bits."""

    def __init__(self, centre: float, reach: float, bits: int) -> None:
        self._centre, self._reach = arb(centre), arb(reach)
        # g is about that many bits under 1, so it needs that many fewer of its own.
        self._zeros = int(-_log_size(centre, reach) / LN2)
        length = _length_needed(centre, reach, bits)
        precision = max(32, bits - self._zeros) + 2 * length.bit_length() + 8
        coefficients = bessel_series(self._centre, length, precision)
        error = remainder(self._centre, self._reach, arb(_best_radius(centre, length)), length)
        with ctx.workprec(precision):
            coefficients[0] += plus_minus(error)
        self._polynomial = arb_poly(coefficients)

    def value(self, z: arb, bits: int) -> arb:
        """A ball that holds g(z), or nan outside the interval."""
        with ctx.workprec(max(32, bits - self._zeros + 8)):
            offset = z - self._centre
            value: arb = self._polynomial(offset) if abs(offset) <= self._reach else arb.nan()
        return value


def remainder(centre: arb, reach: arb, radius: arb, length: int) -> arb:
    """Bounds the terms from degree `length` on, by Cauchy's estimate on a circle of `radius`."""
    if not reach < radius < centre:
        return arb.pos_inf()
    with ctx.workprec(64):
        ratio = reach / radius
        return size_on_disc(centre, radius) * ratio**length / (1 - ratio)


def size_on_disc(centre: arb, radius: arb) -> arb:
    """Bounds |g| on the complex disc, which must lie right of 0."""
    return (centre + radius + 1) * k1_bound(centre - radius)


def k1_bound(u: arb) -> arb:
    """K_{3/2}(u), which bounds |K0| and |K1| wherever the real part is at least u > 0."""
    return (arb.pi() / (2 * u)).sqrt() * (-u).exp() * (1 + 1 / u)


def _log_size(centre: float, radius: float) -> float:
    """The logarithm of `size_on_disc` in floats. For planning only, like the two below."""
    u = centre - radius
    return math.log((centre + radius + 1) * (1 + 1 / u)) + math.log(math.pi / (2 * u)) / 2 - u


def _best_radius(centre: float, length: int) -> float:
    """About where exp(R) (centre - R)^(-3/2) R^-length is least."""
    return min(length + _WIDEST_CELL / 2, centre * length / (length + 1.5))


def _length_needed(centre: float, reach: float, bits: int) -> int:
    """About the least length whose `remainder` is under 2^-bits."""

    def is_enough(length: int) -> bool:
        radius = _best_radius(centre, length)
        log_ratio = math.log(reach / radius)
        log_error = _log_size(centre, radius) + length * log_ratio - math.log1p(-reach / radius)
        return log_error < -bits * LN2

    # Near 0 the function is huge, and each term gains at least a bit.
    longest = bits + max(0, int(_log_size(centre, reach) / LN2))
    return bisect.bisect(range(longest), False, lo=1, key=is_enough)
