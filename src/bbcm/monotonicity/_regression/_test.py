"""Durot's (2003) test that a regression curve is monotone."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal, TypedDict, get_args, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcm._arguments import Floats, Seed, between, choice
from bbcm._naming import public
from bbcm.monotonicity._doubts import warn
from bbcm.monotonicity._gap import Estimator, replicates, rice
from bbcm.monotonicity._inputs import (
    Column,
    Mask,
    Samples,
    inside,
    is_one_number,
    labels_column,
    numbers_column,
    ordered_column,
    read_samples,
    sign_of,
)
from bbcm.monotonicity._noise import (ClusteredErrors, CurveModel, GaussianErrors, LimitLaw, SieveBootstrap, WildBootstrap, method_for, resampling_of)
from bbcm.monotonicity._outcome import over_samples, result_of
from bbcm.monotonicity._regression._curves import CurveTest, sizes
from bbcm.monotonicity._result import MonotonicityResult

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Method = Literal["auto", "asymptotic", "montecarlo", "bootstrap", "autoregressive"]
_METHODS = get_args(_Method)
_MODELS = {m.method: m for m in (LimitLaw, GaussianErrors, WildBootstrap, SieveBootstrap)}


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
    model = _model(method, cluster is not None)
    estimator, shared_sigma, sigmas = _sigma(sigma)
    model.check_arguments(sigma is not None, estimator is None and sigmas is None, weights is not None)
    resampling = resampling_of(n_resamples, rng, model.resamples)
    with np.errstate(all="ignore"):  # extreme scales are dealt with where they arise
        responses = numbers_column(y, "y")
        order = None if x is None else ordered_column(x, "x")
        samples = read_samples(
            "y",
            responses,
            axis,
            x=order,
            weights=None if weights is None else numbers_column(weights, "weights"),
            sigma=sigmas,
            cluster=None if cluster is None else labels_column(cluster, "cluster"),
        )
        levels = None if order is None else order.levels
        test = CurveTest(
            sign_of(direction), model, estimator, shared_sigma, resampling, responses, levels, interval is not None
        )
        unused = _unused(samples, order, interval)
        if order is None and (unused is not None or samples.missing):  # rows keep their numbers
            numbers = np.arange(samples.layout.length)[None]
            samples = samples._replace(table=samples.table._replace(x=numbers))
        outcome = over_samples(test, sizes, samples, unused, nan_policy)
    warn(outcome.doubts, samples.layout.samples)
    return result_of(outcome, samples.layout, model.method, direction, order)


def _model(method: str, has_clusters: bool) -> type[CurveModel]:
    method = method_for(choice(method, "method", _METHODS), has_clusters)
    return ClusteredErrors if has_clusters else _MODELS.get(method, LimitLaw)


def _sigma(sigma: Any) -> tuple[Estimator | None, float, Column | None]:
    """How sigma is estimated; or else the factor that all rows share, and any column of them."""
    if sigma is None:
        return rice, 1, None
    if isinstance(sigma, str):
        if sigma != "replicates":
            raise ValueError(
                f'sigma must be a number, one for each row, or "replicates", got {sigma!r:.40}'
            )
        return replicates, 1, None
    if is_one_number(sigma):
        return None, between(sigma, "sigma", 0, math.inf), None
    return None, 1, numbers_column(sigma, "sigma")


def _unused(samples: Samples, x: Column | None, interval: Any) -> Mask | None:
    """The rows of weight 0, and those known to lie outside `interval`."""
    weights = samples.table.weights
    unused = None if weights is None or weights.all() else weights == 0
    if interval is None:
        return unused
    if x is None:
        outside = ~inside(Column(np.arange(samples.layout.length)[None]), interval)
    else:
        outside = samples.layout.matrix(~inside(x, interval))
        outside = outside & ~samples.missing["x"] if "x" in samples.missing else outside
    return outside if unused is None else outside | unused
