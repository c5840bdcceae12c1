"""The autoregression that is fitted to a series, for the data and again for each draw."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._gap import Diagram
from bbcm.monotonicity._regression._curves import Design
from bbcm.monotonicity._regression._series._levinson import (
    autocovariances,
    chosen_lags,
    partial_autocorrelations,
)

LONGEST_SEASON = 400  # a year of days, and a little more
_ROWS_FOR_A_LAG = 12  # with fewer, a high order fits noise, and costs half the power


class Fit(NamedTuple):
    """An autoregression for each series, with the diagram that it scales."""

    diagram: Diagram  # in units of the fitted process's long-run standard deviation
    residuals: Floats
    partials: Floats  # the partial autocorrelations, from lag 1
    kept: Floats  # the same, with 0 for the lags that were not chosen


def fit(design: Design, y: Floats, scales: Floats | None = None) -> Fit:
    """Yule-Walker, on the residuals of the monotone fit.

    A rise stays in those, where it would pass for slow noise, so their straight line goes too.
    """
    n, residuals = design.n, np.empty(y.shape)
    sums = design.sums(y, scales, residuals)
    line = np.arange(n) - (n - 1) / 2
    residuals -= np.einsum("ij,j->i", residuals, line * (12 / (n**3 - n)))[:, None] * line
    covariances = autocovariances(residuals, min(n // 4, LONGEST_SEASON))
    partials = partial_autocorrelations(covariances)
    kept = _chosen(partials, n)
    # The spectrum at frequency 0, in terms of the partial autocorrelations.
    long_run_variance = covariances[:, 0] * ((1 + kept) / (1 - kept)).prod(axis=1)
    return Fit(sums.diagram(np.sqrt(long_run_variance)), residuals, partials, kept)


def _chosen(partials: Floats, n: int) -> Floats:
    """The partial autocorrelations that are kept, with 0 for the others.

    All up to the order that AIC chooses; and any later one that stands out, as a season's does.

    The largest of L chi-squared variables is near 2 log L, so such a lag must gain that much more
    than AIC asks.
    """
    highest_order = min(math.isqrt(n), n // _ROWS_FOR_A_LAG)
    gain_needed = 2 + 2 * math.log(partials.shape[1])  # a lag gains -n log(1 - partial^2)
    return chosen_lags(partials, highest_order, 2 / n, -math.expm1(-gain_needed / n))
