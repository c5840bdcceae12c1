"""Puts the rows of complete curves in order of x, with one weight for each."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._inputs import (
    MAX_TOTAL_COUNT,
    Table,
    alike,
    check_all,
    in_order,
    sort_within_ties,
)

# Of the largest weight to the least, so that no product of two underflows.
_WIDEST_WEIGHTS = 1e140


class Rows(NamedTuple):
    """Curves that share the ties of x.

    The table's weights are at most 1. Its x has an entry for each group of ties, or is None for
    0, 1, 2, ...; and its sigma has one entry, that of a row of weight 1, or is None for 1. In a
    summary table, which has counts, sigma stays the SD of each row's observations.
    """

    table: Table
    ranks: Floats  # 0, then the number of rows up to the end of each group


def sets_of_rows(table: Table) -> Iterator[tuple[Indices, Rows]]:
    """Each set of curves that can be tested together."""
    keys = [] if table.counts is None or len(table.counts) == 1 else [table.counts]
    if table.x is not None and len(table.x) > 1:
        order = np.argsort(table.x, axis=1)  # once sorted, most x differ in nothing that matters
        table = table.map(lambda matrix: np.take_along_axis(matrix, order, axis=1))
        assert table.x is not None
        keys = [table.x[:, 1:] == table.x[:, :-1]] + (
            [] if table.counts is None else [table.counts]
        )
    if not keys:
        yield np.arange(len(table.values)), _ordered(_with_one_weight(table))
        return
    for samples in alike(np.hstack(keys)):
        yield samples, _ordered(_with_one_weight(table.of_samples(samples)))


def _with_one_weight(table: Table) -> Table:
    """Row i has the variance sigma_i^2 / weights_i. Write that as s^2 / w_i, with w at most 1."""
    if table.weights is None and table.sigma is None:
        return table
    w: Any = 1
    unit: Any = 1
    if table.counts is not None:
        assert table.sigma is not None
        is_allowed = (table.sigma >= 0) & (table.sigma < math.inf)
        check_all(table.sigma, is_allowed, "sigma", "finite and not negative")
        if table.counts.sum(axis=1).max() > MAX_TOTAL_COUNT:
            raise ValueError(f"counts must sum to at most {MAX_TOTAL_COUNT:,}")
        w = (
            table.counts
            if table.weights is None
            else table.counts * (table.weights / table.weights.max())
        )
        w, unit = w / w.max(axis=1, keepdims=True), table.sigma
    elif (weights := table.weights) is not None:
        largest = weights.max(axis=1, keepdims=True)
        w, unit = weights / largest, 1 / np.sqrt(largest)
    if (sigma := table.sigma) is not None and table.counts is None:
        check_all(sigma, (sigma > 0) & (sigma < math.inf), "sigma", "positive and finite")
        least = sigma.min(axis=1, keepdims=True)
        w, unit = w * (least / sigma) ** 2, unit * least
    if w.min() < 1 / _WIDEST_WEIGHTS:
        raise ValueError(
            f"weights and sigma must give variances within a factor of {_WIDEST_WEIGHTS:g}; "
            "leave out the rows that count for nothing"
        )
    return table._replace(weights=w, sigma=unit)


def _ordered(table: Table) -> Rows:
    x, n = table.x, table.values.shape[1]
    if x is None:
        return Rows(table, np.arange(n + 1.0))
    arrange, starts, firsts = in_order(x[0])
    shared_sigma = table.sigma if table.counts is None else None
    movable = table._replace(x=None, sigma=None if table.counts is None else table.sigma)
    if arrange is not None:
        movable = movable.map(arrange)
    ranks = np.arange(n + 1.0) if starts is None else np.append(starts, float(n))
    if starts is not None and table.counts is None:
        movable = _sorted_within_ties(movable, ranks, is_a_copy=arrange is not None)
    # The result keeps x, and the caller may change the original.
    positions: NDArray[Any] = x.copy() if firsts is None else x.take(firsts, axis=1)
    sigma = movable.sigma if shared_sigma is None else shared_sigma
    return Rows(movable._replace(x=positions, sigma=sigma), ranks)


def _sorted_within_ties(table: Table, ranks: Floats, is_a_copy: bool) -> Table:
    """Tied rows go in order of y, so that even the rounding ignores the order they came in."""
    y, w = table.values, table.weights
    if w is None and table.cluster is None:
        y = y if is_a_copy else np.array(y, order="C")
        sort_within_ties(y, ranks)
        return table._replace(values=y)
    groups = np.repeat(np.arange(ranks.size - 1), np.diff(ranks).astype(np.intp))
    order = np.lexsort(np.broadcast_arrays(y if w is None else w, y, groups))
    return table.map(lambda matrix: np.take_along_axis(matrix, order, axis=1))
