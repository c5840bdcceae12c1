"""The bins along x whose means a plot shows, and the standard errors of those means."""

from __future__ import annotations

import math

import numpy as np

from bbcm._arguments import Floats, Indices

MOST_UNBINNED, _MOST_BINS = 60, 25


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
    clusters: Floats | None = None,
    counts: Floats | None = None,
    scatter: Floats | None = None,
) -> Floats:
    """The standard error of the weighted mean between each two edges; nan for a single unit.

    In a summary table, a row is the mean of `counts` observations, with the sum of squares
    `scatter` about it.
    """
    starts, sizes = edges[:-1], np.diff(edges)
    totals = np.add.reduceat(w, starts)
    scores = w * (y - (np.add.reduceat(w * y, starts) / totals).repeat(sizes))
    if clusters is not None:
        keys = clusters.astype(np.int64) * sizes.size + np.arange(sizes.size).repeat(sizes)
        keys, places = np.unique(keys, return_inverse=True)
        bins = (keys % sizes.size).astype(np.intp)
        squares, units = np.bincount(bins, np.bincount(places, scores) ** 2), np.bincount(bins)
    elif counts is not None and scatter is not None:
        squares = np.add.reduceat((scores**2 + w * scatter) / counts, starts)
        units = np.add.reduceat(counts, starts)
    else:
        squares, units = np.add.reduceat(scores**2, starts), sizes
    return np.asarray(np.sqrt(squares * units / np.where(units > 1, units - 1, np.nan)) / totals)
