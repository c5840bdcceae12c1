"""The cdf as a mean of stick products."""

from __future__ import annotations

import math
import warnings
from fractions import Fraction
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcm._arguments import Floats, Real, Seed, between, integer, real_array
from bbcm._core import POINTS_AT_ONCE
from bbcm._dispatch import standard_floats
from bbcm._naming import cites_the_paper, public
from bbcm.montecarlo._chunks import (
    MAX_J,
    Workers,
    check_workers,
    draw_entropy,
    runner,
)
from bbcm.montecarlo._estimate import Estimate, mean_and_error

_MAX_SAMPLES = 10**15
_FEW_REPLICATES = 200


@overload
def cdf(
    x: Real,
    samples: int = 10**6,
    *,
    J: int | None = None,
    rng: Seed = None,
    workers: Workers = 1,
    progress: bool = False,
) -> Estimate[float]: ...
@overload
def cdf(
    x: ArrayLike,
    samples: int = 10**6,
    *,
    J: int | None = None,
    rng: Seed = None,
    workers: Workers = 1,
    progress: bool = False,
) -> Estimate[Floats]: ...
@cites_the_paper
@public("bbcm.montecarlo")
@standard_floats()
def cdf(
    x: ArrayLike,
    samples: int = 10**6,
    *,
    J: int | None = None,
    rng: Seed = None,
    workers: Workers = 1,
    progress: bool = False,
) -> Estimate[Any]:
    """Estimate P(M <= x) by Monte Carlo, from the stick-breaking representation of M.

    Each replicate breaks [0, 1] at uniform points into sticks of lengths L_1, L_2, ..., and takes
    the product of F3(x / sqrt(L_j)), where F3 is the cdf of the maximum of a Brownian excursion.
    The estimate is the mean of these products.

    Parameters
    ----------
    x : array_like
        The points. All use the same random sticks, so their errors are positively correlated.
    samples : int
        The number of replicates, at most 10**15.
    J : int, optional
        Stop each replicate after J sticks, as the paper does. By default a replicate runs until
        all its remaining factors round to 1, so there is no truncation bias.
    rng : numpy.random.Generator or int, optional
        The source of randomness, or a seed.
    workers : int or callable
        The number of threads, as in `bbcm.set_workers` (-1 for all cores), or a map-like callable
        such as ``Pool().map``. For a given seed, the result does not depend on `workers`.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Estimate
        With `estimate`, `standard_error` and `confidence_interval`.

    Warns
    -----
    RuntimeWarning
        In the far left tail, where a few replicates dominate the mean, so that the standard error
        is unreliable.

    Examples
    --------
    >>> result = cdf(1.0, rng=1)
    >>> low, high = result.confidence_interval(0.999)
    >>> bool(low < 0.5609615 < high), round(float(result.standard_error), 4)
    (True, 0.0002)
    """
    points = real_array(x, "x")
    samples = integer(samples, "samples", 2, _MAX_SAMPLES)
    factors = 0 if J is None else integer(J, "J", 1, MAX_J)
    workers = check_workers(workers)
    entropy = draw_entropy(rng)

    flat = points.ravel()
    inside = np.flatnonzero((flat > 0) & (flat < np.inf))
    estimate = np.where(np.isnan(flat), np.nan, flat > 0)
    error, bias = 0 * estimate, 0 * estimate
    smallest = float(flat[inside].min(initial=100))
    starts = range(0, inside.size, POINTS_AT_ONCE)
    with runner(workers, progress, samples * len(starts)) as run, np.errstate(all="ignore"):
        for start in starts:
            group = inside[start : start + POINTS_AT_ONCE]
            estimate[group], error[group] = mean_and_error(
                flat[group], smallest, samples, factors, entropy, run
            )
        if J is not None:
            # The paper's lemma, solved for 2 eps; it needs eps < 1/4.
            eps = 2.0 ** ((1 - factors) / 2) / flat[inside]
            bias[inside] = np.where(eps < 0.25, 2 * eps, 1)
        _warn_if_few_carry_the_mean(flat[inside], estimate[inside], error[inside], samples)

    def shaped(values: NDArray[np.float64]) -> Any:
        return values.reshape(points.shape) if points.ndim else float(values[0])

    return Estimate(shaped(estimate), shaped(error), samples, shaped(bias))


def _warn_if_few_carry_the_mean(
    x: NDArray[np.float64], mean: NDArray[np.float64], error: NDArray[np.float64], samples: int
) -> None:
    # Kish's effective sample size, (sum p)^2 / sum p^2.
    effective = samples / (1 + (samples - 1) * (error / mean) ** 2)
    doubtful = ~(effective >= min(_FEW_REPLICATES, samples / 2)) | (mean < 1e-290)
    if doubtful.any():
        warnings.warn(
            f"at x = {x[doubtful].max():g} a few replicates dominate the mean, so the standard "
            "error cannot be trusted; draw more samples, or use bbcm.cdf",
            RuntimeWarning,
            stacklevel=3,
        )


@cites_the_paper
@public("bbcm.montecarlo")
@standard_floats()
def factors_needed(x: float, eps: float) -> int:
    """Return the paper's J0: the number of sticks that keeps the bias of `cdf` under 2 eps.

    Parameters
    ----------
    x : float
        The point at which the cdf is estimated. It must be positive.
    eps : float
        Half the largest bias allowed, between 0 and 1/4.

    Returns
    -------
    int
        With J at least this, the estimate's expectation exceeds the cdf by less than 2 eps.

    Examples
    --------
    >>> factors_needed(0.33, 1e-5)
    38
    """
    scale = Fraction(between(x, "x", 0, math.inf)) * Fraction(between(eps, "eps", 0, 0.25))
    # floor(log2(r)) + 1 is the length of floor(r) in bits, exactly, for r >= 1.
    return max(1, math.floor(2 / scale**2).bit_length())
