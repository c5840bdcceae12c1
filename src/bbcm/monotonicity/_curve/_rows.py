"""From complete curves to their sums: the rows in order of x, with one weight for each."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices, check_all
from bbcm.monotonicity._columns import (
    Covariate,
    Covariates,
    Table,
    alike,
    in_order,
    sort_within_ties,
    stable_order,
)
from bbcm.monotonicity._curve._compiled import power_scales
from bbcm.monotonicity._curve._covariates import Adjustment, comparable_rows
from bbcm.monotonicity._curve._curves import Curves, Design, Given, replicates, rice, rounding_noise
from bbcm.monotonicity._curve._design_matrix import Cells, has_a_covariate_of_groups
from bbcm.monotonicity._curve._reading import (
    CurveData,
    summary_scatter,
    summary_weights,
    zeros_and_ones,
)
from bbcm.monotonicity._warnings import AssumptionWarning, PendingWarning, UntestableError

# The largest ratio of two weights. Beyond it, their product could underflow.
_WIDEST_WEIGHTS = 1e140


class Rows(NamedTuple):
    """Curves that share the ties of x.

    The table's weights are at most 1. Its x has an entry for each group of ties, or is None for
    0, 1, 2, ... It has a sigma only if it is a summary table.
    """

    table: Table
    ranks: Floats  # 0, then the number of rows up to the end of each group
    unit: Floats | None  # the known sigma of a row of weight 1, over any that all rows share
    warnings: tuple[PendingWarning, ...] = ()  # of rows that were left out

    def of_samples(self, samples: Indices | slice) -> Rows:
        unit = self.unit if self.unit is None or self.unit.size == 1 else self.unit[samples]
        return self._replace(table=self.table.of_samples(samples), unit=unit)


# Ways to split curves of one design into sets: each set's numbers, and its rows.
Sets: TypeAlias = Callable[[Rows], Iterator[tuple[Indices | slice, Rows]]]


def one_by_one(rows: Rows, step: int = 1) -> Iterator[tuple[slice, Rows]]:
    count = len(rows.table.values)
    for start in range(0, count, step):
        some = slice(start, start + step)
        yield some, rows if count <= step else rows.of_samples(some)


def in_few(rows: Rows) -> Iterator[tuple[slice, Rows]]:
    """Take few enough curves at a time that a scan's blocks need only a few megabytes."""
    return one_by_one(rows, min(128, (1 << 15) // int(rows.ranks[-1]) + 1))


def in_many(rows: Rows) -> Iterator[tuple[slice, Rows]]:
    """Take many curves at a time, but never so many that their diagrams fill the memory."""
    return one_by_one(rows, max(1, (1 << 17) // int(rows.ranks[-1])))


def with_equal_weights(rows: Rows) -> Iterator[tuple[Indices | slice, Rows]]:
    """Curves with equal weights share a simulation. Sorting tied rows by weight finds more."""
    y, w = rows.table.values, rows.table.weights
    if w is None or len(w) == 1:
        yield slice(None), rows
        return
    if rows.table.counts is None:
        order = stable_order(w, _groups(rows.ranks))
        y, w = (np.take_along_axis(matrix, order, axis=1) for matrix in (y, w))
        rows = rows._replace(table=rows.table._replace(values=y, weights=w))
    yield from ((members, rows.of_samples(members)) for members in alike(w))


def ordered_rows(table: Table, data: CurveData) -> Iterator[tuple[Indices, Rows]]:
    """Each set of curves that have the same ties and counts, in order of x, one at a time."""
    if (n := table.values.shape[1]) < 2:
        where = " inside interval" * data.has_interval
        raise UntestableError(f"y must have at least 2 observations{where}, got {n}")
    if data.covariates is not None and any(c.levels for c in data.covariates.columns):
        return (
            (samples[one], _comparable(curve, data.covariates))
            for samples, rows in _sets_of_rows(table)
            for one, curve in one_by_one(rows)
        )
    if "binomial" not in data.given:
        return _sets_of_rows(table)
    return (
        (sample, rows)
        for sample in np.arange(len(table.values))[:, None]
        for _, rows in _sets_of_rows(zeros_and_ones(table.of_samples(sample), data.y.precision))
    )


def curves_of(rows: Rows, data: CurveData, sign: float) -> Curves:
    """The curves' sums and sigma."""
    table, ranks, unit, _ = rows
    if ranks.size < 3:
        raise UntestableError("x must have at least 2 distinct values, but all are equal")
    w = None if table.weights is None else np.ascontiguousarray(table.weights)
    design, y, adjustment = Design.of(ranks, w), np.ascontiguousarray(table.values), None
    noise = rounding_noise(data.y.precision)
    if data.covariates is not None:
        adjustment = _adjustment(rows, data.covariates, noise)
        y = adjustment.adjusted[None]
    scales, ranges, nearly_constant = power_scales(y, sign, noise)
    counts = scatter = None
    if table.counts is not None:
        counts, (scales, scatter) = table.counts[0], summary_scatter(table, scales)
    sums = design.sums(y, scales).of_means(counts, scatter)
    estimator = replicates if data.given & {"replicates", "counts"} else rice
    if estimator is replicates and sums.freedom == 0:
        raise UntestableError(
            'sigma="replicates" needs tied x, but all x are distinct'
            if counts is None
            else "counts must be over 1 somewhere, or sigma cannot be estimated"
        )
    curves = Curves(
        y,
        ranges,
        scales,
        sums,
        estimator(sums),
        estimator,
        table.cluster,
        counts,
        scatter,
        adjustment,
        data.given,
        data.max_lag,
        nearly_constant,
    )
    if "sigma" in data.given:
        sigma = data.sigma * np.abs(scales) * (1 if unit is None else unit)
        curves = curves._replace(sigma=np.maximum(sigma, 5e-324), estimator=None)
    return curves


def why_constant(given: Given) -> str:
    if "binomial" in given:
        return "y is 0 in every row, or 1 in every row, so the gap has no scale"
    if "covariates" in given:
        return "y is constant, once it is adjusted for the covariates"
    if "counts" in given:
        return "sigma is 0 in every row, or nothing beside y, so the gap has no scale"
    where = " within each group of tied x" * ("replicates" in given)
    return f"y is constant{where}, so sigma cannot be estimated; pass sigma"


def _adjustment(rows: Rows, z: Covariates, noise: float) -> Adjustment:
    try:
        adjustment = Adjustment(rows.table.values[0], *_for_a_fit(rows, z), noise)
    except UntestableError as error:  # which may be true only of the rows that are left
        notes = (f". Before that, {pending.warning}" for pending in rows.warnings)
        raise UntestableError("".join([str(error), *notes])) from None
    adjustment.warnings += rows.warnings
    return adjustment


def _for_a_fit(rows: Rows, z: Covariates) -> tuple[list[Covariate], Indices, Cells, Indices | None]:
    """A single curve's covariates, the places of its rows in them, its cells and its clusters."""
    table = rows.table.map(lambda matrix: matrix[0])
    assert table.covariates is not None
    places = table.covariates.astype(np.intp)
    clusters = None if table.cluster is None else table.cluster.astype(np.intp)
    columns = z.of_rows(places, 0 if clusters is None else int(clusters.max()) + 1)
    by_groups = has_a_covariate_of_groups(columns, places, rows.ranks)
    return columns, places, Cells(table.x, rows.ranks, table.weights, by_groups), clusters


def _comparable(rows: Rows, z: Covariates) -> Rows:
    """A single curve, less the levels of each category that cannot be compared with its others."""
    n, names = int(rows.ranks[-1]), []
    while True:  # fewer rows make other cells, and those may join fewer levels
        columns, _, cells, _ = _for_a_fit(rows, z)
        masks = ((column, comparable_rows(column, cells)) for column in columns if column.levels)
        if not (found := next(((c, m) for c, m in masks if m.any() and not m.all()), None)):
            break
        (name, codes, levels, _), is_kept = found
        names += [f"{name}={(levels or ())[code]}" for code in np.unique(codes[~is_kept])]
        x = np.arange(is_kept.size) if cells.x is None else cells.of_rows(cells.x)
        table = rows.table._replace(x=x[None]).map(partial(np.compress, is_kept, axis=1))
        rows = Rows(*_ordered(table), rows.unit)
    message = (
        f"{n - int(rows.ranks[-1]):,} of the {n:,} rows were left out, and the result says nothing "
        "of them. The x of these levels of the covariates overlap too little with the rest for "
        f"their effects to be told from the curve: {', '.join(names)}"
    )
    warning = PendingWarning("left out", AssumptionWarning(message), bias="too large")
    return rows._replace(warnings=(warning,)) if names else rows


def _sets_of_rows(table: Table) -> Iterator[tuple[Indices, Rows]]:
    """Each set of curves that have the same ties and counts, and so can be tested together."""
    keys = []
    if table.x is not None and len(table.x) > 1:
        order = np.argsort(table.x, axis=1)  # once sorted, most x differ in nothing that matters
        table = table.map(lambda matrix: np.take_along_axis(matrix, order, axis=1))
        assert table.x is not None
        keys.append(table.x[:, 1:] == table.x[:, :-1])
    if table.counts is not None and len(table.counts) > 1:
        keys.append(table.counts)
    if not keys:
        yield np.arange(len(table.values)), _rows(table)
        return
    for samples in alike(np.hstack(keys)):
        yield samples, _rows(table.of_samples(samples))


def _rows(table: Table) -> Rows:
    unit = None
    if table.counts is not None:
        table = table._replace(weights=summary_weights(table))
    elif table.weights is not None or table.sigma is not None:
        weights, unit = _weights(table.weights, table.sigma)
        table = table._replace(weights=weights, sigma=None)
    if table.weights is not None and table.weights.min() < 1 / _WIDEST_WEIGHTS:
        raise ValueError(
            f"weights and sigma must give variances within a factor of {_WIDEST_WEIGHTS:g}; "
            "leave out the rows that count for nothing"
        )
    return Rows(*_ordered(table), unit)


def _weights(weights: Floats | None, sigma: Floats | None) -> tuple[Floats, Floats]:
    """One weight for each row, and the sigma of a row of weight 1.

    Row i has the variance sigma_i^2 / weights_i. That is unit^2 / w_i, with w at most 1.
    """
    w = unit = np.ones((1, 1))
    if weights is not None:
        largest = weights.max(axis=1, keepdims=True)
        w, unit = weights / largest, 1 / np.sqrt(largest)
    if sigma is not None:
        check_all(sigma, (sigma > 0) & (sigma < math.inf), "sigma", "positive and finite")
        least = sigma.min(axis=1, keepdims=True)
        w, unit = w * (least / sigma) ** 2, unit * least
    return w, unit[:, 0]


def _ordered(table: Table) -> tuple[Table, Floats]:
    """The table in order of x, and the ranks of its groups."""
    x, n = table.x, table.values.shape[1]
    if x is None:
        return table, np.arange(n + 1.0)
    arrange, starts, firsts = in_order(x[0])
    table = table._replace(x=None)
    if arrange is not None:
        table = table.map(arrange)
    ranks = np.arange(n + 1.0) if starts is None else np.append(starts, float(n))
    if starts is not None:
        table = _sorted_within_ties(table, ranks, is_a_copy=arrange is not None)
    # The result keeps x, and the caller may change the original.
    return table._replace(x=x.copy() if firsts is None else x.take(firsts, axis=1)), ranks


def _sorted_within_ties(table: Table, ranks: Floats, is_a_copy: bool) -> Table:
    """The table with tied rows in order of y, so that even rounding ignores their first order."""
    y, w = table.values, table.weights
    if w is None and table.cluster is None and table.covariates is None:
        y = y if is_a_copy else np.array(y, order="C")
        sort_within_ties(y, ranks)
        return table._replace(values=y)
    if table.counts is not None and len(y) > 1:  # these curves must go on sharing their counts
        return table
    if w is None and table.cluster is None:
        order = y.argsort(axis=1)
        order = np.take_along_axis(order, stable_order(_groups(ranks)[order]), axis=1)
    else:
        order = stable_order(*(() if w is None else (w,)), y, _groups(ranks))
    return table.map(lambda matrix: np.take_along_axis(matrix, order, axis=1))


def _groups(ranks: Floats) -> NDArray[Any]:
    """Each row's group, in the narrowest type, which NumPy sorts the fastest."""
    numbers = np.arange(ranks.size - 1, dtype=np.min_scalar_type(ranks.size))
    return numbers.repeat(np.diff(ranks).astype(np.intp))
