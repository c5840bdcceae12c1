"""Columns as matrices with a sample in each row, and the results of those rows."""

from __future__ import annotations

import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Indices, integer
from bbcm.monotonicity._diagram import Diagram
from bbcm.monotonicity._result import MonotonicityResult
from bbcm.monotonicity._warnings import Doubts


class Batch:
    """Without `axis` there is one sample. The first column is the data, and gives the length."""

    def __init__(self, axis: int | None, columns: Mapping[str, NDArray[Any] | None]) -> None:
        given = {name: column for name, column in columns.items() if column is not None}
        self.is_single = axis is None
        if axis is None:
            given = {name: one_dimensional(column, name, True) for name, column in given.items()}
        dimensions = max(column.ndim for column in given.values())
        self._axis = 0 if axis is None else integer(axis, "axis", -dimensions, dimensions - 1)
        moved = {name: self._axis_last(column, dimensions) for name, column in given.items()}
        lead = next(iter(moved))
        self.length = moved[lead].shape[-1]
        self._shape: tuple[int, ...] = ()
        for name, column in moved.items():
            if column.shape[-1] != self.length and (column.shape[-1] > 1 or given[name].ndim == 1):
                raise ValueError(
                    f"{name} and {lead} must have the same length, "
                    f"got {column.shape[-1]:,} and {self.length:,}"
                )
            if column.ndim == 1:
                continue
            try:
                self._shape = np.broadcast_shapes(self._shape, column.shape[:-1])
            except ValueError:
                raise ValueError(
                    f"{name} and {lead} must broadcast together, "
                    f"got shapes {given[name].shape} and {given[lead].shape}"
                ) from None
        self._dimensions, self.samples = dimensions, math.prod(self._shape)
        self.statistic = np.full(self.samples, np.nan)
        self.pvalue = self.statistic.copy()
        self.n = np.zeros(self.samples, np.int64)
        self.diagram: Diagram | None = None
        self.doubts = Doubts(self.samples)

    def _axis_last(self, column: NDArray[Any], dimensions: int) -> NDArray[Any]:
        """A one-dimensional column runs along the axis. Others line up as in NumPy."""
        if column.ndim == 1:
            return column
        return np.moveaxis(column[(None,) * (dimensions - column.ndim)], self._axis, -1)

    def matrix(self, column: NDArray[Any]) -> NDArray[Any]:
        """One of the columns, or an array of its shape. It has one row if all samples share it."""
        if self.is_single:
            return column.reshape(1, -1)
        moved = self._axis_last(column, self._dimensions)
        if math.prod(moved.shape[:-1]) == 1:
            return np.broadcast_to(moved.reshape(1, -1), (1, self.length))
        return np.broadcast_to(moved, (*self._shape, self.length)).reshape(
            self.samples, self.length
        )

    def give_up(self, count: int, reason: str) -> None:
        """Some samples cannot be tested."""
        if self.is_single:
            raise ValueError(reason) from None
        self.doubts.add("untestable", RuntimeWarning(f"the result is nan, as {reason}"), count)

    def result(
        self, location: NDArray[Any], method: str, direction: str
    ) -> MonotonicityResult[Any, Any]:
        # A p-value that underflowed is rounded up, which keeps it valid.
        columns = (self.statistic, np.maximum(self.pvalue, sys.float_info.min), location, self.n)
        if self._shape:
            statistic, pvalue, where, n = (column.reshape(self._shape) for column in columns)
            return MonotonicityResult(statistic, pvalue, where, n, method, direction)
        statistic, pvalue, where, n = (c[0] if c.dtype.kind in "Mm" else c.item() for c in columns)
        where = math.nan if self.diagram is None else where
        return MonotonicityResult(statistic, pvalue, where, n, method, direction, self.diagram)


def one_dimensional(column: NDArray[Any], name: str, has_axis: bool = False) -> NDArray[Any]:
    """A matrix of one column counts."""
    if column.shape[1:] not in ((), (1,)):
        advice = "; pass axis to test many samples" * has_axis
        raise ValueError(f"{name} must be one-dimensional, got shape {column.shape}{advice}")
    return column.reshape(-1)


def rows_of(matrix: NDArray[Any], rows: Any) -> NDArray[Any]:
    """Some rows of a matrix. One that all samples share stays as it is."""
    return matrix if len(matrix) == 1 else matrix[rows]


def unrepeated(column: NDArray[Any]) -> NDArray[Any]:
    """Its first entry alone, if it was broadcast from one number."""
    return column[:1] if column.strides == (0,) else column


def alike(samples: Indices, matrices: Iterable[NDArray[Any] | None]) -> list[Indices]:
    """Split `samples` into sets on which each matrix has equal rows."""
    varying = [m for m in matrices if m is not None and len(m) > 1 and (m != m[:1]).any()]
    if not varying or not samples.size:
        return [samples] if samples.size else []
    sets = defaultdict(list)
    for sample in samples.tolist():
        sets[tuple(matrix[sample].tobytes() for matrix in varying)].append(sample)
    return [np.array(members) for members in sets.values()]
