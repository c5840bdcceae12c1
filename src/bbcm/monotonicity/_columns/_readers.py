"""Reads a user's column, from any library, as numbers, as ordered values or as labels.

None of those libraries is imported unless the data come from it.
"""

from __future__ import annotations

import importlib
import itertools
import numbers
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import as_array, is_missing, is_one_number, real, unwrapped
from bbcm.monotonicity._columns._column import Axis, Column, as_levels, typed
from bbcm.monotonicity._columns._ordering import numbered

_UNIT_LIBRARIES = {"astropy", "pint"}


def any_column(values: Any, name: str) -> Column:
    """Read the entries as they are, whatever their type."""
    if isinstance(values, (list, tuple)):
        return _read_list(values, name)
    for kind in type(values).__mro__:
        if reader := _READERS.get(kind.__module__.partition(".")[0]):
            return reader(values, name)
    return _read_numpy(values, name)


def numbers_column(values: Any, name: str) -> Column:
    """Read real numbers as a contiguous float64 array, with nan where one is missing."""
    if isinstance(values, Column):  # `in_unit_of` has read it
        return values
    if is_packed(values):
        return Column(values).also_missing(np.isnan(values))
    return as_floats(typed(any_column(values, name).decoded(), name), name)


def as_floats(column: Column, name: str) -> Column:
    array = column.values
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {_describe(column)}")
    precision = array.dtype.type if array.dtype.kind == "f" and array.itemsize < 8 else np.float64
    if not (array.dtype == np.float64 and array.flags.c_contiguous and array.flags.aligned):
        with np.errstate(over="ignore", under="ignore"):
            array = array.astype(np.float64, order="C")
    if column.missing is not None:
        array = np.where(column.missing, np.nan, array)
    return column._replace(values=array, precision=precision)


def numbers_or_one(values: Any, name: str, data: Column) -> Column | None:
    """Read an optional argument that has a number for each row, or one number for them all."""
    if values is None:
        return None
    if is_one_number(values):
        return Column(np.full(data.values.shape, real(values, name)))
    return numbers_column(values, name)


def is_packed(values: Any) -> bool:
    """Whether this is a float64 array that compiled code can read without a copy."""
    is_array = type(values) is np.ndarray and values.ndim > 0
    return is_array and values.flags.carray and values.dtype == np.float64


def ordered_column(values: Any, name: str) -> Column:
    """Read values that have an order: numbers, times, or the codes of ordered categories."""
    if is_packed(values):
        return numbers_column(values, name)
    column = typed(any_column(values, name), name)
    if column.values.dtype.kind == "O":
        column = as_levels(column, name)
    if column.values.dtype.kind not in "biufMm":
        raise TypeError(
            f"{name} must hold real numbers or dates, not {_describe(column)}; for labels that "
            "have an order, pass an ordered categorical"
        )
    return column


def labels_column(values: Any, name: str) -> Column:
    """Read labels of any kind, and give each distinct label a number."""
    column = (
        _listed_labels(values) if isinstance(values, (list, tuple)) else any_column(values, name)
    )
    labels = column.values
    if column.missing is not None:  # a missing entry may be impossible to hash or to sort
        labels = np.where(column.missing, np.zeros((), labels.dtype), labels)
    if labels.dtype.kind in "OUS":
        labels = labels.astype(object, copy=False)
        if not set(map(type, labels.flat)) <= {str, int, float}:
            by_value = np.fromiter(map(_by_value, labels.flat), object, labels.size)
            labels = by_value.reshape(labels.shape)
            column = column.also_missing(_of_objects(labels).missing)
        numbering: dict[Any, int] = {}
        try:
            codes = np.array([numbering.setdefault(item, len(numbering)) for item in labels.flat])
        except TypeError as error:
            raise TypeError(f"{name} must hold labels, such as numbers or text: {error}") from None
    else:
        codes = numbered(labels.ravel())[1]
    floats = codes.astype(np.float64).reshape(labels.shape)
    return Column(floats, column.missing, name=column.name, axes=column.axes, parts=column.parts)


def _listed_labels(items: list[Any] | tuple[Any, ...]) -> Column:
    """Read a list item by item: NumPy would turn numbers among text to text, and tuples to rows."""
    if items and (isinstance(items[0], list) or getattr(items[0], "ndim", 0) > 0):
        return _with_labels_of(items, _of_objects(np.array(items, object)))
    return _of_objects(np.fromiter(items, object, len(items)))


def _by_value(label: Any) -> Any:
    """Replace the tensors in a label by their numbers, since tensors are hashed by identity."""
    return tuple(map(_by_value, label)) if isinstance(label, tuple) else unwrapped(label)


def _describe(column: Column) -> str:
    array = column.values
    if array.dtype.kind != "O":
        kinds = {"U": "text", "S": "text", "M": "dates", "c": "complex numbers"}
        return kinds.get(array.dtype.kind, array.dtype.name)
    odd = (item for item in array.flat if not isinstance(item, numbers.Real))
    item = next(odd, array.flat[0])
    return f"{'text' if isinstance(item, str) else type(item).__name__} such as {item!r:.40}"


# Lists, and whatever NumPy can convert


def _read_list(items: list[Any] | tuple[Any, ...], name: str) -> Column:
    units: dict[str, Any] = {}
    may_have_units = any(map(sys.modules.get, _UNIT_LIBRARIES))
    column = _read_numpy(_without_units(items, name, units) if may_have_units else items, name)
    if len(units) > 1:
        shown = " and ".join(sorted(unit or "plain numbers" for unit in units))
        raise ValueError(f"{name} mixes {shown}; convert its items to one unit")
    if units:
        column = column._replace(unit=units.popitem()[1])
    return _with_labels_of(items, column)


def _with_labels_of(items: list[Any] | tuple[Any, ...], column: Column) -> Column:
    """The matrix that a list was read as, with the labels of any Series among its items."""
    if column.values.ndim == 1:
        return column
    labelled = [(k, item) for k, item in enumerate(items) if hasattr(item, "reindex_like")]
    return column._replace(parts=tuple((k, (Axis(), *_axes_of(item))) for k, item in labelled))


def _without_units(items: Any, name: str, units: dict[str, Any]) -> Any:
    """Replace the quantities in a nested list by plain numbers, and put their units in `units`."""
    packages = {kind.__module__.partition(".")[0] for kind in set(map(type, items))}
    if packages <= {"builtins", "numpy"} and not (items and isinstance(items[0], (list, tuple))):
        if not all(map(is_missing, items)):
            units[""] = None
        return items
    plain = []
    for item in map(unwrapped, items):
        if isinstance(item, (list, tuple)):
            item = _without_units(item, name, units)
        elif (column := _with_unit(item, name)) is not None:
            units[str(column.unit)] = column.unit
            mask = column.missing
            values = column.values if mask is None else np.ma.array(column.values, mask=mask)
            item = values if np.ndim(item) else values[0]
        elif not is_missing(item):
            units[""] = None
        plain.append(item)
    return plain


def _with_unit(item: Any, name: str) -> Column | None:
    """Read a quantity or a column of quantities. Return None for anything without a unit."""
    if not getattr(item, "ndim", 0):
        if not (hasattr(item, "unit") or hasattr(item, "units")) or not hasattr(item, "to"):
            return None
        item = np.atleast_1d(item)
    column = any_column(item, name)
    return None if column.unit is None else column


def _read_numpy(values: Any, name: str) -> Column:
    array = _from_list(values, name) if isinstance(values, (list, tuple)) else _array(values, name)
    mask = getattr(array, "mask", getattr(values, "mask", None))
    array = np.asarray(array)
    if array.dtype.kind in "OT":
        column = _of_objects(array.astype(object, copy=False))
    else:
        column = Column(array).also_missing(array != array if array.dtype.kind in "fcMm" else None)
    return column.also_missing(mask) if isinstance(mask, np.ndarray) else column


def _of_objects(items: NDArray[Any]) -> Column:
    missing = np.fromiter(map(is_missing, items.flat), bool, items.size)
    return Column(items).also_missing(missing.reshape(items.shape))


def _from_list(items: list[Any] | tuple[Any, ...], name: str) -> NDArray[Any]:
    """Convert a list to an array.

    Left to itself, NumPy would drop a row's mask, warn of a masked entry, round large integers that
    stand beside a nan, and turn a nan among text into text.
    """
    kinds = {kind.__name__ for kind in set(map(type, items))}
    if "MaskedArray" in kinds:
        return np.ma.array(items)
    array = _array(items, name, object if "MaskedConstant" in kinds else None)
    if array.dtype.kind in "US" and any("float" in kind for kind in kinds):
        return _array(items, name, object)
    if array.dtype.kind == "f" and array.itemsize == 8 and (np.abs(array) >= 2.0**53).any():
        return _array(items, name, object)
    return array


def _array(values: Any, name: str, dtype: Any = None) -> NDArray[Any]:
    try:
        array = as_array(values, name, dtype)
    except ValueError:
        raise ValueError(f"{name} must be one-dimensional or rectangular, not ragged") from None
    if array.ndim == 0:
        raise TypeError(f"{name} must be a sequence or an array, not {type(values).__name__}")
    return array


# Columns and data frames


def _read_pandas(values: Any, name: str) -> Column:
    return _pandas_values(values, name).named_as(values)._replace(axes=_pandas_axes(values))


def _pandas_axes(values: Any) -> tuple[Axis, ...]:
    return tuple(Axis(index.name, index) for index in getattr(values, "axes", ()))


def _pandas_values(values: Any, name: str) -> Column:
    pandas = sys.modules["pandas"]
    if isinstance(values, pandas.DataFrame) and not _is_plain_matrix(values):
        return _side_by_side([_read_pandas(column, name) for _, column in values.items()])
    is_index = isinstance(values, pandas.Index) and not isinstance(values, pandas.MultiIndex)
    if is_index or isinstance(values, pandas.Series):
        return _read_pandas_array(values.array, name)
    if isinstance(values, pandas.api.extensions.ExtensionArray):
        return _read_pandas_array(values, name)
    return _read_numpy(values, name)


def _is_plain_matrix(frame: Any) -> bool:
    """Whether the frame has only NumPy's types, so that NumPy reads it quickly and in full."""
    return frame.shape[1] != 1 and all(isinstance(dtype, np.dtype) for dtype in frame.dtypes)


def _read_pandas_array(array: Any, name: str) -> Column:
    pandas, dtype = sys.modules["pandas"], array.dtype
    if hasattr(dtype, "pyarrow_dtype"):
        return _read_arrow(array.__arrow_array__(), name)
    if isinstance(dtype, pandas.CategoricalDtype):
        levels = np.asarray(dtype.categories, object) if dtype.ordered else None
        return _categorical(_read_pandas(dtype.categories, name), array.codes, levels, name)
    if isinstance(dtype, pandas.DatetimeTZDtype):
        return _read_numpy(array.tz_convert(None), name)._replace(zone=str(dtype.tz))
    if type(dtype).__name__ == "PintType":
        return _read_numpy(array.quantity.magnitude, name)._replace(unit=dtype.units)
    if dtype.kind in "biu" and hasattr(dtype, "numpy_dtype"):
        # NumPy would turn nullable integers into floats
        filled = array.to_numpy(dtype.numpy_dtype, na_value=dtype.type(0))
        return Column(filled).also_missing(np.asarray(array.isna()))
    return _read_numpy(array, name)


def _read_polars(values: Any, name: str) -> Column:
    column = _polars_values(values, name).named_as(values)
    if isinstance(values, sys.modules["polars"].DataFrame):
        return column._replace(axes=(Axis(), Axis(labels=values.columns)))
    return column


def _polars_values(values: Any, name: str) -> Column:
    polars = sys.modules["polars"]
    if isinstance(values, polars.DataFrame) and not all(d.is_float() for d in values.dtypes):
        return _side_by_side([_read_polars(column, name) for column in values.get_columns()])
    if not isinstance(values, polars.Series):
        return _read_numpy(values, name)
    dtype, levels = values.dtype, None
    if isinstance(dtype, polars.Enum):
        values, levels = values.to_physical(), np.array(list(dtype.categories), object)
    if str(dtype) in ("Int128", "UInt128"):  # NumPy has no such integers
        return _of_objects(np.array(values.to_list(), object))
    if values.dtype.is_integer():  # NumPy would turn them into floats, beside a null
        filled = Column(values.fill_null(0).to_numpy(), levels=levels)
        return filled.also_missing(values.is_null().to_numpy())
    column = _read_numpy(values.to_numpy(), name)
    return column._replace(zone=getattr(dtype, "time_zone", None) or "")


def _read_arrow(values: Any, name: str) -> Column:
    arrow = sys.modules["pyarrow"]
    if isinstance(values, (arrow.Table, arrow.RecordBatch)):
        matrix = _side_by_side([_read_arrow(column, name) for column in values.columns])
        return matrix._replace(axes=(Axis(), Axis(labels=values.schema.names)))
    if isinstance(values, arrow.Array):
        values = arrow.chunked_array([values])
    if not isinstance(values, arrow.ChunkedArray):
        return _read_numpy(values, name)
    if arrow.types.is_dictionary(values.type):
        return _read_dictionary(values, name)
    if (array := _as_pandas_array(values)) is not None:
        return _read_pandas_array(array, name)
    if arrow.types.is_integer(values.type):  # NumPy would turn them into floats, beside a null
        return Column(values.fill_null(0).to_numpy()).also_missing(values.is_null().to_numpy())
    column = _read_numpy(values.to_numpy(), name)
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
    ranks = dict(zip(levels, itertools.count()))
    # The rank of each entry, and then that of a null index.
    table = np.array([*map(ranks.get, entries, itertools.repeat(-1)), -1], np.intp)
    indices = (chunk.indices.cast(arrow.int64()) for chunk in values.chunks)
    codes = [
        table[own.fill_null(-1 - start).to_numpy() + start]
        for own, start in zip(indices, ends.tolist(), strict=False)
    ]
    places = np.empty(len(levels) + 1, np.intp)  # of an entry of each rank
    places[table] = np.arange(table.size)
    categories = _read_arrow(joined, name).take(places[:-1])
    order = np.array(levels, object) if kind.ordered else None
    return _categorical(categories, np.concatenate([table[:0], *codes]), order, name)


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


def _categorical(
    categories: Column, codes: NDArray[Any], levels: NDArray[Any] | None, name: str
) -> Column:
    """Build a column from its categories and their codes.

    `levels` holds the categories as the user knows them if they are ordered, and is None otherwise.
    Numbers and times whose order is the natural one are returned as values, not codes.
    """
    if levels is None:
        return categories.take(codes)._replace(categories=categories.values)
    categories = typed(categories, name)
    known, column = categories.values, categories.take(codes)
    if known.dtype.kind in "biufMm" and (known[1:] > known[:-1]).all():
        return column._replace(categories=known)
    return Column(codes, column.missing, levels)


def _side_by_side(columns: list[Column]) -> Column:
    """Stack a frame's columns as a matrix. Categories keep their order if all columns share it."""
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
        # Mixed units are kept as text, which matches only a frame that has the same units.
        unit=columns[0].unit if len(set(units)) == 1 else ", ".join(units),
        name=columns[0].name if len(columns) == 1 else "",
    )
    return matrix.also_missing(~np.stack([column.is_present for column in columns], axis=1))


def _same_levels(first: NDArray[Any] | None, second: NDArray[Any] | None) -> bool:
    return first is second if first is None or second is None else list(first) == list(second)


def _read_xarray(values: Any, name: str) -> Column:
    """Read a DataArray, and leave xarray's other containers, such as a Dataset, to NumPy."""
    if not (hasattr(values, "dims") and hasattr(values, "dtype")):
        return _read_numpy(values, name)
    column = any_column(values.data, name).named_as(values)
    return column._replace(axes=_axes_of(values))


def _axes_of(values: Any) -> tuple[Axis, ...]:
    """The names and labels of the dimensions of a container of xarray or pandas."""
    if not hasattr(values, "dims"):
        return _pandas_axes(values)
    # A dimension without an index may still have times as a coordinate.
    vectors = [one for one in getattr(values, "coords", {}).values() if one.ndim == 1]
    indexes = {one.dims[0]: one.to_index() for one in vectors if one.dtype.kind == "M"}
    indexes.update(getattr(values, "indexes", {}))
    is_unnamed = values.dims == ("dim_0",)  # xarray calls every vector's dimension that
    return tuple(Axis(None if is_unnamed else dim, indexes.get(dim)) for dim in values.dims)


def _read_astropy(values: Any, name: str) -> Column:
    return _read_numpy(values, name).named_as(values)._replace(unit=getattr(values, "unit", None))


# The key is the package that defines the container's class.
_READERS: dict[str, Callable[[Any, str], Column]] = {
    "astropy": _read_astropy,
    "numpy": _read_numpy,
    "pandas": _read_pandas,
    "polars": _read_polars,
    "pyarrow": _read_arrow,
    # These wrap another container, and NumPy would drop what that knows, such as its mask.
    "dask": lambda values, name: any_column(values.compute(), name),
    "pint": lambda values, name: any_column(values.magnitude, name)._replace(unit=values.units),
    "xarray": _read_xarray,
}
