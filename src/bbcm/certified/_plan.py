"""Where to put the contour and its nodes.

Nothing here is trusted: `_rule` proves the error of whatever rule it is given, so a poor
plan costs time or digits, never truth.

Lengths are scaled by sqrt(tau). On the real axis the integrand is then near
exp(beta^2 + (2/3) s^5 / beta^3), which is least at the saddle beta = s.
"""

from __future__ import annotations

import math

from flint import arb, ctx

from bbcm._balls import LN2, log2
from bbcm.certified._rule import GROWTH, Rule

_LEAST_EDGE = 1.03 * math.sqrt(GROWTH)
# Beyond this the saddle is a parabola, and a plan, taken as offsets from it, no longer changes.
_PARABOLIC_SADDLE = 1e4


def widest_spread(tau: arb) -> arb:
    """The largest relative range of tau that is worth serving with one rule."""
    return (3 / _saddle(tau)).min(arb(0.25))


def plan(tau: arb, nats: float, spread: arb) -> Rule:
    """A rule with errors near exp(-nats) times the cdf, from tau to tau (1 + spread)."""
    exponent_bits = max(0, math.ceil(log2(tau)))
    with ctx.workprec(64 + exponent_bits):
        saddle = _saddle(tau)
        s = min(float(saddle), _PARABOLIC_SADDLE)
        widening = float(spread * saddle / s)
        nats += 3 + 1.5 * math.log1p(float(2 * nats / tau))  # the bound's algebraic factors

        def height(beta: float) -> float:
            """log of the integrand over its value at the saddle, at the worse end of the range."""
            saddle_rise = 5 / 3 * s * s * math.expm1(0.6 * math.log1p(widening))
            rise = max(0.0, widening * beta * beta - saddle_rise)
            return beta * beta + 2 / 3 * s**5 / beta**3 - 5 / 3 * s * s + rise

        # Each edge errs by exp(height - frequency * distance); Dinkelbach's iteration finds the
        # edges that allow the least frequency 2 pi / step.
        frequency = 3 * math.sqrt(nats)
        for _ in range(3):
            left = max(_where_slope_is(-frequency, s), _LEAST_EDGE)
            right = max(_where_slope_is(frequency, s), left + 1)
            frequency = (2 * nats + height(left) + height(right)) / (right - left)
        middle = left + (nats + height(left)) / frequency
        peak = nats + height(middle)
        reach = math.sqrt(peak / (1 - GROWTH / middle**2))
        count = math.ceil(reach * frequency / (2 * math.pi))
        bits = math.ceil(peak / LN2)

        unit = tau.rsqrt()
        abscissa, left_edge, right_edge = (
            ((saddle + (beta - s)) * unit).mid() for beta in (middle, left, right)
        )
        step = (2 * math.pi / frequency * unit).mid()
    precision = bits + exponent_bits + count.bit_length() + 8
    return Rule(abscissa, step, count, left_edge, right_edge, bits, precision)


def _saddle(tau: arb) -> arb:
    return (9 * tau**3).root(10)


def _where_slope_is(slope: float, s: float) -> float:
    """Solve 2 beta - 2 s^5 / beta^4 = slope. It is concave, so Newton climbs from the left."""
    beta = max(s, slope / 2) if slope > 0 else s / (1 - slope / (2 * s)) ** 0.25
    for _ in range(4):
        pull = (s / beta) ** 5
        beta -= (2 * beta * (1 - pull) - slope) / (2 + 8 * pull)
    return beta
