"""Fits b in the partly linear model y = f(x) + z'b + error (docs/methods.md, "Covariates")."""

from __future__ import annotations

import functools

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._regression._cells import Cells, block_sums
from bbcm.monotonicity._regression._identification import check_identified
from bbcm.monotonicity._warnings import UntestableError

_ROWS_AT_ONCE, _COLUMNS_AT_ONCE = 4096, 64  # so that their products stay in the cache
# A sandwich learns a coefficient's error from the rows or clusters that decide it. Fewer than this,
# in effect, are fitted so closely that their residuals say next to nothing.
_FEWEST_UNITS = 3.5


class Adjustment:
    """Weighted least squares on y and z less their means in small cells, which f hardly reaches.

    The rows are in order of x. Within, y and each covariate are scaled to about 1, and matrices are
    indexed [covariate, row].
    """

    def __init__(
        self, y: Floats, covariates: dict[str, Floats], cells: Cells, clusters: Indices | None
    ) -> None:
        self.unadjusted, self._cells = y, cells
        self.names, self._z = list(covariates), list(covariates.values())
        self.freedom = y.size - cells.sizes.size - len(self.names)
        if self.freedom < 2:
            raise UntestableError(
                f"covariates has {len(self.names):,} columns, which is too many for {y.size:,} rows"
            )
        units = np.array(list(map(self._standardise, self.names, self._z)))
        self._within = np.empty((units.size, y.size))
        means = np.array(list(map(cells.subtract_means, self._z, self._within)))
        squares = np.zeros((units.size, units.size))
        for rows in _slices(y.size, _ROWS_AT_ONCE):
            squares += cells.weighted(self._within[:, rows], rows) @ self._within[:, rows].T
        self._bread, self.warnings = check_identified(
            covariates, self._within, means, squares, cells
        )

        self._unit, residuals = _size(y, "y must be finite") or 1, np.empty(y.size)
        cells.subtract_means((y - y[0]) / self._unit, residuals)
        b = self._bread @ (self._within @ cells.weighted(residuals))
        explained = b @ self._within
        residuals -= explained
        self.adjusted = y - self._unit * (explained + (b @ means).repeat(cells.sizes))

        self._covariance, left, deciding = self._sandwich(residuals)
        variances = self._covariance.diagonal()
        if clusters is not None:
            errors = residuals / left + cells.lost_to_means(residuals, clusters)
            pulls, deciding = self._cluster_pulls(errors, clusters)
            variances = (pulls**2).sum(axis=0)
            # Such effects, as of the clusters' own indicators, have taken in the clusters' errors.
            absorbed = np.zeros(y.size)
            for k in np.flatnonzero(deciding < _FEWEST_UNITS):
                absorbed += b[k] * self._z[k]
            of_the_level = np.bincount(clusters, cells.weighted(absorbed)) / cells.totals.sum()
            self._pulls = np.column_stack([pulls, of_the_level])
        self.coefficients = b * self._unit / units
        errors = np.sqrt(variances) * self._unit / units
        self.standard_errors = np.where(deciding < _FEWEST_UNITS, np.nan, errors)

    @property
    def inflation(self) -> float:
        """The fit of b has taken so much from the variance of the adjusted y, at most."""
        return 1 + len(self.names) / self.freedom

    def levers(self, blocks: Indices, scale: float) -> Floats:
        """How far the mean of scale times the adjusted y falls in each block, for a unit error of
        each coefficient. A block is a range of rows. It is indexed [block, covariate]."""
        columns = map(self._cells.weighted, [np.ones(self.adjusted.size), *self._z])
        weights, *sums = block_sums(blocks, columns)
        return np.asarray((np.array(sums) / weights).T * (self._unit * scale))

    def variances(self, levers: Floats) -> Floats:
        """What the error of b adds to the variance of such means, if the rows are independent."""
        variances = (levers @ self._covariance * levers).sum(axis=1)
        return np.asarray(np.where(np.isnan(variances), np.inf, np.maximum(variances, 0)))

    def through_clusters(self, blocks: Indices, scale: float) -> tuple[Floats, Floats]:
        """How far each cluster's errors move each coefficient, and last the level of the whole
        curve; and the levers of those."""
        levers = self.levers(blocks, scale)
        return self._pulls, np.column_stack([levers, np.full(len(blocks), -self._unit * scale)])

    def refit(self, errors: Floats) -> None:
        """Adjust each draw of errors, in place, as the data were."""
        z, estimator = self._for_draws
        errors -= (errors @ estimator) @ z

    @functools.cached_property
    def _for_draws(self) -> tuple[Floats, Floats]:
        return np.array(self._z), self._cells.weighted(self._within).T @ self._bread

    def _standardise(self, name: str, z: Floats) -> float:
        """Centre and scale it in place, and return its unit."""
        if not (unit := _size(z, f"covariates must be finite, but {name!r} is not")):
            raise UntestableError(f"the covariate {name!r} is constant; leave it out")
        z -= self._cells.weighted(z).sum() / self._cells.totals.sum()
        z /= unit
        return unit

    def _sandwich(self, residuals: Floats) -> tuple[Floats, Floats, Floats]:
        """The covariance of b, with the correction HC2; each row's 1 - leverage; and how many rows
        decide each coefficient, in effect."""
        cells, covariance = self._cells, np.zeros(self._bread.shape)
        left = 1 - cells.weighted(1 / cells.totals.repeat(cells.sizes))
        squares, fourths = np.zeros((2, len(self.names)))
        for rows in _slices(residuals.size, _ROWS_AT_ONCE):
            moves = cells.weighted(self._bread @ self._within[:, rows], rows)
            leverages = np.einsum("ij,ij->j", moves, self._within[:, rows])
            left[rows] = np.maximum(left[rows] - leverages, 1e-9)
            parts = moves * moves
            squares += parts.sum(axis=1)
            fourths += np.einsum("ij,ij->i", parts, parts)
            moves *= residuals[rows] / np.sqrt(left[rows])
            covariance += moves @ moves.T
        return covariance, left, squares**2 / fourths

    def _cluster_pulls(self, errors: Floats, clusters: Indices) -> tuple[Floats, Floats]:
        """How far each cluster's errors move each coefficient; and how many clusters decide each,
        in effect, if rows share as much error as they have of their own."""
        pulls, deciding = [], []
        for columns in _slices(len(self.names), _COLUMNS_AT_ONCE):
            for moves in self._cells.weighted(self._bread[columns] @ self._within):
                pulls.append(np.bincount(clusters, moves * errors))
                parts = np.bincount(clusters, moves) ** 2 + np.bincount(clusters, moves**2)
                deciding.append(parts.sum() ** 2 / (parts @ parts))
        return np.column_stack(pulls), np.array(deciding)


def _slices(count: int, step: int) -> list[slice]:
    return [slice(start, start + step) for start in range(0, count, step)]


def _size(values: Floats, demand: str) -> float:
    """The range of the values, or 0 if it is only rounding."""
    low, high = values.min(), values.max()
    if not np.isfinite(np.abs([low, high]).max() * values.size):
        raise ValueError(demand)
    return float(high - low) if high - low > 1e-15 * max(-low, high) else 0
