"""Draws of the paper's M_{J,N}."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import integer, shape
from bbcm._core import stick_maxima
from bbcm._naming import public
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


@public("bbcm.montecarlo")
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
    J, N = integer(J, "J", 1, MAX_J), integer(N, "N", 1, _MAX_N)
    workers = check_workers(workers)
    todo = chunks(draw_entropy(rng), total, _WORK_PER_CHUNK // (math.isqrt(N) + 1))
    maxima = np.empty(total)
    with runner(workers, progress, total) as run:
        for chunk, values in run.run(partial(_maxima, J, N), todo):
            maxima[chunk.start : chunk.start + chunk.size] = values
    return maxima.reshape(sides)


def _maxima(J: int, N: int, chunk: Chunk) -> NDArray[np.float64]:
    return stick_maxima(chunk.bit_generator(), chunk.size, J, N)
