"""Signs that floating-point rounding, and not the data, decides a curve's result."""

from __future__ import annotations

from typing import Any

import numpy as np

from bbcm.monotonicity._regression._curves import Curves, rice
from bbcm.monotonicity._regression._error_model import Departure, ErrorModel
from bbcm.monotonicity._warnings import PendingWarning


def rounding_noise(precision: type[np.floating[Any]]) -> float:
    """The relative error that y may have from rounding alone.

    A sum of many doubles is off by hundreds of ulps; a float32 is rounded once or twice.
    """
    return 2.0**-44 if precision is np.float64 else 2 * float(np.finfo(precision).eps)


def rounding_warnings(
    curves: Curves, model: type[ErrorModel], nearly_constant: int
) -> list[PendingWarning]:
    """Warnings that rounding decides the result.

    `nearly_constant` counts the curves that vary by no more than `rounding_noise`.
    """
    warnings = []
    if nearly_constant and curves.estimator is not None and curves.counts is None:
        message = "y varies only by rounding, so the result means nothing; round y, or pass sigma"
        warnings.append(PendingWarning("rounding", RuntimeWarning(message), nearly_constant))
    elif Departure.WIDE_RANGE in model.allows_for and (count := _hidden_by_precision(curves)):
        message = (
            "y is so large beside its noise that its precision hides its changes: those under "
            "6e-14 of y are taken for rounding; subtract a constant from y"
        )
        warnings.append(PendingWarning("rounding", RuntimeWarning(message), count))
    is_exposed = curves.estimator is not rice and Departure.WIDE_RANGE not in model.allows_for
    if is_exposed and (count := _lost_in_the_range(curves)):
        message = (
            "sigma is so small beside the range of y that rounding moves the statistic; "
            "look for an outlier, or test a shorter interval"
        )
        warnings.append(PendingWarning("rounding", RuntimeWarning(message), count))
    return warnings


def _hidden_by_precision(curves: Curves) -> int:
    """How many curves could show a change between their halves that counts as rounding."""
    lightest = 1 if curves.design.w is None else curves.design.w.min(axis=1)
    errors = 2 * curves.sigma / np.sqrt(curves.design.n * lightest)  # of that change, at most
    means = curves.sums.centre + curves.scales * curves.y[:, 0]
    return int(
        np.count_nonzero((errors > 0) & (2 * errors < rounding_noise(np.float64) * abs(means)))
    )


def _lost_in_the_range(curves: Curves) -> int:
    """How many curves are. Rice's estimate grows with the range of y, so it never is."""
    diagram = curves.diagram()
    rounding = 2.0**-52 * (diagram.y.max(axis=1) + diagram.gap)
    is_lost = (rounding > 1e-3 * diagram.unit) & (diagram.gap < 1e6 * rounding)
    return int(np.count_nonzero(is_lost & (diagram.unit > 0)))
