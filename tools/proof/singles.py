"""Proves cdf, sf and pdf of float32, by comparing every argument with the proved double kernel."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from proof.arithmetic import require
from proof.tables import single_range

Function = Callable[[NDArray[Any]], NDArray[Any]]

FUNCTIONS = ("cdf", "sf", "pdf")
# Every float32 from the first to the second is compared. All the tables lie well inside.
COMPARED = (0.25, 4.5)
_AT_ONCE = 1 << 14  # so that the arrays stay in the cache
# The true value is within one double of the double kernel's result: so many ulps, at most.
_DOUBLE_ULP = 2.0**-28


def ulps(compiled: Function, x: NDArray[np.float32]) -> float:
    """Under 1 if each true value lies strictly between the two neighbours of its result."""
    single, double = compiled(x).astype(np.float64), compiled(x.astype(np.float64))
    exponents = np.minimum(single, double).view(np.int64) & np.int64(0x7FF << 52)
    worst = (np.abs(single - double) / exponents.view(np.float64)).max()
    return float(worst) * 2**23 + _DOUBLE_ULP


def bound(function: str, compiled: Function, stride: int = 1) -> float:
    """The largest error in ulps. It is proved only with a stride of 1, which skips nothing."""
    low, high = single_range(f"{function}_single")
    require(COMPARED[0] < low and high < COMPARED[1], f"all of {function}_single is compared")
    first, end = np.array(COMPARED, np.float32).view(np.uint32).tolist()
    worst = 0.0
    for start in range(first, end, _AT_ONCE * stride):
        words = np.arange(start, min(start + _AT_ONCE * stride, end), stride, np.uint32)
        x = words.view(np.float32)
        error = ulps(compiled, x)
        require(error < 1, f"{function} of float32 is within an ulp on [{x[0]}, {x[-1]}]")
        worst = max(worst, error)
    return worst
