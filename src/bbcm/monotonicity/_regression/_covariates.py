"""Fits b in the partly linear model y = f(x) + z'b + error (docs/methods.md, "Covariates")."""

from __future__ import annotations

import functools
from collections.abc import Iterable

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._warnings import UntestableError

_ROWS_IN_A_CELL = 4  # at least
_ROWS_AT_ONCE = 4096  # so that their products stay in the cache
_ROUNDING = 1e-11  # of a sum of squares that is left over, relative to the whole


class Adjustment:
    """Weighted least squares on y and z less their means in small cells, which f hardly reaches.

    The rows are in order of x, and `ranks` ends each group of ties. Within, y and each covariate
    are scaled to about 1, and matrices are indexed [covariate, row].
    """

    def __init__(
        self,
        y: Floats,
        covariates: Iterable[tuple[str, Floats]],
        ranks: Floats,
        w: Floats | None,
        clusters: Floats | None,
    ) -> None:
        self.unadjusted, self._w, self._starts = y, w, _cell_starts(ranks)
        self._sizes = np.diff(self._starts, append=y.size)
        self._totals = self._sizes * 1.0 if w is None else np.add.reduceat(w, self._starts)
        self.names, self._z = map(list, zip(*covariates, strict=True))
        self.freedom = y.size - self._starts.size - len(self.names)
        if self.freedom < 2:
            raise UntestableError(
                f"covariates has {len(self.names)} columns, which is too many for {y.size} rows"
            )
        units = np.array(list(map(self._standardise, self.names, self._z)))
        self._within, means = (
            np.empty((units.size, y.size)),
            np.empty((units.size, self._sizes.size)),
        )
        for number, z in enumerate(self._z):
            means[number] = self._subtract_means(z, self._within[number])
        squares = self._weighted(self._within) @ self._within.T
        self._check_rank(squares, squares + (means * self._totals) @ means.T, ranks)
        self._bread = np.linalg.inv(squares)

        self._unit, residuals = _size(y, "y must be finite") or 1, np.empty(y.size)
        self._subtract_means((y - y[0]) / self._unit, residuals)
        b = self._bread @ (self._within @ self._weighted(residuals))
        explained = b @ self._within
        self._covariance = self._sandwich(residuals - explained, clusters)
        self.adjusted = y - self._unit * (explained + (b @ means).repeat(self._sizes))
        self.coefficients = b * self._unit / units
        self.standard_errors = np.sqrt(self._covariance.diagonal()) * self._unit / units

    @property
    def inflation(self) -> float:
        """The fit of b has taken so much from the variance of the adjusted y, at most."""
        return 1 + len(self.names) / self.freedom

    def contrast_variances(self, blocks: Indices, pairs: Indices, scale: float) -> Floats:
        """What the error of b adds to the variance of a difference of two means of scale times y.

        A block is a range of rows, and a pair names two blocks.
        """
        ends, places = np.unique(np.append(blocks, [0, self.adjusted.size]), return_inverse=True)
        low, high = places[:-2].reshape(-1, 2).T

        def of_blocks(values: Floats) -> Floats:
            running = np.append(0, np.add.reduceat(self._weighted(values), ends[:-1]).cumsum())
            return np.asarray(running[high] - running[low])

        means = np.array(list(map(of_blocks, self._z))) / of_blocks(np.ones(self.adjusted.size))
        g = means[:, pairs[:, 1]] - means[:, pairs[:, 0]]
        variances = (self._covariance @ g * g).sum(axis=0) * (self._unit * scale) ** 2
        return np.asarray(np.where(np.isnan(variances), np.inf, np.maximum(variances, 0)))

    def refit(self, errors: Floats) -> None:
        """Adjust each draw of errors, in place, as the data were."""
        z, estimator = self._for_draws
        errors -= (errors @ estimator) @ z

    @functools.cached_property
    def _for_draws(self) -> tuple[Floats, Floats]:
        return np.array(self._z), self._weighted(self._within).T @ self._bread

    def _weighted(self, values: Floats) -> Floats:
        return values if self._w is None else values * self._w

    def _standardise(self, name: str, z: Floats) -> float:
        """Centre and scale it in place, and return its unit."""
        if not (unit := _size(z, f"covariates must be finite, but {name!r} is not")):
            raise UntestableError(f"the covariate {name!r} is constant; leave it out")
        z -= self._weighted(z).sum() / self._totals.sum()
        z /= unit
        return unit

    def _subtract_means(self, values: Floats, out: Floats) -> Floats:
        """Write the values less their cells' means to `out`, and return the means."""
        means = np.add.reduceat(self._weighted(values), self._starts) / self._totals
        np.subtract(values, means.repeat(self._sizes), out=out)
        return np.asarray(means)

    def _check_rank(self, within: Floats, total: Floats, ranks: Floats) -> None:
        """Refuse a covariate that adds nothing, from the sums of products within cells and in
        all."""
        # A smooth function of x varies within cells by a share of about 30 / n^2.
        least = np.clip(200 / ranks[-1] ** 2, _ROUNDING, 5e-3)
        shares = within.diagonal() / total.diagonal()
        left = zip(self.names, _pivots(within), _pivots(total), total.diagonal(), strict=True)
        for number, (name, in_cells, in_all, whole) in enumerate(left):
            if in_all <= _ROUNDING * whole:
                cause = "a copy of the covariates before it, or a combination of them"
            elif shares[number] < least or (
                shares[number] < 0.25 and _follows_x(self._z[number], ranks)
            ):
                cause = "a function of x, so its effect cannot be told from the curve"
            elif in_cells <= max(least * in_all, _ROUNDING * whole * shares[number]):
                cause = "a function of x and of the covariates before it"
            else:
                continue
            raise UntestableError(f"the covariate {name!r} is {cause}; leave it out")

    def _sandwich(self, residuals: Floats, clusters: Floats | None) -> Floats:
        """The covariance of b, with the correction HC2; or HC3 for clusters, since a cell's mean
        takes its share from an error that the whole cluster has."""
        w = np.ones(residuals.size) if self._w is None else self._w
        free, covariance = 1 - w / self._totals.repeat(self._sizes), np.zeros(self._bread.shape)
        step = _ROWS_AT_ONCE if clusters is None else w.size
        for rows in (slice(start, start + step) for start in range(0, w.size, step)):
            scores = self._bread @ self._within[:, rows]
            left = free[rows] - w[rows] * np.einsum("ij,ij->j", scores, self._within[:, rows])
            left = np.maximum(left, 1e-9)
            scores *= w[rows] * residuals[rows] / (np.sqrt(left) if clusters is None else left)
            if clusters is not None:
                scores = np.array([np.bincount(clusters.astype(np.intp), one) for one in scores])
            covariance += scores @ scores.T
        return covariance


def _cell_starts(ranks: Floats) -> Indices:
    """The first row of each cell.

    A cell takes whole groups until it has enough rows. The last takes what is left over, too.

    Every fourth takes one more, or the cells would keep step with a season of 12 or 24 rows, and
    its indicators could not be estimated.
    """
    last = max(int(ranks[-1]) - _ROWS_IN_A_CELL, 0)
    if ranks.size > ranks[-1]:  # no ties
        return np.arange(0, last + 1, _ROWS_IN_A_CELL + 1 / 4).astype(np.intp)
    starts = [0]
    for rank in ranks.astype(np.intp).tolist():
        if starts[-1] + _ROWS_IN_A_CELL + (len(starts) % 4 == 0) <= rank <= last:
            starts.append(rank)
    return np.array(starts, np.intp)


def _size(values: Floats, demand: str) -> float:
    """The range of the values, or 0 if it is only rounding."""
    low, high = values.min(), values.max()
    if not np.isfinite(np.abs([low, high]).max() * values.size):
        raise ValueError(demand)
    return float(high - low) if high - low > 1e-15 * max(-low, high) else 0


def _pivots(products: Floats) -> Floats:
    """Each column's sum of squares that the earlier columns do not explain."""
    rest = products.copy()
    for k in range(len(rest) - 1):
        rest[k + 1 :, k + 1 :] -= np.outer(rest[k + 1 :, k], rest[k, k + 1 :] / rest[k, k])
    return rest.diagonal()


def _follows_x(z: Floats, ranks: Floats) -> bool:
    """Is it constant on tied x, and does it turn at most three times, as a step or a cubic does?"""
    changes = np.flatnonzero(steps := np.diff(z))
    turns = np.count_nonzero(np.diff(steps[changes] > 0))
    return bool(turns <= 3 and np.isin(changes + 1, ranks).all())
