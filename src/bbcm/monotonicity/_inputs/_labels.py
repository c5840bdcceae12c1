"""Refuses a call whose labels show that its entries are paired, or ordered, wrongly.

Entries are always paired by position, but the users of pandas and xarray may expect them to be
paired by label. Where the two would differ, only the user knows which was meant.

Here `axis` is the tested axis counted from the last, or None if the call has one sample.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from bbcm.monotonicity._inputs._column import Axis, Column
from bbcm.monotonicity._inputs._times import fields_of, is_time

_BY_POSITION = "To pair them by position, pass one of them through numpy.asarray"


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


def check_pairing(columns: dict[str, Column], axis: int | None) -> None:
    """Refuse any two arguments whose labels or names of dimensions contradict their positions."""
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


def _is_labelled_alike(first: _Labelled, second: _Labelled) -> bool:
    """If so, the second needs no checks of its own. That keeps a wide frame of covariates quick."""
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
    """The first two labels that stand at one position and differ, though both sides have one."""
    if first is None or second is None or _are_equal(first, second):
        return None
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
    """Whether the labels are times, their ISO text, or whole numbers that look like years."""
    first = labels[0]
    if is_time(first) or len(fields_of(first) or ()) > 1:
        return True
    return all(str(label).isdecimal() and 1600 <= int(label) <= 2200 for label in labels)
