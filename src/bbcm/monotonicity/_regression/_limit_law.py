"""The limit law of T for a curve: M, or its Student form."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from bbcm._arguments import Floats
from bbcm._law import logsf, sf
from bbcm.monotonicity._gap import WholeRange
from bbcm.monotonicity._regression._curves import Curves, Finding, replicates


def by_limit_law(curves: Curves) -> Finding:
    """The law of M, or its Student form."""
    diagram = curves.diagram()
    statistic = WholeRange().evidence(diagram)
    if curves.estimator is replicates:
        return Finding(statistic, diagram.place, studentised_sf(statistic, curves.sums.freedom))
    return Finding(statistic, diagram.place, sf(statistic))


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
