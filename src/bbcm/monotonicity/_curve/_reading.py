"""Reads the columns of curves, for the test and for the band.

In a summary table each row is the mean of `counts` observations, and `sigma` is their SD. A table
of proportions becomes one whose rows are its zeros and its ones, with no spread.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from bbcm._arguments import Floats, between, check_all, check_not_negative, integer, is_one_number
from bbcm.monotonicity._columns import (
    MAX_TOTAL_COUNT,
    Column,
    Covariates,
    Mask,
    Samples,
    Table,
    check_order_of_time,
    check_total_count,
    in_unit_of,
    labels_column,
    numbers_column,
    numbers_or_one,
    ordered_column,
    outside,
    read_covariates,
    read_samples,
)
from bbcm.monotonicity._curve._compiled import power_scales
from bbcm.monotonicity._curve._curves import Given
from bbcm.monotonicity._warnings import AssumptionWarning, PendingWarning

_KINDS_OF_SIGMA = ("sigma", "replicates", "counts", "binomial")


class CurveData(NamedTuple):
    """What the user passed, checked and lined up."""

    y: Column
    x: Column | None
    samples: Samples
    unused: Mask | None  # the rows of weight or count 0, and those known to lie outside `interval`
    given: Given
    max_lag: int
    sigma: float  # its value if it was given as one number, and otherwise 1
    covariates: Covariates | None
    has_interval: bool
    cluster_name: str


def read_curves(
    y: Any,
    x: Any,
    *,
    sigma: Any,
    weights: Any,
    counts: Any,
    cluster: Any = None,
    covariates: Any = None,
    interval: Any = None,
    axis: int | None = None,
    takes_axis: bool = True,
    scan: bool = False,
    max_lag: int | None = None,
) -> CurveData:
    responses = numbers_column(y, "y")
    is_named = isinstance(sigma, str)
    if sigma is not None and not is_named:
        sigma = in_unit_of(responses, sigma, "sigma", "width")
    kind, shared_sigma = _kind_of_sigma(sigma, counts is not None)
    if kind == "sigma":  # otherwise only the weights' ratios matter
        weights = in_unit_of(responses, weights, "weights", "precision")
    if kind and covariates is not None:
        raise ValueError(
            "covariates takes no sigma or counts; leave them out, and pass weights=1 / sigma**2, "
            "or for means weights=counts"
        )
    passed: dict[Any, Any] = {"weights": weights, "covariates": covariates, "cluster": cluster}
    passed |= {kind: kind, "scan": scan or None, "max_lag": max_lag}
    given = frozenset([name for name, value in passed.items() if value is not None])
    lag = 0 if max_lag is None else integer(max_lag, "max_lag", 0, 10**9)
    is_shared = is_named or (is_one_number(sigma) and counts is None)
    order = None if x is None else ordered_column(x, "x")
    labels = None if cluster is None else labels_column(cluster, "cluster")
    z = None if covariates is None else read_covariates(covariates)
    samples = read_samples(
        "y",
        responses,
        axis,
        takes_axis,
        x=order,
        cluster=labels,
        weights=numbers_or_one(weights, "weights", responses),
        sigma=None if is_shared else numbers_or_one(sigma, "sigma", responses),
        counts=numbers_or_one(counts, "counts", responses),
        covariates=None if z is None else z.rows,
    )
    if counts is not None:
        samples = _without_single_deviations(samples)
    unused = _unused(samples, order, interval)
    if z is not None:
        samples.names["covariates"] = z.incomplete(unused)
    if order is None:
        check_order_of_time(responses, None if axis is None else samples.layout.axis_from_last)
        if unused is not None or samples.missing:  # rows keep their numbers
            numbers = np.arange(samples.layout.length, dtype=np.intp)[None]
            samples = samples._replace(table=samples.table._replace(x=numbers))
    has_interval, name = interval is not None, labels.name if labels else ""
    return CurveData(
        responses, order, samples, unused, given, lag, shared_sigma, z, has_interval, name
    )


def _kind_of_sigma(sigma: Any, has_counts: bool) -> tuple[str | None, float]:
    """Return which of `_KINDS_OF_SIGMA` was given, if any, and the value for `CurveData.sigma`."""
    name = sigma if isinstance(sigma, str) else None
    if name not in (None, "replicates", "binomial"):
        raise ValueError(
            'sigma must be a number, one for each row, "replicates" or "binomial", '
            f"got {sigma!r:.40}"
        )
    if name == "binomial" and not has_counts:
        raise ValueError(
            'sigma="binomial" needs counts, the number of trials behind each proportion; '
            "for rows of 0 and 1, leave sigma out"
        )
    if has_counts and (sigma is None or name == "replicates"):
        raise ValueError(
            "counts needs sigma: the SD of the observations behind each mean, or "
            'sigma="binomial" if y holds proportions of responders'
        )
    if sigma is None or name:
        return name, 1
    shared = between(sigma, "sigma", 0, math.inf) if is_one_number(sigma) else 1
    return "counts" if has_counts else "sigma", shared


def _unused(samples: Samples, x: Column | None, interval: Any) -> Mask | None:
    unused = samples.table.empty_rows()
    if interval is None:
        return unused
    places = x or Column(np.arange(samples.layout.length))
    is_outside = samples.layout.matrix(outside(places, interval))
    return is_outside if unused is None else is_outside | unused


def trials_as_weights(table: Table, data: CurveData) -> list[PendingWarning]:
    """A warning, if y looks like shares of trials whose numbers were passed as weights."""
    y, w = table.values, table.weights
    if w is None or data.given & {*_KINDS_OF_SIGMA, "covariates"}:
        return []
    if not np.count_nonzero(w[:, 0] == np.rint(w[:, 0])):
        return []
    is_table = (
        _is_a_share(y, w, data.y.precision) & (w == np.rint(w)) & (w <= MAX_TOTAL_COUNT / w.size)
    )
    if not (samples := np.flatnonzero(is_table.all(axis=1) & (y % 1).any(axis=1))).size:
        return []
    message = (
        "y looks like the shares of responders, with the numbers of trials as weights; each row "
        "then counts as one observation, and most of its precision is lost. For independent "
        'trials, pass counts=weights and sigma="binomial", and leave weights out'
    )
    return [PendingWarning("trials", AssumptionWarning(message), samples, "too large")]


def _without_single_deviations(samples: Samples) -> Samples:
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
    demand = (
        'responders / counts for sigma="binomial" '
        "(for rounded proportions, pass numpy.round(y * counts) / counts)"
    )
    check_all(y, _is_a_share(y, counts, precision), "y", demand)
    ones = np.rint(y * counts)
    x = np.arange(y.size, dtype=np.intp)[None] if table.x is None else table.x
    counts = np.column_stack([(counts - ones)[0], ones[0]]).reshape(1, -1)
    doubled = table._replace(x=x).map(lambda matrix: matrix.repeat(2, axis=1))
    doubled = doubled._replace(
        values=np.tile([0.0, 1.0], y.shape), sigma=np.zeros(counts.shape), counts=counts
    )
    return doubled.map(lambda matrix: matrix[counts > 0][None])


def _is_a_share(y: Floats, trials: Floats, precision: type[np.floating[Any]]) -> Mask:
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
