"""The test that a regression curve is monotone."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypedDict, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcm._arguments import Floats, Indices, Seed, choice, flag, generator, integer, sign_of
from bbcm._dispatch import standard_floats
from bbcm._law import sf
from bbcm._naming import public
from bbcm.monotonicity._columns import Table, is_packed
from bbcm.monotonicity._curve import (
    SHORTEST_CHECKED,
    CurveData,
    Curves,
    Design,
    ErrorModel,
    Rows,
    curves_of,
    one_by_one,
    ordered_rows,
    power_scales,
    read_curves,
    rice,
    rounding_noise,
    stored_diagram,
    stored_test,
    trials_as_weights,
    warnings_of_a_test,
    why_constant,
)
from bbcm.monotonicity._gap import MAX_RESAMPLES, Resampling, resampling_of
from bbcm.monotonicity._methods import Method, is_scan, method_for
from bbcm.monotonicity._report import (
    LEAST_PVALUE,
    NAN_POLICIES,
    BatchResult,
    MonotonicityResult,
    combine_batches,
    over_samples,
    result_of,
)
from bbcm.monotonicity._warnings import UntestableError

if TYPE_CHECKING:
    from typing_extensions import Unpack

# For type checkers alone. `METHODS` says which methods there are.
_Method = Literal["auto", "asymptotic", "montecarlo", "bootstrap", "autoregressive", "contrasts"]


class _Options(TypedDict, total=False):
    direction: Literal["decreasing", "increasing"]
    interval: tuple[Any, Any] | None
    sigma: ArrayLike | Literal["replicates", "binomial"] | None
    method: _Method
    n_resamples: int
    rng: Seed
    nan_policy: Literal["raise", "omit", "propagate"]
    weights: ArrayLike | None
    cluster: Any
    counts: ArrayLike | None
    max_lag: int | None
    scan: bool | None
    progress: bool
    covariates: Any


@overload
def regression_test(
    y: ArrayLike, x: Any = None, *, axis: None = None, **options: Unpack[_Options]
) -> MonotonicityResult[float, int]: ...
@overload
def regression_test(
    y: ArrayLike, x: Any = None, *, axis: int, **options: Unpack[_Options]
) -> MonotonicityResult[Floats, NDArray[np.int64]]: ...
@public("bbcm")
@standard_floats()
def regression_test(
    y: ArrayLike,
    x: Any = None,
    *,
    direction: Literal["decreasing", "increasing"] = "decreasing",
    interval: tuple[Any, Any] | None = None,
    sigma: ArrayLike | Literal["replicates", "binomial"] | None = None,
    method: _Method = "auto",
    n_resamples: int = 9999,
    rng: Seed = None,
    nan_policy: Literal["raise", "omit", "propagate"] = "raise",
    weights: ArrayLike | None = None,
    cluster: Any = None,
    axis: int | None = None,
    counts: ArrayLike | None = None,
    max_lag: int | None = None,
    scan: bool | None = None,
    progress: bool = False,
    covariates: Any = None,
) -> MonotonicityResult[Any, Any]:
    """Test that the mean of `y` is monotone in `x`.

    By default the test is a scan. It compares the means of many pairs of blocks of rows, each with
    its own variance, and so finds narrow violations as well as broad ones. The variance may change
    along x, and y may be skewed, discrete or binary. If the data show that a small p-value cannot
    be trusted, it is withheld, and a warning names the call to make.

    Parameters
    ----------
    y : array_like
        The responses.
    x : array_like, optional
        Numbers, dates, intervals or ordered categories, in any order, with or without ties. Only
        their order matters. The default is 0, 1, 2, ...
    direction : {"decreasing", "increasing"}
        The null hypothesis. Both allow flat stretches.
    interval : (low, high), optional
        Only the rows with x in this closed range are used. None leaves an end open. A year, month
        or day covers its whole span.
    sigma : float, array_like, "replicates" or "binomial", optional
        The errors' standard deviation, or one for each row. It must be known, not estimated from
        a few observations. With under 8 rows, the errors are then taken to be Gaussian. For means
        with their SDs, pass `counts` too; an estimated standard error is SD / sqrt(counts).
        "binomial" says that each y is the unrounded proportion of responders among its `counts`,
        and is tested as its rows of 0 and 1 would be.
        "replicates" is for a test without a scan, and estimates sigma from the spread within tied
        x alone. That test otherwise estimates it from the differences of neighbouring rows.
    method : {"auto", "contrasts", "asymptotic", "montecarlo", "bootstrap", "autoregressive"}
        How the p-value is found. "auto" chooses, and may withhold the p-value. A method that you
        name always gives it, with any warning.

        - "contrasts" is the default scan. It makes no random draws.
        - "asymptotic" is Durot's test of the whole range, which uses `bbcm.sf`. It needs equal or
          known variances, and is very conservative if x has few distinct values.
        - "montecarlo" needs the same. It simulates Gaussian errors on the same x, and in a scan it
          permutes the residuals.
        - "bootstrap" is the wild bootstrap, which allows unequal variances. It is the method for
          `cluster`, and for `covariates` without a scan. It scans only with `cluster`.
        - "autoregressive" is the sieve bootstrap, which allows serial dependence and seasons. It
          takes a series of at least 10 rows, without ties or weights, and does not scan.
    n_resamples : int
        The number of draws, for the methods that make them; at most 10**9.
    rng : numpy.random.Generator or int, optional
        The source of those draws, or a seed.
    nan_policy : {"raise", "omit", "propagate"}
        What to do with a row that has a nan, None, NA or masked entry in any argument.
    weights : array_like, optional
        Precisions or survey weights. But with a known `sigma`, "asymptotic" or "montecarlo", row i
        must have the variance sigma**2 / weights[i]. A row of weight 0 is left out.
    cluster : array_like, optional
        A label of any kind for each row. Rows with different labels must be independent.
    axis : int, optional
        Test many curves, each of which runs along this axis. Other arrays broadcast with `y`; a
        one-dimensional one runs along the axis too.
    counts : int or array_like, optional
        For a summary table: each y is the mean of this many observations, and `sigma` is their
        sample SD (with ddof=1), or "binomial".
    max_lag : int, optional
        For a series: errors more than this many rows apart are known to be uncorrelated, so any
        slower swing is part of the curve. It needs 8 times as many rows.
    scan : bool, optional
        Whether to look at stretches of every length, so that the result's `violations` can say
        where the curve is not monotone. By default the test scans, unless `max_lag` or a method
        other than "contrasts" is named. False gives Durot's test, whose statistic is the largest
        gap between the cumulative sums of y and their least concave majorant, over sigma sqrt(n).
    progress : bool
        Show one bar for all the draws of the call. Its total grows if a small p-value needs a
        second simulation.
    covariates : array_like, data frame or dict, optional
        A row of other variables for each y, whose effects are taken to be linear. The null
        hypothesis is then about the mean of y given them. Text and categories become indicators.
        A level whose x overlap too little with the others' cannot be compared with them, so its
        rows are left out. There may be 2,000 columns in all. With over 20, rows times columns may
        be 10**9, and rows times numeric columns about 10**8. It takes no `sigma`, `counts` or
        `max_lag`.

    Returns
    -------
    MonotonicityResult
        It unpacks as (statistic, pvalue). With `axis` these are arrays, and both are nan for a
        curve that is empty or constant. The p-value alone is nan where it was withheld.

    Raises
    ------
    ValueError
        If the labels of two arguments show that pairing them by position would be wrong, or if
        there is no x and y is labelled with times that are out of order.

    Warns
    -----
    AssumptionWarning
        If the data plainly break an assumption of the method: the rows are copies; the errors are
        dependent, seasonal or shared within tied x; their variance is not what the method takes it
        for; the clusters are few; or the covariates nearly determine x. With "auto", a p-value of
        at most 0.1 is then withheld. A larger one stands, since these faults make it too small.
        Other warnings say only that power is lost, or that some levels were left out.
    RuntimeWarning
        If the rounding of y decides the result, or hides its changes.

    See Also
    --------
    density_test : The same question for a density.
    confidence_band : Limits for a curve that is monotone.

    Notes
    -----
    The level of the scan is estimated by simulation, and not proved. It rests on two assumptions
    that no check can see in full.

    The rows must be independent. The checks miss mild autocorrelation in a short series: AR(0.3)
    errors on 100 rows give 27% false alarms at the 5% level. They also miss errors that swing only
    a few times, and repeated measures that are passed without `cluster`.

    The mean must not depend on units, with very large values or weights, that are so rare that
    the sample usually lacks them. Counties weighted by their populations give up to 22% false
    alarms, and very skewed clusters up to 41%.

    References
    ----------
    Durot (2003), as quoted by Balabdaoui and Filali (2010), arXiv:1005.1307.

    Akakpo, Balabdaoui and Durot (2014), arXiv:1403.1699, for the scans that make draws.

    Examples
    --------
    Five doses in triplicate, of which the last breaks the fall:

    >>> dose = [0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4]
    >>> y = [98, 101, 100, 79, 82, 80, 61, 58, 60, 41, 39, 40, 52, 55, 51]
    >>> [(window.low, window.high) for window in regression_test(y, dose).violations()]
    [(3, 4)]

    Four means, with their known standard errors:

    >>> means, errors = [1.0, 2.1, 3.0, 1.9], [0.1, 0.1, 0.2, 0.2]
    >>> regression_test(means, sigma=errors, direction="increasing").pvalue < 0.001
    True

    Durot's test of the whole range:

    >>> result = regression_test([5, 4, 1, 1, 4, 5, 0], sigma=1, scan=False)
    >>> round(result.statistic, 4), result.statistic_location
    (1.3229, 3)
    """
    if not isinstance(method, str):
        raise ValueError(f'method must be a name, such as "auto", got {method!r:.40}')
    choice(nan_policy, "nan_policy", NAN_POLICIES)
    n_resamples = integer(n_resamples, "n_resamples", 1, MAX_RESAMPLES)
    rng = None if rng is None else generator(rng)
    scan = is_scan(scan, method, max_lag)
    is_default = interval is sigma is weights is cluster is axis is counts is max_lag is None
    is_default = is_default and covariates is None
    is_default = is_default and scan is progress is False and method in ("auto", "asymptotic")
    if is_default and (result := _small_plain_test(y, x, direction)) is not None:
        return result
    progress = flag(progress, "progress")
    with np.errstate(all="ignore"):  # extreme scales are dealt with where they arise
        data = read_curves(
            y,
            x,
            sigma=sigma,
            weights=weights,
            counts=counts,
            cluster=cluster,
            covariates=covariates,
            interval=interval,
            axis=axis,
            scan=scan,
            max_lag=max_lag,
        )
        chosen, layout = method_for(method, data.given), data.samples.layout
        with resampling_of(n_resamples, rng, progress, layout.samples) as resampling:
            test = partial(
                _test_table, data, sign_of(direction), chosen, method != "auto", resampling
            )
            batch = over_samples(test, _sizes, data.samples, data.unused, nan_policy)
    naming = chosen.naming(scan) if method == "auto" else None
    return result_of(
        batch, layout, chosen.name, direction, naming, data.x, data.y, data.cluster_name
    )


def _test_table(
    data: CurveData,
    sign: float,
    method: Method,
    is_named: bool,
    resampling: Resampling,
    table: Table,
) -> BatchResult:
    """Test complete curves, in sets."""
    try:
        designs = ordered_rows(table, data)
    except UntestableError as error:
        return BatchResult.refused(_sizes(table), error)
    parts = []
    for samples, rows in designs:
        for members, some in (method.sets if data.covariates is None else one_by_one)(rows):
            try:
                batch = _test_curves(some, data, sign, method, is_named, resampling)
            except UntestableError as error:
                batch = BatchResult.refused(_sizes(some.table), error)
            parts.append((samples[members], batch))
    batch = combine_batches(parts, len(table.values))
    return batch._replace(warnings=(*trials_as_weights(table, data), *batch.warnings))


def _test_curves(
    rows: Rows, data: CurveData, sign: float, method: Method, is_named: bool, resampling: Resampling
) -> BatchResult:
    """Sum the curves, find their p-values, and check what the method assumes."""
    curves = curves_of(rows, data, sign)
    count, varying = len(curves.y), np.count_nonzero(curves.sigma)
    if not varying:
        raise UntestableError(why_constant(data.given))

    found = method.how(curves)  # a finding, or a model whose draws give one
    makes_draws = isinstance(found, ErrorModel)
    resampling.expect(simulations=makes_draws, samples=count)
    finding = found.test(resampling) if isinstance(found, ErrorModel) else found
    warnings = (
        *(curves.adjustment.warnings if curves.adjustment else ()),
        *warnings_of_a_test(curves, finding, method.checks, method.name == "contrasts", is_named),
        *finding.warnings,
    )
    stored = stored_test(curves, rows.table.x, data.x, finding) if count == 1 else None
    if stored is not None and "windows" in stored and makes_draws:
        stored["draws"] = resampling.draws
    location, n = _x_at(rows.table.x, finding.place - 1), _sizes(rows.table)
    batch = BatchResult(finding.statistic, finding.pvalue, location, n, warnings, stored)
    return batch.refusing(curves.sigma == 0, why_constant(data.given))


def _sizes(table: Table) -> NDArray[np.int64]:
    n = np.empty(len(table.values), np.int64)
    n[:] = table.values.shape[1] if table.counts is None else table.counts.sum(axis=1)
    return n


def _x_at(x: NDArray[Any] | None, groups: Indices) -> NDArray[Any]:
    if x is None:
        return groups
    return x[0, groups] if len(x) == 1 else x[np.arange(len(x)), groups]


_DESIGNS = {n: Design.of(np.arange(n + 1.0)) for n in range(2, SHORTEST_CHECKED)}


def _small_plain_test(y: Any, x: Any, direction: str) -> MonotonicityResult[float, int] | None:
    """The result, if y is a short array that needs no warning and x is absent or rising; or
    None. Settling the arguments would be most of the work for such a curve, so this takes the same
    steps as `regression_test`, and leaves out only what cannot apply."""
    if not (is_packed(y) and y.ndim == 1 and y.size in _DESIGNS):
        return None
    has_nan = math.isnan(y.item(y.argmin()))  # argmin finds any nan, and is quicker than isnan
    if has_nan or (x is not None and not _is_rising(x, y.size)):
        return None
    batch = y[None]
    scales, ranges, nearly_constant = power_scales(
        batch, sign_of(direction), rounding_noise(np.float64)
    )
    sums = _DESIGNS[y.size].sums(batch, scales)
    if nearly_constant or not sums.squares.item():
        return None
    curves = Curves(batch, ranges, scales, sums, rice(sums), rice)
    stored = stored_diagram(curves, None if x is None else x.copy()[None], None)
    statistic, place = sums.gap.item() / stored["y_unit"], sums.place.item() - 1
    pvalue = max(float(sf(statistic)), LEAST_PVALUE)
    location = place if x is None else x.item(place)
    return MonotonicityResult(statistic, pvalue, location, y.size, "asymptotic", direction, stored)


def _is_rising(x: Any, n: int) -> bool:
    is_numbers = type(x) is np.ndarray and x.shape == (n,) and x.dtype.kind in "iuf"
    return is_numbers and np.count_nonzero(x[1:] > x[:-1]) == n - 1
