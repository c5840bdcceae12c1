"""The Laplace transform Phi without Bessel functions (docs/mathematics.md, "The transform").

    log Phi = log A + 2 sum_n [n^2 (n^2 + w)^(-3/2) - 1/n],    w = 2 s / pi^2

Terms below a cut-off are added one by one, and the rest as a power series in w.
"""

from __future__ import annotations

import functools
import math
from typing import TypeVar

from flint import acb, arb, arb_poly, ctx, fmpq

from bbcm._balls._precision import plus_minus, to_accuracy

_Ball = TypeVar("_Ball", arb, acb)

# A term added singly costs about as much as this many terms of the power series.
_TERM_COST = 8


class Transform:
    """log Phi on the disc |w| <= radius, to an absolute error near 2^-bits."""

    def __init__(self, radius: float, bits: int, cutoff: int | None = None) -> None:
        radius = max(radius, 1.0)
        self._cutoff = cutoff or _cheapest_cutoff(radius, bits)
        degree = _degree(radius / self._cutoff**2, bits)
        # Rounded up, so that nearby requests find the same series in the cache.
        stride = 8 if degree < 64 else 16 if degree < 128 else 32
        self._series = _series(
            self._cutoff, -(-degree // stride) * stride, -(-bits // 32) * 32 + 16
        )
        self._squares = [(arb(n * n - 1), arb(2 * n * n)) for n in range(1, self._cutoff)]

    def log(self, w_plus_1: _Ball, bits: int) -> _Ball:
        """log Phi at the current precision, with the series cut near 2^-bits.

        The argument is w + 1, which keeps its digits near the singularity at w = -1.
        """
        w = w_plus_1 - 1
        ratio = w.abs_upper() / self._cutoff**2
        if not ratio < 1:
            return w + plus_minus(arb.pos_inf())
        degree = min(_degree(float(ratio), bits), self._series.degree())
        total: _Ball = self._series.truncate(degree + 1)(w)
        for square_less_1, weight in self._squares:
            root = (w_plus_1 + square_less_1).rsqrt()
            total += root * root * root * weight  # a complex division costs four products
        with ctx.workprec(30):
            remainder = plus_minus(2 * (degree + 3) * ratio ** (degree + 1) / (1 - ratio) ** 2)
        if isinstance(total, acb):
            return total + acb(remainder, remainder)
        return total + remainder


def _degree(ratio: float, bits: int) -> int:
    """About where the remainder 2 (K + 3) ratio^(K + 1) / (1 - ratio)^2 falls to 2^-bits."""
    gain = -math.log2(min(max(ratio, 1e-300), 0.9))
    return int((bits + math.log2(bits / gain + 3) + 2) / gain)


def _cheapest_cutoff(radius: float, bits: int) -> int:
    candidates = [base << shift for shift in range(16) for base in (2, 3)]
    return min(
        (cutoff for cutoff in candidates if cutoff**2 >= 2 * radius),
        key=lambda cutoff: _TERM_COST * cutoff + _degree(radius / cutoff**2, bits),
    )


@functools.lru_cache(maxsize=64)
def _series(cutoff: int, degree: int, bits: int) -> arb_poly:
    """log A - 2 sum_{n < cutoff} 1/n + 2 sum_{k <= degree} C(-3/2, k) zeta(2k+1, cutoff) w^k."""
    coefficients = [to_accuracy(bits, _constant_term, cutoff)]
    factor = fmpq(2)
    for k in range(1, degree + 1):
        factor *= fmpq(-2 * k - 1, 2 * k)
        # Term k is that much smaller; complex balls grow by up to half a bit per product.
        saved = int(k * max(0, (bits - 64) / (degree + 8) - 0.5))
        coefficients.append(to_accuracy(bits - saved, _zeta_term, factor, k, cutoff))
    return arb_poly(coefficients)


def _constant_term(cutoff: int) -> arb:
    # digamma(cutoff) = sum_{n < cutoff} 1/n - gamma, and A = exp(2 + 2 gamma) / (2 pi^2).
    return 2 - 2 * arb(cutoff).digamma() - (2 * arb.pi() ** 2).log()


def _zeta_term(factor: fmpq, k: int, cutoff: int) -> arb:
    return factor * arb(2 * k + 1).zeta(cutoff)
