"""What a user would write without bbcm."""

from __future__ import annotations

import functools
import math
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

import bbcm


@functools.cache
def _series(cutoff: int, digits: int) -> list[mpmath.mpf]:
    """The terms n >= cutoff of log Phi, as a polynomial in w for |w| <= cutoff^2 / 9."""
    with mpmath.workdps(digits):
        constant = 2 - 2 * mpmath.digamma(cutoff) - mpmath.log(2 * mpmath.pi**2)
    terms = []
    for k in range(1, int(1.05 * digits) + 2):
        with mpmath.workdps(digits + int(2 * k * math.log10(cutoff))):  # its error is absolute
            terms.append(2 * mpmath.binomial(-1.5, k) * mpmath.zeta(2 * k + 1, cutoff))
    return [*reversed(terms), constant]


def _transform(s: mpmath.mpc) -> mpmath.mpc:
    """Phi by bbcm's own series, which is far faster in mpmath than the Bessel form."""
    w = 2 * s / mpmath.pi**2
    size = abs(complex(w))
    cutoff = 4 * int(0.75 * math.sqrt(size)) + 4
    degree = int(mpmath.mp.dps / -math.log10(size / cutoff**2)) + 2
    total = 0
    for coefficient in _series(cutoff, mpmath.mp.dps)[-degree:]:
        total = total * w + coefficient
    for n in range(1, cutoff):
        shifted = n * n + w
        total += 2 * n * n / (shifted * mpmath.sqrt(shifted))
    return mpmath.exp(total)


def mpmath_cdf(x: Any, digits: int) -> mpmath.mpf:
    """Talbot's method, as fast as Cohen's here, at the least degree that gives the digits."""
    with mpmath.workdps(digits):
        u, degree = 1 / mpmath.mpf(x) ** 2, int(1.65 * digits)
        return mpmath.invertlaplace(_transform, u, method="talbot", degree=degree)


def mpmath_sf(x: float, digits: int) -> mpmath.mpf:
    digits += int(2 * x * x / math.log(10)) + 1
    with mpmath.workdps(digits):
        return 1 - mpmath_cdf(x, digits)


def mpmath_ppf(p: str, digits: int) -> mpmath.mpf:
    """The secant method, from a table's two decimals."""
    with mpmath.workdps(digits + 1):
        target, old, new = mpmath.mpf(p), mpmath.mpf("1.46"), mpmath.mpf("1.47")
        old_miss = mpmath_cdf(old, digits + 1) - target
        while abs(new - old) > 10 ** (-0.65 * digits):
            miss = mpmath_cdf(new, digits + 1) - target
            old, old_miss, new = new, miss, new - miss * (new - old) / (miss - old_miss)
        return new


def mpmath_expected_sticks(x: float, digits: int) -> mpmath.mpf:
    with mpmath.workdps(digits + 5):
        return 4 * mpmath.exp(-2 * x * x) - 2 * mpmath.e1(2 * x * x)


def mpmath_stehfest(x: float, K: int, digits: int) -> mpmath.mpf:
    """The paper's sum. Each Bessel term has only the digits that it needs."""
    with mpmath.workdps(digits + K + 2):
        total = mpmath.mpf(0)
        for k, xi in enumerate(bbcm.stehfest.weights(K), 1):
            step, exponent = x * mpmath.sqrt(8 * k * mpmath.ln2), mpmath.mpf(0)
            for n in range(1, int(2.4 * mpmath.mp.dps / step) + 1):
                z = n * step
                with mpmath.workdps(max(3, mpmath.mp.dps + 2 - int(z / 2.3))):
                    term = z * mpmath.besselk(1, z) - mpmath.besselk(0, z)
                exponent += term
            total += mpmath.exp(-4 * exponent) * xi.numerator / (xi.denominator * k)
        return total


def agree(ball: Any, value: mpmath.mpf, digits: int) -> bool:
    """Does the peer really give the digits, and is it as fast as mpmath can be?"""
    with mpmath.workdps(digits + 10):
        error = abs(value / mpmath.mpf(ball.mid().str(digits + 10, radius=False)) - 1)
        return mpmath.libmp.BACKEND != "python" and error < mpmath.mpf(10) ** (1 - digits)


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
