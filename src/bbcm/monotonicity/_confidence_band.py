"""A confidence band for a monotone regression curve."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from bbcm._arguments import between, choice, sign_of
from bbcm._dispatch import standard_floats
from bbcm._naming import public
from bbcm.monotonicity._columns import complete_parts
from bbcm.monotonicity._contrasts import is_share, limits_of
from bbcm.monotonicity._curve import (
    Curves,
    Rows,
    curves_of,
    dependence_in_a_band,
    ordered_rows,
    read_curves,
    stored_diagram,
    trials_as_weights,
    warnings_of_a_band,
    why_constant,
)
from bbcm.monotonicity._report import NAN_POLICIES, ConfidenceBand, add_names, fit_at_each_x, user_x
from bbcm.monotonicity._warnings import AssumptionWarning, PendingWarning, warn

_RUNS = 8  # with more, each is too short to outlast a slow dependence


@public("bbcm")
@standard_floats()
def confidence_band(
    y: ArrayLike,
    x: Any = None,
    *,
    direction: Literal["decreasing", "increasing"] = "decreasing",
    confidence_level: float = 0.95,
    weights: ArrayLike | None = None,
    sigma: ArrayLike | Literal["binomial"] | None = None,
    counts: ArrayLike | None = None,
    nan_policy: Literal["raise", "omit", "propagate"] = "raise",
    covariates: Any = None,
    cluster: Any = None,
) -> ConfidenceBand:
    """Return a simultaneous confidence band for the mean of `y`, if that is monotone in `x`.

    The band joins confidence intervals for the means of many blocks of neighbouring rows, so there
    is no bandwidth to choose. The errors may be skewed or discrete, and their variance may change.
    The rows must be independent, unless `cluster` says which of them are not.

    For y in {0, 1}, with no weights, covariates, clusters or known sigma, the band is exact. With a
    classifier's scores as x, it is then a calibration plot. Otherwise its coverage is estimated by
    simulation, and not proved. It is too low if the mean depends on values or clusters so rare that
    the whole sample may lack them.

    Parameters
    ----------
    y : array_like
        The responses.
    x : array_like, optional
        The positions of the responses, as in `regression_test`. The default is 0, 1, 2, ...
    direction : {"decreasing", "increasing"}
        The direction of the curve. Both allow flat stretches.
    confidence_level : float
        The probability that the band holds the curve at every x at once.
    weights : array_like, optional
        Precisions or survey weights, which may depend on y. A row of weight 0 is left out.
    sigma : float, array_like or "binomial", optional
        With `counts`, the sample SD behind each mean, or "binomial" for proportions. Otherwise the
        errors' known SD, or one for each row. In a sample of under 16 rows, the errors are then
        taken to be Gaussian with that SD. In a larger one the variance is estimated from the data,
        so a single sigma has no effect, and one for each row acts only as weights.
    counts : int or array_like, optional
        For a summary table: each y is the mean of this many observations.
    nan_policy : {"raise", "omit", "propagate"}
        What to do with a row that has a missing entry. "propagate" makes the fit and limits nan.
    covariates : array_like, data frame or dict, optional
        Variables to adjust for, as in `regression_test`. The band is for the curve at their
        weighted means, over the rows that are kept. They cannot be combined with `sigma` or
        `counts`.
    cluster : array_like, optional
        A label of any kind for each row. Rows with different labels must be independent.

    Returns
    -------
    ConfidenceBand
        It has the arrays `x`, `fit`, `low` and `high`; and `at`, `summary` and `plot`.

    Raises
    ------
    ValueError
        If labels contradict the pairing of rows by position, as in `regression_test`.

    Warns
    -----
    AssumptionWarning
        If the limits cross, which shows that the curve is not monotone, or if `cluster` has under
        20 labels. Also if there is no `cluster`, and the rows are plainly copies or have dependent
        errors. The band then takes 8 runs of neighbouring rows as clusters, and is much wider.
        The warnings of `regression_test` about `weights`, `covariates` and levels that were left
        out are given too.

    See Also
    --------
    regression_test : Tests whether the curve is monotone.

    Examples
    --------
    >>> shares = [2 / 25, 6 / 25, 13 / 25, 21 / 25]
    >>> band = confidence_band(shares, sigma="binomial", counts=25, direction="increasing")
    >>> band.low.round(2), band.high.round(2)
    (array([0.  , 0.06, 0.26, 0.57]), array([0.33, 0.52, 0.78, 0.97]))
    """
    choice(nan_policy, "nan_policy", NAN_POLICIES)
    level, sign = between(confidence_level, "confidence_level", 0, 1), sign_of(direction)
    with np.errstate(all="ignore"):  # extreme scales are dealt with where they arise
        data = read_curves(
            y,
            x,
            sigma=sigma,
            weights=weights,
            counts=counts,
            cluster=cluster,
            covariates=covariates,
            takes_axis=False,
        )
        [(_, table, is_complete)] = complete_parts(data.samples, data.unused, nan_policy)
        table.check()
        [(_, rows)] = ordered_rows(table, data)
        curves = curves_of(rows, data, sign)
        dependence = dependence_in_a_band(curves) if is_complete and curves.labels is None else ""
        if dependence:
            curves = curves_of(_in_runs(rows, curves), data, sign)
        clusters = "runs of neighbouring rows" if dependence else data.cluster_name
        stored = add_names(stored_diagram(curves, rows.table.x, data.x), data.x, data.y, clusters)
        places = user_x(stored, np.arange(1, stored["x"].size))
        if not is_complete:
            fit, low, high = np.full((3, places.size), np.nan)
            return ConfidenceBand(places, fit, low, high, level, direction)
        stored["n"], stored["is_share"] = int(curves.observations()[-1]), is_share(curves)
        if not curves.sigma.item() and not stored["is_share"]:
            raise ValueError(why_constant(data.given))
        fit, (low, high) = fit_at_each_x(stored), limits_of(curves, 1 - level)
        warnings = [
            *trials_as_weights(table, data),
            *(curves.adjustment.warnings if curves.adjustment else ()),
            *warnings_of_a_band(curves, dependence),
        ]
    if (low > high).any():
        message = (
            f"the limits cross, so the curve is not {direction}, and the band means nothing; "
            f'regression_test(y, x, direction="{direction}").violations() says where'
        )
        warnings.append(PendingWarning("crossing", AssumptionWarning(message)))
    else:
        low, high = np.minimum(low, fit, out=low), np.maximum(high, fit, out=high)
    return ConfidenceBand(
        places, fit, low, high, level, direction, stored, warn(warnings, 1, stacklevel=2)
    )


def _in_runs(rows: Rows, curves: Curves) -> Rows:
    """Return the rows with runs of about equal length as their clusters. Tied x stay together."""
    edges = curves.observations()
    runs = (edges[:-1] + edges[1:]) / 2 * _RUNS // edges[-1]
    labels = runs.repeat(np.diff(rows.ranks).astype(np.intp))
    return rows._replace(table=rows.table._replace(cluster=labels[None]))
