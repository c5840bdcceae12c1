"""The right tail without quadrature, for x >= 1 (docs/mathematics.md, "The right tail")."""

from __future__ import annotations

import math

from flint import arb, ctx

from bbcm._balls import LN2, from_zero_to, log2
from bbcm.certified._excursion import excursion_sf


def certified_bits(x: float) -> float:
    """About how many bits of sf and pdf the inequalities give."""
    return 6 * x * x / LN2 - math.log2(128 * x * x) if x >= 1 else 0


def tail_sf(x: arb, bits: int) -> arb:
    """S(x) - pairs <= sf(x) <= S(x)."""
    with ctx.workprec(_precision(x, bits)):
        z = 2 * x * x
        return expected_sticks(z) - from_zero_to(pairs_bound(z))


def tail_pdf(x: arb, bits: int) -> arb:
    """0 <= psi(x) - x pdf(x) / 2 <= deficit."""
    with ctx.workprec(_precision(x, bits)):
        return 2 * (excursion_sf(x) - from_zero_to(deficit_bound(2 * x * x))) / x


def expected_sticks(z: arb) -> arb:
    """S(x) at z = 2 x^2 >= 2."""
    return 4 * (-z).exp() - 2 * _exponential_integral(z) + from_zero_to(later_terms_bound(z))


def later_terms_bound(z: arb) -> arb:
    """Bounds the terms n >= 2 of S."""
    return 5 * (-4 * z).exp()


def pairs_bound(z: arb) -> arb:
    """Bounds the expected number of pairs of sticks whose gaps both exceed x, by (8)."""
    return (16 * z + 8) * (-4 * z).exp()


def deficit_bound(z: arb) -> arb:
    """Bounds psi(x) - x pdf(x) / 2, by (10)."""
    return 128 * z * z * (-4 * z).exp()


def _precision(x: arb, bits: int) -> int:
    return bits + 16 + 2 * int(log2(x))


def _exponential_integral(z: arb) -> arb:
    """E1(z) = -Ei(-z). Arb's own E1 takes a limit in the order, which is far slower."""
    # Below z = precision Arb may sum a series that cancels 2.9 z bits.
    extra = int(3 * float(z)) if z < ctx.prec else 0
    with ctx.workprec(ctx.prec + extra):
        return -(-z).ei()
