"""What a container knows beside its values, and the tests would ignore: its index and its unit."""

from __future__ import annotations

from bbcm.monotonicity._doubts import AssumptionWarning, Doubt
from bbcm.monotonicity._inputs._calendars import fields_of
from bbcm.monotonicity._inputs._column import Column, has_unit
from bbcm.monotonicity._inputs._times import is_time


def reordered(columns: dict[str, Column]) -> list[Doubt]:
    """pandas and xarray would pair rows by their labels, so their users may expect that."""
    indexes = [(name, column.index) for name, column in columns.items() if column.index is not None]
    for name, index in indexes[1:]:
        lead, first = indexes[0]
        if not index.equals(first) and index.nlevels == first.nlevels and index.isin(first).all():
            message = (
                f"the indexes of {lead} and {name} differ in order, and their rows are paired by "
                f"position; to pair them by label, pass {name}.reindex_like({lead})"
            )
            return [Doubt("index", AssumptionWarning(message), samples=None)]
    return []


def out_of_time(y: Column, axis: int) -> list[Doubt]:
    """Without x the rows are tested as they come, whatever dates they are labelled with.

    `axis` counts from the last, as arrays broadcast.
    """
    is_matrix = y.values.shape[1:] not in ((), (1,))
    index = y.axes[axis] if is_matrix and len(y.axes) >= -axis else y.index
    if index is None or not len(index):
        return []
    # As text, a date has at least its month.
    is_dated = is_time(index[0]) or len(fields_of(index[0]) or ()) > 1
    if not is_dated or index.dropna().is_monotonic_increasing:
        return []
    message = (
        "the rows of y are not in order of time, and are tested in the order given; "
        "to test them in order of time, sort them, or pass their times as x"
    )
    return [Doubt("time", AssumptionWarning(message), samples=None)]


def check_unit(column: Column | None, name: str, data: Column, power: int = 1) -> None:
    """A column with a unit must have that of the data, to this power."""
    if column is None or not has_unit(column) or data.unit is None:
        return
    if str(column.unit) != str(needed := data.unit**power):
        raise ValueError(
            f'{name} is in "{column.unit}", but the data need "{needed}"; '
            f'convert it, as in {name}.to("{needed}")'
        )
