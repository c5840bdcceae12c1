"""Random variates of M."""

from __future__ import annotations

from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Seed, generator, shape
from bbcm._dispatch import standard_floats
from bbcm._law._ufuncs import ppf
from bbcm._naming import cites_the_paper, public

_VARIATES_AT_ONCE = 1 << 16
_MAX_SIZE = 10**10


@overload
def rvs(size: None = None, *, rng: Seed = None) -> float: ...
@overload
def rvs(size: int | tuple[int, ...], *, rng: Seed = None) -> Floats: ...
@public("bbcm")
@cites_the_paper
@standard_floats()
def rvs(size: int | tuple[int, ...] | None = None, *, rng: Seed = None) -> Any:
    """Draw random variates of M, by inverse transform sampling.

    Parameters
    ----------
    size : int or tuple of int, optional
        The shape of the result, of at most 10**10 elements.
    rng : numpy.random.Generator or int, optional
        The source of randomness, or a seed.

    Returns
    -------
    float or ndarray
        The variates: one float if `size` is None.

    Examples
    --------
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
