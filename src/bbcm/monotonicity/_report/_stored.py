"""What a result keeps of the data, and reads back from that: violations, a contrast, the fit."""

from __future__ import annotations

import bisect
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypedDict, cast

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm._naming import public
from bbcm.monotonicity._gap import Stretches, moderate, vertices_of

LEAST_PVALUE = 2.0**-1022  # one that underflowed is rounded up to this, which keeps it valid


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
        It is infinite if the window ends in a point mass of equal, unrounded values.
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
        The change over its standard error, and the degrees of freedom of that, which are infinite
        for a known `sigma`.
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
    pvalues = np.maximum(found["pvalue"], LEAST_PVALUE)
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


class _InEveryDiagram(TypedDict):
    kind: Literal["steps", "grid", "cells", "sums"]
    x: Floats
    y: Floats
    gap_index: int
    y_unit: float  # y / y_unit is a proportion, or for sums is on the statistic's scale


class StoredDiagram(_InEveryDiagram, total=False):
    """The points that were tested, after reflection. A dict, so that pickles name no class.

    Each key below is there only for the results that its comment names.
    """

    far: float  # a density's: the end of the support where it is least
    positions: NDArray[Any] | None  # a curve's: the user's x at each point but the first
    categories: NDArray[Any] | None  # the labels, if positions are their codes
    scale: float  # the diagram sums scale times the user's y, less
    mean: float  # the mean of that
    range: list[float]  # the least and the greatest of the user's y
    is_share: bool  # a band's: y is 0 or 1, and the curve lies between them
    n: int  # a band's, or 0 if it is not known
    windows: Candidates  # only after a scan
    contrast: StoredContrast  # that decided a scan by contrasts
    clusters: int  # their number
    cluster_name: str
    draws: int  # the number of draws behind the windows' p-values, if they were resampled
    errors: Floats  # of the mean in each of the bins of `bin_edges`, or nan
    coefficients: dict[str, tuple[float, float]]  # of covariates, with their standard errors
    x_name: str  # of the user's x, or of a density's sample
    y_name: str
    x_unit: str
    zone: str  # of x, whose positions are in UTC


def upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """The attributes of a result or a band that any release has pickled, in today's format.

    This is the only code that knows of earlier formats. tests/data has pickles of each.
    """
    state = {"_diagram": None, "_warnings": (), "_withheld": ""} | state
    if (stored := state["_diagram"]) is None:
        return state
    lacking: dict[str, Any] = {"far": np.inf}
    if stored["kind"] == "sums":
        lacking = {"range": [-np.inf, np.inf], "n": 0}
        if "positions" not in stored:  # the first format kept neither x nor the mean of y
            ranks = np.arange(stored["x"].size - 1)
            lacking |= {"positions": ranks, "categories": None, "x_name": "the rank of x"}
            lacking |= {"scale": 1.0, "mean": np.nan}
    return state | {"_diagram": lacking | stored}


def corners(stored: StoredDiagram) -> Indices:
    """The vertices of the majorant."""
    return vertices_of(moderate(stored["x"]), stored["y"])


def user_x(stored: StoredDiagram, points: Indices) -> NDArray[Any]:
    """A curve's x at some points after the first."""
    positions, categories = stored["positions"], stored["categories"]
    x = points - 1 if positions is None else positions[points - 1]
    return x if categories is None else categories[x]


def deciding_contrast(stored: StoredDiagram | None, pvalue: Any) -> Contrast | None:
    if stored is None or "contrast" not in stored:
        return None
    points, _, change, t, freedom = stored["contrast"]
    a, b, c, d = items_of(user_x(stored, np.add(points, [1, 0, 1, 0])))
    return Contrast((a, b), (c, d), change, t, freedom, pvalue)


def fit_at_each_x(stored: StoredDiagram) -> Floats:
    """A curve's monotone fit."""
    vertices = corners(stored)
    return np.repeat(_levels_of_curve(stored, vertices), np.diff(vertices))


def _levels_of_curve(stored: StoredDiagram, vertices: Indices) -> Floats:
    """The fit between each two vertices of the majorant, in the units of y."""
    if np.isnan(stored["mean"]):
        raise ValueError("this result was stored without its x and its mean: test again")
    if np.diff(stored["x"]).min() < 1e-13 * stored["x"][-1]:
        raise ValueError("the weights differ too much to fit: the least are lost in their sum")
    with np.errstate(all="ignore"):
        slopes = np.diff(stored["y"][vertices]) / np.diff(stored["x"][vertices])
        levels = (slopes + stored["mean"]) / stored["scale"]
    low, high = stored["range"]  # which rounding must not leave
    return np.asarray(levels.clip(low, high))


def monotone_fit(stored: StoredDiagram, direction: str) -> tuple[NDArray[Any], Floats]:
    """The right end and the height of each step of the majorant's slope."""
    vertices = corners(stored)
    if stored["kind"] == "sums":
        levels = _levels_of_curve(stored, vertices)
        return user_x(stored, vertices[1:]), levels
    x = stored["x"][vertices]
    with np.errstate(over="ignore", under="ignore"):
        levels = np.diff(stored["y"][vertices]) / stored["y_unit"] / np.diff(x)
    if direction == "decreasing":
        return x[1:], levels
    # The first step starts at the support's lower end, so an empty stretch there is a step.
    if stored["kind"] != "grid" and x[-1] < stored["far"]:
        return 0.0 - x[::-1], np.append(0.0, levels[::-1])
    return 0.0 - x[-2::-1], levels[::-1]


def text_of(item: Any) -> str:
    """A value of the user's x, for a label or a table."""
    if isinstance(item, np.datetime64):
        return str(np.datetime_as_string(item, unit="auto"))
    if isinstance(item, float):
        return f"{item:.6g}" if abs(item) < 1e5 else f"{item:.13g}"
    return str(item).removesuffix(" 00:00:00")


def range_text(low: Any, high: Any, text: Callable[[Any], str] = text_of) -> str:
    return text(low) if low == high else f"{text(low)} to {text(high)}"
