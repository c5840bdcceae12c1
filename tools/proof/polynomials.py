"""Taylor models in u on [-1, 1].

A model is an arb_poly, and stands for f if f(u) is in its value at each u. What an operation leaves
out goes into the radius of the constant term.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

from flint import arb, arb_mat, arb_poly, ctx, fmpz_poly

from proof.arithmetic import UNIT, require

TERMS = 28
PRECISION = 256


def shortened(model: arb_poly) -> arb_poly:
    return model.truncate(TERMS) + model.right_shift(TERMS)(UNIT).abs_upper() * UNIT


def times(a: arb_poly, b: arb_poly) -> arb_poly:
    return shortened(a * b)


def composed(coefficients: Sequence[arb], inner: arb_poly) -> arb_poly:
    total = arb_poly([])
    for coefficient in reversed(coefficients):
        total = times(total, inner) + coefficient
    return total


def _power_series(coefficient: Callable[[int], arb], inner: arb_poly, bits: int) -> arb_poly:
    """No coefficient may pass 1 in size. The error is near 2^-bits of the linear term."""
    radius = inner(UNIT).abs_upper()
    require(radius < 0.9, "a series converges")
    terms = 2 + int(bits / -math.log2(max(float(radius), 1e-300)))
    return (
        composed([coefficient(k) for k in range(terms)], inner)
        + radius**terms / (1 - radius) * UNIT
    )


def exp(model: arb_poly, bits: int) -> arb_poly:
    middle = model[0].mid()
    if 0.5 < (model - middle)(UNIT).abs_upper() < 100:
        root = exp(model * 0.5, bits + 1)
        return times(root, root)
    return _power_series(lambda k: 1 / arb.fac_ui(k), model - middle, bits) * middle.exp()


def log1p(model: arb_poly, bits: int) -> arb_poly:
    middle = model[0].mid()
    ratio = (model - middle) * (1 / (1 + middle))
    return (
        _power_series(lambda k: arb(k and (-1) ** (k + 1)) / max(k, 1), ratio, bits)
        + middle.log1p()
    )


def log(model: arb_poly, bits: int) -> arb_poly:
    middle = model[0].mid()
    return log1p(model * (1 / middle) - 1, bits) + middle.log()


def reciprocal(model: arb_poly, bits: int) -> arb_poly:
    scale = 1 / model[0].mid()
    return _power_series(lambda _: arb(1), 1 - model * scale, bits) * scale


def size(model: arb_poly) -> arb:
    """Bounds |model|. An error of interpolation is tiny beside its coefficients in powers of u, but
    not beside those in Chebyshev's polynomials."""
    coefficients = shortened(model).coeffs()
    column = arb_mat(TERMS, 1, coefficients + [0] * (TERMS - len(coefficients)))
    return sum(map(abs, (_to_chebyshev() * column).entries()), arb(0)).upper()


@functools.cache
def _to_chebyshev() -> arb_mat:
    rows = [(fmpz_poly.chebyshev_t(k).coeffs() + [0] * TERMS)[:TERMS] for k in range(TERMS)]
    with ctx.workprec(PRECISION):
        return arb_mat(rows).transpose().inv()
