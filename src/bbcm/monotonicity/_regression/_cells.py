"""Runs of rows that are in order of x: the small cells of a fit of covariates, and any blocks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._inputs import numbered

_ROWS_IN_A_CELL = 4  # at least
_NEARBY = 4  # cells on each side


class Cells:
    """`ranks` ends each group of tied x, and `x` has an entry for each, or is None for 0, 1, ..."""

    def __init__(self, x: NDArray[Any] | None, ranks: Floats, w: Floats | None) -> None:
        self.x, self.ranks, self.w, self.starts = x, ranks, w, _cell_starts(ranks)
        self.sizes = np.diff(self.starts, append=int(ranks[-1]))
        self.totals = self.sizes * 1.0 if w is None else np.add.reduceat(w, self.starts)

    def weighted(self, values: Floats, rows: slice = slice(None)) -> Floats:
        return values if self.w is None else values * self.w[rows]

    def numbers(self) -> Indices:
        """Each row's cell."""
        return np.arange(self.sizes.size).repeat(self.sizes)

    def mean(self, values: Floats) -> float:
        return float(self.weighted(values).sum() / self.totals.sum())

    def means(self, values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(self.weighted(values), self.starts, -1) / self.totals)

    def within(self, values: Floats) -> Floats:
        """The values less their cells' means."""
        means = self.means(values).repeat(self.sizes, -1)
        return np.subtract(values, means, out=means)

    def local_variances(self, residuals: Floats) -> Floats:
        """Each row's variance, pooled from the residuals within its cell and those nearby."""
        squares, freedom = (
            np.convolve(terms, np.ones(2 * _NEARBY + 1))[_NEARBY:-_NEARBY]
            for terms in (self.means(residuals**2) * self.totals, self.sizes - 1)
        )
        return (squares / freedom).repeat(self.sizes) / self.weighted(np.ones(residuals.size))

    def lost_to_means(self, residuals: Floats, clusters: Indices) -> Floats:
        """What a cell's mean has taken from each row's residual, beyond the row's own leverage,
        because other rows of the cell share its cluster's error."""
        cell, w = self.numbers(), self.weighted(np.ones(clusters.size))
        parts = numbered(clusters.astype(np.int64) * self.sizes.size + cell)[1]
        weights = np.bincount(parts, w)[parts]
        means = np.bincount(parts, w * residuals)[parts] / weights
        of_cell = weights / self.totals[cell]
        of_cluster = weights / np.bincount(clusters, w)[clusters]
        # The share of the variance of the cluster's error that is left in the sum of its residuals.
        left = (1 - of_cell) * (1 - of_cell + of_cell * of_cluster)
        more = np.maximum(left, 1e-9) ** -0.5 - 1 / np.maximum(1 - w / self.totals[cell], 1e-9)
        return np.asarray(means * np.maximum(more, 0) * (left > 1e-9))

    def of_rows(self, of_groups: Floats) -> Floats:
        return of_groups.repeat(np.diff(self.ranks).astype(np.intp))


def _cell_starts(ranks: Floats) -> Indices:
    """The first row of each cell.

    A cell takes whole groups until it has enough rows. The last takes what is left over, too.

    Every fourth takes one more, or the cells would keep step with a season of 12 or 24 rows, and
    its indicators could not be estimated.
    """
    last = max(int(ranks[-1]) - _ROWS_IN_A_CELL, 0)
    if ranks.size > ranks[-1]:  # no ties
        return np.arange(0, last + 1, _ROWS_IN_A_CELL + 1 / 4).astype(np.intp)
    starts = [0]
    for rank in ranks.astype(np.intp).tolist():
        if starts[-1] + _ROWS_IN_A_CELL + (len(starts) % 4 == 0) <= rank <= last:
            starts.append(rank)
    return np.array(starts, np.intp)


def block_sums(blocks: Indices, columns: Iterable[Floats]) -> Iterator[Floats]:
    """Each column's sum on each block, which is a range of rows."""
    ends, places = np.unique(blocks, return_inverse=True)
    return sums_of_runs(places, (np.add.reduceat(c[: ends[-1]], ends[:-1]) for c in columns))


def sums_of_runs(pairs: Indices, columns: Iterable[Floats]) -> Iterator[Floats]:
    """The same, for few enough entries that they may all be summed in turn."""
    low, high = pairs.reshape(-1, 2).T
    for column in columns:
        running = np.append(0, column.cumsum())
        yield running[high] - running[low]
