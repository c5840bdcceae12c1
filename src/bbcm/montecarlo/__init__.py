"""The two Monte Carlo methods of Balabdaoui and Filali (2010).

M has the law of max_j sqrt(L_j) M3_j, where L is uniform stick-breaking and the M3_j are
maxima of Brownian excursions. These functions check the law from outside; for its values,
`bbcm.cdf` is both exact and faster.

`rng` is a NumPy Generator, or a seed for one. `workers` is a count of threads (-1: all), or a
map-like callable such as ``multiprocessing.Pool().map``. One seed gives the same bits for any
`workers`. `progress=True` shows a bar.
"""

from __future__ import annotations

import math
import warnings
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcm._arguments import between, generator, integer, real_array, shape
from bbcm._core import POINTS_AT_ONCE, stick_maxima
from bbcm.montecarlo._chunks import Chunk, Workers, check_workers, chunks, draw_entropy, runner
from bbcm.montecarlo._estimate import ConfidenceInterval, Estimate, mean_and_error

__all__ = ["ConfidenceInterval", "Estimate", "bridge", "cdf", "factors_needed", "sample"]

_MAX_SAMPLES = 10**15
_MAX_J = 10**9
_MAX_SIZE = 10**9
_MAX_N = 10**7
_MAX_LEVELS = 26
# In draws times sqrt(N), roughly their cost.
_WORK_PER_CHUNK = 1 << 14
_FEW_REPLICATES = 200


def cdf(
    x: ArrayLike,
    samples: int = 10**6,
    *,
    J: int | None = None,
    rng: Any = None,
    workers: Workers = 1,
    progress: bool = False,
) -> Estimate:
    """Estimate P(M <= x) as the mean of `samples` products of F3(x / sqrt(L_j)).

    With J=None a replicate runs until its remaining factors are 1 in double precision, so there
    is no truncation bias. With J given it stops after J factors, and estimates the paper's F_J.
    The points of an array `x` share their sticks.

    In the far left tail a few replicates carry the whole mean, and a RuntimeWarning says that
    the standard error cannot be trusted.

    >>> result = cdf(1.0, rng=1)
    >>> low, high = result.confidence_interval(0.999)
    >>> bool(low < 0.5609615 < high), round(float(result.standard_error), 4)
    (True, 0.0002)
    """
    points = real_array(x, "x")
    samples = integer(samples, "samples", 2, _MAX_SAMPLES)
    factors = 0 if J is None else integer(J, "J", 1, _MAX_J)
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
            f"at x = {x[doubtful].max():g} a few replicates carry the whole mean, so the standard "
            "error cannot be trusted; draw more samples, or use bbcm.cdf",
            RuntimeWarning,
            stacklevel=3,
        )


def sample(
    size: int | tuple[int, ...],
    *,
    J: int = 100,
    N: int = 10_000,
    rng: Any = None,
    workers: Workers = 1,
    progress: bool = False,
) -> NDArray[np.float64]:
    """Draw the paper's M_{J,N} = max_{j <= J} sqrt(L_j) V_j, as an array of shape `size`.

    V_j is Kuiper's statistic of N uniforms, N <= 10**7. The law tends to that of M as J and N
    grow; `bbcm.rvs` draws M itself.

    >>> round(float(sample(2000, N=1000, rng=1).mean()), 1)
    1.0
    """
    sides = shape(size, _MAX_SIZE)
    total = math.prod(sides)
    J, N = integer(J, "J", 1, _MAX_J), integer(N, "N", 1, _MAX_N)
    workers = check_workers(workers)
    todo = chunks(draw_entropy(rng), total, _WORK_PER_CHUNK // (math.isqrt(N) + 1))
    maxima = np.empty(total)
    with runner(workers, progress, total) as run:
        for chunk, values in run.run(partial(_maxima, J, N), todo):
            maxima[chunk.start : chunk.start + chunk.size] = values
    return maxima.reshape(sides)


def _maxima(J: int, N: int, chunk: Chunk) -> NDArray[np.float64]:
    return stick_maxima(chunk.bit_generator(), chunk.size, J, N)


def bridge(levels: int = 12, *, rng: Any = None) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return (t, path): a Brownian bridge on [0, 1] at 2**levels steps, from Haar functions.

    `levels` is at most 26. With one seed, more levels refine the same path.

    >>> t, path = bridge(3, rng=1)
    >>> t.size, float(path[0]), float(path[-1])
    (9, 0.0, 0.0)
    """
    levels = integer(levels, "levels", 0, _MAX_LEVELS)
    source = generator(rng)
    steps = 1 << levels
    path = np.zeros(steps + 1)
    for level in range(levels):
        # The integral of a Haar function of this level is a tent of height 2^(-level/2 - 1).
        width = steps >> level
        ends = path[::width]
        tents = source.standard_normal(1 << level) * 2 ** (-level / 2 - 1)
        path[width // 2 :: width] = (ends[:-1] + ends[1:]) / 2 + tents
    return np.linspace(0, 1, steps + 1), path


def factors_needed(x: float, eps: float) -> int:
    """Return the paper's J0: with J >= J0 factors, 0 <= F_J(x) - F(x) < 2 eps, for eps < 1/4.

    >>> factors_needed(0.33, 1e-5)
    38
    """
    scale = Fraction(between(x, "x", 0, math.inf)) * Fraction(between(eps, "eps", 0, 0.25))
    # floor(log2(r)) + 1 is the length of floor(r) in bits, exactly, for r >= 1.
    return max(1, math.floor(2 / scale**2).bit_length())
