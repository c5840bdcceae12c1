"""Paths of a Brownian bridge."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Seed, generator, integer
from bbcm._dispatch import standard_floats
from bbcm._naming import cites_the_paper, public

_MAX_LEVELS = 26


@cites_the_paper
@public("bbcm.montecarlo")
@standard_floats()
def bridge(
    levels: int = 12, *, rng: Seed = None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Draw a Brownian bridge on [0, 1], by Levy's construction from Haar functions.

    Parameters
    ----------
    levels : int
        The path has 2**levels steps, and `levels` is at most 26. For a given seed, more levels
        refine the same path.
    rng : numpy.random.Generator or int, optional
        The source of randomness, or a seed.

    Returns
    -------
    t : ndarray
        Evenly spaced times, from 0 to 1.
    path : ndarray
        The bridge at those times.

    Examples
    --------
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
