"""Limits for the means of blocks that may lack a rare, large error (docs/methods.md).

Each block gets one more row, nearly as far out as the furthest residual nearby, and the limit is a
quantile of the Bayesian bootstrap of its mean.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._regression._contrasts._pseudo_values import (
    fit_and_residuals,
    relative_weights,
)
from bbcm.monotonicity._regression._contrasts._quantiles import gamma_isf, normal_maximum
from bbcm.monotonicity._regression._contrasts._variances import with_covariates
from bbcm.monotonicity._regression._curves import Curves, rounding_noise

_NEARBY = 16  # observations before a block and after it, on the side of the fit in question
# The furthest residual is drawn in by one standard deviation of the block. Among many rows it is
# drawn in by more, so that Gaussian errors leave the unseen row only this many from the mean.
_LEFT_IF_GAUSSIAN = 1.5


def unseen_row_limits(curves: Curves, blocks: Indices, tails: Floats) -> tuple[Floats, Floats]:
    """Return each block's lower and upper limit for the mean of the scaled y."""
    rows, counts = curves.design.rows_of(blocks), curves.counts
    k = np.diff(curves.observations()[blocks])[:, 0]
    u = None if curves.design.w is None else relative_weights(curves)[0]
    fit, residuals, variances = fit_and_residuals(curves, u)
    terms = [fit + residuals, residuals, residuals * residuals, residuals * residuals * residuals]
    deviations: Floats | float = 0  # of the furthest observation in a row of a table, from its mean
    if counts is not None:
        terms[2:] = terms[2] + variances, terms[3] + 3 * residuals * variances
        terms = [counts * term for term in terms]
        deviations = np.sqrt(variances) * normal_maximum(counts)
    means, first, second, third = (sums / k for sums in _reduced(np.add, terms, rows))
    squares = k * np.maximum(second - first * first, 0)
    cubes = k * (third - first * (3 * second - 2 * first * first))
    limits = []
    for side in (-1, 1):
        far, among = _furthest_nearby(side * residuals + deviations, curves, rows)
        usual = np.maximum(normal_maximum(2 * among) - _LEFT_IF_GAUSSIAN, 1)
        far = np.maximum(far - usual * np.sqrt(squares / k), 0)
        total = squares + far * far
        skewness = 2 * (side * cubes + far * far * far) / (total * np.sqrt(total))
        errors = np.sqrt(with_covariates(total / (k + 1) ** 2, curves, blocks))
        limits.append(means + side * (far / (k + 1) + gamma_isf(tails, skewness) * errors))
    return limits[0], limits[1]


def _furthest_nearby(residuals: Floats, curves: Curves, rows: Indices) -> tuple[Floats, Floats]:
    """Return the largest positive residual in each range of rows and its margins, and their number.

    A margin takes whole groups of tied x, until it holds enough positive residuals.
    """
    if not (places := np.flatnonzero(residuals > rounding_noise(np.float64))).size:
        return np.zeros(len(rows)), np.ones(len(rows))
    ends, margins = places.searchsorted(rows), np.array([-_NEARBY, _NEARBY])
    if curves.counts is None:
        ends += margins
    else:
        seen = np.append(0, curves.counts[places].cumsum())
        ends = seen.searchsorted(seen[ends] + margins + [0.5, 0]) - [1, 0]
    ends = ends.clip(0, places.size)
    if (design := curves.design).groups < design.n:
        outermost: Any = places[ends - np.array([0, 1])]
        groups = design.ranks.searchsorted(outermost, "right") - np.array([1, 0])
        ends = places.searchsorted(design.rows_of(groups))
    among = np.diff(ends if curves.counts is None else seen[ends])[:, 0]
    return _reduced(np.maximum, [residuals[places]], ends)[0], among


def _reduced(operation: np.ufunc, columns: list[Floats], ranges: Indices) -> list[Floats]:
    """Reduce each column over each range of rows. Differences of running sums would not do, since
    the cube of one outlier swamps all the terms after it."""
    ends, places = np.unique(ranges, return_inverse=True)
    pieces = (operation.reduceat(column[: ends[-1]], ends[:-1]) for column in columns)
    return [operation.reduceat(np.append(some, 0), places.ravel())[::2] for some in pieces]
