"""The covariates as a matrix, and the small cells of rows within which they are compared."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._columns import Covariate, numbered
from bbcm.monotonicity._gap import FEW_CLUSTERS, work_array
from bbcm.monotonicity._warnings import UntestableError

_ROWS_IN_A_CELL = 4  # at least
_NEARBY = 4  # a local variance pools this many cells on each side

Pieces: TypeAlias = Iterator[tuple[slice, Floats]]  # some rows, and their part of a matrix


class Cells:
    """`ranks` ends each group of tied x, and `x` has an entry for each, or is None for 0, 1, ...

    With `by_groups`, a cell takes as many groups as it otherwise takes rows.
    """

    def __init__(
        self, x: NDArray[Any] | None, ranks: Floats, w: Floats | None, by_groups: bool
    ) -> None:
        self.x, self.ranks, self.w = x, ranks, w
        self.starts = _cell_starts(np.arange(float(ranks.size)) if by_groups else ranks)
        if by_groups:
            self.starts = ranks[self.starts].astype(np.intp)
        self.sizes = np.diff(self.starts, append=int(ranks[-1]))
        self.totals = self.sizes * 1.0 if w is None else np.add.reduceat(w, self.starts)

    def weighted(self, values: Floats, rows: slice = slice(None)) -> Floats:
        if self.w is None:
            return values
        return np.multiply(values, self.w[rows], out=work_array(values.shape))

    def numbers(self) -> Indices:
        """Each row's cell."""
        return np.arange(self.sizes.size).repeat(self.sizes)

    def mean(self, values: Floats) -> float:
        return float(self.weighted(values).sum() / self.totals.sum())

    def means(self, values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(self.weighted(values), self.starts, -1) / self.totals)

    def within(self, values: Floats, out: Floats | None = None) -> Floats:
        """The values less their cells' means."""
        means = self.means(values).repeat(self.sizes, -1)
        return np.subtract(values, means, out=means if out is None else out)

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


def has_a_covariate_of_groups(columns: list[Covariate], rows: Indices, ranks: Floats) -> bool:
    """Is some covariate constant in each of many groups of tied x, most of which would fill a cell?

    So is a subject's sex, if x is the subject's exposure. Only neighbouring groups show its effect.
    """
    if not FEW_CLUSTERS < ranks.size <= ranks[-1]:
        return False
    starts, sizes = ranks[:-1].astype(np.intp), np.diff(ranks).astype(np.intp)
    if np.median(sizes) < _ROWS_IN_A_CELL:
        return False

    def is_constant(column: Covariate) -> bool:
        def at(places: Indices) -> Any:
            return column.values[rows[places] if column.levels is None else places]

        firsts = at(starts)
        ends_agree = (firsts == at(starts + sizes - 1)).all()  # which is quick to see
        return bool(ends_agree and (firsts.repeat(sizes) == at(np.arange(rows.size))).all())

    return any(map(is_constant, columns))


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
    return _sums_of_runs(places, (np.add.reduceat(c[: ends[-1]], ends[:-1]) for c in columns))


def _sums_of_runs(pairs: Indices, columns: Iterable[Floats]) -> Iterator[Floats]:
    """Each column's sum between each pair of places, as a difference of its running sums."""
    low, high = pairs.reshape(-1, 2).T
    for column in columns:
        running = np.append(0, column.cumsum())
        yield running[high] - running[low]


class DesignMatrix:
    """The indicators come first. The numbers follow, and are shifted and scaled to about 1."""

    def __init__(self, columns: list[Covariate], rows: Indices, cells: Cells) -> None:
        self.cells, numeric = cells, [column for column in columns if column.levels is None]
        self.categories = [column for column in columns if column.levels is not None]
        self.names = [name for column in self.categories + numeric for name in column.terms]
        self.indicators, self.units = len(self.names) - len(numeric), np.ones(len(self.names))
        self.numbers = np.empty((len(numeric), rows.size))
        for k, (column, z) in enumerate(zip(numeric, self.numbers, strict=True), self.indicators):
            np.ascontiguousarray(column.values, float).take(rows, out=z, mode="clip")
            self.units[k] = _standardise(column.name, z)
        self._parts: list[Any] = [_indicators(self.categories)] if self.categories else []
        self._parts += [self.numbers] if numeric else []
        self._means = [self._run_means(part, cells.starts, cells.totals) for part in self._parts]
        self._centres = np.hstack([m @ cells.totals for m in self._means]) / cells.totals.sum()

    def times(self, b: Floats) -> Floats:
        """The combination b of the covariates, up to a constant; or one for each row of b."""
        combination = work_array((*b.shape[:-1], self.numbers.shape[1]))
        np.matmul(b[..., self.indicators :], self.numbers, out=combination)
        if self.categories:
            combination += b[..., : self.indicators] @ self._parts[0]
        return combination

    def products(self, values: Floats) -> Floats:
        """The weighted sum of each covariate times the values, whose weighted mean must be 0."""
        values = self.cells.weighted(values)
        return np.hstack([values @ part.T for part in self._parts])

    def products_of_cells(self, values: Floats | Indices) -> Floats:
        """The same for the centred covariates, and any values that are constant in each cell."""
        sums = values * self.cells.totals
        return np.asarray(np.hstack([m @ sums for m in self._means]) - self._centres * sums.sum())

    def within(self, out: Floats | None = None) -> Pieces:
        """The covariates less their cells' means, a few rows at a time."""
        for rows in slices(self.numbers.shape[1], len(self.names)):
            low, high = self.cells.starts.searchsorted([rows.start + 1, rows.stop])
            ends = np.concatenate([[rows.start], self.cells.starts[low:high], [rows.stop]])
            means = _dense(self._means, slice(low - 1, high)).repeat(ends[1:] - ends[:-1], axis=1)
            target = means if out is None else out[:, rows]
            yield rows, np.subtract(_dense(self._parts, rows), means, out=target)

    def squares(self, pieces: Pieces) -> tuple[Floats, Floats]:
        """The weighted sums of the covariates' products: within the cells, and in all."""
        squares, between = np.zeros((2, len(self.names), len(self.names)))
        for rows, within in pieces:
            squares += self.cells.weighted(within, rows) @ within.T
        for some in slices(self.cells.sizes.size, len(self.names)):
            means = _dense(self._means, some) - self._centres[:, None]
            means *= np.sqrt(self.cells.totals[some])
            between += means @ means.T
        return squares, squares + between

    def block_means(self, blocks: Indices) -> Floats:
        """The mean of each centred covariate in each range of rows, indexed [covariate, block]."""
        n = self.numbers.shape[1]
        ends, places = np.unique(np.append([0, n], blocks), return_inverse=True)
        starts, w = ends[:-1], self.cells.w
        totals = np.diff(ends) * 1.0 if w is None else np.add.reduceat(w, starts)
        runs = _dense([self._run_means(part, starts, totals) for part in self._parts], slice(None))
        scores = ((means - c) * totals for means, c in zip(runs, self._centres, strict=True))
        sums = _sums_of_runs(places[2:], itertools.chain([totals], scores))
        weights = next(sums)
        return np.fromiter((one / weights for one in sums), (float, weights.shape), len(runs))

    def _run_means(self, part: Any, starts: Indices, totals: Floats) -> Any:
        """The means in the runs of rows that have these starts, and these sums of weights."""
        if part is self.numbers:
            sums = (np.add.reduceat(self.cells.weighted(z), starts) / totals for z in part)
            return np.fromiter(sums, (float, starts.shape), len(part))
        from scipy.sparse import csc_array

        ends = np.append(starts, n := part.shape[1])
        shares = self.cells.weighted(1 / totals.repeat(np.diff(ends)))
        return part @ csc_array((shares, np.arange(n), ends))


def slices(count: int, columns: int) -> list[slice]:
    """Split the rows into slices whose products fit the cache, and let Ctrl-C be answered."""
    step = min(max(2**18 // (columns + 1), 512), 4096)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def spread(values: Floats, demand: str) -> float:
    """The range of the values, or 0 if it is only rounding."""
    low, high = values.min(), values.max()
    if not np.isfinite(np.abs([low, high]).max() * values.size):
        raise ValueError(demand)
    return float(high - low) if high - low > 1e-15 * max(-low, high) else 0


def _standardise(name: str, z: Floats) -> float:
    """Shift and scale it in place, and return its unit."""
    if not (unit := spread(z, f"covariates must be finite, but {name!r} is not")):
        raise UntestableError(f"the covariate {name!r} is constant; leave it out")
    z -= z[0]
    z /= unit
    return unit


def _indicators(categories: list[Covariate]) -> Any:
    from scipy.sparse import csc_array, vstack

    for column in categories:
        if not column.terms:
            raise UntestableError(f"the covariate {column.name!r} is constant; leave it out")
    ends = np.arange(categories[0].values.size + 1)
    each = [csc_array((np.ones(ends.size - 1), c.values, ends))[1:] for c in categories]
    return vstack(each, format="csc")


def _dense(parts: list[Any], columns: slice) -> Floats:
    some = [
        m[:, columns] if isinstance(m, np.ndarray) else m[:, columns].toarray("C") for m in parts
    ]
    return np.asarray(np.vstack(some) if len(some) > 1 else some[0])
