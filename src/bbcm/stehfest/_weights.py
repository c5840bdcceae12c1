"""Stehfest's weights, exactly."""

from __future__ import annotations

import functools
import math

from flint import arb, fmpq, fmpz_poly

from bbcm._balls import to_accuracy


@functools.lru_cache(maxsize=16)
def exact_weights(K: int) -> tuple[fmpq, ...]:
    """xi_k = (-1)^(k+K) / K! sum_j j^(K+1) C(K, j) C(2j, j) C(j, k-j), for k = 1 .. 2K."""
    # C(j, k-j) is the coefficient of y^k in (y + y^2)^j, so one composition gives every sum.
    outer = fmpz_poly([j ** (K + 1) * math.comb(K, j) * math.comb(2 * j, j) for j in range(K + 1)])
    sums = outer(fmpz_poly([0, 1, 1]))
    factorial = math.factorial(K)
    return tuple(fmpq((-1) ** (k + K) * sums[k], factorial) for k in range(1, 2 * K + 1))


@functools.lru_cache(maxsize=16)
def term_weights(K: int) -> tuple[tuple[fmpq, int], ...]:
    """xi_k / k, each with a bound on log2 of its size that is never negative."""
    weights = (xi / k for k, xi in enumerate(exact_weights(K), 1))
    return tuple((w, max(0, w.p.bit_length() - w.q.bit_length() + 1)) for w in weights)


@functools.lru_cache(maxsize=16)
def lipschitz_constant(K: int) -> arb:
    """Bounds |d F_K / d log x| (docs/mathematics.md, "Intervals")."""
    factorial = math.factorial(K)
    square = fmpz_poly([(xi * factorial).p for xi in exact_weights(K)]) ** 2
    norm = sum((fmpq(c, m + 1) for m, c in enumerate(square.coeffs())), fmpq(0)) / factorial**2
    return to_accuracy(60, lambda: 2 * arb(norm).sqrt())
