"""Draws of the paper's M_{J,N}."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Seed, integer, shape
from bbcm._core import stick_maxima
from bbcm._dispatch import standard_floats
from bbcm._naming import cites_the_paper, public
from bbcm.montecarlo._chunks import (
    MAX_J,
    Chunk,
    Workers,
    check_workers,
    chunks,
    draw_entropy,
    runner,
)

_MAX_SIZE = 10**9
_MAX_N = 10**7
# In draws times sqrt(N), roughly their cost.
_WORK_PER_CHUNK = 1 << 14


@cites_the_paper
@public("bbcm.montecarlo")
@standard_floats()
def sample(
    size: int | tuple[int, ...],
    *,
    J: int = 100,
    N: int = 10_000,
    rng: Seed = None,
    workers: Workers = 1,
    progress: bool = False,
) -> NDArray[np.float64]:
    """Draw the paper's approximation to M: the largest of sqrt(L_j) V_j over J sticks.

    L_j is the length of stick j, and V_j is Kuiper's statistic of N uniforms.

    Parameters
    ----------
    size : int or tuple of int
        The shape of the result, of at most 10**9 elements.
    J : int
        The number of sticks.
    N : int
        The number of uniforms, at most 10**7.
    rng : numpy.random.Generator or int, optional
        The source of randomness, or a seed.
    workers : int or callable
        The number of threads, as in `bbcm.set_workers` (-1 for all cores), or a map-like callable
        such as ``Pool().map``. For a given seed, the result does not depend on `workers`.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    ndarray
        The draws. Their distribution tends to that of M as J and N grow. To draw from the
        distribution of M itself, use `bbcm.rvs`.

    Examples
    --------
    >>> round(float(sample(2000, N=1000, rng=1).mean()), 1)
    1.0
    """
    sides = shape(size, _MAX_SIZE)
    total = math.prod(sides)
    J, N = integer(J, "J", 1, MAX_J), integer(N, "N", 1, _MAX_N)
    workers = check_workers(workers)
    todo = chunks(draw_entropy(rng), total, _WORK_PER_CHUNK // (math.isqrt(N) + 1))
    maxima = np.empty(total)
    with runner(workers, progress, total) as run:
        for chunk, values in run.run(partial(_maxima, J, N), todo):
            maxima[chunk.start : chunk.start + chunk.size] = values
    return maxima.reshape(sides)


@standard_floats()  # a worker has a mode of its own
def _maxima(J: int, N: int, chunk: Chunk) -> NDArray[np.float64]:
    return stick_maxima(chunk.bit_generator(), chunk.size, J, N)
