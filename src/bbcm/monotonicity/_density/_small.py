"""The default test of one small sample, for which settling the arguments would be half of the work.

It takes the same steps as `density_test`, and leaves out only what cannot apply.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bbcm.finite import _both_tails
from bbcm.monotonicity._batch_result import LEAST_PVALUE
from bbcm.monotonicity._density._ecdf import plain_ecdfs
from bbcm.monotonicity._density._support import Support
from bbcm.monotonicity._inputs import is_packed
from bbcm.monotonicity._result import MonotonicityResult

_LARGEST = 1000


def small_plain_test(sample: Any, bounds: Any, direction: str) -> MonotonicityResult | None:
    """The result, if the sample is a short array that needs no warning; or None."""
    if not (is_packed(sample) and sample.ndim == 1 and 0 < sample.size <= _LARGEST):
        return None
    support = Support(bounds, direction, None, np.float64)
    if not sample.item(sample.argmin()) < np.inf:  # argmin finds any nan
        return None
    support.censor_computed_pvalues(sample)
    ecdf = plain_ecdfs(sample[None], support)
    n, gap, place = ecdf.n.item(), ecdf.diagram.gap.item(), ecdf.diagram.place.item()
    if ecdf.warnings or not 1 < gap < n / 2:  # so it is not empty, concave or constant
        return None
    statistic, location = gap / ecdf.diagram.unit.item(), support.sign * ecdf.x.item(place) + 0.0
    pvalue, stored = max(_both_tails(statistic, n)[1], LEAST_PVALUE), ecdf.stored(support)
    return MonotonicityResult(statistic, pvalue, location, n, "exact", direction, stored)
