"""Laplace inversion on a parabola, with proved errors (docs/mathematics.md, "The inversion").

    I_k(tau) = (pi / 2) int exp(tau w) Phi rho w^k dy,    rho = b + i y,  w = rho^2 - 1

With tau = pi^2 / (2 x^2), the cdf is I_0 and the density is -(pi^2 / x^3) I_1.
"""

from __future__ import annotations

from flint import acb, arb, ctx, fmpq

from bbcm._balls import LN2, Transform, plus_minus
from bbcm.certified._plan import GROWTH, Rule


class Contour:
    """The values of Phi at a rule's nodes. They serve any tau; `tau` only sets their accuracy."""

    def __init__(self, rule: Rule, tau: arb) -> None:
        self.rule = rule
        b, step = rule.abscissa, rule.step
        transform = Transform(float(b * b + (rule.count * step) ** 2) + 1, rule.bits)
        bits_saved = max(0.0, float((tau - GROWTH / (b * b)) * step * step) / LN2)
        self._nodes: list[tuple[acb, acb]] = []
        for j in range(rule.count + 1):
            with ctx.workprec(rule.precision):
                rho = acb(b, j * step)
                square = rho * rho
                w = square - 1
                # The Gaussian factor makes node j small, so it needs fewer bits.
                saved = max(0, min(int(bits_saved * j * j), rule.bits - 16))
                ctx.prec = rule.precision - saved
                weight = transform.log(square, rule.bits - saved).exp() * rho
                # Node -j is the conjugate of node j.
                self._nodes.append((w, weight if j == 0 else 2 * weight))

    def integral(self, tau: arb, power: int) -> arb:
        """A ball that holds I_power(tau), for power 0 or 1."""
        with ctx.workprec(self.rule.precision):
            total = acb(0)
            for w, weight in self._nodes:
                term = (tau * w).exp() * weight
                total += term * w if power else term
            error = step_error(self.rule, tau, power) + omitted_nodes(self.rule, tau, power)
            return arb.pi() / 2 * (self.rule.step * total.real + plus_minus(error))


def envelope(b: arb, tau: arb, power: int) -> tuple[arb, arb]:
    """(C, a) with |exp(tau w) Phi rho w^power| <= C exp(-a y^2) on the line Re rho = b > 0."""
    square = b * b
    peak = fmpq(2, 5) * b * (1 + square) ** power * (tau * (square - 1) + 2 / (b * square)).exp()
    return peak, tau - GROWTH / square


def step_error(rule: Rule, tau: arb, power: int) -> arb:
    """Bounds |integral - infinite trapezoid sum|, one edge of the strip at a time."""
    if not 0 < rule.left_edge < rule.abscissa < rule.right_edge:
        return arb.pos_inf()
    error = arb(0)
    for edge in (rule.left_edge, rule.right_edge):
        peak, decay = envelope(edge, tau, power)
        if not decay > 0:
            return arb.pos_inf()
        damping = (2 * arb.pi() * abs(edge - rule.abscissa) / rule.step).expm1()
        error += peak * (arb.pi() / decay).sqrt() / damping
    return error


def omitted_nodes(rule: Rule, tau: arb, power: int) -> arb:
    """Bounds the part of the trapezoid sum with |j| > count."""
    peak, decay = envelope(rule.abscissa, tau, power)
    if not decay > 0:
        return arb.pos_inf()
    reach = rule.count * rule.step
    return peak * (-decay * reach * reach).exp() / (decay * reach)
