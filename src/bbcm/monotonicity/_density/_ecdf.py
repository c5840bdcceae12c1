"""The empirical cdf: of unrounded values, as steps or on a grid; and of rounded values, each of
which is spread over its cell."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._columns import Table, check_total_count, stable_order, tally, unrepeated
from bbcm.monotonicity._density._checks import (
    FIRST_FEW,
    empty_dense_end,
    starts_late,
    ties,
    wrong_steps,
)
from bbcm.monotonicity._density._compiled import Cells, keep_inside
from bbcm.monotonicity._density._lattices import Run, runs_of_cells
from bbcm.monotonicity._density._support import Support
from bbcm.monotonicity._gap import HUGE, Diagram, moderate, vertices_of
from bbcm.monotonicity._report import StoredDiagram
from bbcm.monotonicity._warnings import PendingWarning, UntestableError

_MOST_EXPANDED = 10**7  # a scan of unrounded values with counts makes a row for each observation


class Ecdf(NamedTuple):
    """The empirical cdfs of some samples, in observations."""

    kind: Literal["steps", "grid", "cells"]
    x: Floats  # the diagram's, before any scaling
    lengths: Indices  # how many of those points each sample has
    under: Indices  # the observations that the diagram leaves out of its heights
    n: Indices
    diagram: Diagram
    warnings: tuple[PendingWarning, ...]

    def stored(self, support: Support) -> StoredDiagram:
        """What a result keeps of a single sample."""
        length = self.lengths.item()
        x, y = self.x[0, :length], self.diagram.y[0, :length]
        if 2 * length < self.x.size:
            x, y = x.copy(), y.copy()  # the result must not keep the dropped observations alive
        y = y + under if (under := self.under.item()) else y
        n, place = self.n.item(), self.diagram.place.item()
        return StoredDiagram(kind=self.kind, x=x, y=y, gap_index=place, y_unit=n, far=support.far)

    def majorant(self, x: Floats) -> Floats:
        """The majorant at x of a single sample, as a proportion. numpy.interp's slopes could
        overflow."""
        points, y = self.diagram.x[0], self.diagram.y[0] + self.under
        vertices = vertices_of(points, y)
        corners, heights = points[vertices], y[vertices]
        if corners.size == 1:
            return np.full(x.size, heights[0] / self.n)
        x = moderate(x)
        face = np.minimum(corners.searchsorted(x, side="right"), corners.size - 1) - 1
        along = (x - corners[face]) / np.diff(corners)[face]
        majorant: Floats = (heights[face] + along * np.diff(heights)[face]) / self.n
        return majorant


def plain_ecdfs(values: Floats, support: Support) -> Ecdf:
    """The ecdfs of any number of samples with no counts or labels. n is 0 for an empty one."""
    x = np.empty((len(values), values.shape[1] + 1))
    np.multiply(values, support.sign, out=x[:, 1:]).sort()
    _, on_near, beyond, suspects, largest = keep_inside(x, *support.limits, FIRST_FEW)
    n, lengths, warnings = on_near + beyond, beyond + 1, []
    for sample in suspects:
        ordered = np.append(
            np.full(on_near[sample], support.near), x[sample, 1 : beyond[sample] + 1]
        )
        found = ExactSample(ordered, None, None).warnings(support, scan=False)
        warnings += [pending.among(np.array([sample])) for pending in found]
    y = np.arange(float(x.shape[1]))[None]
    points = x if largest < HUGE else moderate(x, x[np.arange(len(x)), beyond, None])
    diagram = Diagram(points, y, np.sqrt(n), step=1, lengths=lengths)
    return Ecdf("steps", x, lengths, on_near, n, diagram, tuple(warnings))


class ExactSample(NamedTuple):
    """One sample's unrounded values inside the support, in order."""

    values: Floats
    counts: Floats | None
    labels: Floats | None

    @classmethod
    def of(cls, table: Table, support: Support) -> ExactSample:
        values = support.sign * table.values[0]
        is_bare = table.counts is None and table.cluster is None
        order = None if is_bare else stable_order(values[None])[0]
        x = np.append(0, np.sort(values) if order is None else values[order])
        found = keep_inside(x[None], *support.limits, FIRST_FEW)
        under, on_near, beyond = (count.item() for count in found[:3])
        inside = np.append(np.full(on_near, support.near), x[1 : beyond + 1])
        rows = None if order is None else order[under : under + inside.size]
        counts, labels = (m if m is None else m[0, rows] for m in (table.counts, table.cluster))
        return cls(inside, counts, labels)

    def heights(self, x: Floats) -> Floats:
        """The number of observations up to each x."""
        rows = self.values.searchsorted(x, side="right")
        return (
            rows.astype(float) if self.counts is None else np.append(0, self.counts.cumsum())[rows]
        )

    def expanded(self) -> ExactSample:
        """The sample with a row for each observation."""
        if self.counts is None:
            return self
        if (n := self.counts.sum()) > _MOST_EXPANDED:
            raise ValueError(
                f"counts without resolution must sum to at most {_MOST_EXPANDED:,} for a scan, "
                f"got {n:,.0f}; pass the step of the values as resolution"
            )
        return ExactSample(np.repeat(self.values, self.counts.astype(np.intp)), None, None)

    def warnings(self, support: Support, scan: bool) -> list[PendingWarning]:
        """Warn of ties, or else of censoring at the end where the density is highest."""
        values = self.values
        if found := ties(values, self.counts, self.labels, support, scan):
            return found
        if values.size < FIRST_FEW or not starts_late(
            support.near, values[0], values[FIRST_FEW - 1], FIRST_FEW - 1
        ):
            return []
        if support.grid is None or support.grid_reach is None:
            x = np.append(support.near, np.unique(values))
            return empty_dense_end(x, self.heights(x), support, self.labels, has_cells=False)
        return empty_dense_end(
            support.grid, self.heights(support.grid_reach), support, self.labels, has_cells=True
        )

    def ecdf(self, support: Support, scan: bool = False) -> Ecdf:
        values, counts = self.values, self.counts
        sums = np.arange(values.size + 1.0) if counts is None else np.append(0, np.cumsum(counts))
        n = _checked_size(sums[-1], support)
        warnings = self.warnings(support, scan)
        if support.grid is not None and support.grid_reach is not None:
            return one_ecdf("grid", support.grid, self.heights(support.grid_reach), n, warnings)
        on_near = values.searchsorted(support.near, side="right")
        x, y = np.append(support.near, values[on_near:]), sums[on_near:]
        if counts is not None:  # a value's first observation has the gap, and its last the height
            x, y = np.repeat(x, 2)[1:], np.column_stack([y, y + 1]).ravel()[:-1]
        return one_ecdf("steps", x, y, n, warnings)


def one_ecdf(
    kind: Literal["steps", "grid", "cells"],
    x: Floats,
    y: Floats,
    n: int,
    warnings: list[PendingWarning],
) -> Ecdf:
    unit, has_steps = np.array([math.sqrt(n)]), kind == "steps"
    diagram = Diagram(moderate(x)[None], y[None], unit, step=has_steps)
    if not has_steps:
        diagram = diagram.without_rounding()
    lengths, under, sizes = np.array([[x.size], [0], [n]], np.int64)
    return Ecdf(kind, x[None], lengths, under, sizes, diagram, tuple(warnings))


def _checked_size(total: float, support: Support, where: str = "") -> int:
    if total == 0:
        raise UntestableError(why_empty(support) + where)
    check_total_count(total)
    return int(total)


def why_empty(support: Support) -> str:
    return f"sample has no observations inside the support {support.bounds}"


class RoundedSample(NamedTuple):
    """One sample's rows inside the support, run by run, and in order of their cells."""

    runs: list[Run]
    counts: Floats
    labels: Floats | None
    cells: Cells  # those that are occupied
    ends: Indices  # the number of rows before each of them, and in all
    edges: Floats  # the edges of those cells, and the support's near end
    is_histogram: bool  # cells of several widths lie side by side

    @classmethod
    def of(cls, table: Table, support: Support) -> RoundedSample:
        values, steps, counts = _rows(table)
        runs = runs_of_cells(support.sign * values, steps, counts, support)
        total = sum(run.counts.sum() for run in runs)
        _checked_size(total, support, ", in cells that do not cross its sparse end")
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
