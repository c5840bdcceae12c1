"""The labels of a column's rows, which the tests ignore, though its user may not expect that."""

from __future__ import annotations

from typing import Any

from bbcm.monotonicity._inputs._calendars import fields_of
from bbcm.monotonicity._inputs._column import Column
from bbcm.monotonicity._inputs._times import is_time
from bbcm.monotonicity._warnings import AssumptionWarning, PendingWarning


def reordered(columns: dict[str, Column]) -> list[PendingWarning]:
    """A warning, if two columns have the same labels in different orders.

    pandas and xarray would pair rows by their labels, so their users may expect that.
    """
    indexes = [(name, column.index) for name, column in columns.items() if column.index is not None]
    for name, index in indexes[1:]:
        lead, first = indexes[0]
        if not index.equals(first) and index.nlevels == first.nlevels and index.isin(first).all():
            message = (
                f"the indexes of {lead} and {name} differ in order, and their rows are paired by "
                f"position; to pair them by label, reindex {name} by the index of {lead}"
            )
            return [PendingWarning("index", AssumptionWarning(message), samples=None)]
    return []


def out_of_time(y: Column, axis: int) -> list[PendingWarning]:
    """A warning, if y is labelled with times that are not in order.

    Without x the rows are tested as they come, whatever dates they are labelled with.

    `axis` counts from the last, as arrays broadcast.
    """
    is_matrix = y.values.shape[1:] not in ((), (1,))
    index = y.axes[axis] if is_matrix and len(y.axes) >= -axis else y.index
    if index is None or not len(index):
        return []
    levels = map(index.get_level_values, range(index.nlevels))
    if all(level.dropna().is_monotonic_increasing for level in levels if _is_dated(level)):
        return []
    message = (
        "the rows of y are not in order of time, and are tested in the order given; "
        "to test them in order of time, sort them, or pass their times as x"
    )
    return [PendingWarning("time", AssumptionWarning(message), samples=None)]


def _is_dated(labels: Any) -> bool:
    """Are they times, their text down to the month at least, or numbers that look like years?"""
    if labels.dtype.kind in "iu":
        return bool(1600 <= labels.min() <= labels.max() <= 2200)
    return is_time(labels[0]) or len(fields_of(labels[0]) or ()) > 1
