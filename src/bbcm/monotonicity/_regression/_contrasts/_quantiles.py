"""The quantiles that a band needs."""

from __future__ import annotations

import numpy as np
from scipy import special

from bbcm._arguments import Floats

# SciPy's beta quantile loses digits as both shapes grow. From here on, an expansion has more.
_HUGE_SHAPE = 1e8


def student_isf(tails: Floats, freedom: Floats | float) -> Floats:
    """Return the values of Student's t that have these upper tails."""
    return np.asarray(-special.stdtrit(freedom, tails))


def beta_odds(tails: Floats, a: Floats, b: Floats) -> Floats:
    """Return u / (1 - u) for the quantiles u of Beta(a, b) that have these lower tails."""
    # SciPy is far off if one shape is exactly 1000 and the other is large, but not an ulp away.
    a, b = (np.where(shape == 1000, np.nextafter(shape, 0), shape) for shape in (a, b))
    is_huge, u = np.minimum(a, b) > _HUGE_SHAPE, np.zeros(tails.size)
    usual = (a > 0) & ~is_huge
    u[usual] = special.betaincinv(a[usual], b[usual], tails[usual])
    rest, is_high = 1 - u, u > 0.999  # where that difference has lost digits
    rest[is_high] = special.betainccinv(b[is_high], a[is_high], tails[is_high])
    odds = u / rest
    # This is the Cornish-Fisher expansion of the log odds.
    z, a, b = special.ndtri(tails[is_huge]), a[is_huge], b[is_huge]
    odds[is_huge] = a / b * np.exp(z * np.sqrt(1 / a + 1 / b) + (z * z + 2) / 6 * (1 / b - 1 / a))
    return np.asarray(odds)


def gamma_isf(tails: Floats, skewness: Floats) -> Floats:
    """Return the upper quantiles of gamma laws with the mean 0 and the variance 1. Their skewness
    is kept between that of a normal law and that of an exponential one."""
    quantiles, is_skewed = -special.ndtri(tails), skewness > 1e-6
    shape = 4 / np.minimum(skewness[is_skewed], 2) ** 2
    quantiles[is_skewed] = (special.gammainccinv(shape, tails[is_skewed]) - shape) / np.sqrt(shape)
    return np.asarray(quantiles)


def normal_maximum(counts: Floats) -> Floats:
    """Return Blom's approximation to the mean of the largest of so many standard normal values."""
    return np.asarray(-special.ndtri(0.625 / (counts + 0.25)))
