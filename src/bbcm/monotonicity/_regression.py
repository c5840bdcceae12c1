"""Durot's (2003) test that a regression curve is monotone."""

from __future__ import annotations

import math
import warnings
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcm._arguments import between, choice, generator, integer
from bbcm._law import sf
from bbcm.monotonicity._columns import (
    DIRECTIONS,
    NAN_POLICIES,
    check_missing,
    numbers_column,
    ordered_column,
)
from bbcm.monotonicity._cusum import count_exceedances, diagram
from bbcm.monotonicity._diagram import Diagram
from bbcm.monotonicity._hull import largest_gap
from bbcm.monotonicity._interval import inside
from bbcm.monotonicity._majorant import magnitude
from bbcm.monotonicity._result import MonotonicityResult, positive, propagated

_Floats = NDArray[np.float64]

_MAX_RESAMPLES = 10**9
# Python looks for Ctrl-C between calls of this size.
_DRAWS_PER_CALL = 1 << 21


def regression_test(
    y: ArrayLike,
    x: ArrayLike | None = None,
    *,
    direction: Literal["decreasing", "increasing"] = "decreasing",
    interval: tuple[Any, Any] | None = None,
    sigma: float | None = None,
    method: Literal["asymptotic", "montecarlo"] = "asymptotic",
    n_resamples: int = 9999,
    rng: Any = None,
    nan_policy: Literal["raise", "omit", "propagate"] = "raise",
) -> MonotonicityResult:
    """Test that the mean of `y` is monotone in `x` (Durot 2003).

    The statistic is the largest gap between the cumulative sums of y, in order of x, and their
    least concave majorant, over sigma sqrt(n). The errors must be independent, with constant
    variance.

    Parameters
    ----------
    y : one-dimensional numbers.
    x : numbers or dates, in any order, ties allowed. The default is 0, 1, 2, ...
    direction : the null hypothesis: "decreasing" (non-increasing) or "increasing".
    interval : (low, high), both inclusive; only the rows with x inside are used. None leaves
        an end open.
    sigma : the errors' standard deviation. By default it is estimated from the differences of
        neighbours and from the spread within ties.
    method : "asymptotic" uses `bbcm.sf`, and is conservative. "montecarlo" simulates a constant
        mean with Gaussian errors on the same x, and gives (1 + k) / (1 + n_resamples).
    n_resamples, rng : the number of simulations, and a NumPy Generator or seed for them.
    nan_policy : for nan, None, NA and masked entries: "raise", "omit", or "propagate" a nan.

    Examples
    --------
    >>> result = regression_test([5, 4, 1, 1, 4, 5, 0], sigma=1)
    >>> round(result.statistic, 4), result.statistic_location
    (1.3229, 3)
    """
    sign = 1.0 if choice(direction, "direction", DIRECTIONS) == "decreasing" else -1.0
    choice(method, "method", ("asymptotic", "montecarlo"))
    choice(nan_policy, "nan_policy", NAN_POLICIES)
    n_resamples = integer(n_resamples, "n_resamples", 1, _MAX_RESAMPLES)
    sigma = None if sigma is None else between(sigma, "sigma", 0, math.inf)
    source = generator(rng) if method == "montecarlo" else None

    ys, xs, has_missing = _rows(y, x, interval, nan_policy)
    if has_missing and nan_policy == "propagate":
        return propagated(ys.size, method, direction)
    n = ys.size
    if n < 2:
        where = "" if interval is None else " inside interval"
        raise ValueError(f"y must have at least 2 observations{where}, got {n}")
    scale = 2.0 ** min(-magnitude(ys, "y"), 1000)
    ys, xs, ranks = _in_order(ys, xs)

    heights, estimated = diagram(ys, ranks, sign * scale)
    if sigma is None and estimated == 0:
        raise ValueError("y is constant, so sigma cannot be estimated; pass sigma")
    vertices, gap, index = largest_gap(ranks, heights, 1)
    unit = (estimated if sigma is None else max(sigma * scale, 5e-324)) * math.sqrt(n)
    statistic = gap / unit
    if sigma is not None:  # an estimate grows with the range of y
        _warn_of_rounding(heights, gap, unit)

    if source is None:
        pvalue = positive(sf(statistic))
    else:
        pvalue = _simulated_pvalue(statistic, ranks, sigma is None, n_resamples, source)
    row = int(ranks[index]) - 1
    location = row if xs is None else xs[row] if xs.dtype.kind in "Mm" else xs[row].item()
    picture = Diagram(
        kind="sums", x=ranks, y=heights, vertices=vertices, gap_index=index, y_unit=unit
    )
    return MonotonicityResult(statistic, pvalue, location, n, method, direction, picture)


def _rows(
    y: ArrayLike, x: ArrayLike | None, interval: Any, nan_policy: str
) -> tuple[_Floats, NDArray[Any] | None, bool]:
    """The complete rows inside the interval, and whether any there were incomplete."""
    ys = numbers_column(y, "y")
    y_missing = np.isnan(ys)
    if x is None and interval is None and not y_missing.any():
        return ys, None, False
    xs, x_missing = ordered_column(np.arange(ys.size) if x is None else x, "x")
    if xs.size != ys.size:
        raise ValueError(f"x and y must have the same length, got {xs.size:,} and {ys.size:,}")
    keep = ~x_missing
    if interval is not None:
        keep &= inside(xs, interval, x)
        y_missing &= keep
    counts = {"x": np.count_nonzero(x_missing), "y": np.count_nonzero(y_missing)}
    for name, count in counts.items():
        check_missing(int(count), name, nan_policy)
    keep &= ~y_missing
    if not keep.all():
        ys, xs = ys[keep], xs[keep]
    return ys, xs, any(counts.values())


def _in_order(ys: _Floats, xs: NDArray[Any] | None) -> tuple[_Floats, NDArray[Any] | None, _Floats]:
    """The rows sorted by x, and the number of rows up to the end of each group of tied x."""
    if xs is not None and not (xs[1:] > xs[:-1]).all():
        order = np.argsort(xs)
        ys, xs = ys[order], xs[order]
        rises = xs[1:] > xs[:-1]
        if not rises.any():
            raise ValueError("x must have at least 2 distinct values, but all are equal")
        if not rises.all():
            # Tied rows go in order of y, so that even the rounding ignores the row order.
            ys = ys[np.lexsort((ys, xs))]
            ranks = np.concatenate([[0.0], np.flatnonzero(rises) + 1, [ys.size]])
            return ys, _finite(xs), ranks
    return ys, None if xs is None else _finite(xs), np.arange(ys.size + 1.0)


def _finite(ordered: NDArray[Any]) -> NDArray[Any]:
    if ordered.dtype.kind == "f" and np.isinf(ordered[[0, -1]]).any():
        raise ValueError("x must be finite, but holds inf")
    return ordered


def _warn_of_rounding(heights: _Floats, gap: float, unit: float) -> None:
    rounding = 2.0**-52 * float(np.ptp(heights))
    if rounding > 1e-3 * unit and gap < 1e6 * rounding:
        warnings.warn(
            "sigma is so small beside the range of y that rounding moves the statistic; "
            "look for an outlier, or test a shorter interval",
            RuntimeWarning,
            stacklevel=3,
        )


def _simulated_pvalue(
    statistic: float, ranks: _Floats, estimate_sigma: bool, total: int, source: np.random.Generator
) -> float:
    # For tiny n the statistic has atoms; rounding must not decide those ties.
    threshold = statistic * (1 - 1e-12) - 1e-12
    step = max(1, _DRAWS_PER_CALL // int(ranks[-1]))
    exceedances = sum(
        count_exceedances(
            source.bit_generator, ranks, estimate_sigma, threshold, min(step, total - done)
        )
        for done in range(0, total, step)
    )
    return (1 + exceedances) / (1 + total)
