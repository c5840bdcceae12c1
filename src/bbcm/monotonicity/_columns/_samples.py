"""Lines up a call's columns as a table, for both tests: their axes, labels and missing values.

Entries are always paired by position, but the users of pandas and xarray may expect them to be
paired by label. Where the two would differ, only the user knows which was meant, so that is an
error.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices, check_all, check_not_negative, integer, one_dimensional
from bbcm.monotonicity._columns._column import Axis, Column, Mask, fields_of, is_time

MAX_TOTAL_COUNT = 10**15  # so that sums of counts are exact
_BY_POSITION = "To pair them by position, pass one of them through numpy.asarray"


class Table(NamedTuple):
    """The columns of some samples, as matrices indexed [sample, row].

    `values` always holds every sample. Any other matrix holds just one if all the samples share it.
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
    """Keep only the first entry along the last axis, if the array was broadcast along it."""
    return array[..., :1] if array.strides[-1] == 0 else array


def alike(matrix: NDArray[Any]) -> list[Indices]:
    """Group the numbers of the samples that are equal, in order of first occurrence."""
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
    """All the columns that the user passed, lined up, with their missing entries."""

    layout: Layout
    table: Table
    missing: dict[str, Mask]  # for each argument that has missing entries
    names: dict[str, list[str]]  # the user's own names for those columns, where they are known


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
        _check_pairing(columns, None if axis is None else layout.axis_from_last)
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
    """Check that the arrays fit together. The first is the data, and sets a sample's length."""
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


class _Labelled(NamedTuple):
    """An argument, or a part of one, that has labels."""

    name: str
    axes: dict[int, Axis]  # by their places in the broadcast arrays, counted from the last
    item: int | None  # its number, if it is an item of a list


def _labelled(name: str, column: Column, axis: int | None) -> Iterator[_Labelled]:
    shape = column.values.shape
    # A vector runs along the tested axis, and other arrays line up as in NumPy.
    places = [axis or -1] if axis is None or len(shape) == 1 else range(-len(shape), 0)
    for key, axes in ((None, column.axes), *column.parts):
        # An axis of length 1 is broadcast, so its label is paired with nothing.
        placed = {at: one for at, one, size in zip(places, axes, shape, strict=False) if size > 1}
        if placed:
            title = name if key is None else f"{name}[{key!r}]"
            yield _Labelled(title, placed, key if isinstance(key, int) else None)


def _check_pairing(columns: dict[str, Column], axis: int | None) -> None:
    """Refuse any two arguments whose labels or names of dimensions contradict their positions.

    `axis` is the tested axis counted from the last, or None if the call has one sample.
    """
    everything = [
        labelled
        for name, column in columns.items()
        if column.axes or column.parts
        for labelled in _labelled(name, column, axis)
    ]
    # An item of a list is paired with whole arguments, and with the same item of other lists.
    earlier: dict[int | None, list[_Labelled]] = defaultdict(list)
    for new in sorted(everything, key=lambda labelled: labelled.item is not None):
        partners = earlier[None] + ([] if new.item is None else earlier[new.item])
        for old in partners:
            _check_dimensions(old, new)
            _check_labels(old, new)
        if not any(_is_labelled_alike(old, new) for old in partners):
            earlier[new.item].append(new)
    if axis == -1 and any(column.values.ndim == 1 for column in columns.values()):
        _check_items([one for one in everything if one.item is not None and -1 in one.axes])


def _check_items(items: list[_Labelled]) -> None:
    """Samples that share a vector are paired through it, so their rows must be in one order."""
    for first, other in itertools.pairwise(items):
        ours, theirs = first.axes[-1].labels, other.axes[-1].labels
        is_labelled = ours is not None and theirs is not None
        if is_labelled and not _are_equal(ours, theirs) and set(ours) == set(theirs):
            _check_labels(first, other)


def _is_labelled_alike(first: _Labelled, second: _Labelled) -> bool:
    """Whether their axes are the same. Skipping such copies keeps many covariates quick."""
    return first.axes.keys() == second.axes.keys() and all(
        name == second.axes[at].name and _are_equal(labels, second.axes[at].labels)
        for at, (name, labels) in first.axes.items()
    )


def _are_equal(first: Any, second: Any) -> bool:
    return first is second or (hasattr(first, "equals") and first.equals(second))


def _check_dimensions(first: _Labelled, second: _Labelled) -> None:
    """Refuse a dimension that both have, if it lies along a different axis in each."""
    for (here, one), (there, other) in itertools.product(first.axes.items(), second.axes.items()):
        # A square matrix may have the same labels on both of its axes.
        if (
            here != there
            and _is_same_dimension(one, other)
            and not _is_same_dimension(one, second.axes.get(here, Axis()))
            and not _is_same_dimension(other, first.axes.get(there, Axis()))
        ):
            shared = "the same labels" if one.name is None else f"the dimension {one.name!r:.60}"
            raise ValueError(
                f"{first.name} and {second.name} have {shared} along different axes, so pairing "
                "their entries by position would contradict their labels. To pair them by label, "
                "transpose or broadcast one like the other, or correct axis: a one-dimensional "
                f"argument runs along the tested axis. {_BY_POSITION}"
            )


def _is_same_dimension(one: Axis, other: Axis) -> bool:
    if one.name is not None and one.name == other.name:
        return True
    if one.labels is None or other.labels is None or len(one.labels) != len(other.labels):
        return False
    labels = set(one.labels)
    # pandas numbers every unlabelled axis in the same way.
    return labels == set(other.labels) and labels != set(range(len(one.labels)))


def _check_labels(first: _Labelled, second: _Labelled) -> None:
    """Refuse a label that both have along an axis, if position pairs it with another label."""
    for at in first.axes.keys() & second.axes.keys():
        if pair := _mismatch(first.axes[at].labels, second.axes[at].labels):
            raise ValueError(
                f"{first.name} and {second.name} have labels in common at different positions: "
                f"{pair[0]!r:.60} in {first.name} would be paired with {pair[1]!r:.60} in "
                f"{second.name}. To pair them by label, give them the same labels in the same "
                f"order, as reindex or align does. {_BY_POSITION}"
            )


def _mismatch(first: Any, second: Any) -> tuple[Any, Any] | None:
    """Find two different labels at one position, of which at least one occurs on both sides."""
    if first is None or second is None or _are_equal(first, second):
        return None
    # A file's header is text, even if it holds the numbers that label another table's rows.
    if type(first[0]) is not type(second[0]) and f"{first[0]}{second[0]}".isdecimal():
        texts = list(map(str, first)), list(map(str, second))
        first, second = texts if set(texts[0]) == set(texts[1]) else (first, second)
    if not isinstance(first, list) and not isinstance(second, list):
        if first.nlevels > 1 or second.nlevels > 1:
            for one, other in itertools.product(_levels(first), _levels(second)):
                is_shared = one.name is not None and one.name == other.name
                if is_shared and (pair := _mismatch(one, other)):
                    return pair
        if first.nlevels != second.nlevels or not second.isin(first).any():
            return None
    shared = set(first) & set(second)
    for one, other in zip(first, second, strict=True):
        # Unlike !=, a set can compare pandas.NA.
        if (one in shared or other in shared) and other not in {one}:
            return one, other
    return None


def _levels(index: Any) -> list[Any]:
    return [index.get_level_values(level) for level in range(index.nlevels)]


def check_order_of_time(y: Column, axis: int | None) -> None:
    """Refuse a y whose rows are labelled with times that are out of order, when there is no x."""
    for name, axes, _ in _labelled("y", y, axis) if y.axes or y.parts else ():
        labels = axes.get(axis or -1, Axis()).labels
        if labels is not None and _is_out_of_time(labels):
            raise ValueError(
                f"{name} is labelled with times that are not in increasing order, and there is no "
                "x. To test it in order of time, sort it, as sort_index does, or pass its times "
                "as x. To test it in the order given, pass it through numpy.asarray"
            )


def _is_out_of_time(labels: Any) -> bool:
    if isinstance(labels, list):
        return _is_dated(labels) and labels != sorted(labels)
    levels = (level.dropna() for level in _levels(labels))
    return any(not level.is_monotonic_increasing and _is_dated(level) for level in levels)


def _is_dated(labels: Any) -> bool:
    """Whether the labels are times, their ISO text, ranges of either, or numbers like years."""
    first = getattr(labels[0], "left", labels[0])
    if is_time(first) or len(fields_of(first) or ()) > 1:
        return True
    texts = (str(getattr(label, "left", label)).partition(".")[0] for label in labels)
    return all(text.isdecimal() and 1600 <= int(text) <= 2200 for text in texts)
