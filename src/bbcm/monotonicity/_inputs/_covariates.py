"""Reads covariates: an array or a data frame, whose text and categories become indicators."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._inputs._column import Column, Mask, typed
from bbcm.monotonicity._inputs._readers import any_column

# With the indicators. The time grows as the rows times the square of the columns.
_MOST_COLUMNS, _MANY_COLUMNS, _MOST_ENTRIES_OF_MANY = 2000, 200, 10**8


class Covariate(NamedTuple):
    name: str
    values: NDArray[Any]  # numbers, or codes of the levels
    levels: list[Any] | None = None
    missing: Mask | None = None


class Covariates(NamedTuple):
    columns: list[Covariate]
    rows: Column  # 0, 1, 2, ..., missing where any covariate is

    def of_rows(self, rows: Indices) -> dict[str, Floats]:
        """The columns of the design matrix. Only the levels among these rows count, and the first
        of them has no indicator."""
        taken = [np.ascontiguousarray(column.values).take(rows) for column in self.columns]
        codes: list[Any] = []  # that get an indicator; for a number, one None
        for column, values in zip(self.columns, taken, strict=True):
            used = [None] if column.levels is None else np.flatnonzero(np.bincount(values))
            codes.append(used[1:] if len(used) > 1 else used)
        counts = list(map(len, codes))
        largest = self.columns[counts.index(max(counts))].name
        _check_size(sum(counts), rows.size, f", of which {max(counts):,} are for {largest!r}")
        matrix = {}
        for (name, _, levels, _), values, some in zip(self.columns, taken, codes, strict=True):
            if levels is None:
                matrix[name] = values.astype(float, copy=False)
            else:
                matrix |= {f"{name}={levels[code]}": 1.0 * (values == code) for code in some}
        return matrix

    def incomplete(self, unused: Mask | None) -> list[str]:
        """The names of the columns that lack an entry in a row that is used."""
        is_used = True if unused is None else ~unused
        return [
            c.name for c in self.columns if c.missing is not None and (c.missing & is_used).any()
        ]


def read_covariates(given: Any) -> Covariates:
    named = _named_columns(given)
    columns, rows = [], Column(np.arange(len(named[0][1].values), dtype=float))
    for name, column in named:
        if column.values.shape != rows.values.shape:
            raise ValueError(
                f"covariates must have columns of one length, but {name!r} has the shape "
                f"{column.values.shape}"
            )
        columns.append(_covariate(name, column)._replace(missing=column.missing))
        rows = rows.also_missing(column.missing)
    indicators = [f"{name}={level}" for name, _, levels, _ in columns for level in levels or ()]
    _check_distinct([name for name, _ in named] + indicators)
    parts = tuple((name, column.axes[:1]) for name, column in named)
    return Covariates(columns, rows._replace(parts=parts))


def _check_distinct(names: list[Any]) -> None:
    if len(set(names)) < len(names):
        raise ValueError(f"covariates must have distinct names, got {names!r:.200}")


def _check_size(columns: int, rows: int, detail: str) -> None:
    is_large = columns > _MANY_COLUMNS and columns * rows > _MOST_ENTRIES_OF_MANY
    if is_large or not 0 < columns <= _MOST_COLUMNS:
        raise ValueError(
            f"covariates must have 1 to {_MOST_COLUMNS:,} columns, with the indicators of their "
            f"categories; and with over {_MANY_COLUMNS}, rows times columns must be at most "
            f"{_MOST_ENTRIES_OF_MANY:,}. It has {columns:,} columns{detail}"
        )


def _named_columns(given: Any) -> list[tuple[str, Column]]:
    if type(given).__module__.startswith("dask"):
        given = given.compute()
    if (names := _names(given)) is not None:
        _check_size(len(names), 0, "")
        _check_distinct(names)
        return [(str(key), any_column(given[key], f"covariates[{key!r}]")) for key in names]
    whole = any_column(given, "covariates")
    if isinstance(given, (list, tuple)) and whole.values.dtype.kind == "U":
        whole = any_column(np.array(given, object), "covariates")  # so numbers stay numbers
    if whole.values.ndim == 1:
        return [(whole.name or "column 0", whole)]
    if whole.values.ndim > 2:
        raise ValueError(f"covariates must have 1 or 2 dimensions, got shape {whole.values.shape}")
    _check_size(whole.values.shape[1], 0, "; each row of covariates belongs to a row of y")
    masks = [None] * whole.values.shape[1] if whole.missing is None else whole.missing.T
    return [
        (f"column {number}", Column(values, axes=whole.axes).also_missing(mask))
        for number, (values, mask) in enumerate(zip(whole.values.T, masks, strict=True))
    ]


def _names(given: Any) -> list[Any] | None:
    """The names of the columns of a mapping, a table of Arrow, a record array or a data frame."""
    if isinstance(given, Mapping):
        return list(given)
    for holder, attribute in ((given, "column_names"), (getattr(given, "dtype", None), "names")):
        if (names := getattr(holder, attribute, None)) is not None:
            return list(names)
    return list(given.columns) if hasattr(type(given), "columns") else None


def _covariate(name: str, column: Column) -> Covariate:
    order = column.categories if column.levels is None else column.levels
    if order is None:
        column = typed(column, "covariates")
        if column.values.dtype.kind in "biuf":
            return Covariate(name, column.values)
        if column.values.dtype.kind in "Mm":
            raise TypeError(
                f"covariates must hold real numbers, text or categories, but {name!r} holds "
                f"{'dates' if column.values.dtype.kind == 'M' else 'durations'} "
                f"({column.values.dtype}); for a linear effect convert it to a number, such as "
                "days, or for an effect of each value to a category, as astype(str) does"
            )
    labels = column.decoded().values
    is_present = column.is_present
    items = labels[is_present].tolist()
    if order is None and not all(isinstance(item, (str, bytes)) for item in items):
        raise TypeError(
            f"covariates must hold real numbers, text or categories, but {name!r} holds others, "
            "or a mixture; convert it"
        )
    found = set(items)
    levels = sorted(found) if order is None else [one for one in order.tolist() if one in found]
    numbers = {level: code for code, level in enumerate(levels)}
    codes = np.zeros(labels.size, np.intp)
    codes[is_present] = [numbers[item] for item in items]
    return Covariate(name, codes, levels)
