"""What a plot shows of many points: their means in bins along x, or those that can be seen."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices

MOST_UNBINNED, _MOST_BINS = 60, 25
_MOST_DRAWN, _STRIPS = 20_000, 1000


def bin_edges(times: Floats) -> Indices:
    """Points of a diagram: all of them if they are few, or else those that share out its weight."""
    if times.size - 1 <= MOST_UNBINNED:
        return np.arange(times.size, dtype=np.intp)
    bins = min(_MOST_BINS, math.isqrt(times.size // 2))
    inner = times.searchsorted(times[-1] * np.arange(1, bins) / bins)
    return np.union1d(inner, [0, times.size - 1])


def sandwich_errors(
    y: Floats,
    w: Floats,
    edges: Indices,
    counts: Floats | None = None,
    scatter: Floats | None = None,
) -> Floats:
    """The standard error of the weighted mean between each two edges; nan for a single row.

    In a summary table, a row is the mean of `counts` observations, with the sum of squares
    `scatter` about it.
    """
    starts, sizes = edges[:-1], edges[1:] - edges[:-1]
    totals = np.add.reduceat(w, starts)
    scores = w * (y - (np.add.reduceat(w * y, starts) / totals).repeat(sizes))
    if counts is not None and scatter is not None:
        squares = np.add.reduceat((scores**2 + w * scatter) / counts, starts)
        units = np.add.reduceat(counts, starts)
    else:
        squares, units = np.add.reduceat(scores**2, starts), sizes
    return np.asarray(np.sqrt(squares * units / np.where(units > 1, units - 1, np.nan)) / totals)


def visible(x: NDArray[Any], *lines: Floats) -> Indices | slice:
    """The points that are worth drawing, of some lines over a rising x.

    Of very many, those are an even sample, and the ends and extremes of each narrow strip. The
    strips are narrow both in x and in its ranks, so the axis may be spaced by either.
    """
    if x.size <= 2 * _MOST_DRAWN:
        return slice(None)
    x = x.view(np.int64) if x.dtype.kind in "Mm" else x
    steps = np.linspace(0, 1, _STRIPS)
    in_x = x.searchsorted((x[0] * (1 - steps) + x[-1] * steps)[:-1].astype(x.dtype))
    edges = np.union1d(in_x, (steps * x.size).astype(np.intp))
    extremes = [
        start + find(line[start:stop])
        for start, stop in itertools.pairwise(edges.tolist())
        for line in lines
        for find in (np.argmin, np.argmax)
    ]
    sample = np.arange(0, x.size, x.size // _MOST_DRAWN)
    return np.unique(
        np.concatenate([sample, np.array(extremes, np.intp), edges[:-1], edges[1:] - 1])
    )
