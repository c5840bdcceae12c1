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


class Row(NamedTuple):
    head: list[float]  # the value at the centre; for an exponent, the slope too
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
            _fit(table, half, values[i * len(nodes) : (i + 1) * len(nodes)])
            for i, (_, half) in enumerate(intervals)
        ]


def _fit(table: Table, half: float, values: list[arb]) -> Row:
    solution = _nodes_and_inverse()[1] * arb_mat([[value] for value in values[:COEFFICIENTS]])
    exact = [entry.mid() / arb(half) ** k for k, entry in enumerate(solution.entries())]
    scale = abs(float(exact[0])) if table.kind == "relative" else 1.0
    if table.kind == "exponent":
        # x - centre has at most 51 - split bits, so its product with this slope is exact.
        slope_exponent = math.frexp(float(exact[1]))[1] - table.split - 2
        head = [_round(exact[0], -30), _round(exact[1], slope_exponent)]
    else:
        head = [float(exact[0])]
    for k, part in enumerate(head):
        exact[k] -= part
    quantum = math.frexp(scale)[1] - _QUANTUM_BITS
    half_exponent = math.frexp(half)[1] - 1
    coefficients = [_round(c, quantum - k * half_exponent) for k, c in enumerate(exact)]

    stored = arb_poly(head) + arb_poly(coefficients)
    ends = zip((-half, half), values[COEFFICIENTS:], strict=True)
    return Row(head, coefficients, max(abs(float(stored(arb(t)) - y)) for t, y in ends) / scale)


def _round(value: arb, exponent: int) -> float:
    """The double nearest to the nearest multiple of 2^exponent."""
    return math.ldexp(float((value * arb(2) ** -exponent + 0.5).mid().floor()), exponent)
