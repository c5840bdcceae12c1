"""Quantiles from the logarithm of a probability, which may be far under the smallest double."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bbcm._dispatch import standard_floats
from bbcm._law._ufuncs import isf, logcdf, logsf, ppf

_UNDERFLOW = -700.0


@standard_floats()
def log_quantile(logp: ArrayLike, is_right: bool) -> Any:
    """The x with logsf(x) = logp if `is_right`, else with logcdf(x) = logp."""
    logs = np.asarray(logp, np.float64)
    direct, complement = (isf, ppf) if is_right else (ppf, isf)
    with np.errstate(all="ignore"):
        near = np.where(logs > -0.5, complement(-np.expm1(logs)), direct(np.exp(logs)))
        # Newton's method on the leading exponent: 2 x^2 on the right, pi^2 / (2 x^2) on the left.
        exponent = -logs
        for _ in range(8):
            x = np.sqrt(exponent / 2) if is_right else np.pi / np.sqrt(2) / np.sqrt(exponent)
            slope = 1 if is_right else 1 - (3 / exponent) ** 0.4
            step = ((logsf if is_right else logcdf)(x) - logs) / slope
            exponent = np.where(np.isfinite(step), exponent + step, exponent)
    return np.where(logs < _UNDERFLOW, x, near)[()]
