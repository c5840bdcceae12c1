"""Random variates of M."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import generator, shape
from bbcm._law._ufuncs import ppf

_VARIATES_AT_ONCE = 1 << 16
_MAX_SIZE = 10**10


def rvs(size: int | tuple[int, ...] | None = None, *, rng: Any = None) -> Any:
    """Draw from the law of M, by inversion.

    `size` is the shape of the result, of at most 10**10 elements; None gives one float. `rng` is
    a NumPy Generator, or a seed for one.

    >>> rvs(3, rng=1).round(4)
    array([0.9693, 1.4644, 0.7494])
    """
    source = generator(rng)
    variates = np.empty(() if size is None else shape(size, _MAX_SIZE))
    flat = variates.reshape(-1)
    for start in range(0, flat.size, _VARIATES_AT_ONCE):
        invert(source.random(out=flat[start : start + _VARIATES_AT_ONCE]))
    return float(variates) if size is None else variates


def invert(uniforms: NDArray[np.float64]) -> Any:
    """Turn uniforms on [0, 1) into variates, in place."""
    # M is positive, so a 0 stands for the middle of the generator's first cell.
    return ppf(np.maximum(uniforms, 2.0**-54, out=uniforms), out=uniforms)
