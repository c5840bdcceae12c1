"""A trapezoid rule on the contour, and its proved errors (docs/mathematics.md, "The inversion")."""

from __future__ import annotations

from dataclasses import dataclass

from flint import arb, fmpq

# Proved in (5): along Re rho = b the integrand falls like exp(-(tau - GROWTH / b^2) y^2).
# Phi takes 3 of it, rho 1/2 and w 1.
GROWTH = 4.5


@dataclass(frozen=True)
class Rule:
    """The trapezoid rule on rho = abscissa + i j step, |j| <= count."""

    abscissa: arb
    step: arb
    count: int
    left_edge: arb  # the strip in which the error of the step is bounded
    right_edge: arb
    bits: int  # accuracy of the middle node
    precision: int  # `bits`, and what large exponents use up


def envelope(b: arb, tau: arb, power: int) -> tuple[arb, arb]:
    """(C, a) with |exp(tau w) Phi rho w^power| <= C exp(-a y^2) on the line Re rho = b > 0."""
    square = b * b
    peak = fmpq(2, 5) * b * (1 + square) ** power * (tau * (square - 1) + 2 / (b * square)).exp()
    return peak, tau - GROWTH / square


def rule_error(rule: Rule, tau: arb, power: int) -> arb:
    """Bounds |I_power(tau) - the rule's sum|."""
    return arb.pi() / 2 * (step_error(rule, tau, power) + omitted_nodes(rule, tau, power))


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
