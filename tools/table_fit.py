"""One row of a table: Chebyshev interpolation of certified values, rounded to its format."""

from __future__ import annotations

import functools
import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly, ctx
from table_specs import Function, Table

PRECISION = 256
# Coefficients are multiples of 2^-68 of the row's value, so their last bits do not depend on
# the noise in the certified values.
_QUANTUM_BITS = 68
# Rows this many half-widths from a zero are expanded about it. There x - zero has 48 bits.
_NEAR_A_ZERO, _SLOPE_BITS_AT_A_ZERO = 6, 5
# The last bits of a cubic's last coefficient: a sign, an exponent, and three bits of a fraction.
LOW_BITS = 12


class Row(NamedTuple):
    head: list[float]  # the value at the centre; for an exponent, the slope too; then any offset
    coefficients: list[float]  # of the rest, in powers of x - centre
    error: float  # at the row's two ends, where the error of interpolation peaks


@functools.cache
def _nodes_and_inverse(terms: int) -> tuple[list[arb], arb_mat]:
    nodes = [
        arb(round(math.cos(math.pi * (j + 0.5) / terms) * 2**20)) / 2**20 for j in range(terms)
    ]
    return nodes, arb_mat([[node**k for k in range(terms)] for node in nodes]).inv()


def _places(terms: int) -> list[arb]:
    """Where a row's function is evaluated: at the nodes, and then at the two ends."""
    return [*_nodes_and_inverse(terms)[0], arb(-1), arb(1)]


def fit_rows(
    table: Table, function: Function, intervals: Sequence[tuple[float, float]]
) -> list[Row]:
    """Fit `function` on each (centre, half-width)."""
    with ctx.workprec(PRECISION):
        nodes = _places(table.terms)
        values = function([centre + half * node for centre, half in intervals for node in nodes])
        return [
            _fit(table, function, centre, half, values[i * len(nodes) : (i + 1) * len(nodes)])
            for i, (centre, half) in enumerate(intervals)
        ]


def _fit(table: Table, function: Function, centre: float, half: float, values: list[arb]) -> Row:
    if table.kind == "single":
        return _fit_single(half, values)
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
    ends = zip((-half, half), values[-2:], strict=True)
    return Row(head, coefficients, max(abs(float(stored(arb(t)) - y)) for t, y in ends) / scale)


def _fit_about_zero(at_zero: arb, offset: float, half: float, values: list[arb]) -> Row:
    """at_zero + t g(t), with t = x - zero. g keeps its relative accuracy through the zero."""
    places = [offset + half * node for node in _places(len(values) - 2)]
    slopes = [(y - at_zero) / t for t, y in zip(places, values, strict=True)]
    exact = arb_poly(_interpolated(slopes, half)[:-1])(arb_poly([-offset, 1])).coeffs()
    slope = _round(exact[0], math.frexp(float(exact[0]))[1] - _SLOPE_BITS_AT_A_ZERO)
    exact[0] -= slope
    coefficients = [float(at_zero), *_rounded_coefficients(exact, abs(slope), 8 * half)]
    stored = arb_poly([0, slope]) + arb_poly(coefficients)
    ends = zip(places[-2:], values[-2:], strict=True)
    return Row(
        [0, slope, offset], coefficients, max(abs(float(stored(t) / y - 1)) for t, y in ends)
    )


def _fit_single(half: float, values: list[arb]) -> Row:
    """A `single_row` of table_data.h."""
    exact = _interpolated(values, half)
    rounded = _rounded_coefficients(exact, float(exact[0]), half)
    head, slope, curve = (_single(_word(number)) for number in rounded[:3])
    low = _with_last_bits(_word(rounded[0] - head), 32 - LOW_BITS, 0)
    last = _single(_with_last_bits(_word(rounded[3]), LOW_BITS, low >> (32 - LOW_BITS)))
    stored = arb_poly([head, slope, curve, last]) + _single(low)
    ends = zip((-half, half), values[-2:], strict=True)
    return Row([], [head, slope, curve, last], max(abs(float(stored(t) / y - 1)) for t, y in ends))


def _word(number: float) -> int:
    """The bits of the nearest float32."""
    return int(struct.unpack("<I", struct.pack("<f", number))[0])


def _single(word: int) -> float:
    return float(struct.unpack("<f", struct.pack("<I", word))[0])


def _with_last_bits(word: int, count: int, bits: int) -> int:
    """The nearest word of the same sign whose last `count` bits are those."""
    sign, size = divmod(word, 2**31)
    return sign * 2**31 + max(round((size - bits) / 2**count), 0) * 2**count + bits


def _interpolated(values: list[arb], half: float) -> list[arb]:
    solution = _nodes_and_inverse(len(values) - 2)[1] * arb_mat([[value] for value in values[:-2]])
    return [entry.mid() / arb(half) ** k for k, entry in enumerate(solution.entries())]


def _rounded_coefficients(exact: list[arb], scale: float, half: float) -> list[float]:
    quantum, half_exponent = math.frexp(scale)[1] - _QUANTUM_BITS, math.frexp(half)[1] - 1
    return [_round(c, quantum - k * half_exponent) for k, c in enumerate(exact)]


def _round(value: arb, exponent: int) -> float:
    """The double nearest to the nearest multiple of 2^exponent."""
    return math.ldexp(float((value * arb(2) ** -exponent + 0.5).mid().floor()), exponent)
