"""Fits b in the partly linear model y = f(x) + z'b + error (docs/methods.md, "Covariates")."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._inputs import Covariate, numbered
from bbcm.monotonicity._regression._cells import Cells
from bbcm.monotonicity._regression._design_matrix import DesignMatrix, Pieces, slices, spread
from bbcm.monotonicity._regression._identification import check_identified
from bbcm.monotonicity._warnings import UntestableError

# A sandwich learns a coefficient's error from the rows or clusters that decide it. Fewer than this,
# in effect, are fitted so closely that their residuals say next to nothing.
_FEWEST_UNITS = 3.5
# A row whose residual loses more than this share to b cannot show its variance, and b may rest on
# it alone. It is given at least the variance of the rows near it.
_CLOSE_FIT = 0.1
_NEARLY_ALL, _ROUNDING = 1e-2, 1e-11  # what is left of the range of y
_FEW_COLUMNS, _NUMBERS_AT_ONCE = 20, 1 << 21


class Adjustment:
    """Weighted least squares on y and z less their means in small cells, which f hardly reaches.

    y is in order of x, `rows` has its places among the user's rows, and `noise` is its relative
    rounding error. Within, y and each covariate are scaled to about 1.
    """

    def __init__(
        self,
        y: Floats,
        columns: list[Covariate],
        rows: Indices,
        cells: Cells,
        clusters: Indices | None,
        noise: float,
    ) -> None:
        self.unadjusted, self._cells = y, cells
        self.names = [name for column in columns for name in column.terms]
        self.freedom = y.size - cells.sizes.size - len(self.names)
        if self.freedom < 2:
            raise UntestableError(
                f"covariates has {len(self.names):,} columns, which is too many for {y.size:,} rows"
            )
        self._z = z = DesignMatrix(columns, rows, cells)
        # Two passes read the covariates within the cells. Only a few numbers are kept in between.
        first, second = z.within(), z.within()
        if len(z.names) <= _FEW_COLUMNS and not z.indicators:
            first, second = itertools.tee(z.within(np.empty(z.numbers.shape)))
        self._bread, self.warnings = check_identified(z, *z.squares(first))

        self._unit = spread(y, "y must be finite") or 1
        b, self.adjusted, residuals = self._fit(y, noise)
        self._covariance, variances, left, deciding = self._sandwich(residuals, second)
        del first, second
        if clusters is not None:
            errors = residuals / left + cells.lost_to_means(residuals, clusters)
            self._pulls, deciding = self._cluster_pulls(errors, clusters)
            absorbed = cells.weighted(self._absorbed(b, deciding, clusters))
            self._pulls[:, -1] = np.bincount(clusters, absorbed) / cells.totals.sum()
            variances = np.einsum("ij,ij->j", self._pulls, self._pulls)[:-1]
        errors = np.where(deciding < _FEWEST_UNITS, np.nan, np.sqrt(variances))
        order = np.argsort(z.names)[np.argsort(np.argsort(self.names))]  # that of the user
        self.coefficients, self.standard_errors = ([b, errors] / z.units * self._unit)[:, order]

    @property
    def inflation(self) -> float:
        """The fit of b has taken so much from the variance of the adjusted y, at most."""
        return 1 + len(self.names) / self.freedom

    def levers(self, blocks: Indices, scale: float) -> Floats:
        """How far the mean of scale times the adjusted y falls in each block, for a unit error of
        each coefficient. A block is a range of rows. It is indexed [block, covariate]."""
        levers = self._z.block_means(blocks)
        levers *= self._unit * scale
        return levers.T

    def variances(self, levers: Floats) -> Floats:
        """What the error of b adds to the variance of such means, if the rows are independent."""
        variances = quadratic_forms(levers, self._covariance)
        return np.asarray(np.where(np.isnan(variances), np.inf, np.maximum(variances, 0)))

    def through_clusters(self, blocks: Indices, scale: float) -> tuple[Floats, Floats]:
        """How far each cluster's errors move each coefficient, and last the level of the whole
        curve; and the levers of those."""
        levers = self.levers(blocks, scale)
        return self._pulls, np.column_stack([levers, np.full(len(blocks), -self._unit * scale)])

    def refit(self, errors: Floats) -> None:
        """Adjust each draw of errors, in place, as the data were."""
        if len(self.names) > _FEW_COLUMNS or len(self.names) * errors.shape[1] > _NUMBERS_AT_ONCE:
            errors -= self._z.times(self._estimate(errors))
        else:
            z, estimator = self._for_draws
            errors -= (errors @ estimator) @ z

    @functools.cached_property
    def _for_draws(self) -> tuple[Floats, Floats]:
        """Small dense matrices, which are quicker."""
        z = self._z.times(np.eye(len(self.names)))
        return z, self._cells.weighted(self._cells.within(z)).T @ self._bread

    def _fit(self, y: Floats, noise: float) -> tuple[Floats, Floats, Floats]:
        """b, the adjusted y, and the residuals within the cells."""
        b = self._estimate(residuals := (y - y[0]) / self._unit)
        residuals -= (explained := self._z.times(b))
        if np.ptp(residuals) < _NEARLY_ALL and np.ptp(y):
            refined = residuals - self._z.times(self._estimate(residuals))  # b is rounded too
            if np.ptp(refined) <= _ROUNDING + noise * np.abs(y).max() / self._unit:
                raise UntestableError(
                    "y is constant, once it is adjusted for the covariates: they explain all of "
                    "it, as units do if y never changes within one, and leave nothing to test"
                )
        residuals = self._cells.within(residuals)
        explained -= self._cells.mean(explained)
        explained *= self._unit
        return b, np.subtract(y, explained, out=explained), residuals

    def _estimate(self, values: Floats) -> Floats:
        return self._z.products(self._cells.within(values)) @ self._bread

    def _sandwich(self, residuals: Floats, pieces: Pieces) -> tuple[Floats, Floats, Floats, Floats]:
        """The covariance of b; its plain variances, with the correction HC2 alone; each row's
        1 - leverage; and how many rows decide each coefficient, in effect."""
        cells, covariance = self._cells, np.zeros(self._bread.shape)
        left = 1 - cells.weighted(1 / cells.totals.repeat(cells.sizes))
        variances, squares, fourths = np.zeros((3, len(self.names)))
        nearby = functools.cache(lambda: cells.local_variances(residuals) * self.inflation)
        for rows, within in pieces:
            moves = cells.weighted(self._bread @ within, rows)
            leverages = np.einsum("ij,ij->j", moves, within)
            is_close = leverages > _CLOSE_FIT * left[rows]
            left[rows] = np.maximum(left[rows] - leverages, 1e-9)
            parts, of_rows = moves * moves, residuals[rows] ** 2 / left[rows]
            variances += parts @ of_rows
            squares += parts @ np.ones(of_rows.size)
            fourths += np.einsum("ij,ij->i", parts, parts)
            if is_close.any():
                of_rows = np.maximum(of_rows, nearby()[rows] * is_close)
            moves *= np.sqrt(of_rows)
            covariance += moves @ moves.T
        return covariance, variances, left, squares**2 / fourths

    def _cluster_pulls(self, errors: Floats, clusters: Indices) -> tuple[Floats, Floats]:
        """How far each cluster's errors move each coefficient, with a spare last column; and how
        many clusters decide each, in effect, if rows share as much error as they have of their
        own."""
        cells, count = self._cells, len(self.names)
        pulls, deciding = np.empty((clusters.max() + 1, count + 1)), np.empty(count)
        step = max(_NUMBERS_AT_ONCE // errors.size, 1)
        for start in range(0, count, step):
            of_rows = cells.weighted(cells.within(self._z.times(self._bread[start : start + step])))
            for k, moves in enumerate(of_rows, start):
                pulls[:, k] = np.bincount(clusters, moves * errors)
                parts = np.bincount(clusters, moves) ** 2 + np.bincount(clusters, moves**2)
                deciding[k] = parts.sum() ** 2 / (parts @ parts)
        return pulls, deciding

    def _absorbed(self, b: Floats, deciding: Floats, clusters: Indices) -> Floats:
        """The effects that have taken in their clusters' errors: those of the numbers that few
        clusters decide, and of the levels that few clusters make up. A level's effect is measured
        from its category's mean, so that it does not matter which level is the reference."""
        z, cells, start = self._z, self._cells, 0
        absorbed = (b * (deciding < _FEWEST_UNITS))[z.indicators :] @ z.numbers
        w = cells.weighted(np.ones(clusters.size))
        for column in z.categories:
            codes, end = column.values, start + len(column.terms)
            effects, start = np.append(0, b[start:end])[codes], end
            pairs = numbered(clusters.astype(np.int64) * (len(column.terms) + 1) + codes)[1]
            squares = np.bincount(codes, w * np.bincount(pairs, w)[pairs])
            counts = np.bincount(codes, w) ** 2 / squares  # of clusters, in effect
            absorbed += (effects - cells.mean(effects)) * (counts < _FEWEST_UNITS)[codes]
        return absorbed - cells.mean(absorbed)


def quadratic_forms(vectors: Floats, matrix: Floats) -> Floats:
    """v'Mv for each row v."""
    parts = (vectors[some] for some in slices(*vectors.shape))
    return np.concatenate([(part @ matrix * part).sum(axis=1) for part in parts])
