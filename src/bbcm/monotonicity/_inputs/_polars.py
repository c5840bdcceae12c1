"""Reads a polars Series or DataFrame."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from bbcm.monotonicity._inputs import _numpy
from bbcm.monotonicity._inputs._assembly import side_by_side
from bbcm.monotonicity._inputs._column import Column


def read(values: Any, name: str) -> Column:
    return _read(values, name).named_as(values)


def _read(values: Any, name: str) -> Column:
    polars = sys.modules["polars"]
    if isinstance(values, polars.DataFrame) and not all(d.is_float() for d in values.dtypes):
        return side_by_side([read(column, name) for column in values.get_columns()])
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
