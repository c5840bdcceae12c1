"""Each row's bound, in ulps: half an ulp for the last rounding, and what came before it."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

from flint import arb, arb_poly, ctx

from bbcm import certified
from proof import truth
from proof.arithmetic import UNIT, Bounded, require, spacing_exponent
from proof.operations import TARGETS, Target, negative_log
from proof.polynomials import PRECISION, exp, log, size
from proof.routes import LAW, Use
from proof.tables import Row, constant, powers_of_two, table

_BITS = 68
# Next to a zero the value is 2^-53, and its error must be small beside that.
_BITS_AT_A_ZERO = 124
# A piece of a row with a larger bound is halved, up to so many times a row.
_GOOD_ENOUGH, _MOST_PIECES = 0.9, 3000
# exponential is proved for |r| up to this. ln 2 / 128 is 0.00542.
_MOST_REDUCED = 0.0055
# The rounding of a depth moves it out of its row by far less than this.
_DEPTH_SLACK = 2.0**-36

# The true function on a row, given a model of x inside it.
Truth = Callable[[arb_poly], arb_poly]


def row_bounds(uses: list[Use], row: Row) -> dict[Use, dict[str, float]]:
    """For each use of one row, the bound on each target. A bound under 1 proves the row."""
    with ctx.workprec(PRECISION):
        source = table(uses[0].table)
        slack = _DEPTH_SLACK if uses[0].how == "tail" else source.slack
        low, high = row.centre - row.half - slack, row.centre + row.half + slack
        x = arb_poly([row.centre, row.half + arb(slack)])
        whole = _true_function(uses[0], row, x)

        def true(piece: arb_poly) -> arb_poly:
            return whole((piece - x[0]) * (1 / x[1]))

        def bound(use: Use, target: Target) -> arb:
            if use.how == "tail":
                t = Bounded(x - row.centre, depth_error(target), -1074)
                return _ulps(target.value_at(row, t), whole)
            if use.how in ("exp", "-exp"):
                return _exponential(use, target, row, true, low, high)
            return _by_pieces(getattr(target, use.how), row, true, low, high)

        return {
            use: {name: _rounded_up(bound(use, target)) for name, target in TARGETS.items()}
            for use in uses
        }


def _rounded_up(bound: arb) -> float:
    return math.nextafter(float(bound.upper()), math.inf) if bound.is_finite() else math.inf


def _true_function(use: Use, row: Row, x: arb_poly) -> arb_poly:
    """What the table stands for: an exponent's is the logarithm."""
    kind, _, place = use.table.partition("_")
    if kind in ("quantile", "ppf", "isf"):
        guess = (arb_poly(row.coefficients) + row.head[0])(x - row.centre)
        tail = "sf" if use.part or kind == "isf" else "cdf"
        return truth.quantile(tail, guess, -x if place == "tail" else log(x, _BITS), _BITS)
    if place == "centre" and not kind.startswith("log"):
        return truth.value(kind, x, _BITS)
    return truth.logarithm(kind.removeprefix("log"), x, _BITS_AT_A_ZERO if row.head[2] else _BITS)


def _ulps(result: Bounded, true: arb_poly) -> arb:
    """Under 1 if no other double lies between the result and the truth, or on the truth."""
    error = size(true - result.ideal) + result.unrounded_error
    least = (true(UNIT).abs_lower() - error).lower()
    return 0.5 + error / arb((1, spacing_exponent(least))) if least > 0 else arb.pos_inf()


def _by_pieces(
    operations: Callable[[Row, Any], Any], row: Row, true: Truth, low: float, high: float
) -> arb:
    worst, pieces, left = arb(0), [(low, high)], _MOST_PIECES
    while pieces:
        low, high = pieces.pop()
        # One double alone ends the search in a row that is plainly wrong.
        bound = _at_a_point(operations(row, low - row.centre), true(arb_poly([low]))(UNIT))
        if not bound < 1:
            return bound
        if low < high:
            x = Bounded.doubles(low, high)
            bound = _ulps(operations(row, x - row.centre), true(x.ideal))
        if bound < _GOOD_ENOUGH or low == high or (bound < 1 and high - low < row.half / 32):
            worst = worst.max(bound)
        elif left := left - 1:
            middle = min((low + high) / 2, math.nextafter(high, 0))
            pieces += [(low, middle), (math.nextafter(middle, high), high)]
        else:
            return arb.pos_inf()
    return worst


def _at_a_point(result: float, true: arb) -> arb:
    gap = min(result - math.nextafter(result, -math.inf), math.nextafter(result, math.inf) - result)
    return abs(true - result) / gap


def _exponential(use: Use, target: Target, row: Row, true: Truth, low: float, high: float) -> arb:
    x, steps = Bounded.doubles(low, high), constant("EXP_STEPS")
    e = target.exponent_at(row, x - row.centre)
    r, k = target.reduce(e)
    require(
        k.grid >= 0 and abs(k.span()) < 1600 * steps and k.span() < 20 * steps,
        "k is a modest integer",
    )
    require(abs(r.span()) < _MOST_REDUCED, "r is small")
    # Exact arithmetic would give r = e - k (LN2_HIGH + LN2_LOW) / steps.
    ln2_error = abs(arb(2).log() - constant("LN2_HIGH") - constant("LN2_LOW"))
    logarithm = true(x.ideal)
    error = (
        size(logarithm - (e.exact.ideal + e.small.ideal + e.big))
        + r.error
        + k.size * ln2_error / steps
    )
    relative = error.exp() * (1 + exponential_error(target)) - 1
    if use.how == "-exp":
        # -log(1 - p) is within p / (2 - 2 p) of p, relatively, where the centre leaves off.
        p = _largest_complement(use).min(logarithm(UNIT).upper().exp())
        relative += p / (2 - 2 * p)
    bound = 0.5 + relative / (1 - relative) * 2**53 if relative < 0.5 else arb.pos_inf()
    # A subnormal result is rounded again, to a spacing at least twice as wide.
    return bound if logarithm(UNIT) > -708 else bound.max(0.5 + bound / 2)


@functools.cache
def _largest_complement(use: Use) -> arb:
    [route] = (route for route in LAW.values() if use in route)
    centre = table(route.centre.table)
    if use == route.left:
        return certified.cdf(centre.low, digits=5).upper()
    return certified.sf(centre.high - centre.slack, digits=5).upper()


@functools.cache
def exponential_error(target: Target) -> arb:
    """The relative error of `exponential` before its last rounding."""
    r, worst = Bounded.known(arb_poly([0, _MOST_REDUCED])), arb(0)
    require(len(powers_of_two()) == constant("EXP_STEPS"), "exp2 has every step")
    for step, pair in enumerate(powers_of_two()):
        true = exp(r.ideal, _BITS) * arb(2) ** (arb(step) / constant("EXP_STEPS"))
        result = target.exponential(r, *pair)
        worst = worst.max((size(true - result.ideal) + result.unrounded_error) / true(UNIT).lower())
    return worst.upper()


@functools.cache
def depth_error(target: Target) -> arb:
    """How far negative_log's high + low is from -log q, for any q."""
    binades, worst = Bounded.known(arb_poly([537, 537]), grid=0), arb(0)
    for row in table("log_mantissa").parts[0]:
        m = Bounded.doubles(row.centre - row.half, row.centre + row.half)
        value = target.value_at(row, m - row.centre)
        approximation = size(log(m.ideal, _BITS) - value.ideal)
        # The theorem would survive more, but a spoilt table should not pass.
        require(approximation < math.ulp(row.head[0]), "a row of log_mantissa is right")
        # The count of binades and the mantissa vary apart, so only one may keep its polynomial.
        high, low = negative_log(binades, Bounded.known(arb_poly([value.span()])))
        require(high.error == 0 and (high - 768.0).error == 0, "high - centre is exact")
        worst = worst.max(approximation + value.error + low.error)
    worst += 1074 * abs(arb(2).log() - constant("LN2_HIGH") - constant("LN2_LOW"))
    require(worst + math.ulp(768.0) < _DEPTH_SLACK, "a depth stays near its row")
    return worst.upper()
