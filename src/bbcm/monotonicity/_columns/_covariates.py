"""Reads covariates: an array or a data frame, whose text and categories become indicators."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Indices
from bbcm.monotonicity._columns._column import Column, Mask, typed
from bbcm.monotonicity._columns._readers import any_column

_MOST_COLUMNS, _MOST_ENTRIES = 2000, 10**9  # with the indicators, which cost time but not memory
# The fit keeps an entry for each row and numeric column, and for each cluster and column.
_FEW_COLUMNS, _MOST_KEPT, _KEPT_FOR_A_CATEGORY = 20, 120_000_000, 4


class Covariate(NamedTuple):
    name: str
    values: NDArray[Any]  # numbers, or codes of the levels
    levels: list[Any] | None = None
    missing: Mask | None = None

    @property
    def terms(self) -> list[str]:
        """The names of its columns in the design matrix. The first level has no indicator."""
        if self.levels is None:
            return [self.name]
        return [f"{self.name}={level}" for level in self.levels[1:]]


class Covariates(NamedTuple):
    columns: list[Covariate]
    rows: Column  # 0, 1, 2, ..., missing where any covariate is

    def of_rows(self, rows: Indices, clusters: int) -> list[Covariate]:
        """The columns, with each category cut down to these rows and to the levels among them.
        Numbers are left whole, so that only the fit copies them."""
        columns = [c if c.levels is None else _category_of_rows(c, rows) for c in self.columns]
        counts = [1 if c.levels is None else max(len(c.levels) - 1, 1) for c in columns]
        largest, count = columns[counts.index(max(counts))].name, sum(counts)
        _check_count(count, f", of which {max(counts):,} are for {largest!r}")
        kept = rows.size * sum(1 if c.levels is None else _KEPT_FOR_A_CATEGORY for c in columns)
        kept += clusters * count
        if count > _FEW_COLUMNS and (count * rows.size > _MOST_ENTRIES or kept > _MOST_KEPT):
            raise ValueError(
                f"covariates is too large: {rows.size:,} rows of {count:,} columns, with the "
                f"indicators, need {kept:,} numbers in memory. With over {_FEW_COLUMNS} columns, "
                f"that may be {_MOST_KEPT:,}, and rows times columns may be {_MOST_ENTRIES:,}. A "
                "category needs less memory as one column than as indicators of your own"
            )
        return columns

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


def _check_count(columns: int, detail: str) -> None:
    if not 0 < columns <= _MOST_COLUMNS:
        raise ValueError(
            f"covariates must have 1 to {_MOST_COLUMNS:,} columns, with the indicators of their "
            f"categories. It has {columns:,} columns{detail}"
        )


def _category_of_rows(column: Covariate, rows: Indices) -> Covariate:
    is_used = np.bincount(codes := column.values.take(rows)) > 0
    levels = list(itertools.compress(column.levels or (), is_used))
    return Covariate(column.name, (is_used.cumsum() - 1)[codes], levels)


def _named_columns(given: Any) -> list[tuple[str, Column]]:
    if type(given).__module__.startswith("dask"):
        given = given.compute()
    if (names := _names(given)) is not None:
        _check_count(len(names), "")
        _check_distinct(names)
        return [(str(key), any_column(given[key], f"covariates[{key!r}]")) for key in names]
    whole = any_column(given, "covariates")
    if isinstance(given, (list, tuple)) and whole.values.dtype.kind == "U":
        whole = any_column(np.array(given, object), "covariates")  # so numbers stay numbers
    if whole.values.ndim == 1:
        return [(whole.name or "column 0", whole)]
    if whole.values.ndim > 2:
        raise ValueError(f"covariates must have 1 or 2 dimensions, got shape {whole.values.shape}")
    _check_count(whole.values.shape[1], "; each row of covariates belongs to a row of y")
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
