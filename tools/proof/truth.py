"""Taylor models of the true functions, from the bounds that `bbcm.certified` uses.

x is a model too, and so is each result.
"""

from __future__ import annotations

from flint import arb, arb_poly, ctx

from bbcm.certified._tails import certified_bits, deficit_bound, later_terms_bound, pairs_bound
from bbcm.certified._taylor import Model
from proof.arithmetic import UNIT, require
from proof.polynomials import composed, exp, log, log1p, reciprocal, size, times

# How far from the row's own value a true quantile is looked for, relatively.
_MARGIN = 2.0**-30


def factored(kind: str, x: arb_poly, bits: int) -> tuple[arb_poly, arb_poly]:
    """(A, B) with the function equal to exp(A) B, and B nearly constant. It must not be near 1."""
    span = x(UNIT)
    if kind != "cdf" and certified_bits(float(span.lower())) >= bits:
        return _right_tail(kind, x, bits)
    model = Model(kind, float(span.lower()), float(span.upper()), bits)
    inverse = reciprocal(x, bits + 48)
    inverse_square = times(inverse, inverse)
    s = (inverse_square * (arb.pi() ** 2 / 2) - model.centre) * (1 / model.reach)
    # s is monotone in x, so it is enough that the model serves both ends.
    require(all(map(arb.is_finite, model.values([span.lower(), span.upper()]))), "x is in range")
    exponent, factor = s * model.slope, composed(model.polynomial.coeffs(), s)
    if kind == "pdf":
        return exponent, times(factor, times(inverse, inverse_square)) * -(arb.pi() ** 2)
    if kind == "sf":
        z = times(x, x) * 2
        return -z, times(1 - times(exp(exponent, bits + 48), factor), exp(z, bits + 8))
    return exponent, factor


def _right_tail(kind: str, x: arb_poly, bits: int) -> tuple[arb_poly, arb_poly]:
    """(8) and (10), over exp(-z). Over exp(-z) their bounds fall with z, so the least z serves."""
    z = times(x, x) * 2
    least = z(UNIT).lower()
    require(least >= 2, "the tail inequalities apply")
    if kind == "sf":
        error = (pairs_bound(least) + later_terms_bound(least)) * least.exp()
        return -z, 4 - _scaled_e1(z, bits) * 2 + error * UNIT
    # The terms n >= 2 of psi are under twice the first one's bound.
    error = (deficit_bound(least) + 32 * least * (-4 * least).exp()) * least.exp()
    return -z, times(z * 4 - 2 + error * UNIT, reciprocal(x, bits + 8)) * 2


def _scaled_e1(z: arb_poly, bits: int) -> arb_poly:
    """g = exp(z) E1(z) is the integral of exp(-z t) / (1 + t). So g' = g - 1/z, and its Taylor
    coefficient k is at most z^(-k-1) in size."""
    middle = z[0].mid()
    offset = z - middle
    ratio, least = offset(UNIT).abs_upper() / z(UNIT).lower(), z(UNIT).lower()
    require(ratio < 0.5, "the series of E1 converges")
    with ctx.workprec(ctx.prec + 3 * int(float(middle))):
        coefficients = [-middle.exp() * (-middle).ei()]
        while not ratio ** len(coefficients) < 2.0**-bits:
            k = len(coefficients)
            coefficients.append((coefficients[-1] + (-middle) ** -k) / k)
    return composed(coefficients, offset) + ratio ** len(coefficients) / least * UNIT


def value(kind: str, x: arb_poly, bits: int) -> arb_poly:
    if _is_near_one(kind, x):
        return 1 - value(_other(kind), x, bits)
    exponent, factor = factored(kind, x, bits)
    return times(exp(exponent, bits), factor)


def logarithm(kind: str, x: arb_poly, bits: int) -> arb_poly:
    if _is_near_one(kind, x):
        return log1p(-value(_other(kind), x, bits), bits)
    exponent, factor = factored(kind, x, bits)
    return exponent + log(factor, bits)


def _is_near_one(kind: str, x: arb_poly) -> bool:
    return kind != "pdf" and (x[0].mid() > 1.125 if kind == "cdf" else x[0].mid() < 0.875)


def _other(kind: str) -> str:
    return "sf" if kind == "cdf" else "cdf"


def quantile(tail: str, guess: arb_poly, log_q: arb_poly, bits: int) -> arb_poly:
    """The x with log tail(x) = log_q. By the mean value theorem it is within |residual| / slope of
    the guess, if that stays in the range on which the slope was bounded."""
    span = guess(UNIT)
    margin = span.lower() * _MARGIN
    around = arb_poly([span.mid(), (span.rad() + margin).upper()])
    log_slope = logarithm("pdf", around, 24) - logarithm(tail, around, 24)
    distance = size(logarithm(tail, guess, bits) - log_q) / log_slope(UNIT).lower().exp()
    require(distance < margin, "the quantile is near its row")
    return guess + distance * UNIT
