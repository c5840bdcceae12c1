"""The windows in which a scan finds the null hypothesis false."""

from __future__ import annotations

import bisect
from typing import Any, NamedTuple, TypedDict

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


class _InEveryFormat(TypedDict):
    left: Indices  # points of the diagram, which tell whether two windows overlap
    right: Indices
    low: NDArray[Any]
    high: NDArray[Any]
    pvalue: Floats
    change: Floats


class Candidates(_InEveryFormat, total=False):
    """The windows that some level lists, shortest first. A dict, so that pickles name no class."""

    inner: Indices  # of a contrast: the points where its first block ends and its second starts
    means: Floats  # and their means


def candidates_of(
    stretches: Stretches,
    x: Floats,
    y: Floats,
    scale: float,
    low: NDArray[Any],
    high: NDArray[Any],
    sizes: Floats,
    pvalues: Floats,
) -> Candidates:
    """The slopes of the diagram (x, y) are `scale` times the user's means or densities."""
    left, place, right, resume, means, origin = stretches
    if means is None:
        points = moderate(x)
        along = (points[place] - points[left]) / (points[right] - points[left])
        gaps = along * (y[right] - y[left]) - (y[place] - y[left])
        # The later slope less the earlier one, in a form that holds if both overflow.
        rises = gaps / (x[place] - x[left]) + gaps / (x[right] - x[place])
    else:
        gaps = rises = means[:, 1] - means[:, 0]
    order = np.lexsort((pvalues, sizes))
    order = order[((pvalues < 1) & (gaps > 0))[order]]
    found = Candidates(
        left=left[order],
        right=right[order],
        low=low[order],
        high=high[order],
        pvalue=np.maximum(pvalues[order], np.finfo(float).tiny),
        change=rises[order] / scale,
    )
    if means is not None and resume is not None:
        found["inner"] = np.column_stack([place, resume])[order]
        found["means"] = (means[order] + origin) / scale
    return found


def no_candidates() -> Candidates:
    points, none = np.empty(0, np.intp), np.empty(0)
    return Candidates(left=points, right=points, low=none, high=none, pvalue=none, change=none)


def disjoint_windows(candidates: Candidates, alpha: float) -> list[int]:
    """The numbers of the significant windows that overlap no shorter one, from left to right."""
    significant = np.flatnonzero(candidates["pvalue"] <= alpha)
    lefts, rights = candidates["left"][significant], candidates["right"][significant]
    taken: list[tuple[int, int, int]] = []
    for window in zip(lefts.tolist(), rights.tolist(), significant.tolist(), strict=True):
        place = bisect.bisect(taken, window)
        is_after = place == 0 or taken[place - 1][1] <= window[0]
        if is_after and (place == len(taken) or window[1] <= taken[place][0]):
            taken.insert(place, window)
    return [number for _, _, number in taken]


def disjoint_violations(
    candidates: Candidates, alpha: float, is_reflected: bool
) -> list[Violation]:
    chosen = disjoint_windows(candidates, alpha)[:: -1 if is_reflected else 1]
    columns = (candidates["low"], candidates["high"], candidates["pvalue"], candidates["change"])
    # Python numbers, but NumPy times, whose unit Python may lack.
    items = (list(c[chosen]) if c.dtype.kind in "Mm" else c[chosen].tolist() for c in columns)
    return [Violation(*fields) for fields in zip(*items, strict=True)]
