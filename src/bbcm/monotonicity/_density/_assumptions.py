"""Signs that a density's sample is tied or censored in a way that the test was not told of."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._density._support import Support
from bbcm.monotonicity._gap import Diagram, moderate
from bbcm.monotonicity._inputs import copied_values, distinct_pairs, runs_of
from bbcm.monotonicity._warnings import AssumptionWarning, PendingWarning, TiesWarning

# m equal values can add (m - 1) / sqrt(n) to T. This much halves a p-value near 0.05.
_HARMFUL_SHIFT = 0.125
_IN_A_SHORT_WINDOW, _HARMLESS_IN_A_SCAN = 12, 4
# The observations that show how dense the sample is where it starts.
FIRST_FEW = 20
_CRITICAL_AT_ONE_PERCENT = 1.72
# Ties give no T over the first number, plus the second times what the largest heap can add.
_BEYOND_CHANCE, _BEYOND_A_HEAP = 2, 10
_MOST_CENSORED = 0.125  # of a sample; an empty stretch that is worth more is a violation


def ties(
    ordered: Floats, counts: Floats | None, labels: Floats | None, support: Support, scan: bool
) -> list[PendingWarning]:
    """A warning of copies, or else of the largest heap that can raise the statistic."""
    if counts is None and not (ordered[1:] == ordered[:-1]).any():
        return []
    values, sizes = runs_of(ordered, counts)
    n = int(sizes.sum())
    if labels is not None:  # the bootstrap allows for values that agree within one cluster
        sizes[runs_of(distinct_pairs(ordered, labels)[0])[1] == 1] = 1
    elif count := copied_values(values, sizes, is_sorted=True):
        message = (
            f"{count:,} values occur more than once, and rounding does not explain it, so the "
            "p-value is too small; drop the copies, or pass cluster=sample"
        )
        return [PendingWarning("many values are copies", TiesWarning(message), bias="too small")]
    # A scan feels a heap in its shortest windows.
    root = math.sqrt(min(n, _IN_A_SHORT_WINDOW) if scan else n)
    excess = _HARMLESS_IN_A_SCAN if scan else math.inf
    excess = min(excess, max(2, math.ceil(_HARMFUL_SHIFT * math.sqrt(n))))
    # The majorant starts above a heap at the dense end.
    is_harmful = (sizes > excess) & (values > support.near)
    if support.grid_reach is not None:
        cells = support.grid_reach.searchsorted(values)
        is_harmful &= (cells < support.grid_reach.size) & ~_fills_its_cell(cells, sizes)
    if not is_harmful.any():
        return []
    worst = int(np.where(is_harmful, sizes, 0).argmax())
    warning = TiesWarning(
        f"{sizes[sizes > 1].sum():,.0f} of the {n:,} observations are ties: the value "
        f"{support.sign * values[worst] + 0.0:g} alone occurs {sizes[worst]:,.0f} times, which can "
        f"move the statistic by {(sizes[worst] - 1) / root:.3g}. If the values were "
        "computed from rounded statistics, first undo that rounding: add uniform noise of up to "
        "half their step, and compute the values again. If the values themselves are rounded, "
        "pass their step as resolution, or use unrounded ones. A support that leaves the heap out "
        "hides it, whether or not it is true"
    )
    largest = _BEYOND_CHANCE + _BEYOND_A_HEAP * sizes[worst] / root
    return [PendingWarning("many values are tied", warning, None, "too small", 0, largest)]


def _fills_its_cell(cells: Indices, sizes: NDArray[Any]) -> Any:
    """Which values are alone in their cell, beside another such heap: the grid suits the step."""
    steps = np.diff(cells, prepend=-2, append=cells[-1] + 2)
    is_alone = (steps[:-1] > 0) & (steps[1:] > 0) & (sizes > 1)
    is_pair = is_alone[:-1] & is_alone[1:] & (steps[1:-1] == 1)
    return np.append(is_pair, False) | np.append(False, is_pair)


def starts_late(near: float, first: Any, later: Any, count: Any) -> Any:
    """If the density falls from `near`, is it beyond chance that `count` observations up to `later`
    all lie past `first`? The level is 0.1%."""
    return ((later - first) / (later - near)) ** count < 1e-3


def _rises(x: Floats, y: Floats) -> bool:
    """Do the observations that y counts lie late in the range of x, on average, at the 3% level?"""
    middles = ((x[1:] + x[:-1]) / 2 - x[0]) / (x[-1] - x[0])
    return bool(np.diff(y) @ (middles - 0.5) > 1.88 * math.sqrt((y[-1] - y[0]) / 12))


def empty_dense_end(
    x: Floats, y: Floats, support: Support, labels: Floats | None, has_cells: bool
) -> list[PendingWarning]:
    """Is an empty stretch there all that speaks against the null hypothesis? y counts the
    observations up to each x, which runs from the dense end."""
    if labels is not None:  # a cluster may be worth no more than one observation
        y = y * np.unique(labels).size / y[-1]
    if y[0] or y[-1] < FIRST_FEW:
        return []
    occupied, later = y.searchsorted(0, "right"), y.searchsorted(FIRST_FEW)
    first = x[occupied - has_cells]
    if not starts_late(x[0], first, x[later], y[later]):
        return []
    # Censoring takes a small part of a sample, and leaves the density high right after it.
    lacking = (first - x[0]) * (y[later:] / (x[later:] - x[0])).max()
    if not FIRST_FEW <= lacking <= _MOST_CENSORED * y[-1]:
        return []
    following = slice(occupied - has_cells, y.searchsorted(min(4 * lacking, y[-1] / 2)) + 1)
    if _rises(x[following], y[following]):
        return []
    rest = Diagram(moderate(x[None, occupied:]), y[None, occupied:], np.sqrt(y[-1:] - y[occupied]))
    if not rest.gap < _CRITICAL_AT_ONE_PERCENT * rest.unit:
        return []
    empty = sorted(support.sign * end + 0.0 for end in (x[0], first))
    low, high = sorted(support.sign * end + 0.0 for end in (x[occupied], support.far))
    message = (
        f"no value lies between {empty[0]:g} and {empty[1]:g}, where the null hypothesis has the "
        "density highest, and that alone can reject it; if values there were censored or left "
        f"out, pass support=({low:.12g}, {high:.12g})"
    )
    if has_cells and support.sign > 0:
        message += ". If they were rounded up, as permutation p-values are, subtract half a step"
    elif has_cells:
        message += ". If they were rounded down, add half a step"
    return [
        PendingWarning(
            "the sample looks censored", AssumptionWarning(message), None, "too small", 0.001
        )
    ]
