"""Summary tables: each row is the mean of `counts` observations, and `sigma` is their SD.

A table of proportions becomes one whose rows are its zeros and its ones, with no spread.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bbcm._arguments import Floats, check_all, check_not_negative
from bbcm.monotonicity._inputs import Mask, Samples, Table, check_total_count
from bbcm.monotonicity._regression._cusum import power_scales


def without_single_deviations(samples: Samples) -> Samples:
    """The SD of one observation is nan, and is not needed."""
    table = samples.table
    if table.counts is None or table.sigma is None or "sigma" not in samples.missing:
        return samples
    is_single = table.counts == 1
    return samples._replace(
        table=table._replace(sigma=np.where(is_single, 0, table.sigma)),
        missing={**samples.missing, "sigma": samples.missing["sigma"] & ~is_single},
    )


def zeros_and_ones(table: Table, precision: type[np.floating[Any]]) -> Table:
    """One sample's proportions, as up to two rows each. It does not grow with the counts."""
    assert table.counts is not None
    y, counts = table.values, table.counts
    demand = 'responders / counts, unrounded, for sigma="binomial"'
    check_all(y, is_a_share(y, counts, precision), "y", demand)
    ones = np.rint(y * counts)
    x = np.arange(y.size, dtype=np.intp)[None] if table.x is None else table.x
    counts = np.column_stack([(counts - ones)[0], ones[0]]).reshape(1, -1)
    doubled = table._replace(x=x).map(lambda matrix: matrix.repeat(2, axis=1))
    doubled = doubled._replace(
        values=np.tile([0.0, 1.0], y.shape), sigma=np.zeros(counts.shape), counts=counts
    )
    return doubled.map(lambda matrix: matrix[counts > 0][None])


def is_a_share(y: Floats, trials: Floats, precision: type[np.floating[Any]]) -> Mask:
    is_whole = (
        np.abs(y * trials - np.rint(y * trials)) <= 1e-6 + 4 * np.finfo(precision).eps * trials
    )
    return np.asarray((y >= 0) & (y <= 1) & is_whole)


def summary_weights(table: Table) -> Floats:
    """The weight of each mean, at most 1."""
    deviations, counts = _columns(table)
    check_not_negative(deviations, "sigma")
    check_total_count(counts.sum(axis=1).max())
    if table.weights is not None:
        counts = counts * (table.weights / table.weights.max(axis=1, keepdims=True))
    return np.asarray(counts / counts.max(axis=1, keepdims=True))


def summary_scatter(table: Table, scales: Floats) -> tuple[Floats, Floats]:
    """Scales that bring the SDs under 1 too; and on those, each row's weighted sum of squares."""
    deviations, counts = _columns(table)
    assert table.weights is not None
    of_deviations = power_scales(np.ascontiguousarray(deviations), 1, 0)[0]
    least = np.copysign(np.minimum(np.abs(scales), of_deviations), scales)
    scales = np.where(deviations.any(axis=1), least, scales)
    return scales, (deviations * scales[:, None]) ** 2 * (counts - 1) / counts * table.weights


def _columns(table: Table) -> tuple[Floats, Floats]:
    assert table.sigma is not None
    assert table.counts is not None
    return table.sigma, table.counts
