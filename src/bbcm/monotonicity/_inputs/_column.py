"""What every reader makes of a user's column."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Mask: TypeAlias = NDArray[np.bool_]


class Column(NamedTuple):
    """`values` may be the caller's own array, so nothing writes to it.

    Integers keep all their digits, and times with a zone are in UTC. Where an entry is missing,
    `values` holds anything.
    """

    values: NDArray[Any]
    missing: Mask | None = None  # None if nothing is
    levels: NDArray[Any] | None = None  # ordered categories, of which `values` are the codes
    has_zone: bool = False
    index: Any = None  # the labels that pandas gives the rows
    precision: type[np.floating[Any]] = np.float64  # the type that numbers were rounded to

    def also_missing(self, mask: Mask | None) -> Column:
        if mask is None or not np.count_nonzero(mask):
            return self
        return self._replace(missing=mask if self.missing is None else self.missing | mask)

    def decoded(self) -> Column:
        """With the categories in place of their codes."""
        if self.levels is None:
            return self
        categories = Column(self.levels, index=self.index)
        return categories.take(self.values).also_missing(self.missing)

    def take(self, codes: NDArray[Any]) -> Column:
        """The entries that `codes` name. A negative code is a missing one."""
        if not self.values.size:
            return Column(np.zeros(codes.shape), np.ones(codes.shape, bool))
        missing = None if self.missing is None else self.missing[codes]
        taken = self._replace(values=self.values[codes], missing=None)
        return taken.also_missing(missing).also_missing(codes < 0)
