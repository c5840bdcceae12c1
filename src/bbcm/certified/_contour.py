"""Laplace inversion on a parabola, with proved errors (docs/mathematics.md, "The inversion").

    I_k(tau) = (pi / 2) int exp(tau w) Phi rho w^k dy,    rho = b + i y,  w = rho^2 - 1

With tau = pi^2 / (2 x^2), the cdf is I_0 and the density is -(pi^2 / x^3) I_1.
"""

from __future__ import annotations

from typing import Literal

from flint import acb, arb, ctx

from bbcm._balls import LN2, Transform, plus_minus
from bbcm.certified._rule import GROWTH, Rule, rule_error

Kind = Literal["cdf", "sf", "pdf"]


def nats_needed(kind: Kind, x: float, bits: int) -> float:
    """The errors are relative to the cdf, and the sf and the pdf are near exp(-2 x^2)."""
    return bits * LN2 + (0 if kind == "cdf" else 2 * x * x)


class Contour:
    """The values of Phi at a rule's nodes. They serve any tau; `tau` only sets their accuracy."""

    def __init__(self, rule: Rule, tau: arb) -> None:
        self.rule = rule
        b, step = rule.abscissa, rule.step
        transform = Transform(float(b * b + (rule.count * step) ** 2) + 1, rule.bits)
        bits_saved = max(0.0, float((tau - GROWTH / (b * b)) * step * step) / LN2)
        self.nodes: list[tuple[acb, acb]] = []
        for j in range(rule.count + 1):
            with ctx.workprec(rule.precision):
                rho = acb(b, j * step)
                square = rho * rho
                w = square - 1
            # The Gaussian factor makes node j small, so it needs fewer bits.
            saved = max(0, min(int(bits_saved * j * j), rule.bits - 16))
            with ctx.workprec(rule.precision - saved):
                weight = transform.log(square, rule.bits - saved).exp() * rho
                # Node -j is the conjugate of node j.
                self.nodes.append((w, weight if j == 0 else 2 * weight))

    def integral(self, tau: arb, power: int) -> arb:
        """A ball that holds I_power(tau), for power 0 or 1."""
        rule = self.rule
        # At node j, exp(tau w) = exp(tau (b^2 - 1 - j^2 h^2 + 2 i b j h)), so its ratio to the last
        # one changes by a fixed factor. Each complex product widens a ball by up to half a bit.
        with ctx.workprec(rule.precision + rule.count // 2 + 2 * rule.count.bit_length()):
            b, step = rule.abscissa, rule.step
            exponential = acb((tau * (b * b - 1)).exp())
            ratio = (tau * step * acb(-step, 2 * b)).exp()
            factor = (-2 * tau * step * step).exp()
            total = acb(0)
            for w, weight in self.nodes:
                term = exponential * weight
                total += term * w if power else term
                exponential *= ratio
                ratio *= factor
        with ctx.workprec(rule.precision):
            error = rule_error(rule, tau, power)
            return arb.pi() / 2 * rule.step * total.real + plus_minus(error)
