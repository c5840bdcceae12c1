"""Reads covariates: an array or a data frame, whose text and categories become indicators."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._inputs._column import Column
from bbcm.monotonicity._inputs._labels import reordered
from bbcm.monotonicity._inputs._objects import typed
from bbcm.monotonicity._inputs._readers import any_column
from bbcm.monotonicity._warnings import PendingWarning

MAX_COVARIATES = 200  # with the indicators; the time grows as their square


class Covariate(NamedTuple):
    name: str
    values: NDArray[Any]  # numbers, or codes of the levels
    levels: list[Any] | None = None


class Covariates(NamedTuple):
    columns: list[Covariate]
    rows: Column  # 0, 1, 2, ..., missing where any covariate is
    warnings: list[PendingWarning]

    def of_rows(self, rows: Indices) -> Iterator[tuple[str, Floats]]:
        """Each column of the design matrix. The first level among these rows has no indicator."""
        for name, values, levels in self.columns:
            values = np.ascontiguousarray(values).take(rows)
            if levels is None:
                yield name, values.astype(float, copy=False)
                continue
            present = np.flatnonzero(np.bincount(values))
            for code in present[1:] if present.size > 1 else present:
                yield f"{name}={levels[code]}", 1.0 * (values == code)


def read_covariates(given: Any) -> Covariates:
    named = _named_columns(given)
    columns, rows = [], Column(np.arange(len(named[0][1].values), dtype=float))
    for name, column in named:
        if column.values.shape != rows.values.shape:
            raise ValueError(
                f"covariates must have columns of one length, but {name!r} has the shape "
                f"{column.values.shape}"
            )
        columns.append(_covariate(name, column))
        rows = rows.also_missing(column.missing)._replace(axes=rows.axes or column.axes[:1])
    counts = [1 if column.levels is None else max(len(column.levels) - 1, 1) for column in columns]
    _check_count(sum(counts), f", of which {max(counts):,} are for {named[np.argmax(counts)][0]!r}")
    names = [name for name, _ in named]
    names += [f"{name}={level}" for name, _, levels in columns for level in levels or ()]
    if len(set(names)) < len(names):
        raise ValueError(f"covariates must have distinct names, got {names!r:.200}")
    return Covariates(columns, rows, reordered(dict(named)))


def _check_count(count: int, detail: str) -> None:
    if not 0 < count <= MAX_COVARIATES:
        raise ValueError(
            f"covariates must have 1 to {MAX_COVARIATES} columns, with the indicators of their "
            f"categories, got {count:,}{detail}"
        )


def _named_columns(given: Any) -> list[tuple[str, Column]]:
    if type(given).__module__.startswith("dask"):
        given = given.compute()
    if (names := _names(given)) is not None:
        _check_count(len(names), "")
        # pandas gives a frame for a name that occurs twice.
        items = given.items() if hasattr(given, "items") else ((key, given[key]) for key in names)
        return [(str(key), any_column(values, f"covariates[{key!r}]")) for key, values in items]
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
    labels = column.decoded().values
    is_present = np.ones(labels.size, bool) if column.missing is None else ~column.missing
    items = labels[is_present].tolist()
    if order is None and not all(isinstance(item, (str, bytes)) for item in items):
        raise TypeError(
            f"covariates must hold real numbers, text or categories, but {name!r} holds others, "
            "or a mixture; convert it"
        )
    found = set(items)
    levels = sorted(found) if order is None else [one for one in order.tolist() if one in found]
    numbers, codes = (
        {level: code for code, level in enumerate(levels)},
        np.zeros(labels.size, np.intp),
    )
    codes[is_present] = [numbers[item] for item in items]
    return Covariate(name, codes, levels)
