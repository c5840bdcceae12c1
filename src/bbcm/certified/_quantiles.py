"""Quantiles: Newton's method proposes a point, and two proved inequalities bracket it."""

from __future__ import annotations

from typing import Literal

from flint import arb, ctx

from bbcm._balls import log2
from bbcm.certified._evaluate import value

Tail = Literal["cdf", "sf"]

_MAX_STEPS = 40
_FIRST_BITS = 30


def quantile(tail: Tail, p: arb, bits: int) -> arb:
    """A ball that holds the x with tail(x) = p, for a narrow ball 0 <= p <= 1."""
    if p > 0.5:
        tail = "sf" if tail == "cdf" else "cdf"
        with ctx.workprec(bits + 64):
            p = 1 - p
    if p.is_zero():
        return arb(0) if tail == "cdf" else arb.pos_inf()
    working_bits = bits + 10
    x = _newton(tail, p, working_bits)
    with ctx.workprec(bits + 32):
        margin = x * arb(2) ** -(bits + 2)
        low, high = (x - margin).mid(), (x + margin).mid()
        inner, outer = (low, high) if tail == "sf" else (high, low)
        # The tail is continuous and monotone, so the root lies between the two.
        above, below = (value(tail, end, working_bits) for end in (inner, outer))
        if not below < p < above:
            raise ArithmeticError(f"the quantile could not be bracketed to {bits} bits")
        return low.union(high)


def _newton(tail: Tail, p: arb, bits: int) -> arb:
    """Solve in x^2 on the right and in x^-2 on the left, where log p is nearly linear."""
    x = _first_guess(tail, p)
    accuracy = min(bits, _FIRST_BITS)
    for _ in range(_MAX_STEPS):
        probability = value(tail, x, accuracy)
        density = value("pdf", x, accuracy)
        with ctx.workprec(accuracy + 32):
            change = (2 * (probability / p).log() * probability / (x * density)).mid()
            factor = (1 + change).sqrt()
            x = (x * factor if tail == "sf" else x / factor).mid()
        correct = accuracy if change.is_zero() else min(accuracy, int(-2 * log2(abs(change))))
        if correct >= bits:
            break
        accuracy = min(bits, max(_FIRST_BITS, 2 * correct + 8))
    return x


def _first_guess(tail: Tail, p: arb) -> arb:
    with ctx.workprec(64):
        depth = -p.log()
        if tail == "sf":
            # sf = (4 - 1/x^2) exp(-2 x^2) nearly, and log(4 - 1/x^2) is 1.2 at x = 1.2.
            return ((depth + 1.2) / 2).sqrt().mid()
        # Laplace's method at the saddle b = (3/tau)^(1/5). The factor b and the peak's width give
        # tau^(-1/5 - 1/2), and with Phi's other terms the constant exp(-0.6), which is exp(-1.2)
        # at the tau of central quantiles (fitted).
        tau = depth + 5
        for _ in range(8):
            tau = (depth + 5 * (tau / 3) ** 0.6 - 0.7 * tau.log() - 1.2).mid()
        return (arb.pi() / (2 * tau).sqrt()).mid()
