"""The rows of a regression test: which are used, their order, and their weights."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._batch import Batch, alike, rows_of
from bbcm.monotonicity._columns import (
    Ordered,
    check_all,
    check_missing,
    labels_column,
    numbers_column,
    ordered_column,
)
from bbcm.monotonicity._interval import inside
from bbcm.monotonicity._ordering import in_order, sort_within_ties

# Of the largest weight to the least, so that no product of two underflows.
_WIDEST_WEIGHTS = 1e140
_UNIT = np.ones((1, 1))


class Design(NamedTuple):
    """Curves that share the order and the ties of x. Each matrix has one row, or one for each."""

    samples: Indices
    y: Floats
    w: Floats | None  # at most 1
    sigma: Floats  # for each curve, that of a row of weight 1, over the sigma that all share
    labels: Floats | None
    ranks: Floats  # 0, then the number of rows up to the end of each group of tied x
    positions: NDArray[Any] | None  # x at each group, unless it is 0, 1, 2, ...


class Rows:
    def __init__(
        self,
        y: Any,
        x: Any,
        extras: dict[str, Any],
        interval: Any,
        nan_policy: str,
        axis: int | None,
    ) -> None:
        """`extras` has weights, sigma and cluster, each of which is a column or None."""
        values, self.precision = numbers_column(y, "y")
        columns = {"y": values}
        for name, given in extras.items():
            if given is not None:
                is_labels = name == "cluster"
                columns[name] = (
                    labels_column(given, name) if is_labels else numbers_column(given, name)[0]
                )
        order = None if x is None else ordered_column(x, "x")
        self.batch = batch = Batch(axis, {**columns, "x": None if order is None else order.values})
        self.categories = None if order is None else order.categories
        self._matrices = {name: batch.matrix(column) for name, column in columns.items()}
        self._x = None if order is None else batch.matrix(order.values)
        self.x_type = np.dtype(np.intp) if order is None else order.values.dtype
        self._keep: NDArray[np.bool_] | None = None
        self._is_incomplete = np.zeros(batch.samples, bool)

        if order is not None:
            self._drop_missing(batch.matrix(order.missing), "x", nan_policy)
        if interval is not None and order is not None:
            self._drop(~batch.matrix(inside(order, interval, x)))
        elif interval is not None:
            steps = np.arange(batch.length)[None]
            self._drop(~inside(Ordered(steps, steps < 0), interval, steps))
        if "weights" in self._matrices:
            self._drop(self._matrices["weights"] == 0)
        for name, matrix in self._matrices.items():
            self._drop_missing(np.isnan(matrix), name, nan_policy)
        batch.n[:] = batch.length if self._keep is None else self._keep.sum(axis=1)
        self._tested = np.arange(batch.samples)
        if nan_policy == "propagate":
            self._tested = self._tested[~self._is_incomplete]

    def _drop(self, unwanted: NDArray[np.bool_]) -> None:
        if unwanted.any():
            self._keep = ~unwanted if self._keep is None else self._keep & ~unwanted

    def _drop_missing(self, missing: NDArray[np.bool_], name: str, nan_policy: str) -> None:
        """A value missing from a row that is already dropped does not count."""
        if np.count_nonzero(missing):
            missing = missing if self._keep is None else missing & self._keep
            check_missing(np.count_nonzero(missing), name, nan_policy)
            self._is_incomplete |= missing.any(axis=1)
            self._drop(missing)

    def designs(self, where: str) -> Iterator[Design]:
        """Each set of curves that can be tested together. `where` words the interval."""
        x, keep, matrices, ties = self._x, self._keep, self._matrices, None
        if x is not None and len(x) > 1:  # once sorted, most x differ in nothing that matters
            order = np.argsort(x, axis=1)
            x = np.take_along_axis(x, order, 1)
            keep = None if keep is None else np.take_along_axis(keep, order, 1)
            matrices = {name: np.take_along_axis(m, order, 1) for name, m in matrices.items()}
            ties = x[:, 1:] == x[:, :-1]
        for samples in alike(self._tested, (keep, ties)):
            rows = slice(None) if samples.size == self.batch.samples else samples
            chosen = {name: rows_of(matrix, rows) for name, matrix in matrices.items()}
            xs = None if x is None else rows_of(x, rows)
            if keep is not None:
                kept = np.flatnonzero(rows_of(keep, samples[:1]))
                chosen = {name: matrix.take(kept, axis=1) for name, matrix in chosen.items()}
                xs = kept[None] if xs is None else xs.take(kept, axis=1)
            if (n := chosen["y"].shape[1]) < 2:
                self.batch.give_up(
                    samples.size, f"y must have at least 2 observations{where}, got {n}"
                )
            elif (design := _design(samples, chosen, xs)).ranks.size < 3:
                self.batch.give_up(
                    samples.size, "x must have at least 2 distinct values, but all are equal"
                )
            else:
                yield design


def _design(samples: Indices, matrices: dict[str, Floats], x: NDArray[Any] | None) -> Design:
    y, labels = matrices["y"], matrices.get("cluster")
    w, sigma = _weights(matrices.get("weights"), matrices.get("sigma"))
    if len(y) < samples.size:
        y = np.broadcast_to(y, (samples.size, y.shape[1]))
    n = y.shape[1]
    arrange, starts, firsts = (None, None, None) if x is None else in_order(x[0])
    if arrange is not None:
        y, w, labels = arrange(y), _moved(w, arrange), _moved(labels, arrange)
    if x is not None:
        # The result keeps these, and the caller may change the original.
        x = x.copy() if firsts is None else x.take(firsts, axis=1)
    ranks = np.arange(n + 1.0) if starts is None else np.append(starts, float(n))
    # Tied rows go in order of y, so that even the rounding ignores the row order.
    if starts is not None and w is None and labels is None:
        y = np.array(y, order="C") if arrange is None else y
        sort_within_ties(y, ranks)
    elif starts is not None:
        groups = np.repeat(np.arange(starts.size), np.diff(ranks).astype(np.intp))
        order = np.lexsort(np.broadcast_arrays(y if w is None else w, y, groups))
        arrange = functools.partial(np.take_along_axis, indices=order, axis=1)
        y, w, labels = arrange(y), _moved(w, arrange), _moved(labels, arrange)
    packed = None if w is None else np.ascontiguousarray(w)
    return Design(samples, np.ascontiguousarray(y), packed, sigma, labels, ranks, x)


def _moved(matrix: Floats | None, arrange: Callable[[Floats], Floats]) -> Floats | None:
    return None if matrix is None else arrange(matrix)


def _weights(weights: Floats | None, sigma: Floats | None) -> tuple[Floats | None, Floats]:
    """Row i has the variance sigma_i^2 / weights_i. Write that as s^2 / w_i, with w at most 1."""
    w, unit = None, _UNIT
    if weights is not None:
        check_all(
            weights, (weights >= 0) & (weights < math.inf), "weights", "finite and not negative"
        )
        largest = weights.max(axis=1, keepdims=True)
        w, unit = weights / largest, 1 / np.sqrt(largest)
    if sigma is not None:
        check_all(sigma, (sigma > 0) & (sigma < math.inf), "sigma", "positive and finite")
        least = sigma.min(axis=1, keepdims=True)
        w, unit = (1 if w is None else w) * (least / sigma) ** 2, unit * least
    if w is not None and w.min() < 1 / _WIDEST_WEIGHTS:
        raise ValueError(
            f"weights and sigma must give variances within a factor of {_WIDEST_WEIGHTS:g}; "
            "leave out the rows that count for nothing"
        )
    return w, unit[:, 0]
