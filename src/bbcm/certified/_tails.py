"""The right tail without quadrature, for x >= 1 (docs/mathematics.md, "The right tail")."""

from __future__ import annotations

from flint import arb, ctx

from bbcm._balls import LN2, from_zero_to, log2
from bbcm.certified._excursion import excursion_sf


def certified_bits(x: float) -> float:
    """About how many bits of sf and pdf the inequalities give."""
    return 4 * x * x / LN2 - 5 if x >= 1 else 0


def tail_sf(x: arb, bits: int) -> arb:
    """S(x) (1 - S(x sqrt 2)) <= sf(x) <= S(x)."""
    with ctx.workprec(_precision(x, bits)):
        z = 2 * x * x
        expected = 4 * (-z).exp() - 2 * _exponential_integral(z) + from_zero_to(_s_bound(4 * z))
        return expected * (1 - from_zero_to(_s_bound(2 * z)))


def tail_pdf(x: arb, bits: int) -> arb:
    """0 <= psi(x) - x pdf(x) / 2 <= psi(x) S(x sqrt 2) + psi(x sqrt 2) S(x)."""
    with ctx.workprec(_precision(x, bits)):
        z = 2 * x * x
        psi = excursion_sf(x)
        deficit = psi * _s_bound(2 * z) + excursion_sf(z.sqrt()) * _s_bound(z)
        return 2 * (psi - from_zero_to(deficit)) / x


def _precision(x: arb, bits: int) -> int:
    return bits + 16 + 2 * int(log2(x))


def _s_bound(z: arb) -> arb:
    """Bounds 4 sum_n exp(-n^2 z), and so S(x) at z = 2 x^2 >= 2."""
    return 5 * (-z).exp()


def _exponential_integral(z: arb) -> arb:
    # Below z = precision Arb may sum a series that cancels 2.9 z bits.
    extra = int(3 * float(z)) if z < ctx.prec else 0
    with ctx.workprec(ctx.prec + extra):
        return z.expint(1)
