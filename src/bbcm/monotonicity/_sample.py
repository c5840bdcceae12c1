"""One sample of a density test: from its rows to its diagram and gap."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._batch import unrepeated
from bbcm.monotonicity._decimals import NOISE
from bbcm.monotonicity._density_nulls import Cells
from bbcm.monotonicity._diagram import Diagram
from bbcm.monotonicity._hull import largest_gap
from bbcm.monotonicity._ordering import tally
from bbcm.monotonicity._rounding import Run, runs_of_cells
from bbcm.monotonicity._support import Support
from bbcm.monotonicity._ties import check_heaps, check_steps
from bbcm.monotonicity._warnings import Doubts, UntestableError

_MAX_N = 10**15


@dataclass
class Sample:
    """The rows inside the support, in order of their values or cells."""

    n: int
    diagram: Diagram
    gap: float  # in observations
    counts: Floats | None
    labels: Floats | None
    ordered: Floats | None = None  # for unrounded values
    runs: list[Run] | None = None  # for rounded ones, with
    cells: Cells | None = None  # the occupied cells, and
    ends: Indices | None = None  # the number of rows before each of them, and in all
    bins: Floats | None = None  # the edges, if cells of several widths lie side by side


def measure(values: Floats, columns: dict[str, Floats], support: Support, doubts: Doubts) -> Sample:
    """`columns` holds what was given of resolution, counts and cluster. Nothing is missing."""
    if values.size == 0:
        raise UntestableError("sample is empty, or all of it is missing")
    counts, labels = columns.get("counts"), columns.get("cluster")
    if "resolution" in columns:
        steps = columns["resolution"]
        if len(columns) == 1 and not np.ptp(unrepeated(steps)):  # a table is far less to work on
            values, repeats = tally(values)
            steps, counts = steps[: values.size], repeats.astype(np.float64)
        masses = np.ones(values.size) if counts is None else counts
        return _rounded(support.sign * values, steps, masses, labels, support, doubts)

    # Slot 0 is room for the support's near end.
    slots = np.empty(values.size + 1)
    ordered = np.multiply(values, support.sign, out=slots[1:])
    if columns:
        order = np.argsort(ordered, kind="stable")
        ordered[:] = ordered[order]
    else:
        ordered.sort()
    start = int(ordered.searchsorted(support.lowest))
    limits = [support.near_reach, support.far, support.far_reach]
    past_near, past_far, stop = ordered.searchsorted(limits, side="right").tolist()
    ordered[start:past_near], ordered[past_far:stop] = support.near, support.far
    ordered = ordered[start:stop]
    if columns:
        counts, labels = (_picked(column, order[start:stop]) for column in (counts, labels))
    n = _size(ordered.size if counts is None else counts.sum(), support)
    if np.isinf(ordered[-1]):
        raise ValueError("sample must be finite inside the support, but holds inf")
    check_heaps(ordered, counts, n, support, doubts)

    sums = np.arange(n + 1.0) if counts is None else np.append(0, np.cumsum(counts))
    if support.grid is not None:
        heights = sums[ordered.searchsorted(support.grid_reach, side="right")]
        return Sample(n, *_gap("grid", support.grid, heights, n, support), counts, labels, ordered)
    x, y = slots[past_near : stop + 1], sums[past_near - start :]
    if 2 * x.size < slots.size:
        x = x.copy()  # the result must not keep the dropped observations alive
    x[0] = support.near
    if counts is not None:  # a value's first observation has the gap, and its last the height
        x, y = np.repeat(x, 2)[1:], np.column_stack([y, y + 1]).ravel()[:-1]
    return Sample(n, *_gap("steps", x, y, n, support), counts, labels, ordered)


def _rounded(
    values: Floats,
    steps: Floats,
    counts: Floats,
    labels: Floats | None,
    support: Support,
    doubts: Doubts,
) -> Sample:
    runs = runs_of_cells(values, steps, counts, support)
    n = _size(
        sum(run.counts.sum() for run in runs),
        support,
        ", in cells that do not cross its sparse end",
    )
    lows, highs, sizes = [], [], []
    for run in runs:
        occupied, repeats = tally(run.cells)
        lows.append(np.maximum(run.lattice.upper_edges(occupied - 1), support.near))
        highs.append(np.minimum(run.lattice.upper_edges(occupied), support.far))
        sizes.append(repeats)
    low, high = np.concatenate(lows), np.concatenate(highs)
    order = low.argsort()
    overlaps = high[order[:-1]] - low[order[1:]] > 1e-6 * (high - low).min()
    edges = np.unique(np.concatenate([[support.near], low, high]))
    is_histogram = len(runs) > 1 and not overlaps.any()
    check_steps(runs, is_histogram, doubts)
    cells = Cells(low, high, np.cumsum([0, *map(len, sizes)], dtype=np.intp))
    ends = np.cumsum(np.concatenate([[0], *sizes]), dtype=np.intp)
    rows = np.concatenate([run.rows for run in runs])
    x = edges if support.grid is None else support.grid
    heights = cells.heights(np.append(0, np.cumsum(counts[rows]))[ends], x)
    diagram, gap = _gap("cells" if support.grid is None else "grid", x, heights, n, support)
    bins = edges if is_histogram else None
    return Sample(
        n, diagram, gap, counts[rows], _picked(labels, rows), None, runs, cells, ends, bins
    )


def _picked(column: Floats | None, rows: Indices) -> Floats | None:
    return None if column is None else column[rows]


def _size(total: Any, support: Support, where: str = "") -> int:
    if total == 0:
        raise UntestableError(
            f"sample has no observations inside the support {support.bounds}{where}"
        )
    if total > _MAX_N:
        raise ValueError(f"counts must sum to at most {_MAX_N:,}, got {total:g}")
    return int(total)


def _gap(
    kind: Literal["steps", "grid", "cells"], x: Floats, y: Floats, n: int, support: Support
) -> tuple[Diagram, float]:
    has_steps = kind == "steps" and x.size > 1
    vertices, gap, index = largest_gap(moderate(x), y, int(has_steps))
    if kind != "steps" and gap < min(NOISE * n * max(-x[0], x[-1]) / (x[-1] - x[0]), 1e-3):
        gap, index = 0, 0  # no more than the rounding of x bends a straight line
    diagram = Diagram(
        kind=kind, x=x, y=y, vertices=vertices, gap_index=index, y_unit=n, far=support.far
    )
    return diagram, gap + has_steps  # for steps the supremum is at a left limit, one step down


def moderate(x: Floats) -> Floats:
    """x, scaled if need be so that a difference in it times a count does not overflow."""
    return x if max(-x[0], x[-1]) < 2.0**900 else x * 2.0**-100
