"""Durot's (2003) test that a regression curve is monotone."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal, TypedDict, get_args, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcm._arguments import Floats, Seed, between, choice, generator, integer
from bbcm._naming import public
from bbcm.monotonicity._clusters import method_for
from bbcm.monotonicity._columns import DIRECTIONS, MAX_RESAMPLES, NAN_POLICIES, is_one_number
from bbcm.monotonicity._regression_run import RegressionRun, Settings
from bbcm.monotonicity._result import MonotonicityResult
from bbcm.monotonicity._rows import Rows
from bbcm.monotonicity._warnings import UntestableError

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Method = Literal["auto", "asymptotic", "montecarlo", "bootstrap", "autoregressive"]
_METHODS = get_args(_Method)


class _Options(TypedDict, total=False):
    direction: Literal["decreasing", "increasing"]
    interval: tuple[Any, Any] | None
    sigma: ArrayLike | Literal["replicates"] | None
    method: _Method
    n_resamples: int
    rng: Seed
    nan_policy: Literal["raise", "omit", "propagate"]
    weights: ArrayLike | None
    cluster: Any


@overload
def regression_test(
    y: ArrayLike, x: Any = None, *, axis: None = None, **options: Unpack[_Options]
) -> MonotonicityResult[float, int]: ...
@overload
def regression_test(
    y: ArrayLike, x: Any = None, *, axis: int, **options: Unpack[_Options]
) -> MonotonicityResult[Floats, NDArray[np.int64]]: ...
@public("bbcm")
def regression_test(
    y: ArrayLike,
    x: Any = None,
    *,
    direction: Literal["decreasing", "increasing"] = "decreasing",
    interval: tuple[Any, Any] | None = None,
    sigma: ArrayLike | Literal["replicates"] | None = None,
    method: _Method = "auto",
    n_resamples: int = 9999,
    rng: Seed = None,
    nan_policy: Literal["raise", "omit", "propagate"] = "raise",
    weights: ArrayLike | None = None,
    cluster: Any = None,
    axis: int | None = None,
) -> MonotonicityResult[Any, Any]:
    """Test that the mean of `y` is monotone in `x`.

    The statistic is the largest gap between the cumulative sums of y, in order of x, and their
    least concave majorant, over sigma sqrt(n). It is the same for every `method`.

    Parameters
    ----------
    y : array_like
        The responses.
    x : array_like, optional
        Numbers, dates or ordered categories, in any order, with or without ties. Only their order
        matters. The default is 0, 1, 2, ...
    direction : {"decreasing", "increasing"}
        The null hypothesis. Both allow flat stretches.
    interval : (low, high), optional
        Only the rows with x in this closed range are used. None leaves an end open.
    sigma : float, array_like or "replicates", optional
        The errors' known standard deviation, or one for each row, such as the standard errors of
        means. "replicates" estimates it from the spread within tied x alone. By default the
        differences of neighbours count too, so large steps pass for noise.
    method : {"auto", "asymptotic", "montecarlo", "bootstrap", "autoregressive"}
        "asymptotic" uses `bbcm.sf`, or its Student form with "replicates", and is conservative.
        "montecarlo" simulates Gaussian errors on the same design. Both need independent errors
        whose variances are equal, or are given.
        "bootstrap" allows unknown unequal variances, and `cluster`. "autoregressive" allows
        serial dependence, in a series of at least 10 rows without ties or weights. "auto" is the
        bootstrap with `cluster`, and asymptotic without.
    n_resamples : int
        The number of draws for the last three methods, at most 10**9.
    rng : numpy.random.Generator or int, optional
        The source of those draws, or a seed.
    nan_policy : {"raise", "omit", "propagate"}
        What to do with a row that has a nan, None, NA or masked entry in any argument.
    weights : array_like, optional
        Row i has the variance sigma**2 / weights[i]. A row of weight 0 is left out.
    cluster : array_like, optional
        A label of any kind for each row. Rows with different labels must be independent.
    axis : int, optional
        Test many curves, each of which runs along this axis. Other arrays broadcast with `y`; a
        one-dimensional one runs along the axis too.

    Returns
    -------
    MonotonicityResult
        It unpacks as (statistic, pvalue). With `axis` these are arrays, and are nan for a curve
        that is empty or constant.

    Warns
    -----
    AssumptionWarning
        If the errors are plainly dependent, their variance changes, replicates are far tighter
        than the estimated sigma, or clusters are few, and the method does not allow for it.
    RuntimeWarning
        If the rounding of y decides the result.

    See Also
    --------
    density_test : The same question for a density.

    References
    ----------
    Durot (2003), as quoted by Balabdaoui and Filali (2010), arXiv:1005.1307.

    Examples
    --------
    >>> result = regression_test([5, 4, 1, 1, 4, 5, 0], sigma=1)
    >>> round(result.statistic, 4), result.statistic_location
    (1.3229, 3)

    Four means, with their standard errors:

    >>> means, errors = [1.0, 2.1, 3.0, 1.9], [0.1, 0.1, 0.2, 0.2]
    >>> round(regression_test(means, sigma=errors, direction="increasing").statistic, 4)
    0.8696
    """
    sign = 1.0 if choice(direction, "direction", DIRECTIONS) == "decreasing" else -1.0
    choice(nan_policy, "nan_policy", NAN_POLICIES)
    chosen = method_for(choice(method, "method", _METHODS), cluster)
    chosen = "asymptotic" if chosen == "auto" else chosen
    n_resamples = integer(n_resamples, "n_resamples", 1, MAX_RESAMPLES)
    sigma_from, shared, sigmas = _sigma(sigma, chosen)
    if chosen == "autoregressive" and (weights is not None or sigma is not None):
        raise ValueError(
            'method="autoregressive" fits its own noise, and takes no weights or sigma'
        )
    source = None if chosen == "asymptotic" else generator(rng)
    settings = Settings(sign, chosen, sigma_from, shared, n_resamples, source)

    extras = {"weights": weights, "sigma": sigmas, "cluster": cluster}
    with np.errstate(all="ignore"):  # extreme scales are dealt with where they arise
        rows = Rows(y, x, extras, interval, nan_policy, axis)
        batch, locations = rows.batch, np.zeros(rows.batch.samples, rows.x_type)
        for design in rows.designs("" if interval is None else " inside interval"):
            try:
                tested, groups = RegressionRun(rows, design, settings).test()
            except UntestableError as error:
                batch.give_up(design.samples.size, str(error))
                continue
            if (positions := design.positions) is not None:
                groups = positions[tested if len(positions) > 1 else 0, groups]
            locations[design.samples[tested]] = groups
    batch.doubts.warn()
    return batch.result(
        _labelled(locations, np.isnan(batch.pvalue), rows.categories), chosen, direction
    )


def _sigma(sigma: Any, method: str) -> tuple[str, float, Any]:
    """Where sigma comes from, the factor that all rows share, and any column of sigmas."""
    if sigma is None:
        return "differences", 1, None
    if isinstance(sigma, str):
        if sigma != "replicates":
            raise ValueError(
                f'sigma must be a number, one for each row, or "replicates", got {sigma!r:.40}'
            )
        return sigma, 1, None
    if not is_one_number(sigma):
        return "known", 1, sigma
    if method == "bootstrap":
        raise ValueError(
            'one known sigma has no use with cluster or method="bootstrap", '
            "which estimate the noise; leave sigma out"
        )
    return "known", between(sigma, "sigma", 0, math.inf), None


def _labelled(
    locations: NDArray[Any], is_untested: NDArray[np.bool_], categories: NDArray[Any] | None
) -> NDArray[Any]:
    if not np.count_nonzero(is_untested):
        return locations if categories is None else categories[locations]
    if categories is not None:
        return np.append(categories, np.array([None]))[np.where(is_untested, -1, locations)]
    blank = np.array("NaT", locations.dtype) if locations.dtype.kind in "Mm" else np.nan
    return np.where(is_untested, blank, locations)
