"""A column from its parts: categories and their codes, or the columns of a data frame."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm.monotonicity._inputs._column import Column
from bbcm.monotonicity._inputs._objects import typed


def categorical(
    categories: Column, codes: NDArray[Any], levels: NDArray[Any] | None, name: str
) -> Column:
    """The column that some categories and their codes stand for.

    `levels` are the categories as the user knows them, if they have an order.

    Numbers and times that are in their natural order need no codes.
    """
    if levels is None:
        return categories.take(codes)._replace(categories=categories.values)
    categories = typed(categories, name)
    known, column = categories.values, categories.take(codes)
    if known.dtype.kind in "biufMm" and (known[1:] > known[:-1]).all():
        return column._replace(categories=known)
    return Column(codes, column.missing, levels)


def side_by_side(columns: list[Column]) -> Column:
    """The matrix of a data frame. Categories keep their order if all its columns share it."""
    if not columns:
        return Column(np.empty((0, 0)))
    levels = columns[0].levels
    if not all(_same_levels(levels, column.levels) for column in columns):
        columns, levels = [column.decoded() for column in columns], None
    arrays = [column.values for column in columns]
    kinds = {array.dtype.kind for array in arrays}
    if len(kinds) > 1 and not kinds <= set("biuf"):
        arrays = [np.fromiter(array, object, len(array)) for array in arrays]
    masks = [np.zeros(c.values.shape, bool) if c.missing is None else c.missing for c in columns]
    units = [str(column.unit) for column in columns]
    matrix = Column(
        np.stack(arrays, axis=1),
        levels=levels,
        zone=max(column.zone for column in columns),
        # Text converts to nothing, and equals only that of a frame with the same units.
        unit=columns[0].unit if len(set(units)) == 1 else ", ".join(units),
        name=columns[0].name if len(columns) == 1 else "",
    )
    return matrix.also_missing(np.stack(masks, axis=1))


def _same_levels(first: NDArray[Any] | None, second: NDArray[Any] | None) -> bool:
    return first is second if first is None or second is None else list(first) == list(second)
