"""The empirical cdf of rounded values, each of which is spread over its cell."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._density._assumptions import empty_dense_end
from bbcm.monotonicity._density._cells import Cells
from bbcm.monotonicity._density._ecdf import Ecdf, checked_size, one_ecdf
from bbcm.monotonicity._density._lattices import Run, runs_of_cells
from bbcm.monotonicity._density._step_checks import wrong_steps
from bbcm.monotonicity._density._support import Support
from bbcm.monotonicity._inputs import Table, tally, unrepeated


class RoundedSample(NamedTuple):
    """One sample's rows inside the support, run by run, and in order of their cells."""

    runs: list[Run]
    counts: Floats
    labels: Floats | None
    cells: Cells  # those that are occupied
    ends: Indices  # the number of rows before each of them, and in all
    edges: Floats  # theirs, and the support's near end
    is_histogram: bool  # cells of several widths lie side by side

    @classmethod
    def of(cls, table: Table, support: Support) -> RoundedSample:
        values, steps, counts = _rows(table)
        runs = runs_of_cells(support.sign * values, steps, counts, support)
        total = sum(run.counts.sum() for run in runs)
        checked_size(total, support, ", in cells that do not cross its sparse end")
        lows, highs, sizes = zip(*(_occupied(run, support) for run in runs), strict=True)
        low, high = np.concatenate(lows), np.concatenate(highs)
        rows = np.concatenate([run.rows for run in runs])
        return cls(
            runs,
            counts[rows],
            None if table.cluster is None else table.cluster[0, rows],
            Cells(low, high, np.cumsum([0, *map(len, sizes)], dtype=np.intp)),
            np.cumsum(np.concatenate([[0], *sizes]), dtype=np.intp),
            np.unique(np.concatenate([[support.near], low, high])),
            len(runs) > 1 and not _overlap(low, high, runs),
        )

    def heights(self, x: Floats) -> Floats:
        """The number of observations up to each x."""
        return self.cells.heights(np.append(0, np.cumsum(self.counts))[self.ends], x)

    def nearest_edges(self, x: Floats) -> Floats:
        """The edges of the histogram, or of the finest lattice, that are nearest to the points."""
        if self.is_histogram:
            return self.edges[((self.edges[1:] + self.edges[:-1]) / 2).searchsorted(x)]
        lattice = self.runs[0].lattice
        return np.asarray(lattice.upper_edges(np.rint(x / lattice.step - lattice.phase - 0.5)))

    def ecdf(self, support: Support) -> Ecdf:
        warnings = [] if self.is_histogram else wrong_steps(self.runs, self.labels, support.sign)
        warnings = warnings or empty_dense_end(
            self.edges, self.heights(self.edges), support, self.labels, has_cells=True
        )
        x, n = self.edges if support.grid is None else support.grid, int(self.counts.sum())
        return one_ecdf(
            "cells" if support.grid is None else "grid", x, self.heights(x), n, warnings
        )


def _rows(table: Table) -> tuple[Floats, Floats, Floats]:
    """The values, their steps and their counts."""
    assert table.resolution is not None
    values, steps = table.values[0], table.resolution[0]
    if table.counts is not None:
        return values, steps, table.counts[0]
    if table.cluster is not None or np.ptp(unrepeated(steps)):
        return values, steps, np.ones(values.size)
    values, repeats = tally(values)  # a table is far less to work on
    return values, steps[: values.size], repeats.astype(np.float64)


def _occupied(run: Run, support: Support) -> tuple[Floats, Floats, Indices]:
    """The lower and upper edges of a run's occupied cells, and how many rows each has."""
    cells, rows = tally(run.cells)
    low = np.maximum(run.lattice.upper_edges(cells - 1), support.near)
    return low, np.minimum(run.lattice.upper_edges(cells), support.far), rows


def _overlap(low: Floats, high: Floats, runs: list[Run]) -> bool:
    """Do the cells overlap, by more than rounding has moved their edges?"""
    order, slack = low.argsort(), max(run.lattice.slack * run.lattice.step for run in runs)
    return bool(
        (high[order[:-1]] - low[order[1:]] > min(2 * slack, runs[0].lattice.step / 2)).any()
    )
