"""Lines up a call's columns as a table, and settles `axis` and missing values, for both tests."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices, check_all, check_not_negative, integer, one_dimensional
from bbcm.monotonicity._inputs._column import Column, Mask
from bbcm.monotonicity._inputs._labels import check_pairing

MAX_TOTAL_COUNT = 10**15  # so that sums of counts are exact


class Table(NamedTuple):
    """The columns of some samples, as matrices.

    `values` holds every sample. Another matrix holds one, if all the samples share it.
    """

    values: Floats  # y, or the sample
    x: NDArray[Any] | None = None
    weights: Floats | None = None
    sigma: Floats | None = None
    counts: Floats | None = None
    resolution: Floats | None = None
    cluster: Floats | None = None
    covariates: Floats | None = None  # each row's place among the user's rows of covariates

    def map(self, change: Callable[[NDArray[Any]], Any]) -> Table:
        return Table._make([None if matrix is None else change(matrix) for matrix in self])

    def of_samples(self, samples: Indices | slice) -> Table:
        return self.map(lambda matrix: matrix if len(matrix) == 1 else matrix[samples])

    def empty_rows(self) -> Mask | None:
        """The rows of weight or count 0, if there are any."""
        masks = [m == 0 for m in (self.weights, self.counts) if m is not None and not m.all()]
        return masks[0] | masks[-1] if masks else None

    def check(self) -> None:
        """Refuse entries that no test can use."""
        if self.weights is not None:
            check_not_negative(self.weights, "weights")
        if (counts := self.counts) is not None:
            check_not_negative(counts, "counts")
            check_all(counts, counts == np.rint(counts), "counts", "whole numbers")
        if self.resolution is not None:
            steps = unrepeated(self.resolution)
            check_all(steps, (steps > 0) & (steps < math.inf), "resolution", "positive and finite")


def check_total_count(total: float) -> None:
    if total > MAX_TOTAL_COUNT:
        raise ValueError(f"counts must sum to at most {MAX_TOTAL_COUNT:,}, got {total:g}")


def unrepeated(array: NDArray[Any]) -> NDArray[Any]:
    """The array; or its first entry along the last axis, if it was broadcast from one number."""
    return array[..., :1] if array.strides[-1] == 0 else array


def alike(matrix: NDArray[Any]) -> list[Indices]:
    """The sets of equal samples, in the order in which they first occur."""
    if (matrix == matrix[:1]).all():
        return [np.arange(len(matrix))]
    sets = defaultdict(list)
    for number, sample in enumerate(matrix):
        sets[sample.tobytes()].append(number)
    return [np.array(members) for members in sets.values()]


class Layout(NamedTuple):
    """Where the samples lie in the user's arrays. Without `axis` there is one sample."""

    axis: int | None
    dimensions: int
    shape: tuple[int, ...]  # of the results
    length: int  # of a sample
    samples: int

    @property
    def axis_from_last(self) -> int:
        return (self.axis or 0) % self.dimensions - self.dimensions

    def matrix(self, array: NDArray[Any]) -> NDArray[Any]:
        """The array, indexed [sample, row], with one sample if they all share it."""
        if self.axis is None:
            return array.reshape(1, -1)
        moved = _axis_last(array, self.axis, self.dimensions)
        if math.prod(moved.shape[:-1]) == 1:
            return np.broadcast_to(moved.reshape(1, -1), (1, self.length))
        return np.broadcast_to(moved, (*self.shape, self.length)).reshape(self.samples, self.length)


class Samples(NamedTuple):
    """All that the user passed, with its missing entries."""

    layout: Layout
    table: Table
    missing: dict[str, Mask]  # by the name of each argument that has some
    names: dict[str, list[str]]  # of the user's columns that have those, where they are known


def read_samples(
    name: str, values: Column, axis: int | None, takes_axis: bool = True, **others: Column | None
) -> Samples:
    """Line up the data and the other columns, as matrices.

    `name` is that of the data, and the other columns are named as in `Table`.
    """
    columns, arrays = {name: values}, {name: values.values}
    for key, column in others.items():
        if column is not None:
            columns[key], arrays[key] = column, column.values
    layout, matrices, missing = _layout(arrays, axis, takes_axis), {}, {}
    for key, column in columns.items():
        if isinstance(column.unit, str) and layout.axis_from_last == -1:
            raise ValueError(f"{key} mixes {column.unit} in a sample; convert them to one unit")
        matrices[key] = layout.matrix(column.values)
        if column.missing is not None:
            missing[key] = layout.matrix(column.missing)
    data = matrices.pop(name)
    if len(data) != layout.samples:
        data = np.broadcast_to(data, (layout.samples, layout.length))
    names = {key: [columns[key].name] for key in missing if columns[key].name}
    if matrices:
        check_pairing(columns, None if axis is None else layout.axis_from_last)
    return Samples(layout, Table(data, **matrices), missing, names)


def complete_parts(
    samples: Samples, unused: Mask | None, nan_policy: str
) -> Iterator[tuple[Indices, Table, bool]]:
    """Yield sets of samples that have equally many complete rows: their numbers, their table, and
    whether they are tested, which nan_policy="propagate" may deny.

    `unused` marks the rows that would not be tested anyway, where missing entries do not count.
    """
    table, count = samples.table, samples.layout.samples
    if unused is None and not samples.missing:
        if count:
            yield np.arange(count), table, True
        return
    is_used = np.ones((1, samples.layout.length), bool) if unused is None else ~unused
    is_kept, is_tested = is_used, np.ones(count, bool)
    for name, missing in samples.missing.items():
        absent = missing & is_used
        if nan_policy == "raise" and (total := int(np.count_nonzero(absent))):
            columns = " and ".join(map(repr, samples.names.get(name, ())))
            raise ValueError(
                f"{name} has {total:,} missing value{'s' * (total > 1)} (nan, None, NA or masked)"
                f"{' in ' * bool(columns)}{columns:.200}; "
                'pass nan_policy="omit" to leave them out'
            )
        if nan_policy == "propagate":
            is_tested &= ~absent.any(axis=1)
        is_kept = is_kept & ~absent
    sizes = np.broadcast_to(is_kept.sum(axis=1), count)
    for members in alike(np.column_stack([sizes, is_tested])) if count else ():
        kept = is_kept if len(is_kept) == 1 else is_kept[members]
        yield members, _compressed(table.of_samples(members), kept), is_tested[members[0]]


def _compressed(table: Table, is_kept: Mask) -> Table:
    """The kept rows of the table, which are equally many in each sample."""
    if (is_kept == is_kept[:1]).all():
        return table if is_kept.all() else table.map(lambda m: m.compress(is_kept[0], axis=1))
    places = is_kept.nonzero()[1].reshape(len(is_kept), -1)
    return table.map(lambda matrix: np.take_along_axis(matrix, places, axis=1))


def _layout(arrays: dict[str, NDArray[Any]], axis: int | None, takes_axis: bool) -> Layout:
    """The first array is the data, and gives the length."""
    lead = next(iter(arrays))
    if axis is None:
        advice = "; pass axis for many samples" * takes_axis
        lengths = {name: one_dimensional(a, name, advice).size for name, a in arrays.items()}
        return Layout(None, 1, (), _common_length(lengths), 1)
    dimensions = max(array.ndim for array in arrays.values())
    axis = integer(axis, "axis", -dimensions, dimensions - 1)
    shapes = {name: _axis_last(array, axis, dimensions).shape for name, array in arrays.items()}
    # Within a matrix, one number may stand for all the rows of its sample.
    length = _common_length(
        {name: s[-1] for name, s in shapes.items() if name == lead or len(s) == 1 or s[-1] != 1}
    )
    common: tuple[int, ...] = ()
    for name, shape in shapes.items():
        try:
            common = np.broadcast_shapes(common, shape[:-1])
        except ValueError:
            raise ValueError(
                f"{name} and {lead} must broadcast together, "
                f"got shapes {arrays[name].shape} and {arrays[lead].shape}"
            ) from None
    return Layout(axis, dimensions, common, length, math.prod(common))


def _common_length(lengths: dict[str, int]) -> int:
    (lead, expected), *others = lengths.items()
    for name, length in others:
        if length != expected:
            raise ValueError(
                f"{name} and {lead} must have the same length, got {length:,} and {expected:,}"
                + "; each row of covariates belongs to a row of y" * (name == "covariates")
            )
    return expected


def _axis_last(array: NDArray[Any], axis: int, dimensions: int) -> NDArray[Any]:
    """The array with the tested axis last.

    A one-dimensional array runs along the axis. Others line up as in NumPy.
    """
    if array.ndim == 1:
        return array
    return np.moveaxis(array[(None,) * (dimensions - array.ndim)], axis, -1)
