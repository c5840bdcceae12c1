"""Signs that a sample is tied, censored or rounded in a way that the test was not told of."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._columns import copied_values, distinct_pairs, runs_of
from bbcm.monotonicity._density._lattices import Run
from bbcm.monotonicity._density._support import Support
from bbcm.monotonicity._gap import Diagram, moderate
from bbcm.monotonicity._warnings import AssumptionWarning, PendingWarning, TiesWarning

# m equal values can add (m - 1) / sqrt(n) to T. This much halves a p-value near 0.05.
_HARMFUL_SHIFT = 0.125
_IN_A_SHORT_WINDOW, _HARMLESS_IN_A_SCAN = 12, 4  # observations, and equal ones among them
# Ties give no T over the first number, plus the second times what the largest heap can add.
_BEYOND_CHANCE, _BEYOND_A_HEAP = 2, 10

FIRST_FEW = 20  # these observations show how dense the sample is where it starts
_CRITICAL_AT_ONE_PERCENT = 1.72  # which the rest of a censored sample must not reach
_MOST_CENSORED = 0.125  # of a sample; an empty stretch that is worth more is a violation

# So many values hardly fall on a coarser lattice, or miss one, by chance.
_PLAIN_COUNT = 12
# The Kolmogorov-Smirnov distance that matters, and the scaled one that has the level 1 / 1,500.
_LEAST_DISTANCE, _PLAIN_DISTANCE = 0.1, 2.0

# These find the zigzag of counts that heaping on round values makes.
_WIDTH = 9  # of the running median
_MOST_CHECKED = 20_000  # occupied cells, from the dense end
_HEAPS_LEFT_OUT = 2  # they may be just what the test is looking for
_REACH_OF_A_HEAP = 6  # cells, whose medians it moves
_LEAST_EXCESS = 1.15  # the residuals' mean square, over that of Poisson counts
_PLAIN_Z = 1.8  # under 1% of sound samples pass it, as their largest residuals are left out
_ROUND_STRIDES = np.outer(10.0 ** np.arange(16), [1, 2, 5]).ravel()[1:]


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
        return [_doubt("many values are copies", TiesWarning(message), 0)]
    # In a scan, ties have the most effect in the shortest windows.
    root = math.sqrt(min(n, _IN_A_SHORT_WINDOW) if scan else n)
    excess = _HARMLESS_IN_A_SCAN if scan else math.inf
    excess = min(excess, max(2, math.ceil(_HARMFUL_SHIFT * math.sqrt(n))))
    # The majorant starts above a point mass at the mode, which is thus harmless.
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
        f"move the statistic by {(sizes[worst] - 1) / root:.3g}. If the values are "
        "rounded, pass their step as resolution, or use unrounded ones. If they were computed from "
        "rounded statistics, first add uniform noise of up to half a step to those, and compute "
        "the values again. Do not choose a support to avoid the ties, as they may be a true "
        "violation"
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
    return [_doubt("the sample looks censored", AssumptionWarning(message), 0.001)]


def wrong_steps(runs: list[Run], labels: Floats | None, sign: float) -> list[PendingWarning]:
    """Is the rounding other than `resolution` says, or does it depend on the value?"""
    ends = np.cumsum([run.rows.size for run in runs])[:-1]
    own_labels = [None] * len(runs) if labels is None else np.split(labels, ends)
    strides = list(map(_smoothing_stride, runs, own_labels))
    coarsest = max(run.lattice.step * stride for run, stride in zip(runs, strides, strict=True))
    runs = [run for run in runs if run.counts.sum() >= _PLAIN_COUNT]
    if any(_lie_apart(*pair) or _lacks_round_values(*pair) for pair in itertools.pairwise(runs)):
        message = (
            "resolution depends on the value, as with significant digits or dropped zeros, so the "
            f"cells can show a rise that is not there; {_advice(coarsest, sign)}. Or leave "
            "resolution out, and pass the cells' true edges as grid"
        )
        return [_doubt("resolution depends on the value", AssumptionWarning(message), 0.01)]
    for run in runs:
        if (stride := _stride_of_all(run)) > 1 and (
            len(runs) == 1 or run.lattice.step * stride >= coarsest
        ):
            message = (
                f"the values with resolution {run.lattice.step:g} all lie {stride:,} steps apart; "
                f"pass resolution={stride * run.lattice.step:g}"
            )
            return [_doubt("resolution is too fine", TiesWarning(message), 0)]
    if max(strides) > 1:
        message = (
            "neighbouring cells zigzag beyond chance in many places, so the p-value is too small. "
            "If the values were computed from rounded or discrete "
            "statistics, add uniform noise of up to half their step to those, and compute the "
            "values again. If any values were printed more coarsely, pass each one's own step as "
            f"resolution. Only if neither can be done, {_advice(coarsest, sign)}; that can hide a "
            "true heap"
        )
        return [_doubt("the cells zigzag", TiesWarning(message), 0.01)]
    return []


def _doubt(cause: str, warning: Warning, by_chance: float) -> PendingWarning:
    return PendingWarning(cause, warning, bias="too small", by_chance=by_chance)


def _advice(step: float, sign: float) -> str:
    """How to round the sample to one step.

    Halves go towards the dense end. Any other rule leaves some cell smaller than the next.
    """
    rounded = (
        f"np.ceil(sample / {step:g} - 0.5001)"
        if sign > 0
        else f"np.floor(sample / {step:g} + 0.5001)"
    )
    return (
        f"round every value to the coarsest step, as {rounded} * {step:g}, "
        f"and pass resolution={step:g}"
    )


def _stride_of_all(run: Run) -> int:
    distinct = np.unique(run.cells)
    if distinct.size < _PLAIN_COUNT or run.counts.sum() < 2 * distinct.size:
        return 1
    return int(np.gcd.reduce(np.diff(distinct).astype(np.int64)))


def _lie_apart(fine: Run, coarse: Run) -> bool:
    """The two-sample Kolmogorov-Smirnov test, between the coarse run's whole cells."""
    lattice = coarse.lattice
    cells = np.unique(np.concatenate([[lattice.first], coarse.cells - 1, coarse.cells]))
    edges = lattice.upper_edges(cells[cells >= lattice.first])
    sums = []
    for run in (fine, coarse):
        places = edges / run.lattice.step - run.lattice.phase
        running = np.append(0, np.cumsum(run.counts))
        # A fine cell that an edge cuts counts by half.
        below = running[run.cells.searchsorted([places - 0.25, places + 0.25])].mean(axis=0)
        sums.append(below - below[0])
    a, b = sums
    if min(a[-1], b[-1]) < _PLAIN_COUNT:
        return False
    distance = np.abs(a / a[-1] - b / b[-1]).max()
    return bool(distance > max(_LEAST_DISTANCE, _PLAIN_DISTANCE * math.sqrt(1 / a[-1] + 1 / b[-1])))


def _lacks_round_values(fine: Run, coarse: Run) -> bool:
    """Is no fine value a multiple of the coarse step, as when 0.050 was read as 0.05?"""
    ratio = round(min(coarse.lattice.step / fine.lattice.step, 1e300))
    is_testable = ratio > 1 and not fine.lattice.phase and np.ptp(fine.cells) > 2 * ratio
    return bool(
        is_testable and fine.counts.sum() > _PLAIN_COUNT * ratio and (fine.cells % ratio).all()
    )


def _smoothing_stride(run: Run, labels: Floats | None) -> float:
    """How many times coarser a step would hide the zigzag; 1 if there is none.

    The counts are compared with their running median, which follows any monotone stretch exactly.
    """
    cells, counts = _counts(run, labels)
    if cells.size <= _WIDTH:
        return 1
    roots = 2 * np.sqrt(counts + 3 / 8)  # Anscombe's transform gives them the variance 1
    inner = slice(_WIDTH // 2, -(_WIDTH // 2))
    residuals = roots[inner] - np.sort(sliding_window_view(roots, _WIDTH))[:, _WIDTH // 2]
    means = np.convolve(counts, np.full(_WIDTH, 1 / _WIDTH), "valid")
    expected = 0.95 * np.tanh(1.7 * means)  # the mean square for Poisson counts, as measured
    squares = residuals**2
    for _ in range(_HEAPS_LEFT_OUT):
        largest = squares.argmax()
        around = slice(max(largest - _REACH_OF_A_HEAP, 0), largest + _REACH_OF_A_HEAP + 1)
        squares[around] = expected[around] = 0
    freedom = max(expected.sum(), 1)
    excess = squares.sum() / freedom
    # Wilson and Hilferty's normal score of a chi-squared variable.
    z = (excess ** (1 / 3) - 1 + 2 / (9 * freedom)) / math.sqrt(2 / (9 * freedom))
    return _stride(cells[inner], residuals) if z > _PLAIN_Z and excess > _LEAST_EXCESS else 1


def _counts(run: Run, labels: Floats | None) -> tuple[Floats, Floats]:
    """The cells in order, and how many observations each holds; or, given labels, clusters.

    Of a long stretch of empty cells, only as many are kept as a median can see.
    """
    rows = (run.cells, run.counts) if labels is None else (distinct_pairs(run.cells, labels)[0],)
    occupied, counts = (column[:_MOST_CHECKED] for column in runs_of(*rows))
    steps = np.diff(occupied, prepend=occupied[0]).clip(max=_WIDTH)
    places = steps.cumsum().astype(np.intp)
    cells = np.interp(np.arange(places[-1] + 1), places, occupied)
    return cells, np.asarray(np.bincount(places, counts), float)


def _stride(cells: Floats, residuals: Floats) -> float:
    """The coarsest round stride whose multiples hold most of the heaps; or else 10."""
    heaps = np.maximum(residuals - 2, 0) ** 0.5
    for stride in _ROUND_STRIDES[np.ptp(cells) > 2 * _ROUND_STRIDES][::-1]:
        if heaps[cells % stride == 0].sum() > 0.7 * heaps.sum():
            return float(stride)
    return 10
