"""What every reader makes of a user's column."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Mask: TypeAlias = NDArray[np.bool_]


class Axis(NamedTuple):
    """What a container says of one of its dimensions."""

    name: Any = None
    labels: Any = None  # a pandas Index, or a list of the names of a table's columns


class Column(NamedTuple):
    """A user's array, with what its container knew of it.

    `values` may be the caller's own array, so nothing writes to it.

    Integers keep all their digits, and times with a zone are in UTC. Where an entry is missing,
    `values` holds anything.
    """

    values: NDArray[Any]
    missing: Mask | None = None  # None if nothing is
    levels: NDArray[Any] | None = None  # ordered categories, of which `values` are the codes
    zone: str = ""  # of times, such as "Asia/Tokyo" or "UTC+09:00"
    name: str = ""  # that the container gives it
    unit: Any = None  # of astropy or pint
    axes: tuple[Axis, ...] = ()  # one for each dimension, if the container has labels
    # The axes of the containers that it was put together from: by their names if they are
    # covariates, and by their numbers if they are the items of a list.
    parts: tuple[tuple[str | int, tuple[Axis, ...]], ...] = ()
    categories: NDArray[Any] | None = None  # of a categorical column that has no `levels`
    precision: type[np.floating[Any]] = np.float64  # the type that numbers were rounded to

    @property
    def is_present(self) -> Mask:
        return np.ones(self.values.shape, bool) if self.missing is None else ~self.missing

    @property
    def caption(self) -> str:
        if not has_unit(self):
            return self.name
        return f"{self.name} ({self.unit})" if self.name else str(self.unit)

    def also_missing(self, mask: Mask | None) -> Column:
        if mask is None or not np.count_nonzero(mask):
            return self
        return self._replace(missing=mask if self.missing is None else self.missing | mask)

    def named_as(self, container: Any) -> Column:
        name = getattr(container, "name", None)
        return self._replace(name=name) if isinstance(name, str) else self

    def decoded(self) -> Column:
        """The column, with the categories in place of their codes."""
        if self.levels is None:
            return self
        categories = self._replace(values=self.levels, missing=None, levels=None)
        return categories.take(self.values).also_missing(self.missing)

    def take(self, codes: NDArray[Any]) -> Column:
        """The entries that `codes` name. A negative code is a missing one."""
        if not self.values.size:
            return Column(np.zeros(codes.shape), np.ones(codes.shape, bool))
        missing = None if self.missing is None else self.missing[codes]
        taken = self._replace(values=self.values[codes], missing=None)
        return taken.also_missing(missing).also_missing(codes < 0)


def has_unit(column: Column) -> bool:
    return column.unit is not None and str(column.unit) not in ("", "dimensionless")
