"""Tells the swings of dependent errors from those of a curve (docs/methods.md, "The checks").

A few steps, bumps and waves describe a curve, and leave residuals that look independent. No few
shapes do that for dependent errors, which swing irregularly, at every scale and everywhere.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._columns import Mask
from bbcm.monotonicity._curve._compiled import binned
from bbcm.monotonicity._curve._local_noise import LocalNoise

_LEVEL = 0.023  # of the correlation of bins, which most curves of any shape do not reach
_MOST_SHAPES, _MOST_PERIODS = 10, 8
# On the deviance. That of a shape is a little over twice the log of the number to choose from.
_PENALTY_OF_A_SHAPE, _PENALTY_OF_DEPENDENCE = 17, 9
_LEAST_ABOUT_THE_FIT = 0.2  # the correlation of neighbouring bins' residuals
# The dependent errors are an AR(1) series plus white noise, with the spectrum
# 1 / (2 - 2 cos w + damping) + nugget. No damping would give a random walk.
_DAMPINGS, _NUGGETS = (0.001, 0.03, 0.2, 1), (0, 1, 5, 25)


def has_dependent_errors(noise: LocalNoise, is_correlated: Mask, least: float) -> Mask:
    """Add the curves that swing like noise to those whose neighbours are correlated, and take away
    those that owe their correlation to their shape. A correlation under `least` is ignored."""
    bins, (correlation, chance) = binned(noise.middle_means())
    if not (suspects := (chance < _LEVEL).nonzero()[0]).size:
        return is_correlated
    gains = np.full(len(bins), np.nan)
    for curve in suspects[correlation[suspects] > least]:
        gains[curve] = _gain_from_dependence(bins[curve])
    swings = noise.about_the_fit((gains > _PENALTY_OF_DEPENDENCE) & ~is_correlated, _still_swings)
    # Bins hide the dependence of the rows within them. So their shapes explain a correlation of
    # the rows only if they are the rows, or are smoother than a random walk.
    is_telling = (bins.shape[1] == noise.design.groups) | (correlation > 1)
    is_explained = is_telling & (gains < _PENALTY_OF_DEPENDENCE / 2)
    return np.asarray(swings | (is_correlated & ~is_explained))


def _still_swings(residuals: Floats, _: Indices) -> Mask:
    """Which curves' bins are still correlated about a monotone fit?"""
    bins = binned(residuals)[0]
    products, squares = (bins[:, 1:] * bins[:, :-1]).sum(axis=1), (bins * bins).sum(axis=1)
    return np.asarray(products > _LEAST_ABOUT_THE_FIT * squares)


def _gain_from_dependence(means: Floats) -> float:
    """By how much dependent errors lower the penalised deviance of the best sum of shapes."""
    cosines, shapes, spectra = _models(means.size)
    data = cosines @ means
    # A greedy search may spend several shapes on a trend, or be misled by starting with one.
    paths = [_forward_selection(data, shapes, first) for first in (None, 0)]
    squares = np.concatenate(paths) ** 2 + 1e-28  # y is scaled to about 1, so less is rounding
    penalties = _PENALTY_OF_A_SHAPE * np.concatenate([np.arange(len(path)) for path in paths])
    # Both kinds of error are uncorrelated in the basis of cosines, so each likelihood is a sum.
    deviances = data.size * np.log(squares @ (1 / spectra.T)) + np.log(spectra).sum(axis=1)
    independent, *dependent = (deviances + penalties[:, None]).min(axis=0)
    return float(independent - min(dependent))


def _forward_selection(data: Floats, shapes: Floats, first: int | None) -> list[Floats]:
    """The residuals of least squares, as each shape is added that then lowers them most.

    The shapes have unit length. The `first`, if there is one, is fitted before any is chosen.
    """
    basis = np.empty((0, data.size)) if first is None else shapes[first, None]
    path = [data - (basis @ data) @ basis]
    products = shapes @ path[0]
    unused = 1 - ((shapes @ basis.T) ** 2).sum(axis=1)  # of each shape's squared length
    for _ in range(_MOST_SHAPES):
        gains = products**2 / unused.clip(min=1e-6)
        best = gains.argmax()
        # The search ends where a shape would not earn a third of its penalty.
        if data.size * gains[best] <= _PENALTY_OF_A_SHAPE / 3 * (path[-1] @ path[-1]):
            break
        new = shapes[best] - (basis @ shapes[best]) @ basis
        new /= np.linalg.norm(new)
        overlaps, coefficient = shapes @ new, new @ path[-1]
        basis = np.vstack([basis, new])
        path.append(path[-1] - coefficient * new)
        products -= coefficient * overlaps
        unused -= overlaps**2
    return path


@functools.lru_cache(maxsize=2)
def _models(bins: int) -> tuple[Floats, Floats, Floats]:
    """The cosine transform without its constant term; the transformed shapes, of which the first is
    a line; and the spectra of the errors, of which the first is that of independent ones."""
    t = np.arange(bins) + 0.5
    frequencies = np.pi * np.arange(1, bins) / bins
    cosines = math.sqrt(2 / bins) * np.cos(np.outer(frequencies, t))
    steps = (t - np.arange(0.5, bins - 1, 0.5)[:, None]).clip(0, 1)
    bumps = [
        np.exp(-0.5 * ((t - np.arange(0.5, bins, max(width / 2, 1))[:, None]) / width) ** 2)
        for width in 2 ** np.arange(-1, math.log2(bins), 0.5)
    ]
    angles = 2 * np.pi * np.outer(np.arange(0.5, _MOST_PERIODS, 0.25), t / bins)
    waves = [np.sin(angles + phase) for phase in np.pi * np.arange(4) / 4]
    shapes = np.vstack([t, steps, *bumps, *waves]) @ cosines.T
    spectra = [
        1 / (2 - 2 * np.cos(frequencies) + damping) + nugget
        for damping in _DAMPINGS
        for nugget in _NUGGETS
    ]
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    return cosines, shapes, np.array([np.ones(bins - 1), *spectra])
