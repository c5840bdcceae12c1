"""The limit law of T for a curve: M, or its Student form."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm._law import logsf, sf
from bbcm.monotonicity._gap import Statistic
from bbcm.monotonicity._inputs import Table
from bbcm.monotonicity._regression._curves import replicates
from bbcm.monotonicity._regression._error_model import Argument, ErrorModel
from bbcm.monotonicity._resampling import Resampling

_ROWS_AT_ONCE = 1 << 17  # so that the diagrams of many curves are never all held


class LimitLaw(ErrorModel):
    method, resamples = "asymptotic", False
    accepts = Argument.WEIGHTS | Argument.SIGMA | Argument.COUNTS
    refusals: ClassVar = {
        Argument.SCAN: 'scan has no valid method="asymptotic" for a curve, since short windows '
        "feel the shape of the errors; leave method out"
    }

    @classmethod
    def sets(cls, table: Table) -> Sequence[Indices | slice]:
        count, n = table.values.shape
        step = max(1, _ROWS_AT_ONCE // n)
        return [slice(start, start + step) for start in range(0, count, step)]

    def pvalues(self, statistic: Statistic, evidence: Floats, resampling: Resampling) -> Floats:
        if self.curves.estimator is replicates:
            return studentised_sf(evidence, self.curves.sums.freedom)
        return np.asarray(sf(evidence))


def studentised_sf(statistics: Floats, freedom: float) -> Floats:
    """P(M > t s), where freedom s^2 is chi-squared: as Student's t is to the normal law.

    The trapezoid rule in u = log s, around the integrand's peak, as sf is near exp(-2 x^2).
    """
    width = 1 / math.sqrt(2 * freedom)
    offsets = (
        np.arange(-40, 10, 1 / 8) * width if freedom < 30 else np.arange(-14, 10, 1 / 2) * width
    )

    def log_density(u: Any) -> Any:
        return freedom * (u - np.expm1(2 * u) / 2)

    pvalues = np.empty(statistics.size)
    whole = np.exp(log_density(offsets)).sum()
    for start in range(0, statistics.size, 1024):
        t = np.minimum(statistics[start : start + 1024, None], 1e150)
        u = offsets - np.log1p(4 * t * t / freedom) / 2
        terms = np.exp(log_density(u) + logsf(t * np.exp(u)))
        pvalues[start : start + 1024] = terms.sum(axis=1) / whole
    return np.minimum(pvalues, 1)
