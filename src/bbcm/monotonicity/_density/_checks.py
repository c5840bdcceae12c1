"""Signs that a density's sample is rounded in a way that the test was not told of."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._density._lattices import Run
from bbcm.monotonicity._density._support import Support
from bbcm.monotonicity._doubts import AssumptionWarning, Doubt, TiesWarning

# m equal values can add (m - 1) / sqrt(n) to T. This much halves a p-value near 0.05.
_HARMFUL_SHIFT = 0.125
# So many values hardly fall on a coarser lattice, or miss one, by chance.
_PLAIN_COUNT = 12
# Between two cdfs: one that matters, and the scaled one that chance passes 1 time in 1,500.
_LEAST_DISTANCE, _PLAIN_DISTANCE = 0.1, 2.0


def heaps(ordered: Floats, counts: Floats | None, support: Support) -> list[Doubt]:
    """Name the largest heap that can raise the statistic."""
    n = ordered.size if counts is None else int(counts.sum())
    excess = max(2, math.ceil(_HARMFUL_SHIFT * math.sqrt(n)))
    if counts is None and not (ordered[excess:] == ordered[:-excess]).any():
        return []
    values, starts, sizes = np.unique(ordered, return_index=True, return_counts=True)
    if counts is not None:
        sizes = np.add.reduceat(counts, starts).astype(np.int64)
    # The majorant starts above a heap at the dense end.
    is_harmful = (sizes > excess) & (values > support.near)
    if support.grid is not None:
        cells = support.grid_reach.searchsorted(values)
        is_harmful &= (cells < support.grid.size) & ~_fills_its_cell(cells, sizes)
    if not is_harmful.any():
        return []
    worst = int(np.where(is_harmful, sizes, 0).argmax())
    warning = TiesWarning(
        f"{sizes[sizes > 1].sum():,} of the {n:,} observations are ties: the value "
        f"{support.sign * values[worst] + 0.0:g} alone occurs {sizes[worst]:,} times, which can "
        f"move the statistic by {(sizes[worst] - 1) / math.sqrt(n):.2g}. If the values are "
        "rounded, pass their step as resolution. Else use unrounded values, or choose a support "
        "that leaves the heap out."
    )
    return [Doubt("ties", warning)]


def _fills_its_cell(cells: Indices, sizes: NDArray[Any]) -> Any:
    """A value alone in its cell, next to another heap that is: the grid matches the rounding."""
    steps = np.diff(cells, prepend=-2, append=cells[-1] + 2)
    is_alone = (steps[:-1] > 0) & (steps[1:] > 0) & (sizes > 1)
    is_pair = is_alone[:-1] & is_alone[1:] & (steps[1:-1] == 1)
    return np.append(is_pair, False) | np.append(False, is_pair)


def wrong_steps(runs: list[Run]) -> list[Doubt]:
    """Is the rounding coarser than `resolution` says, or does it depend on the value?"""
    doubts = []
    runs = [run for run in runs if run.counts.sum() >= _PLAIN_COUNT]
    for lattice, _, cells, counts in runs:
        distinct = np.unique(cells)
        stride = int(np.gcd.reduce(np.diff(distinct).astype(np.int64)))
        if stride > 1 and distinct.size >= _PLAIN_COUNT and counts.sum() >= 2 * distinct.size:
            message = (
                f"the values with resolution {lattice.step:g} all lie {stride:,} steps apart; "
                f"pass resolution={stride * lattice.step:g}"
            )
            doubts.append(Doubt("ties", TiesWarning(message)))
    for fine, coarse in itertools.pairwise(runs):
        if _lie_apart(fine, coarse) or _lacks_round_values(fine, coarse):
            message = (
                "resolution depends on the value, as with significant digits or dropped zeros, so "
                "the cells can show a rise that is not there; round to one step, or leave "
                "resolution out and pass the cells' true edges as grid"
            )
            doubts.append(Doubt("steps", AssumptionWarning(message), by_chance=0.01))
    return doubts


def _lie_apart(fine: Run, coarse: Run) -> bool:
    """The two-sample Kolmogorov-Smirnov test, between the coarse run's whole cells."""
    lattice = coarse.lattice
    cells = np.unique(np.concatenate([[lattice.first], coarse.cells - 1, coarse.cells]))
    edges = lattice.upper_edges(cells[cells >= lattice.first])
    sums = []
    for run in (fine, coarse):
        places, running = (
            edges / run.lattice.step - run.lattice.phase,
            np.append(0, np.cumsum(run.counts)),
        )
        # A fine cell that an edge cuts counts by half.
        below = running[run.cells.searchsorted([places - 0.25, places + 0.25])].mean(axis=0)
        sums.append(below - below[0])
    a, b = sums
    if min(a[-1], b[-1]) < _PLAIN_COUNT:
        return False
    distance = np.abs(a / a[-1] - b / b[-1]).max()
    return bool(distance > max(_LEAST_DISTANCE, _PLAIN_DISTANCE * math.sqrt(1 / a[-1] + 1 / b[-1])))


def _lacks_round_values(fine: Run, coarse: Run) -> bool:
    """If 0.050 was read as 0.05, no fine value is a multiple of the coarse step."""
    ratio = round(min(coarse.lattice.step / fine.lattice.step, 1e300))
    is_testable = ratio > 1 and not fine.lattice.phase and np.ptp(fine.cells) > 2 * ratio
    return bool(
        is_testable and fine.counts.sum() > _PLAIN_COUNT * ratio and (fine.cells % ratio).all()
    )
