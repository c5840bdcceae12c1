"""Cuts a curve into stretches within which the errors' size does not plainly change.

This is circular binary segmentation, on the absolute residuals as in Brown and Forsythe's test.
"""

from __future__ import annotations

import itertools

import numpy as np

from bbcm._arguments import Floats, Indices

_MOST_PLACES = 128  # to cut at


def stretches(sums: Floats, shortest: float, plain_z: float) -> Indices:
    """The points at which they end, from 0. None has under `shortest` observations.

    `sums` holds three running sums: of 1, of the absolute residuals, and of their squares.
    """
    observations = sums[0]
    places = np.arange(observations.size)
    if places.size > _MOST_PLACES:
        wanted = np.linspace(0, observations[-1], _MOST_PLACES)
        places = np.unique(
            [observations.searchsorted(wanted), observations.searchsorted(wanted, "right") - 1]
        )
    sums = sums[:, places]
    ends, pending = [0], [(0, places.size - 1)]
    while pending:
        first, last = pending.pop()
        z, start, stop = _most_unlike_part(sums[:, first : last + 1], shortest)
        if z > plain_z:
            cuts = sorted({first, first + start, first + stop, last})
            pending += itertools.pairwise(cuts)
        else:
            ends.append(last)
    return places[sorted(ends)]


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
    contrasts = (excess - excess[:, None]) ** 2 / (inside * (1 - inside / n))
    contrasts[(inside < shortest) | (inside == n)] = 0
    start, stop = divmod(int(contrasts.argmax()), ends.size)
    return float(contrasts[start, stop] / variance) ** 0.5, int(ends[start]), int(ends[stop])
