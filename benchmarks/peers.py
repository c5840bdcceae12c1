"""What a user would write without bbcm."""

from __future__ import annotations

import functools
import time

import mpmath
import numpy as np
from numpy.typing import NDArray


@functools.cache
def mpmath_inversion() -> tuple[float, float]:
    """F(1) to 15 digits from the Bessel form, and its seconds. It runs once: it is slow."""

    def transform(s: mpmath.mpc) -> mpmath.mpc:
        step = z = mpmath.sqrt(8 * s)
        total = term = z * mpmath.besselk(1, z) - mpmath.besselk(0, z)
        while abs(term) > 1e-17:
            z += step
            term = z * mpmath.besselk(1, z) - mpmath.besselk(0, z)
            total += term
        return mpmath.exp(-4 * total) / s

    start = time.perf_counter()
    with mpmath.workdps(15):
        value = float(mpmath.invertlaplace(transform, 1, method="cohen"))
    return value, time.perf_counter() - start


def mpmath_terms(count: int) -> None:
    """A few of the Bessel values that the inversion spends its time on."""
    with mpmath.workdps(26):
        for _ in range(count):
            mpmath.besselk(1, mpmath.mpc(12, 5))


def stick_lengths(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.float64]:
    shares = rng.random(shape)
    shares[..., 1:] *= np.cumprod(1 - shares[..., :-1], axis=-1)
    return shares


def numpy_cdf(x: float, samples: int, rng: np.random.Generator) -> float:
    """The paper's estimator, with J = 38 and five terms of F3."""
    square = x * x / stick_lengths((samples, 38), rng)
    series = sum((4 * n * n * square - 1) * np.exp(-2 * n * n * square) for n in range(1, 6))
    return float(np.prod(1 - 2 * series, axis=1).mean())


def numpy_sample(J: int, N: int, rng: np.random.Generator) -> float:
    """One M_{J,N}, sorting each of the J samples."""
    excess = rng.random((J, N))
    excess.sort()
    excess -= np.arange(N) / N
    return float(np.max(np.sqrt(stick_lengths((J,), rng) * N) * (np.ptp(excess, axis=1) + 1 / N)))
