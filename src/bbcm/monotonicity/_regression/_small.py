"""The default test of one small curve, for which settling the arguments would be most of the work.

It takes the same steps as `regression_test`, and leaves out only what cannot apply.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bbcm._arguments import sign_of
from bbcm._law import sf
from bbcm.monotonicity._batch_result import LEAST_PVALUE
from bbcm.monotonicity._inputs import is_packed
from bbcm.monotonicity._regression._curves import Curves, Design, rice, rounding_noise
from bbcm.monotonicity._regression._cusum import power_scales
from bbcm.monotonicity._regression._diagnostics import SHORTEST_CHECKED
from bbcm.monotonicity._regression._stored_curve import stored_diagram
from bbcm.monotonicity._result import MonotonicityResult

_DESIGNS = {n: Design.of(np.arange(n + 1.0)) for n in range(2, SHORTEST_CHECKED)}


def small_plain_test(y: Any, x: Any, direction: str) -> MonotonicityResult[float, int] | None:
    """The result, if y is a short array that needs no warning and x is absent or rising; or
    None."""
    if not (is_packed(y) and y.ndim == 1 and y.size in _DESIGNS) or np.count_nonzero(np.isnan(y)):
        return None
    if x is not None and not _is_rising(x, y.size):
        return None
    batch = y[None]
    scales, ranges, nearly_constant = power_scales(
        batch, sign_of(direction), rounding_noise(np.float64)
    )
    sums = _DESIGNS[y.size].sums(batch, scales)
    if nearly_constant or not sums.squares.item():
        return None
    curves = Curves(batch, ranges, scales, sums, rice(sums), rice)
    stored = stored_diagram(curves, None if x is None else x.copy()[None], None)
    statistic, place = sums.gap.item() / stored["y_unit"], sums.place.item() - 1
    pvalue = max(float(sf(statistic)), LEAST_PVALUE)
    location = place if x is None else x.item(place)
    return MonotonicityResult(statistic, pvalue, location, y.size, "asymptotic", direction, stored)


def _is_rising(x: Any, n: int) -> bool:
    is_numbers = type(x) is np.ndarray and x.shape == (n,) and x.dtype.kind in "iuf"
    return is_numbers and np.count_nonzero(x[1:] > x[:-1]) == n - 1
