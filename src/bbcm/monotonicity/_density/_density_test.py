"""The test that a density is monotone."""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, Any, Literal, TypedDict, get_args, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcm._arguments import (
    Floats,
    Seed,
    between,
    choice,
    flag,
    generator,
    integer,
    is_one_number,
    unwrapped,
)
from bbcm._dispatch import standard_floats
from bbcm._naming import public
from bbcm.finite import _both_tails
from bbcm.monotonicity._columns import (
    Column,
    Mask,
    Samples,
    Table,
    in_unit_of,
    is_packed,
    labels_column,
    numbers_column,
    numbers_or_one,
    read_samples,
    tidy,
    unrepeated,
)
from bbcm.monotonicity._density._batch import DensityTest
from bbcm.monotonicity._density._ecdf import plain_ecdfs
from bbcm.monotonicity._density._null_models import method_at
from bbcm.monotonicity._density._support import Support
from bbcm.monotonicity._gap import MAX_RESAMPLES, resampling_of
from bbcm.monotonicity._report import (
    LEAST_PVALUE,
    NAN_POLICIES,
    MonotonicityResult,
    over_samples,
    result_of,
)

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Method = Literal["auto", "exact", "corrected", "asymptotic", "montecarlo", "bootstrap"]
_METHODS = get_args(_Method)

_LARGEST_SMALL = 1000  # the largest sample that `_small_plain_test` takes


class _Options(TypedDict, total=False):
    direction: Literal["decreasing", "increasing"]
    method: _Method
    grid: int | ArrayLike | None
    nan_policy: Literal["raise", "omit", "propagate"]
    resolution: ArrayLike | None
    counts: ArrayLike | None
    cluster: Any
    n_resamples: int
    rng: Seed
    scan: bool
    progress: bool


@overload
def density_test(
    sample: ArrayLike,
    *,
    support: tuple[float, float],
    axis: None = None,
    **options: Unpack[_Options],
) -> MonotonicityResult[float, int]: ...
@overload
def density_test(
    sample: ArrayLike, *, support: tuple[float, float], axis: int, **options: Unpack[_Options]
) -> MonotonicityResult[Floats, NDArray[np.int64]]: ...
@public("bbcm")
@standard_floats()
def density_test(
    sample: ArrayLike,
    *,
    support: tuple[float, float],
    direction: Literal["decreasing", "increasing"] = "decreasing",
    method: _Method = "auto",
    grid: int | ArrayLike | None = None,
    nan_policy: Literal["raise", "omit", "propagate"] = "raise",
    resolution: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    cluster: Any = None,
    n_resamples: int = 9999,
    rng: Seed = None,
    axis: int | None = None,
    scan: bool = False,
    progress: bool = False,
) -> MonotonicityResult[Any, Any]:
    """Test that the density of `sample` is monotone on `support`.

    The statistic is sqrt(n) times the largest gap between the empirical cdf and its least
    concave majorant. Pass `resolution` if the values are rounded, and `cluster` if they come in
    dependent groups. If the data show that a small p-value cannot be trusted, it is withheld, and a
    warning names the call to make.

    Parameters
    ----------
    sample : array_like
        The observations. Those outside `support` are dropped.
    support : (float, float)
        Both ends are inclusive. The end where the density is least may be infinite. Choose it
        before looking at the data. If it runs from 0 to at most 1, and values under 1e-12 are tied,
        as computed p-values are, then all up to 1e-9 count as one heap on the dense end.
    direction : {"decreasing", "increasing"}
        The null hypothesis. Both allow flat stretches.
    method : {"auto", "exact", "corrected", "asymptotic", "montecarlo", "bootstrap"}
        "exact" uses `bbcm.finite.sf`, for n <= 100,000. "asymptotic" uses `bbcm.sf`, and
        "corrected" uses it at the statistic plus 1 / (3 sqrt(n)). These three are conservative on
        coarse cells or a coarse grid; "montecarlo" simulates the uniform law on them, and is not.
        "bootstrap" is for `cluster`. "auto" is the bootstrap with `cluster`, and otherwise exact
        up to n = 10,000 and corrected beyond. Only "auto" withholds a p-value: a method that you
        name always gives it, with any warning.
    grid : int or array_like, optional
        The points on which alone the gap is taken, or a number of equally spaced ones, up to 10**7.
        ``grid=1000, method="asymptotic"`` is the LCM test of Elliott and others.
    nan_policy : {"raise", "omit", "propagate"}
        What to do with a row that has a nan, None, NA or masked entry in any argument.
    resolution : float or array_like, optional
        The step to which the sample was rounded, or one for each value. A value then stands for
        the cell of that width around it. A cell that crosses the end of the support where the
        density is least is dropped, and one that crosses the other is squeezed inside; so give a
        table's outer edges as `support`. The step must not depend on the value, unless the cells
        lie side by side as a histogram's do. An open bin at an end, whose midpoint and width are
        infinite, is dropped.
    counts : array_like, optional
        How often each value occurs, as in a histogram or a table.
    cluster : array_like, optional
        A label of any kind for each value. Values with different labels must be independent.
    n_resamples : int
        The number of draws for "montecarlo" and "bootstrap", at most 10**9.
    rng : numpy.random.Generator or int, optional
        The source of those draws, or a seed.
    axis : int, optional
        Test many samples, each of which runs along this axis. Other arrays broadcast with
        `sample`; a one-dimensional one runs along the axis too.
    scan : bool
        Take the gap on windows of every length, which finds a local heap on a steep density. The
        result's `violations` then says where. "auto" is then "montecarlo"; but for over 10,000
        unrounded values it is "corrected", which is Bonferroni's bound and needs no draws. A scan
        takes no `grid`, and neither "exact" nor "asymptotic".
    progress : bool
        Show one bar for all the draws of the call. Its total grows if a small p-value needs a
        second simulation.

    Returns
    -------
    MonotonicityResult
        It unpacks as (statistic, pvalue). With `axis` these are arrays, and are nan for a sample
        with nothing to test. The p-value alone is nan where it was withheld.

    Raises
    ------
    ValueError
        If the labels of two arguments show that pairing them by position would be wrong.

    Warns
    -----
    TiesWarning
        If equal values could explain the statistic, and `resolution` does not account for them: the
        sample is rounded, its cells zigzag, or it has copies. With "auto", a p-value of at most 0.1
        is then withheld. A larger one stands, since these faults make it too small. A constant
        sample gets no p-value from any method.
    AssumptionWarning
        Likewise, if there are under 20 clusters or one holds over a quarter of the data, if
        `resolution` depends on the value, or if the sample looks censored where the density should
        be highest. Also if each cluster holds one row, so that no dependence is allowed for.

    See Also
    --------
    regression_test : The same question for the mean of y, given x.

    References
    ----------
    Elliott, Kudrin and Wuthrich (2022), Econometrica 90, 887-906.

    Akakpo, Balabdaoui and Durot (2014), arXiv:1403.1699, for the scan.

    Examples
    --------
    >>> statistic, pvalue = density_test([0.2, 0.9, 0.95], support=(0, 1))
    >>> round(statistic, 6), round(pvalue, 6)
    (1.077721, 0.233086)

    A histogram, by its midpoints:

    >>> table = density_test([5, 15, 25], counts=[60, 20, 55], resolution=10, support=(0, 30))
    >>> round(table.statistic, 4), table.statistic_location
    (1.5062, 20.0)
    """
    choice(nan_policy, "nan_policy", NAN_POLICIES)
    n_resamples = integer(n_resamples, "n_resamples", 1, MAX_RESAMPLES)
    rng = None if rng is None else generator(rng)
    scan, progress = flag(scan, "scan"), flag(progress, "progress")
    chosen = _method(choice(method, "method", _METHODS), cluster is not None, grid, scan)
    with np.errstate(all="ignore"):  # extreme scales are dealt with where they arise
        is_default = grid is resolution is counts is cluster is axis is None and not scan
        if (
            is_default
            and method == "auto"
            and (small := _small_plain_test(sample, support, direction))
        ):
            return small
        values = numbers_column(sample, "sample")
        grid = in_unit_of(values, grid, "grid", "value")
        resolution = in_unit_of(values, resolution, "resolution", "width")
        tested = Support(support, direction, grid, values.precision)
        if resolution is None:
            tested.censor_computed_pvalues(values.values)
        labels = None if cluster is None else labels_column(cluster, "cluster")
        samples = read_samples(
            "sample",
            values,
            axis,
            resolution=None if resolution is None else _steps(resolution, values.values.shape),
            counts=numbers_or_one(counts, "counts", values),
            cluster=labels,
        )
        with resampling_of(n_resamples, rng, progress, samples.layout.samples) as resampling:
            test = DensityTest(tested, chosen, scan, resampling)
            batch = over_samples(
                test.run, test.sizes, samples, _unused(samples, tested), nan_policy
            )
    methods = {method_at(chosen, n, scan, resolution is not None) for n in set(batch.n.tolist())}
    used = methods.pop() if len(methods) == 1 else chosen
    naming = f'method="{used.replace("auto", "corrected")}"' if method == "auto" else None
    name = labels.name if labels else ""
    return result_of(batch, samples.layout, used, direction, naming, values, cluster_name=name)


def _method(method: str, has_clusters: bool, grid: Any, scan: bool) -> str:
    if method == "bootstrap" and not has_clusters:
        raise ValueError('method="bootstrap" needs cluster; independent values have an exact law')
    if scan and grid is not None:
        raise ValueError(
            "scan chooses its own windows, and takes no grid; for rounded values, pass resolution"
        )
    if scan and method in ("exact", "asymptotic"):
        raise ValueError(
            f'scan has no method="{method}"; use "montecarlo", which is exact for unrounded '
            'values, or "corrected", which is Bonferroni\'s bound'
        )
    if has_clusters and method not in ("auto", "bootstrap"):
        raise ValueError('cluster needs method="bootstrap": no other method allows for it')
    return "bootstrap" if has_clusters else method


def _steps(resolution: Any, shape: tuple[int, ...]) -> Column:
    if is_one_number(resolution):
        between(resolution, "resolution", 0, math.inf)
        return Column(np.broadcast_to(_steps([unwrapped(resolution)], (1,)).values, shape))
    column = numbers_column(resolution, "resolution")
    distinct, places = np.unique(column.values, return_inverse=True)
    decimals = np.array([tidy(step, column.precision) for step in distinct.tolist()])
    return column._replace(values=decimals[places].reshape(column.values.shape))


def _unused(samples: Samples, support: Support) -> Mask | None:
    """The rows of count 0, and open bins; and if anything is missing, those outside the support."""
    table = samples.table
    masks = [table.empty_rows(), _open_bins(table, support)]
    if samples.missing.keys() - {"sample"}:
        values = support.sign * table.values
        reach = 0 if table.resolution is None else np.nan_to_num(table.resolution) / 2
        masks.append((values + reach < support.lowest) | (values > support.far_reach))
    found = [mask for mask in masks if mask is not None]
    return functools.reduce(np.logical_or, found) if found else None


def _open_bins(table: Table, support: Support) -> Mask | None:
    """The rows that are bins of infinite width, and are dropped.

    A bin of infinite width crosses the sparse end, or lies beyond it. At the dense end, it is
    outside only if the other bins reach that end.
    """
    if table.resolution is None or not np.isinf(unrepeated(table.resolution)).any():
        return None
    values, is_open = support.sign * table.values, table.resolution == math.inf
    reaches = ~is_open & (values - table.resolution * 0.5001 <= support.near)
    is_below = (values < support.near) & reaches.any(axis=1, keepdims=True)
    if (is_open & (values < support.near) & ~is_below).any():
        raise ValueError(
            "resolution is infinite for a bin that holds a part of the support, at the end where "
            "the density is highest; end the support at the last finite edge"
        )
    return np.asarray(is_open & ((values >= support.far) | is_below))


def _small_plain_test(sample: Any, bounds: Any, direction: str) -> MonotonicityResult | None:
    """The result, if the sample is a short array that needs no warning; or None. Settling the
    arguments would be half of the work for such a sample, so this takes the same steps as
    `density_test`, and leaves out only what cannot apply."""
    if not (is_packed(sample) and sample.ndim == 1 and 0 < sample.size <= _LARGEST_SMALL):
        return None
    support = Support(bounds, direction, None, np.float64)
    if not sample.item(sample.argmin()) < np.inf:  # argmin finds any nan
        return None
    support.censor_computed_pvalues(sample)
    ecdf = plain_ecdfs(sample[None], support)
    n, gap, place = ecdf.n.item(), ecdf.diagram.gap.item(), ecdf.diagram.place.item()
    if ecdf.warnings or not 1 < gap < n / 2:  # so it is not empty, concave or constant
        return None
    statistic, location = gap / ecdf.diagram.unit.item(), support.sign * ecdf.x.item(place) + 0.0
    pvalue, stored = max(_both_tails(statistic, n)[1], LEAST_PVALUE), ecdf.stored(support)
    return MonotonicityResult(statistic, pvalue, location, n, "exact", direction, stored)
