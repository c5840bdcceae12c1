"""Puts the rows of a regression in order of x."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices


def in_order(x: NDArray[Any]) -> tuple[Indices | None, Indices | None]:
    """The rows in order of x, and where each group of tied x then starts.

    The first is None if x is in order already, and the second if it has no ties.
    """
    order = None
    if not (x[1:] >= x[:-1]).all():
        order = np.argsort(x)
        x = x[order]
    rises = x[1:] > x[:-1]
    return order, None if rises.all() else np.append(0, np.flatnonzero(rises) + 1)


def sort_within_ties(y: Floats, ranks: Floats) -> None:
    """Sort each row of y, in place, within each group."""
    starts = ranks[:-1].astype(np.intp)
    sizes = np.diff(ranks).astype(np.intp)
    # NumPy's vector sort takes all the groups of one size at once.
    for size in np.unique(sizes[sizes > 1]).tolist():
        firsts = starts[sizes == size]
        if size >= 256:
            for start in firsts.tolist():
                y[:, start : start + size].sort()
        else:
            places = firsts[:, None] + np.arange(size)
            y[:, places] = np.sort(y.take(places, axis=1))
