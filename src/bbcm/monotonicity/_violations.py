"""The windows in which a scan finds the null hypothesis false."""

from __future__ import annotations

import bisect
from typing import Any, NamedTuple, TypedDict, cast

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm._naming import public
from bbcm.monotonicity._gap import Stretches, moderate


@public("bbcm")
class Violation(NamedTuple):
    """A window in which the data are not monotone in the direction of the null hypothesis.

    Attributes
    ----------
    low, high : object
        The ends of the window, in the units of x or of the sample.
    pvalue : float
        It allows for all the windows that were scanned.
    change : float
        The mean of y, or the density, in the later part of the window less that in the earlier
        part; for a contrast, those are its two blocks. The window was chosen because this is large,
        so it overstates the true change.
        It is infinite if the window ends in a heap of equal, unrounded values.
    """

    low: Any
    high: Any
    pvalue: float
    change: float


@public("bbcm")
class Contrast(NamedTuple):
    """The comparison of two blocks of rows that decided a scan by contrasts.

    Attributes
    ----------
    before, after : (low, high)
        The closed range of x in each block.
    change : float
        The mean of y in the later block, less that in the earlier. The blocks were chosen because
        this is large, so it overstates the true change.
    t, df : float
        The change over its standard error, and the degrees of freedom of that.
    pvalue : float
        That of the scan. It allows for all the contrasts that were tried, and for skewed, discrete
        or heavy-tailed errors, so it is larger than Student's tail at `t`. If y is binary and has
        no weights, it comes from Fisher's test.
    """

    before: tuple[Any, Any]
    after: tuple[Any, Any]
    change: float
    t: float
    df: float
    pvalue: float


# The points where its two blocks start and end; their means; its change, t and degrees of freedom.
StoredContrast = tuple[list[int], list[float], float, float, float]


class _Found(TypedDict):
    left: Indices  # points of the diagram, which tell whether two windows overlap
    right: Indices
    pvalue: Floats
    change: Floats


class Candidates(_Found, total=False):
    """The windows that some level lists. A dict, so that pickles name no class.

    A result keeps them shortest first, with their ends.
    """

    low: NDArray[Any]
    high: NDArray[Any]
    inner: Indices  # of a contrast: the points where its first block ends and its second starts
    means: Floats  # and their means


def candidates_of(
    stretches: Stretches, x: Floats, y: Floats, scale: float, pvalues: Floats
) -> Candidates:
    """The slopes of the diagram (x, y) are `scale` times the user's means or densities."""
    (left, place, right), points = stretches, moderate(x)
    along = (points[place] - points[left]) / (points[right] - points[left])
    gaps = along * (y[right] - y[left]) - (y[place] - y[left])
    # The later slope less the earlier one, in a form that holds if both overflow.
    rises = gaps / (x[place] - x[left]) + gaps / (x[right] - x[place])
    pvalues = np.where(gaps > 0, pvalues, 1)
    return Candidates(left=left, right=right, pvalue=pvalues, change=rises / scale)


def shortest_first(
    found: Candidates, low: NDArray[Any], high: NDArray[Any], observations: Floats
) -> Candidates:
    """The windows as a result keeps them. `observations` counts those up to each point."""
    pvalues = np.maximum(found["pvalue"], np.finfo(float).tiny)
    order = np.lexsort((pvalues, observations[found["right"]] - observations[found["left"]]))
    order = order[pvalues[order] < 1]
    columns: dict[str, Any] = {**found, "low": low, "high": high, "pvalue": pvalues}
    return cast(Candidates, {key: column[order] for key, column in columns.items()})


def no_candidates() -> Candidates:
    points, none = np.empty(0, np.intp), np.empty(0)
    return Candidates(left=points, right=points, low=none, high=none, pvalue=none, change=none)


def listed_windows(candidates: Candidates, alpha: float) -> list[int]:
    """The numbers of the significant windows that overlap no shorter one, from left to right.

    A contrast's window holds whole groups of tied x, where a gap's runs between two points. So
    contrasts are then gone through again, and may share the group at an end.
    """
    significant = np.flatnonzero(candidates["pvalue"] <= alpha)
    lefts, rights = candidates["left"][significant], candidates["right"][significant]
    taken: list[tuple[int, int, int]] = []
    for shared in range(1 + ("inner" in candidates)):
        for window in zip(lefts.tolist(), rights.tolist(), significant.tolist(), strict=True):
            place = bisect.bisect(taken, window)
            is_after = place == 0 or taken[place - 1][1] - shared <= window[0]
            if is_after and (place == len(taken) or window[1] - shared <= taken[place][0]):
                taken.insert(place, window)
    return [number for _, _, number in taken]


def listed_violations(candidates: Candidates, alpha: float, is_reflected: bool) -> list[Violation]:
    chosen = listed_windows(candidates, alpha)[:: -1 if is_reflected else 1]
    columns = (candidates["low"], candidates["high"], candidates["pvalue"], candidates["change"])
    return list(map(Violation, *(items_of(column[chosen]) for column in columns)))


def items_of(array: NDArray[Any]) -> list[Any]:
    """Python numbers, but NumPy times, whose unit Python may lack."""
    return list(array if array.dtype.kind in "Mm" else array.tolist())
