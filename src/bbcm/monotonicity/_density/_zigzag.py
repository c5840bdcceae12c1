"""Finds cells that zigzag beyond chance in many places, as heaps and combs make them."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bbcm._arguments import Floats
from bbcm.monotonicity._density._lattices import Run
from bbcm.monotonicity._inputs import distinct_pairs

_WIDTH = 9  # of the running median
_MOST_CHECKED = 20_000  # occupied cells, from the dense end
_HEAPS_LEFT_OUT = 2  # they may be just what the test is looking for
_REACH_OF_A_HEAP = 6  # cells, whose medians it moves
_LEAST_EXCESS = 1.15
_PLAIN_Z = 1.8  # under 1% of sound samples pass it, as their largest residuals are left out
_ROUND_STRIDES = np.outer(10.0 ** np.arange(16), [1, 2, 5]).ravel()[1:]


def smoothing_stride(run: Run, labels: Floats | None) -> float:
    """How many times coarser a step would hide the zigzag; 1 if there is none.

    The counts are compared with their running median, which follows any monotone stretch exactly.
    """
    cells, counts = _counts(run, labels)
    if cells.size <= _WIDTH:
        return 1
    roots = 2 * np.sqrt(counts + 3 / 8)  # Anscombe's, of variance 1
    inner = slice(_WIDTH // 2, -(_WIDTH // 2))
    residuals = roots[inner] - np.sort(sliding_window_view(roots, _WIDTH))[:, _WIDTH // 2]
    means = np.convolve(counts, np.full(_WIDTH, 1 / _WIDTH), "valid")
    expected = 0.95 * np.tanh(1.7 * means)  # the mean square for Poisson counts, as measured
    squares = residuals**2
    for _ in range(_HEAPS_LEFT_OUT):
        largest = squares.argmax()
        around = slice(max(largest - _REACH_OF_A_HEAP, 0), largest + _REACH_OF_A_HEAP + 1)
        squares[around] = expected[around] = 0
    freedom = max(expected.sum(), 1)
    excess = squares.sum() / freedom
    # Wilson and Hilferty's normal score of a chi-squared variable.
    z = (excess ** (1 / 3) - 1 + 2 / (9 * freedom)) / math.sqrt(2 / (9 * freedom))
    return _stride(cells[inner], residuals) if z > _PLAIN_Z and excess > _LEAST_EXCESS else 1


def _counts(run: Run, labels: Floats | None) -> tuple[Floats, Floats]:
    """The cells in order, and the observations in each; or the clusters, whose values may agree.

    Of a long stretch of empty cells, only as many are kept as a median can see.
    """
    occupied, counts = run.cells, run.counts
    if labels is not None:
        occupied = distinct_pairs(occupied, labels)[0]
        counts = np.ones(occupied.size)
    starts = np.flatnonzero(np.diff(occupied, prepend=-np.inf))
    occupied, counts = (
        occupied[starts][:_MOST_CHECKED],
        np.add.reduceat(counts, starts)[:_MOST_CHECKED],
    )
    steps = np.diff(occupied, prepend=occupied[0]).clip(max=_WIDTH)
    places = steps.cumsum().astype(np.intp)
    return np.interp(np.arange(places[-1] + 1), places, occupied), np.asarray(
        np.bincount(places, counts), float
    )


def _stride(cells: Floats, residuals: Floats) -> float:
    """The coarsest round one whose multiples hold most of the heaps; or else one decimal fewer."""
    heaps = np.maximum(residuals - 2, 0) ** 0.5
    for stride in _ROUND_STRIDES[np.ptp(cells) > 2 * _ROUND_STRIDES][::-1]:
        if heaps[cells % stride == 0].sum() > 0.7 * heaps.sum():
            return float(stride)
    return 10
