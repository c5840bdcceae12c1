"""Can the covariates' effects be told from each other, and from the curve? (docs/methods.md)"""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._inputs import Covariate, Mask
from bbcm.monotonicity._regression._cells import Cells
from bbcm.monotonicity._regression._design_matrix import DesignMatrix
from bbcm.monotonicity._warnings import AssumptionWarning, PendingWarning, UntestableError

_ROUNDING = 1e-11  # of a sum of squares that is left over, relative to the whole
_MOSTLY_BETWEEN = 0.25  # the share of a variance that is within cells, under which it may follow x
# Of a combination's variance within cells, the share that is its trend along x; and its
# z-score, for which a small sample's correlation of 1/2 will do. The cells that join the levels of
# an ordinary panel show a trend of up to a tenth.
_LEAST_TREND, _LEAST_TREND_OF_LEVELS, _PLAIN_TREND = 0.1, 0.15, 4
_STRETCHES = 8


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


def check_identified(
    z: DesignMatrix, squares: Floats, total: Floats
) -> tuple[Floats, list[PendingWarning]]:
    """Refuse a covariate that adds nothing. Return the inverse of `squares`, and any warning.

    `squares` has the sums of the covariates' products within the cells, and `total` those in all.
    """
    for category in z.categories:
        if not comparable_rows(category, z.cells).all():
            raise UntestableError(
                f"the covariate {category.name!r} is a function of x, or x of it: x does not vary "
                "within its levels, or their ranges of x do not overlap. So its effect cannot be "
                "told from the curve; leave it out"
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
                f"the covariate {names[k]!r} is a function of x, so its effect cannot be told from "
                "the curve; leave it out"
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
    """By Cholesky's factor, which answers Ctrl-C several times sooner than `numpy.linalg.inv`."""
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
    """Does a variable go on, within the cells, along the line that joins their means?"""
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
    """Each category once."""
    columns = list(dict.fromkeys(name.partition("=")[0] for name in names))
    return ", ".join(map(repr, columns[:10])) + ", ..." * (len(columns) > 10)


def _determines_x(names: list[str]) -> UntestableError:
    others = f" and of the covariates {_listed(names[:-1])}" * (len(names) > 1)
    return UntestableError(
        f"the covariate {names[-1]!r} is a function of x{others}, so its effect cannot be told "
        "from the curve; leave it out"
    )
