"""The test that a density is monotone."""

from __future__ import annotations

import math
import numbers
import warnings
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcm._arguments import choice, integer, real, unwrapped
from bbcm._law import sf
from bbcm.finite import _MAX_N, _shift, _tails_at
from bbcm.monotonicity._columns import (
    DIRECTIONS,
    NAN_POLICIES,
    check_missing,
    numbers_column,
    pair,
)
from bbcm.monotonicity._diagram import Diagram
from bbcm.monotonicity._hull import largest_gap
from bbcm.monotonicity._result import (
    MonotonicityResult,
    TiesWarning,
    positive,
    propagated,
)

_Floats = NDArray[np.float64]

_METHODS = ("auto", "exact", "asymptotic", "corrected")
_AUTO_EXACT_UP_TO = 10_000
_MAX_GRID = 10**8
# m equal values can add (m - 1) / sqrt(n) to T. This much halves a p-value near 0.05.
_HARMFUL_SHIFT = 0.125


def density_test(
    sample: ArrayLike,
    *,
    support: tuple[float, float],
    direction: Literal["decreasing", "increasing"] = "decreasing",
    method: Literal["auto", "exact", "asymptotic", "corrected"] = "auto",
    grid: int | ArrayLike | None = None,
    nan_policy: Literal["raise", "omit", "propagate"] = "raise",
) -> MonotonicityResult:
    """Test that the density of `sample` is monotone on `support`.

    The statistic is sqrt(n) times the largest gap between the empirical cdf and its least
    concave majorant. The observations must be independent and not rounded.

    Parameters
    ----------
    sample : one-dimensional numbers. Those outside `support` are dropped.
    support : (low, high), both inclusive. The end where the density is least may be infinite.
    direction : the null hypothesis: "decreasing" (non-increasing) or "increasing".
    method : "exact" uses `bbcm.finite`, for n <= 100,000; "asymptotic" uses `bbcm.sf`;
        "corrected" uses it at the statistic plus 1 / (3 sqrt(n)); "auto" is exact up to
        n = 10,000 and corrected beyond.
    grid : a number of equally spaced points, or the points themselves, on which alone the gap
        is taken. ``grid=1000, method="asymptotic"`` is the LCM test of Elliott, Kudrin and
        Wuthrich (2022). A grid can only lower the statistic.
    nan_policy : for nan, None, NA and masked entries: "raise", "omit", or "propagate" a nan.

    Warns
    -----
    TiesWarning : if equal values are numerous enough to move the statistic.

    Examples
    --------
    >>> statistic, pvalue = density_test([0.2, 0.9, 0.95], support=(0, 1))
    >>> round(statistic, 6), round(pvalue, 6)
    (1.077721, 0.233086)
    """
    sign = 1.0 if choice(direction, "direction", DIRECTIONS) == "decreasing" else -1.0
    choice(method, "method", _METHODS)
    choice(nan_policy, "nan_policy", NAN_POLICIES)
    low, high = _support(support, direction)
    points = None if grid is None else np.sort(sign * _grid_points(grid, low, high))
    column = numbers_column(sample, "sample", (low, high))

    # Reflected, the null is always "decreasing". Slot 0 is room for the support's near end.
    near, far = sorted((sign * low, sign * high))
    slots = np.empty(column.size + 1)
    ordered = np.multiply(column, sign, out=slots[1:])
    ordered.sort()
    start = int(ordered.searchsorted(near))
    past_near, stop, known = ordered.searchsorted([near, far, np.inf], side="right").tolist()
    n = stop - start
    check_missing(column.size - known, "sample", nan_policy)
    chosen = ("exact" if n <= _AUTO_EXACT_UP_TO else "corrected") if method == "auto" else method
    if known < column.size and nan_policy == "propagate":
        return propagated(n, chosen, direction)
    _check_inside(ordered[start:stop], (low, high), known, chosen)
    _warn_of_ties(ordered[start:stop], sign)

    if points is None:
        slots[past_near] = near
        x, y = slots[past_near : stop + 1], np.arange(past_near - start, n + 1.0)
    else:
        x, y = points, ordered[start:stop].searchsorted(points, side="right").astype(np.float64)
    has_steps = points is None and x.size > 1
    if 2 * x.size < slots.size:
        x = x.copy()  # the result must not keep the dropped observations alive
    with np.errstate(under="ignore"):  # a difference in x times a count must not overflow
        moderate = x if max(-x[0], x[-1]) < 2.0**900 else x * 2.0**-100
    vertices, gap, index = largest_gap(moderate, y, int(has_steps))
    gap += has_steps  # the supremum is at a left limit, one step down

    statistic = gap / math.sqrt(n)
    kind: Literal["steps", "grid"] = "steps" if points is None else "grid"
    diagram = Diagram(kind=kind, x=x, y=y, vertices=vertices, gap_index=index, y_unit=n)
    location = sign * float(x[index]) + 0.0
    pvalue = positive(_pvalue(gap, n, chosen))
    return MonotonicityResult(statistic, pvalue, location, n, chosen, direction, diagram)


def _pvalue(gap: float, n: int, method: str) -> float:
    statistic = gap / math.sqrt(n)
    if method == "exact":
        # P(T >= t) differs from P(T > t) only at the atom, a gap of one observation.
        return 1.0 if gap <= 1 else _tails_at(statistic, n)[1]
    return float(sf(statistic + _shift(n) if method == "corrected" else statistic))


def _support(support: Any, direction: str) -> tuple[float, float]:
    low, high = (real(bound, "support") for bound in pair(support, "support"))
    if not low < high:
        raise ValueError(f"support must have low < high, got ({low}, {high})")
    if math.isinf(low if direction == "decreasing" else high):
        end = "lower" if direction == "decreasing" else "upper"
        raise ValueError(f"support must have a finite {end} bound: no density is {direction} there")
    return low, high


def _grid_points(grid: Any, low: float, high: float) -> _Floats:
    if isinstance(unwrapped(grid), numbers.Real):
        count = integer(grid, "grid", 2, _MAX_GRID)
        if math.isinf(high - low):
            raise ValueError("grid must list its points, since the support is infinite")
        points = np.linspace(low, high, count)
    else:
        points = numbers_column(grid, "grid")
    if not (np.isfinite(points) & (points >= low) & (points <= high)).all():
        raise ValueError(f"grid must hold finite points inside the support ({low}, {high})")
    distinct = np.unique(points)
    if distinct.size < 2:
        raise ValueError(f"grid must hold at least 2 distinct points, got {distinct.size}")
    return distinct


def _check_inside(inside: _Floats, support: tuple[float, float], known: int, method: str) -> None:
    if known == 0:
        raise ValueError("sample is empty, or all of it is missing")
    if inside.size == 0:
        raise ValueError(f"sample has no observations inside the support {support}")
    if math.isinf(inside[-1]):
        raise ValueError("sample must be finite inside the support, but holds inf")
    if method == "exact" and inside.size > _MAX_N:
        raise ValueError(
            f'method="exact" needs n <= {_MAX_N:,}, got n = {inside.size:,}; use "corrected"'
        )


def _warn_of_ties(ordered: _Floats, sign: float) -> None:
    n = ordered.size
    reach = max(2, math.ceil(_HARMFUL_SHIFT * math.sqrt(n)))
    if not (ordered[reach:] == ordered[:-reach]).any():
        return
    distinct, counts = np.unique(ordered, return_counts=True)
    worst = int(counts.argmax())
    warnings.warn(
        f"{counts[counts > 1].sum():,} of the {n:,} observations are ties: the value "
        f"{sign * distinct[worst] + 0.0:g} alone occurs {counts[worst]:,} times, which can move "
        f"the statistic by {(counts[worst] - 1) / math.sqrt(n):.2g}. The test assumes no rounding. "
        "Use unrounded values, jitter each one uniformly over its rounding interval, or choose "
        "a support that leaves the heap out.",
        TiesWarning,
        stacklevel=3,
    )
