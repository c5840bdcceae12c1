"""Fits b in the partly linear model y = f(x) + z'b + error (docs/methods.md, "Covariates")."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._columns import Covariate, Mask, numbered
from bbcm.monotonicity._curve._design_matrix import Cells, DesignMatrix, Pieces, slices, spread
from bbcm.monotonicity._gap import work_array
from bbcm.monotonicity._warnings import AssumptionWarning, PendingWarning, UntestableError

# A sandwich estimate rests on the rows or clusters that determine the coefficient. If their
# effective number is under this, they are fitted so closely that their residuals say nothing.
_FEWEST_UNITS = 3.5
# A row with a higher leverage than this cannot show its variance, and b may rest on it alone. It is
# given at least the variance of the rows near it.
_CLOSE_FIT = 0.1
_NEARLY_ALL = 1e-2  # what the covariates leave of the range of y, if they may explain it all
_FEW_COLUMNS, _NUMBERS_AT_ONCE = 20, 1 << 21  # up to these, dense matrices are kept

_ROUNDING = 1e-11  # a smaller share of a range or of a sum of squares is only rounding
_MOSTLY_BETWEEN = 0.25  # the share of a variance that is within cells, under which it may follow x
# Covariates follow x if their trend along it has this share of their variance within cells, and
# this z-score; in a small sample a correlation of 1/2 will do. The cells that join the levels of
# an ordinary panel show a share of up to a tenth.
_LEAST_TREND, _LEAST_TREND_OF_LEVELS, _PLAIN_TREND = 0.1, 0.15, 4
_STRETCHES = 8  # of x, between which such covariates must have most of their variance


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
        self._bread, self.warnings = _check_identified(z, *z.squares(first))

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
        """The largest factor by which fitting b can have shrunk the variance of the adjusted y."""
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
        """Return each cluster's influence on each coefficient, and in the last column on the level
        of the whole curve; and the `levers` of the blocks for those same columns."""
        levers = self.levers(blocks, scale)
        return self._pulls, np.column_stack([levers, np.full(len(blocks), -self._unit * scale)])

    def cluster_leverages(self, clusters: Indices) -> Floats:
        """The share of an error that is common to a cluster's rows which fitting b takes away."""
        cells, taken = self._cells, np.zeros(clusters.max() + 1)
        for unit, row in zip(np.eye(len(self.names)), self._bread, strict=True):
            moves = np.bincount(clusters, cells.weighted(cells.within(self._z.times(row))))
            z = self._z.times(unit)
            taken += moves * np.bincount(clusters, cells.weighted(z - cells.mean(z)))
        return np.asarray(taken / np.bincount(clusters, cells.w))

    def refit(self, errors: Floats) -> None:
        """Adjust each draw of errors, in place, as the data were."""
        if len(self.names) > _FEW_COLUMNS or len(self.names) * errors.shape[1] > _NUMBERS_AT_ONCE:
            errors -= self._z.times(self._estimate(errors, work_array(errors.shape)))
        else:
            z, estimator = self._for_draws
            errors -= np.matmul(errors @ estimator, z, out=work_array(errors.shape))

    @functools.cached_property
    def _for_draws(self) -> tuple[Floats, Floats]:
        """The covariates and the estimator of b as dense matrices, which are quicker if small."""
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

    def _estimate(self, values: Floats, spare: Floats | None = None) -> Floats:
        return self._z.products(self._cells.within(values, spare)) @ self._bread

    def _sandwich(self, residuals: Floats, pieces: Pieces) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the covariance of b; its variances with the correction HC2 alone; each row's
        1 - leverage; and the effective number of rows behind each coefficient."""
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
        """Return each cluster's influence on each coefficient, with a spare last column; and the
        effective number of clusters behind each coefficient, at an intraclass correlation of
        1/2."""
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
            # An effect is the mean of its clusters' errors, so each is larger by the root of that.
            factors = np.sqrt(counts) * (counts < _FEWEST_UNITS)
            absorbed += (effects - cells.mean(effects)) * factors[codes]
        return absorbed - cells.mean(absorbed)


def quadratic_forms(vectors: Floats, matrix: Floats) -> Floats:
    """v'Mv for each row v."""
    parts = (vectors[some] for some in slices(*vectors.shape))
    return np.concatenate([(part @ matrix * part).sum(axis=1) for part in parts])


def comparable_rows(category: Covariate, cells: Cells) -> Mask:
    """The rows of the category's largest connected set of levels, or none if no two are connected.

    Levels are joined where they share a cell. But a step of x that no level's range spans joins
    nothing, since the curve's change there would be taken for the difference of two levels.
    """
    from scipy.sparse import coo_array, csgraph

    codes, levels = category.values, len(category.terms) + 1
    groups, lasts = cells.of_rows(np.arange(cells.ranks.size - 1.0)), np.zeros(levels)
    np.maximum.at(lasts, codes, groups)
    is_spanned = np.maximum.accumulate(lasts[codes])[:-1] >= groups[1:]
    links = np.flatnonzero(is_spanned & (np.diff(cells.numbers()) == 0))
    graph = coo_array((np.ones(links.size), (codes[links], codes[links + 1])), (levels, levels))
    sets = csgraph.connected_components(graph, directed=False)[1]
    of_rows, varies = sets[codes], np.bincount(codes, groups < lasts[codes]) > 0
    sizes = np.bincount(of_rows) * (np.bincount(sets) > 1) * (np.bincount(sets, varies) > 0)
    # Of equal sets the first along x is taken, whatever their names.
    return np.asarray((of_rows == of_rows[sizes[of_rows].argmax()]) & sizes.any())


def _check_identified(
    z: DesignMatrix, squares: Floats, total: Floats
) -> tuple[Floats, list[PendingWarning]]:
    """Refuse a covariate that adds nothing. Return the inverse of `squares`, and any warning.

    `squares` has the sums of the covariates' products within the cells, and `total` those in all.
    """
    for category in z.categories:
        if not comparable_rows(category, z.cells).all():
            raise UntestableError(
                f"the covariate {category.name!r} is a function of x, or x is a function of it: "
                "its levels never meet at the same x or at neighbouring ones, or x does not vary "
                "within them. So its effect cannot be told from the curve; leave it out"
            )
    names, cells = z.names, z.cells
    # A smooth function of x varies within cells by a share of about 30 / n^2.
    of_smooth = np.clip(200 / cells.ranks[-1] ** 2, _ROUNDING, 5e-3)
    shares = squares.diagonal() / total.diagonal()
    for k, (in_cells, in_all) in enumerate(zip(_pivots(squares), _pivots(total), strict=True)):
        # Only rounding limits an indicator, or the reference level would decide what is refused.
        least = of_smooth if (is_number := k >= z.indicators) else _ROUNDING
        if in_all <= _ROUNDING * total[k, k]:
            raise UntestableError(
                f"the covariate {names[k]!r} is a copy of another, or a combination of others, to "
                "5 digits; leave it out. If it is a power of a large number, such as a year, "
                "centre that number first"
            )
        if shares[k] < least or (
            is_number
            and shares[k] < _MOSTLY_BETWEEN
            and _follows_x(z.numbers[k - z.indicators], cells.ranks)
        ):
            raise UntestableError(
                f"the covariate {names[k]!r} is a function of x, or nearly so: it hardly varies "
                "among neighbouring rows, so its effect cannot be told from the curve; leave it "
                "out. If it marks one level of a category, pass that category as one column instead"
            )
        if in_cells <= max(least * in_all, _ROUNDING * squares[k, k]):
            others = np.linalg.solve(squares[:k, :k], squares[:k, k])
            raise _determines_x(_parts(names, np.append(others, 1), total))

    # A cell may hold several x. Then the covariates vary within it even if they determine x.
    bread = _inverse(squares)
    places = cells.ranks.searchsorted(cells.starts + cells.sizes / 2)
    closest = bread @ z.products_of_cells(places)  # the combination that best follows x
    if not closest @ squares @ closest < _MOSTLY_BETWEEN * (closest @ total @ closest):
        return bread, []
    if (parts := _linear_in_x(z, total)) is not None:
        raise _determines_x(_parts(names, parts, total))
    least = _LEAST_TREND_OF_LEVELS if z.categories else _LEAST_TREND
    values = z.times(closest)
    if not (_changes_slowly(values) and _trends_within_cells(values, cells, least)):
        return bread, []
    message = (
        f"x is nearly determined by the covariates {_listed(_parts(names, closest, total))}, so a "
        "part of the curve is taken for their effect, and the result cannot be trusted; leave out "
        "the one that follows x most closely"
    )
    return bread, [PendingWarning("the covariates nearly determine x", AssumptionWarning(message))]


def _changes_slowly(values: Floats) -> bool:
    """Does it vary mostly between long stretches of x? A covariate that is merely autocorrelated
    does not, and so takes nothing from the curve."""
    stretches = np.array_split(values, min(_STRETCHES, values.size))
    return bool(sum(some.var() * some.size for some in stretches) < values.var() * values.size / 2)


def _pivots(products: Floats) -> Floats:
    """Each column's sum of squares that the earlier ones do not explain. It is 0 from the first
    column that they explain fully."""
    from scipy.linalg.lapack import dpotrf

    factor, failing = dpotrf(products)  # it counts from 1, and gives 0 if none fails
    pivots = np.array(factor.diagonal() ** 2)
    if failing:
        pivots[failing - 1 :] = 0
    return pivots


def _inverse(products: Floats) -> Floats:
    """Invert by Cholesky's factor, which answers Ctrl-C much sooner than `numpy.linalg.inv`."""
    from scipy.linalg.lapack import dpotrf, dpotri

    upper = dpotri(dpotrf(products)[0])[0]
    return np.ascontiguousarray(upper + np.triu(upper, 1).T)


def _follows_x(z: Floats, ranks: Floats) -> bool:
    """Is it constant on tied x, and does it turn at most three times, as a step or a cubic does?"""
    changes = np.flatnonzero(steps := np.diff(z))
    turns = np.count_nonzero(np.diff(steps[changes] > 0))
    return bool(turns <= 3 and np.isin(changes + 1, ranks).all())


def _linear_in_x(z: DesignMatrix, total: Floats) -> Floats | None:
    """The combination of the covariates that is x itself, if there is one."""
    cells = z.cells
    x = np.arange(cells.ranks.size - 1) if cells.x is None else cells.x
    x = cells.of_rows(x.astype(np.int64 if x.dtype.kind in "Mm" else float) / 2)
    x = (x - x[0]) / (x[-1] - x[0])
    x -= cells.mean(x)
    whole, products = x @ cells.weighted(x), z.products(x)
    parts = np.asarray(np.linalg.solve(total, products), float)
    return parts if whole - parts @ products <= _ROUNDING * whole else None


def _trends_within_cells(values: Floats, cells: Cells, least: float) -> bool:
    """Within the cells, does a variable follow the line that joins the cells' means?"""
    groups = cells.of_rows(np.arange(cells.ranks.size - 1.0))
    trend = cells.within(np.interp(groups, cells.means(groups), cells.means(values)))
    within = cells.within(values)
    shared, whole = trend @ cells.weighted(within), within @ cells.weighted(within)
    error = np.sqrt(trend @ cells.weighted(trend) * whole / groups.size)
    return bool(shared > max(least * whole, min(_PLAIN_TREND, groups.size**0.5 / 2) * error))


def _parts(names: list[str], combination: Floats, total: Floats) -> list[str]:
    """The covariates that matter to a combination of the first few."""
    sizes = np.abs(combination) * np.sqrt(total.diagonal()[: combination.size])
    return [names[k] for k in np.flatnonzero(sizes > sizes.max() / 100)]


def _listed(names: list[str]) -> str:
    """List the names for a message, with one name for all the levels of a category."""
    columns = list(dict.fromkeys(name.partition("=")[0] for name in names))
    return ", ".join(map(repr, columns[:10])) + ", ..." * (len(columns) > 10)


def _determines_x(names: list[str]) -> UntestableError:
    others = f" and of the covariates {_listed(names[:-1])}" * (len(names) > 1)
    return UntestableError(
        f"the covariate {names[-1]!r} is a function of x{others}, so its effect cannot be told "
        "from the curve; leave it out"
    )
