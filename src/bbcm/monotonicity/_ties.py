"""Signs that a density's sample is rounded in a way that the test was not told of."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._rounding import Run
from bbcm.monotonicity._support import Support
from bbcm.monotonicity._warnings import AssumptionWarning, Doubts, TiesWarning

# m equal values can add (m - 1) / sqrt(n) to T. This much halves a p-value near 0.05.
_HARMFUL_SHIFT = 0.125
# So many values hardly fall on a coarser lattice, or in a range of their own, by chance.
_PLAIN_COUNT = 12


def check_heaps(
    ordered: Floats, counts: Floats | None, n: int, support: Support, doubts: Doubts
) -> None:
    """Name the largest heap that can raise the statistic."""
    excess = max(2, math.ceil(_HARMFUL_SHIFT * math.sqrt(n)))
    if counts is None and not (ordered[excess:] == ordered[:-excess]).any():
        return
    values, starts, heaps = np.unique(ordered, return_index=True, return_counts=True)
    if counts is not None:
        heaps = np.add.reduceat(counts, starts).astype(np.int64)
    # The majorant starts above a heap at the dense end.
    is_harmful = (heaps > excess) & (values > support.near)
    if support.grid is not None:
        cells = support.grid_reach.searchsorted(values)
        is_harmful &= (cells < support.grid.size) & ~_fills_its_cell(cells, heaps)
    if not is_harmful.any():
        return
    worst = int(np.where(is_harmful, heaps, 0).argmax())
    warning = TiesWarning(
        f"{heaps[heaps > 1].sum():,} of the {n:,} observations are ties: the value "
        f"{support.sign * values[worst] + 0.0:g} alone occurs {heaps[worst]:,} times, which can "
        f"move the statistic by {(heaps[worst] - 1) / math.sqrt(n):.2g}. If the values are "
        "rounded, pass their step as resolution. Else use unrounded values, or choose a support "
        "that leaves the heap out."
    )
    doubts.add("ties", warning)


def _fills_its_cell(cells: Indices, heaps: NDArray[Any]) -> Any:
    """A value alone in its cell, next to another heap that is: the grid matches the rounding."""
    steps = np.diff(cells, prepend=-2, append=cells[-1] + 2)
    is_alone = (steps[:-1] > 0) & (steps[1:] > 0) & (heaps > 1)
    is_pair = is_alone[:-1] & is_alone[1:] & (steps[1:-1] == 1)
    return np.append(is_pair, False) | np.append(False, is_pair)


def check_steps(runs: list[Run], doubts: Doubts) -> None:
    """Is the rounding coarser than `resolution` says, or does it depend on the value?"""
    ranges = []
    for lattice, _, cells, size in runs:
        distinct = np.unique(cells)
        stride = int(np.gcd.reduce(np.diff(distinct).astype(np.int64)))
        if stride > 1 and distinct.size >= _PLAIN_COUNT and size >= 2 * distinct.size:
            message = (
                f"the values with resolution {lattice.step:g} all lie {stride:,} steps apart; "
                f"pass resolution={stride * lattice.step:g}"
            )
            doubts.add("ties", TiesWarning(message))
        if size >= _PLAIN_COUNT:
            ranges.append((*lattice.upper_edges(distinct[[0, -1]] - 0.5), lattice.step))
    ranges.sort()
    pairs = list(itertools.pairwise(ranges))
    is_apart = pairs and all(before[1] < after[0] for before, after in pairs)
    # Cells of two steps that overlap there leave a hole in the density.
    if is_apart and any(b[1] + b[2] / 2 > a[0] - a[2] / 2 + min(a[2], b[2]) / 4 for b, a in pairs):
        message = (
            "resolution depends on the value, as it does for significant digits, so a cell is not "
            "centred on its value; leave resolution out, and pass the cells' true edges as grid"
        )
        doubts.add("steps", AssumptionWarning(message))
