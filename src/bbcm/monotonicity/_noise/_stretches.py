"""Cuts a curve into stretches within which the errors' size does not plainly change.

This is circular binary segmentation, on the absolute residuals as in Brown and Forsythe's test.
"""

from __future__ import annotations

import itertools

import numpy as np

from bbcm._arguments import Floats, Indices

_MOST_PLACES = 128  # to cut at


def places_to_cut(observations: Floats) -> Indices:
    """Some evenly spread points, with both ends. `observations` counts those up to each point."""
    if observations.size <= _MOST_PLACES:
        return np.arange(observations.size)
    wanted = np.linspace(0, observations[-1], _MOST_PLACES)
    return np.unique(
        [observations.searchsorted(wanted), observations.searchsorted(wanted, "right") - 1]
    )


def stretches(sums: Floats, shortest: float, least_z: float) -> list[int]:
    """The places at which they end, from 0. None has under `shortest` observations.

    `sums` holds three running sums: of 1, of the absolute residuals, and of their squares.
    """
    ends, pending = [0], [(0, sums.shape[1] - 1)]
    while pending:
        first, last = pending.pop()
        z, start, stop = _most_unlike_part(sums[:, first : last + 1], shortest)
        if z > least_z:
            cuts = sorted({first, first + start, first + stop, last})
            pending += itertools.pairwise(cuts)
        else:
            ends.append(last)
    return sorted(ends)


def _most_unlike_part(sums: Floats, shortest: float) -> tuple[float, int, int]:
    """The z-score of the run whose mean differs most from that of the rest, and its ends."""
    counts, sizes, squares = sums - sums[:, :1]
    n = counts[-1]
    mean = sizes[-1] / n
    variance = squares[-1] / n - mean**2
    if n < 2 * shortest or not variance > 1e-12 * mean**2:
        return 0, 0, 0
    ends = np.flatnonzero(((counts >= shortest) & (counts <= n - shortest)) | (counts % n == 0))
    counts, excess = counts[ends], (sizes - mean * counts)[ends]
    inside = counts - counts[:, None]
    is_barred = (inside < shortest) | (inside == n)
    inside *= 1 - inside / n  # now the variance of its excess
    contrasts = (excess - excess[:, None]) ** 2 / inside
    contrasts[is_barred] = 0
    start, stop = divmod(int(contrasts.argmax()), ends.size)
    return float(contrasts[start, stop] / variance) ** 0.5, int(ends[start]), int(ends[stop])
