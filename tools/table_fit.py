"""One row of a table: Chebyshev interpolation of certified values, rounded to doubles."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly, ctx
from table_specs import Function, Table

COEFFICIENTS = 12
PRECISION = 256
# Coefficients are multiples of 2^-68 of the row's value, so their last bits do not depend on
# the noise in the certified values.
_QUANTUM_BITS = 68
# Rows this many half-widths from a zero are expanded about it. There x - zero has 48 bits.
_NEAR_A_ZERO, _SLOPE_BITS_AT_A_ZERO = 6, 5


class Row(NamedTuple):
    head: list[float]  # the value at the centre; for an exponent, the slope too; then any offset
    coefficients: list[float]  # of the rest, in powers of x - centre
    error: float  # at the row's two ends, where the error of interpolation peaks


@functools.cache
def _nodes_and_inverse() -> tuple[list[arb], arb_mat]:
    nodes = [
        arb(round(math.cos(math.pi * (j + 0.5) / COEFFICIENTS) * 2**20)) / 2**20
        for j in range(COEFFICIENTS)
    ]
    return nodes, arb_mat([[node**k for k in range(COEFFICIENTS)] for node in nodes]).inv()


def fit_rows(
    table: Table, function: Function, intervals: Sequence[tuple[float, float]]
) -> list[Row]:
    """Fit `function` on each (centre, half-width)."""
    with ctx.workprec(PRECISION):
        nodes = [*_nodes_and_inverse()[0], arb(-1), arb(1)]
        values = function([centre + half * node for centre, half in intervals for node in nodes])
        return [
            _fit(table, function, centre, half, values[i * len(nodes) : (i + 1) * len(nodes)])
            for i, (centre, half) in enumerate(intervals)
        ]


def _fit(table: Table, function: Function, centre: float, half: float, values: list[arb]) -> Row:
    for zero in table.zeros:
        if abs(centre - zero) < _NEAR_A_ZERO * half:
            return _fit_about_zero(function([arb(zero)])[0], centre - zero, half, values)
    exact = _interpolated(values, half)
    scale = abs(float(exact[0])) if table.kind in ("relative", "sloped") else 1.0
    head = [_round(exact[0], -30) if table.kind == "exponent" else float(exact[0])]
    if table.kind in ("exponent", "sloped"):
        # The slope gets the bits that x - centre leaves of 53, so their product is exact.
        slope_bits = 53 - int(math.log2(half / math.ulp(centre)))
        head.append(_round(exact[1], math.frexp(float(exact[1]))[1] - slope_bits))
    for k, part in enumerate(head):
        exact[k] -= part
    coefficients = _rounded_coefficients(exact, scale, half)
    stored = arb_poly(head) + arb_poly(coefficients)
    ends = zip((-half, half), values[COEFFICIENTS:], strict=True)
    return Row(head, coefficients, max(abs(float(stored(arb(t)) - y)) for t, y in ends) / scale)


def _fit_about_zero(at_zero: arb, offset: float, half: float, values: list[arb]) -> Row:
    """at_zero + t g(t), with t = x - zero. g keeps its relative accuracy through the zero."""
    places = [offset + half * node for node in [*_nodes_and_inverse()[0], arb(-1), arb(1)]]
    slopes = [(y - at_zero) / t for t, y in zip(places, values, strict=True)]
    exact = arb_poly(_interpolated(slopes, half)[:-1])(arb_poly([-offset, 1])).coeffs()
    slope = _round(exact[0], math.frexp(float(exact[0]))[1] - _SLOPE_BITS_AT_A_ZERO)
    exact[0] -= slope
    coefficients = [float(at_zero), *_rounded_coefficients(exact, abs(slope), 8 * half)]
    stored = arb_poly([0, slope]) + arb_poly(coefficients)
    ends = zip(places[COEFFICIENTS:], values[COEFFICIENTS:], strict=True)
    return Row(
        [0, slope, offset], coefficients, max(abs(float(stored(t) / y - 1)) for t, y in ends)
    )


def _interpolated(values: list[arb], half: float) -> list[arb]:
    solution = _nodes_and_inverse()[1] * arb_mat([[value] for value in values[:COEFFICIENTS]])
    return [entry.mid() / arb(half) ** k for k, entry in enumerate(solution.entries())]


def _rounded_coefficients(exact: list[arb], scale: float, half: float) -> list[float]:
    quantum, half_exponent = math.frexp(scale)[1] - _QUANTUM_BITS, math.frexp(half)[1] - 1
    return [_round(c, quantum - k * half_exponent) for k, c in enumerate(exact)]


def _round(value: arb, exponent: int) -> float:
    """The double nearest to the nearest multiple of 2^exponent."""
    return math.ldexp(float((value * arb(2) ** -exponent + 0.5).mid().floor()), exponent)
