"""Can the covariates' effects be told from each other, and from the curve? (docs/methods.md)"""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._regression._cells import Cells
from bbcm.monotonicity._warnings import AssumptionWarning, PendingWarning, UntestableError

_ROUNDING = 1e-11  # of a sum of squares that is left over, relative to the whole
_MOSTLY_BETWEEN = 0.25  # the share of a variance that is within cells, under which it may follow x
# Of a combination's variance within cells, the share that is its trend along x; and its
# z-score, for which a small sample's correlation of 1/2 will do.
_LEAST_TREND, _PLAIN_TREND = 0.1, 4


def check_identified(
    z: dict[str, Floats], within: Floats, means: Floats, squares: Floats, cells: Cells
) -> tuple[Floats, list[PendingWarning]]:
    """Refuse a covariate that adds nothing. Return the inverse of `squares`, and any warning.

    The covariates are centred. `within` has them less their cells' `means`, and `squares` has the
    sums of its products.
    """
    names, total = list(z), squares + (means * cells.totals) @ means.T
    # A smooth function of x varies within cells by a share of about 30 / n^2.
    least = np.clip(200 / cells.ranks[-1] ** 2, _ROUNDING, 5e-3)
    shares = squares.diagonal() / total.diagonal()
    for k, (in_cells, in_all) in enumerate(zip(_pivots(squares), _pivots(total), strict=True)):
        if in_all <= _ROUNDING * total[k, k]:
            raise UntestableError(
                f"the covariate {names[k]!r} is a copy of the covariates before it, or a "
                "combination of them, to 5 digits; leave it out. If it is a power of a large "
                "number, such as a year, centre that number first"
            )
        if shares[k] < least or (
            shares[k] < _MOSTLY_BETWEEN and _follows_x(z[names[k]], cells.ranks)
        ):
            raise UntestableError(
                f"the covariate {names[k]!r} is a function of x, so its effect cannot be told from "
                "the curve; leave it out"
            )
        if in_cells <= max(least * in_all, _ROUNDING * squares[k, k]):
            others = np.linalg.solve(squares[:k, :k], squares[:k, k])
            raise _determines_x(_parts(names, np.append(others, 1), total))

    # A cell may hold several x. Then the covariates vary within it even if they determine x.
    bread = np.asarray(np.linalg.inv(squares), float)
    places = cells.ranks.searchsorted(cells.starts + cells.sizes / 2)
    closest = bread @ (means @ (cells.totals * places))  # the combination that best follows x
    if not closest @ squares @ closest < _MOSTLY_BETWEEN * (closest @ total @ closest):
        return bread, []
    if (parts := _linear_in_x(within, means, total, cells)) is not None:
        raise _determines_x(_parts(names, parts, total))
    if not _trends_within_cells(closest @ within, closest @ means, cells):
        return bread, []
    message = (
        f"x is nearly determined by the covariates {_listed(_parts(names, closest, total))}, so a "
        "part of the curve is taken for their effect, and the result cannot be trusted; leave one "
        "of them out"
    )
    return bread, [PendingWarning("covariates", AssumptionWarning(message))]


def _pivots(products: Floats) -> Floats:
    """Each column's sum of squares that the earlier ones do not explain. It is 0 from the first
    column that they explain fully."""
    from scipy.linalg.lapack import dpotrf

    factor, failing = dpotrf(products)  # it counts from 1, and gives 0 if none fails
    pivots = np.array(factor.diagonal() ** 2)
    if failing:
        pivots[failing - 1 :] = 0
    return pivots


def _follows_x(z: Floats, ranks: Floats) -> bool:
    """Is it constant on tied x, and does it turn at most three times, as a step or a cubic does?"""
    changes = np.flatnonzero(steps := np.diff(z))
    turns = np.count_nonzero(np.diff(steps[changes] > 0))
    return bool(turns <= 3 and np.isin(changes + 1, ranks).all())


def _linear_in_x(within: Floats, means: Floats, total: Floats, cells: Cells) -> Floats | None:
    """The combination of the covariates that is x itself, if there is one."""
    x = np.arange(cells.ranks.size - 1) if cells.x is None else cells.x
    x = cells.of_rows(x.astype(np.int64 if x.dtype.kind in "Mm" else float) / 2)
    x = (x - x[0]) / (x[-1] - x[0])
    x -= cells.weighted(x).sum() / cells.totals.sum()
    whole = x @ cells.weighted(x)
    of_cells = cells.subtract_means(x, x)
    products = within @ cells.weighted(x) + means @ (cells.totals * of_cells)
    parts = np.asarray(np.linalg.solve(total, products), float)
    return parts if whole - parts @ products <= _ROUNDING * whole else None


def _trends_within_cells(within: Floats, means: Floats, cells: Cells) -> bool:
    """Does a variable go on, within the cells, along the line that joins their means?"""
    groups = cells.of_rows(np.arange(cells.ranks.size - 1.0))
    trend = np.interp(groups, cells.subtract_means(groups, np.empty(groups.size)), means)
    cells.subtract_means(trend, trend)
    shared, whole = trend @ cells.weighted(within), within @ cells.weighted(within)
    error = np.sqrt(trend @ cells.weighted(trend) * whole / groups.size)
    return bool(shared > max(_LEAST_TREND * whole, min(_PLAIN_TREND, groups.size**0.5 / 2) * error))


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
