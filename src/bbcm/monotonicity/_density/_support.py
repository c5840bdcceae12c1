"""The range of a density test, and its grid. Reflected, the null is always "decreasing"."""

from __future__ import annotations

import functools
import math
import numbers
from typing import Any

import numpy as np

from bbcm._arguments import Floats, integer, one_dimensional, pair, real, sign_of, unwrapped
from bbcm.monotonicity._columns import NOISE, evenly_spaced, numbers_column, reach

MAX_GRID = 10**7  # points, which take up to a gigabyte
_TINY, _CENSORED = 1e-12, 1e-9  # p-values, for `censor_computed_pvalues`


class Support:
    """The range that is tested, and its grid.

    Everything here is times `sign`, so the density falls from `near` to `far`.

    Values from `lowest` to `near_reach` stand for `near`, those from `far` to `far_reach` for
    `far`, and those up to grid_reach[k] are counted at grid[k].
    """

    def __init__(
        self, bounds: Any, direction: str, grid: Any, precision: type[np.floating[Any]]
    ) -> None:
        self.sign = sign_of(direction)
        self.bounds = low, high = _checked(bounds, direction)
        self.precision = precision
        self.near, self.far = sorted((self.sign * low, self.sign * high))
        self.lowest, self.near_reach, self.far_reach = _reaches(
            self.near, self.far, np.dtype(precision)
        )
        self.grid: Floats | None = None
        self.grid_reach: Floats | None = None
        if grid is not None:
            self.grid = points = self._points(grid)
            spacing = np.diff(points)
            spacing = np.append(spacing, spacing[-1])
            self.grid_reach = reach(points, np.abs(points[[0, -1]]).max(), spacing, precision)

    @property
    def limits(self) -> tuple[float, float, float, float, float]:
        return self.lowest, self.near, self.near_reach, self.far, self.far_reach

    def censor_computed_pvalues(self, values: Floats) -> None:
        """Move the dense end past p-values that are only rounding error.

        P-values such as 2 (1 - cdf(z)) lie on a lattice of step 2.2e-16, whose heaps near 0 would
        pass for rises. If tiny values are tied, all up to 1e-9 become a point mass at the mode,
        which keeps the null hypothesis true.
        """
        if self.sign < 0 or self.near or not 1e-3 <= self.far <= 1 or self.grid is not None:
            return
        if not values.size or values.item(values.argmin()) >= _TINY:
            return
        tiny = values[values < _TINY]
        if np.unique(tiny := tiny[tiny > 0]).size < tiny.size:
            self.near = self.near_reach = _CENSORED

    def _points(self, grid: Any) -> Floats:
        low, high = self.bounds
        if isinstance(unwrapped(grid), numbers.Real):
            count = integer(grid, "grid", 2, MAX_GRID)
            if math.isinf(high - low):
                raise ValueError("grid must list its points, since the support is infinite")
            points = evenly_spaced(low, high, count)
        else:
            column = numbers_column(grid, "grid")
            points, precision = column.values, column.precision
            if points.size > MAX_GRID:
                raise ValueError(f"grid must hold at most {MAX_GRID:,} points, got {points.size:,}")
            if precision is not np.float64:
                points = points.astype(precision).astype(str).astype(np.float64)
        points = self.sign * one_dimensional(points, "grid")
        noise = NOISE * np.abs(points).max(initial=0)
        if not (
            np.isfinite(points) & (points >= self.near - noise) & (points <= self.far + noise)
        ).all():
            raise ValueError(f"grid must hold finite points inside the support ({low}, {high})")
        distinct = np.unique(np.clip(points, self.near, self.far))
        if distinct.size < 2:
            raise ValueError(f"grid must hold at least 2 distinct points, got {distinct.size}")
        return distinct

    def has_even_grid(self) -> bool:
        """Does the grid cut the whole support into equal cells?"""
        if self.grid is None:
            return False
        widths = np.diff(np.concatenate([[self.near], self.grid[1:-1], [self.far]]))
        return bool(np.ptp(np.append(widths, np.diff(self.grid))) < 1e-6 * widths[0])


@functools.lru_cache(maxsize=16)
def _reaches(near: float, far: float, dtype: np.dtype[Any]) -> tuple[float, float, float]:
    ends = np.array([-near, near, far])
    lowest, near_reach, far_reach = reach(ends, np.abs(ends), far - near, dtype.type).tolist()
    return -lowest, near_reach, far_reach


def _checked(support: Any, direction: str) -> tuple[float, float]:
    low, high = pair(support, "support")
    low, high = real(low, "support"), real(high, "support")
    if not low < high:
        raise ValueError(f"support must have low < high, got ({low}, {high})")
    if math.isinf(low if direction == "decreasing" else high):
        end = "lower" if direction == "decreasing" else "upper"
        raise ValueError(f"support must have a finite {end} bound: no density is {direction} there")
    return low, high
