"""The one way in for users' columns: as numbers, as ordered values, or as labels."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from bbcm._arguments import is_missing, is_one_number, real, unwrapped
from bbcm.monotonicity._inputs import _frames, _numpy
from bbcm.monotonicity._inputs._column import Axis, Column
from bbcm.monotonicity._inputs._objects import as_levels, typed
from bbcm.monotonicity._inputs._ordering import numbered


def _read_xarray(values: Any, name: str) -> Column:
    """Read a DataArray.

    A Dataset has no one array, and a CFTimeIndex is a pandas Index.
    """
    if not (hasattr(values, "dims") and hasattr(values, "dtype")):
        return _numpy.read(values, name)
    column = any_column(values.data, name).named_as(values)
    return column._replace(axes=_axes_of(values))


def _axes_of(values: Any) -> tuple[Axis, ...]:
    """The names and labels of the dimensions of a container of xarray or pandas."""
    if not hasattr(values, "dims"):
        return _frames.pandas_axes(values)
    indexes = getattr(values, "indexes", {})
    is_unnamed = values.dims == ("dim_0",)  # xarray calls every vector's dimension that
    return tuple(Axis(None if is_unnamed else dim, indexes.get(dim)) for dim in values.dims)


def _read_astropy(values: Any, name: str) -> Column:
    return _numpy.read(values, name).named_as(values)._replace(unit=getattr(values, "unit", None))


_UNIT_LIBRARIES = {"astropy", "pint"}
# By the package that defines the container. None of them is imported unless the user has done so.
_READERS: dict[str, Callable[[Any, str], Column]] = {
    "astropy": _read_astropy,
    "numpy": _numpy.read,
    "pandas": _frames.read_pandas,
    "polars": _frames.read_polars,
    "pyarrow": _frames.read_arrow,
    # These wrap another container, and NumPy would drop what that knows, such as its mask.
    "dask": lambda values, name: any_column(values.compute(), name),
    "pint": lambda values, name: any_column(values.magnitude, name)._replace(unit=values.units),
    "xarray": _read_xarray,
}


def any_column(values: Any, name: str) -> Column:
    """The entries as they are, of whatever type."""
    if isinstance(values, (list, tuple)):
        return _read_list(values, name)
    for kind in type(values).__mro__:
        if reader := _READERS.get(kind.__module__.partition(".")[0]):
            return reader(values, name)
    return _numpy.read(values, name)


def _read_list(items: list[Any] | tuple[Any, ...], name: str) -> Column:
    units: dict[str, Any] = {}
    may_have_units = any(map(sys.modules.get, _UNIT_LIBRARIES))
    column = _numpy.read(_without_units(items, name, units) if may_have_units else items, name)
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
    """A list with plain numbers for its quantities, at any depth. NumPy would drop their units, so
    those are put into `units`, by their text."""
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
    """A quantity, or a column of them; or None for anything else."""
    if not getattr(item, "ndim", 0):
        if not (hasattr(item, "unit") or hasattr(item, "units")) or not hasattr(item, "to"):
            return None
        item = np.atleast_1d(item)
    column = any_column(item, name)
    return None if column.unit is None else column


def numbers_column(values: Any, name: str) -> Column:
    """Real numbers as packed float64, with nan where one is missing."""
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
    """A number for each row of the data, or one for them all; or None."""
    if values is None:
        return None
    if is_one_number(values):
        return Column(np.full(data.values.shape, real(values, name)))
    return numbers_column(values, name)


def is_packed(values: Any) -> bool:
    """Is it a float64 array that compiled code can read as it is? Most columns are."""
    is_array = type(values) is np.ndarray and values.ndim > 0
    return is_array and values.flags.carray and values.dtype == np.float64


def ordered_column(values: Any, name: str) -> Column:
    """Numbers or times, or the codes of ordered categories."""
    if is_packed(values):
        return numbers_column(values, name)
    column = typed(any_column(values, name), name)
    if column.values.dtype.kind == "O":
        column = as_levels(column, name)
    if column.values.dtype.kind not in "biufMm":
        raise TypeError(f"{name} must hold real numbers or dates, not {_describe(column)}")
    return column


def labels_column(values: Any, name: str) -> Column:
    """A number for each distinct label, of any kind."""
    column = (
        _listed_labels(values) if isinstance(values, (list, tuple)) else any_column(values, name)
    )
    labels = column.values
    if column.missing is not None:  # what stands there may have no hash, or no order
        labels = np.where(column.missing, np.zeros((), labels.dtype), labels)
    if labels.dtype.kind in "OUS":
        labels = labels.astype(object, copy=False)
        if not set(map(type, labels.flat)) <= {str, int, float}:
            by_value = np.fromiter(map(_by_value, labels.flat), object, labels.size)
            labels = by_value.reshape(labels.shape)
            column = column.also_missing(_numpy.of_objects(labels).missing)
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
    """A list's labels, read one by one, since NumPy would turn numbers beside text into text, and
    tuples into rows."""
    if items and (isinstance(items[0], list) or getattr(items[0], "ndim", 0) > 0):
        return _with_labels_of(items, _numpy.of_objects(np.array(items, object)))
    return _numpy.of_objects(np.fromiter(items, object, len(items)))


def _by_value(label: Any) -> Any:
    """The label with numbers for its tensors, which are hashed by their identity."""
    return tuple(map(_by_value, label)) if isinstance(label, tuple) else unwrapped(label)


def _describe(column: Column) -> str:
    array = column.values
    if array.dtype.kind != "O":
        kinds = {"U": "text", "S": "text", "M": "dates", "c": "complex numbers"}
        return kinds.get(array.dtype.kind, array.dtype.name)
    odd = (item for item in array.flat if not isinstance(item, numbers.Real))
    item = next(odd, array.flat[0])
    return f"{'text' if isinstance(item, str) else type(item).__name__} such as {item!r:.40}"
