"""Reads the columns and the data frames of pandas, polars and Arrow."""

from __future__ import annotations

import importlib
import itertools
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm.monotonicity._inputs import _numpy
from bbcm.monotonicity._inputs._column import Axis, Column
from bbcm.monotonicity._inputs._objects import typed


def read_pandas(values: Any, name: str) -> Column:
    return _pandas_values(values, name).named_as(values)._replace(axes=pandas_axes(values))


def pandas_axes(values: Any) -> tuple[Axis, ...]:
    return tuple(Axis(index.name, index) for index in getattr(values, "axes", ()))


def _pandas_values(values: Any, name: str) -> Column:
    pandas = sys.modules["pandas"]
    if isinstance(values, pandas.DataFrame) and not _is_plain_matrix(values):
        return side_by_side([read_pandas(column, name) for _, column in values.items()])
    is_index = isinstance(values, pandas.Index) and not isinstance(values, pandas.MultiIndex)
    if is_index or isinstance(values, pandas.Series):
        return _read_array(values.array, name)
    if isinstance(values, pandas.api.extensions.ExtensionArray):
        return _read_array(values, name)
    return _numpy.read(values, name)


def _is_plain_matrix(frame: Any) -> bool:
    """Has the frame only NumPy's types? NumPy reads those far faster, and loses nothing."""
    return frame.shape[1] != 1 and all(isinstance(dtype, np.dtype) for dtype in frame.dtypes)


def _read_array(array: Any, name: str) -> Column:
    pandas, dtype = sys.modules["pandas"], array.dtype
    if hasattr(dtype, "pyarrow_dtype"):
        return read_arrow(array.__arrow_array__(), name)
    if isinstance(dtype, pandas.CategoricalDtype):
        levels = np.asarray(dtype.categories, object) if dtype.ordered else None
        return categorical(read_pandas(dtype.categories, name), array.codes, levels, name)
    if isinstance(dtype, pandas.DatetimeTZDtype):
        return _numpy.read(array.tz_convert(None), name)._replace(zone=str(dtype.tz))
    if type(dtype).__name__ == "PintType":
        return _numpy.read(array.quantity.magnitude, name)._replace(unit=dtype.units)
    if dtype.kind in "biu" and hasattr(dtype, "numpy_dtype"):
        # NumPy would turn nullable integers into floats
        filled = array.to_numpy(dtype.numpy_dtype, na_value=dtype.type(0))
        return Column(filled).also_missing(np.asarray(array.isna()))
    return _numpy.read(array, name)


def read_polars(values: Any, name: str) -> Column:
    column = _polars_values(values, name).named_as(values)
    if isinstance(values, sys.modules["polars"].DataFrame):
        return column._replace(axes=(Axis(), Axis(labels=values.columns)))
    return column


def _polars_values(values: Any, name: str) -> Column:
    polars = sys.modules["polars"]
    if isinstance(values, polars.DataFrame) and not all(d.is_float() for d in values.dtypes):
        return side_by_side([read_polars(column, name) for column in values.get_columns()])
    if not isinstance(values, polars.Series):
        return _numpy.read(values, name)
    dtype, levels = values.dtype, None
    if isinstance(dtype, polars.Enum):
        values, levels = values.to_physical(), np.array(list(dtype.categories), object)
    if str(dtype) in ("Int128", "UInt128"):  # NumPy has no such integers
        return _numpy.of_objects(np.array(values.to_list(), object))
    if values.dtype.is_integer():  # NumPy would turn them into floats, beside a null
        filled = Column(values.fill_null(0).to_numpy(), levels=levels)
        return filled.also_missing(values.is_null().to_numpy())
    column = _numpy.read(values.to_numpy(), name)
    return column._replace(zone=getattr(dtype, "time_zone", None) or "")


def read_arrow(values: Any, name: str) -> Column:
    arrow = sys.modules["pyarrow"]
    if isinstance(values, (arrow.Table, arrow.RecordBatch)):
        matrix = side_by_side([read_arrow(column, name) for column in values.columns])
        return matrix._replace(axes=(Axis(), Axis(labels=values.schema.names)))
    if isinstance(values, arrow.Array):
        values = arrow.chunked_array([values])
    if not isinstance(values, arrow.ChunkedArray):
        return _numpy.read(values, name)
    if arrow.types.is_dictionary(values.type):
        return _read_dictionary(values, name)
    if (array := _as_pandas_array(values)) is not None:
        return _read_array(array, name)
    if arrow.types.is_integer(values.type):  # NumPy would turn them into floats, beside a null
        return Column(values.fill_null(0).to_numpy()).also_missing(values.is_null().to_numpy())
    column = _numpy.read(values.to_numpy(), name)
    return column._replace(zone=getattr(values.type, "tz", None) or "")


def _as_pandas_array(values: Any) -> Any:
    """The intervals or periods that pandas saved in an Arrow column, or None if it holds others."""
    kind = values.type
    if getattr(kind, "extension_name", "") in ("pandas.interval", "pandas.period"):
        return kind.to_pandas_dtype().__from_arrow__(values)
    # Until pandas has registered its types, Arrow reads intervals from a file as bare pairs.
    if [kind.field(k).name for k in range(kind.num_fields)] == ["left", "right"]:
        ends = (end.to_numpy() for end in values.flatten())
        return importlib.import_module("pandas").arrays.IntervalArray.from_arrays(*ends)
    return None


def _read_dictionary(values: Any, name: str) -> Column:
    """Read an Arrow dictionary.

    Each chunk has categories of its own, which may repeat or be null. Arrow's way to merge them
    loses their order, and does not take intervals or periods.
    """
    arrow, kind = sys.modules["pyarrow"], values.type
    joined = arrow.chunked_array([chunk.dictionary for chunk in values.chunks], kind.value_type)
    array = _as_pandas_array(joined)
    entries = joined.to_pylist() if array is None else array.to_numpy(object, na_value=None)
    ends = np.cumsum([0, *map(len, joined.chunks)])
    by_chunk = [entries[start:end] for start, end in itertools.pairwise(ends)]
    levels = _common_order(by_chunk, name) if kind.ordered else _distinct(entries)
    ranks = {level: rank for rank, level in enumerate(levels)}
    codes = [np.zeros(0, np.intp)]
    for chunk, own in zip(values.chunks, by_chunk, strict=True):
        table = np.array([*(ranks.get(entry, -1) for entry in own), -1], np.intp)
        codes.append(table[chunk.indices.cast(arrow.int64()).fill_null(-1).to_numpy()])
    places = {entry: place for place, entry in enumerate(entries)}
    categories = read_arrow(joined, name).take(np.array([places[one] for one in levels], np.intp))
    order = np.array(levels, object) if kind.ordered else None
    return categorical(categories, np.concatenate(codes), order, name)


def _distinct(entries: Any) -> list[Any]:
    return [entry for entry in dict.fromkeys(entries) if entry is not None]


def _common_order(by_chunk: list[Any], name: str) -> list[Any]:
    """The levels of the chunk that has the most. Those of the others must be in the same order."""
    orders = list(map(_distinct, by_chunk))
    longest = max(orders, key=len, default=[])
    for order in orders:
        own = set(order)
        if order != [level for level in longest if level in own]:
            raise ValueError(f"{name} has chunks whose ordered levels differ; give them one order")
    return longest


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
    units = [str(column.unit) for column in columns]
    matrix = Column(
        np.stack(arrays, axis=1),
        levels=levels,
        zone=max(column.zone for column in columns),
        # Text converts to nothing, and equals only that of a frame with the same units.
        unit=columns[0].unit if len(set(units)) == 1 else ", ".join(units),
        name=columns[0].name if len(columns) == 1 else "",
    )
    return matrix.also_missing(~np.stack([column.is_present for column in columns], axis=1))


def _same_levels(first: NDArray[Any] | None, second: NDArray[Any] | None) -> bool:
    return first is second if first is None or second is None else list(first) == list(second)
