"""The same data give the same result, whichever library holds them."""

import io
import tracemalloc
from decimal import Decimal

import cftime
import dask.array
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from bbcm import TiesWarning, concave_majorant, density_test, regression_test


def summary(result):
    return result.statistic, result.pvalue, result.statistic_location, result.n


def floats(items):
    return np.array(items, float)


def masked(items):
    """What lies under the mask could pass for data."""
    filled = [items[0] if item is None else item for item in items]
    return np.ma.array(filled, mask=[item is None for item in items])


def chunked(items, convert=pa.array):
    return pa.chunked_array([convert(items[:3]), convert(items[3:])])


def dictionary(items):
    return pa.array(items).dictionary_encode()


def ordered(items, levels):
    return pa.array(pd.Categorical(items, levels, ordered=True))


def in_pandas(array):
    return pd.Series(pd.arrays.ArrowExtensionArray(array))


def through_parquet(array):
    file = io.BytesIO()
    pq.write_table(pa.table({"a": array}), file, row_group_size=3)
    return pq.ParquetFile(file).read(use_threads=False)["a"]


# Each takes a list, in which None is a null.
CONTAINERS = {
    "list": list,
    "tuple": tuple,
    "list with masked entries": lambda items: list(masked(items)),
    "NumPy": floats,
    "NumPy objects": lambda items: np.array(items, object),
    "masked": masked,
    "pandas": pd.Series,
    "pandas Index": pd.Index,
    "pandas nullable": lambda items: pd.Series(pd.array(items)),
    "pandas sparse": lambda items: pd.Series(pd.arrays.SparseArray(floats(items))),
    "pandas on Arrow": lambda items: in_pandas(pa.array(items)),
    "pandas on an Arrow dictionary": lambda items: in_pandas(chunked(items, dictionary)),
    "pandas Categorical": pd.Categorical,
    "pandas ordered": lambda items: pd.Series(pd.Categorical(items, ordered=True)),
    "pandas frame": lambda items: pd.DataFrame({"a": pd.array(items)}),
    "polars": pl.Series,
    "polars frame": lambda items: pl.DataFrame({"a": items}),
    "Arrow": pa.array,
    "Arrow chunked": chunked,
    "Arrow dictionary": dictionary,
    "Arrow chunked dictionary": lambda items: chunked(items, dictionary),
    "Arrow null in a dictionary": lambda items: pa.array(items).dictionary_encode("encode"),
    "Arrow table": lambda items: pa.table({"a": chunked(items, dictionary)}),
    "Arrow batch": lambda items: pa.record_batch({"a": items}),
    "Parquet": lambda items: through_parquet(pa.array(items)),
    "Dask": lambda items: dask.array.from_array(floats(items), chunks=30),
    "Dask masked": lambda items: dask.array.from_array(masked(items), chunks=30),
    "xarray": lambda items: xr.DataArray(floats(items)),
    "xarray on Dask": lambda items: xr.DataArray(floats(items)).chunk(30),
}

RNG, N, NULL_ROW = np.random.default_rng(0), 60, 7
Y, X = RNG.normal(size=N), RNG.integers(20, size=N)
COUNTS, CLUSTER = RNG.integers(2, 6, N), RNG.permutation(N) // 2
WEIGHTS, SIGMA = RNG.uniform(1, 2, (2, N))
SAMPLE, STEPS = RNG.integers(1, 10, N) / 10, RNG.choice([0.1, 0.05], N)
DRAWS = {"n_resamples": 99, "rng": 0}
CALLS = [
    (regression_test, {"y": Y, "x": X, "weights": WEIGHTS, "cluster": CLUSTER}, DRAWS),
    (regression_test, {"y": Y, "x": X, "sigma": SIGMA, "counts": COUNTS}, {}),
    (
        density_test,
        {"sample": SAMPLE, "resolution": STEPS, "counts": COUNTS, "cluster": CLUSTER},
        {"support": (0, 1), **DRAWS},
    ),
]


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.parametrize("has_null", [False, True], ids=["complete", "with a null"])
@pytest.mark.parametrize("container", CONTAINERS.values(), ids=CONTAINERS)
def test_every_container_in_every_argument(container, has_null):
    for test, columns, options in CALLS:
        kept = {k: np.delete(v, NULL_ROW) for k, v in columns.items()} if has_null else columns
        expected = summary(test(**kept, **options))
        assert expected[0] > 0
        for name, column in columns.items():
            items = column.tolist()
            if has_null:
                items[NULL_ROW] = None
            given = {**columns, name: container(items), **options}
            assert summary(test(**given, nan_policy="omit")) == expected, name
            if has_null:
                with pytest.raises(ValueError, match=f"^{name} has 1 missing value "):
                    test(**given)


def test_a_dataset_is_no_column():
    with pytest.raises(TypeError, match="Dataset"):
        regression_test(xr.Dataset({"y": ("time", Y)}))


def test_xarray_maps_the_test_over_a_dimension():
    values = np.random.default_rng(1).normal(size=(2, 30, 3))
    data = xr.DataArray(values, dims=["lat", "time", "lon"])
    statistic, pvalue = xr.apply_ufunc(
        lambda a: tuple(regression_test(a, axis=-1)),
        data,
        input_core_dims=[["time"]],
        output_core_dims=[[], []],
    )
    assert statistic.dims == pvalue.dims == ("lat", "lon")
    assert_array_equal([statistic, pvalue], tuple(regression_test(values, axis=1)))
    alone = regression_test(values[1, :, 2])
    assert (statistic[1, 2], pvalue[1, 2]) == pytest.approx(tuple(alone), rel=1e-12, abs=0)


# Nulls and large integers


def test_a_null_in_a_chunked_dictionary_is_no_level():
    x = chunked([1, 1, None, 2, 2, 3, 3], dictionary)
    result = regression_test([5, 5, 9, 4, 4, 3, 3], x, sigma=0.1, nan_policy="omit")
    assert (result.n, result.statistic) == (6, 0)


def with_clusters(cluster, rows=slice(None)):
    return summary(regression_test(Y[rows], X[rows], cluster=cluster, nan_policy="omit", **DRAWS))


TEXT_CONTAINERS = {
    "list": list,
    "pandas objects": lambda items: pd.Series(items, dtype=object),
    "pandas text": lambda items: pd.Series(items, dtype="string[python]"),
    "pandas text on Arrow": lambda items: pd.Series(items, dtype="string[pyarrow]"),
    "pandas Categorical": pd.Categorical,
    "polars": pl.Series,
    "polars Categorical": lambda items: pl.Series(items, dtype=pl.Categorical),
    "Arrow": pa.array,
    "Parquet dictionary": lambda items: through_parquet(dictionary(items)),
}


@pytest.mark.parametrize("container", TEXT_CONTAINERS.values(), ids=TEXT_CONTAINERS)
def test_a_null_among_text_labels_is_no_cluster(container):
    rows = np.arange(N) != NULL_ROW
    labels = [f"site {c}" if is_kept else None for c, is_kept in zip(CLUSTER, rows, strict=True)]
    assert with_clusters(container(labels)) == with_clusters(CLUSTER[rows], rows)


INTEGER_CONTAINERS = [
    "list",
    "masked",
    "pandas nullable",
    "pandas on Arrow",
    "pandas frame",
    "polars",
    "Arrow",
    "Arrow chunked dictionary",
    "Parquet",
    "Dask masked",
]


@pytest.mark.parametrize("name", INTEGER_CONTAINERS)
def test_large_integers_beside_a_null_stay_apart(name):
    rows = np.arange(N) != NULL_ROW
    x, cluster = (CONTAINERS[name](np.where(rows, c + 2**60, None).tolist()) for c in (X, CLUSTER))
    assert with_clusters(cluster) == with_clusters(CLUSTER[rows], rows)
    found, expected = regression_test(Y, x, nan_policy="omit"), regression_test(Y[rows], X[rows])
    assert tuple(found) == tuple(expected)
    assert found.statistic_location == expected.statistic_location + 2**60


LABELS = {
    "tuples": lambda c: pd.Series(list(zip(c // 4, c % 4, strict=True))),
    "MultiIndex": lambda c: pd.MultiIndex.from_arrays([c // 4, c % 4]),
    "MultiIndex of one level": lambda c: pd.MultiIndex.from_arrays([c]),
    "long decimals": lambda c: pd.Series([Decimal(10**20 + k) for k in c.tolist()]),
    "long integers": lambda c: np.array([10**20 + k for k in c.tolist()]),
    "Int128": lambda c: pl.Series(c, dtype=getattr(pl, "Int128", pl.Int64)),
    "periods": lambda c: pd.period_range("2001", periods=N, freq="M")[c],
}


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_labels_of_any_kind_stay_apart(labels):
    assert with_clusters(labels(CLUSTER)) == with_clusters(CLUSTER)


@pytest.mark.parametrize(
    "frame",
    [
        lambda columns: pd.DataFrame({name: pd.array(items) for name, items in columns.items()}),
        pl.DataFrame,
        lambda columns: pa.table({name: chunked(c, dictionary) for name, c in columns.items()}),
    ],
    ids=["pandas", "polars", "Arrow"],
)
def test_each_column_of_a_frame_keeps_its_nulls_and_digits(frame):
    x = np.column_stack([X, X[::-1]]).astype(object)
    large = x + 2**60
    x[NULL_ROW, 0] = large[NULL_ROW, 0] = None
    columns = {"a": large[:, 0].tolist(), "b": large[:, 1].tolist()}
    found = regression_test(Y, frame(columns), axis=0, nan_policy="omit")
    assert_array_equal(found.n, [N - 1, N])
    assert_array_equal(tuple(found), tuple(regression_test(Y, x, axis=0, nan_policy="omit")))


def test_a_mask_inside_dask_hides_the_fill_value():
    y = np.ma.masked_equal([5, 4, 1e20, 3, 2], 1e20)
    lazy = dask.array.from_array(y, chunks=2)
    for column in (y, lazy):
        result = regression_test(column, sigma=1, nan_policy="omit")
        assert (result.n, result.pvalue) == (4, 1)


# Ordered categories

FALLING, LEVELS = [9, 8, 5, 4, 1, 0], [30, 10, 20]


@pytest.mark.parametrize(
    "wrap",
    [lambda x: x, in_pandas, lambda x: pa.table({"a": x}), lambda x: x.to_pandas()],
    ids=["Arrow", "pandas on Arrow", "table", "pandas"],
)
def test_levels_keep_their_order(wrap):
    x = wrap(ordered([30, 30, 10, 10, 20, 20], LEVELS))
    assert regression_test(FALLING, x, sigma=1).pvalue == 1
    rising = regression_test(FALLING, x, sigma=1, direction="increasing", interval=(30, 10))
    assert (rising.n, rising.statistic_location) == (4, 30)


def test_the_columns_of_a_frame_keep_the_order_that_they_share():
    x = pd.Categorical([30, 30, 10, 10, 20, 20], LEVELS, ordered=True)
    result = regression_test(FALLING, pd.DataFrame({"a": x, "b": x[::-1]}), sigma=1, axis=0)
    assert_array_equal(result.statistic > 0, [False, True])


def test_ordered_chunks_take_the_order_of_the_longest_dictionary():
    x = pa.chunked_array([ordered([20, None, 20], [20]), ordered([30, 30, 10, 10], LEVELS)])
    result = regression_test([1, 50, 0, 9, 8, 5, 4], x, sigma=1, nan_policy="omit")
    assert (result.n, result.pvalue) == (6, 1)


@pytest.mark.parametrize("levels", [[10, 30], [30, 40]])
def test_ordered_chunks_with_no_common_order_are_refused(levels):
    x = pa.chunked_array([ordered(LEVELS, LEVELS), ordered([30] * 3, levels)])
    with pytest.raises(ValueError, match="x has chunks whose ordered levels differ"):
        regression_test(FALLING, x, sigma=1)


# Indexes and times


MONTHS = pd.date_range("2001", periods=N, freq="MS")


@pytest.mark.parametrize(
    "wrap",
    [pd.Series, pa.array, lambda x: in_pandas(pa.array(x)), lambda x: pl.Series(pa.array(x))],
    ids=["pandas", "Arrow", "pandas on Arrow", "polars"],
)
def test_times_with_a_zone_need_bounds_with_one(wrap):
    x = wrap(MONTHS.tz_localize("Asia/Tokyo"))
    with pytest.raises(ValueError, match="interval must give a time zone"):
        regression_test(Y, x, interval=("2002-01-01", None))
    assert regression_test(Y, x, interval=("2002-01-01T00:00+09:00", None)).n == 48
    assert regression_test(Y, x, interval=("2002-01-01T00:00Z", None)).n == 47


@pytest.mark.parametrize(
    ("step", "low", "high"),
    [
        ("W", "2010", "2011"),
        ("W", "2010", "2010"),
        ("D", "2010-02", "2010-02"),
        ("D", "2010-02-20", "2010"),
        ("h", "2009-07-30", "2009-08"),
        ("h", "2009-07-04", "2009-07-04"),
        ("h", None, "2009-07-04"),
    ],
)
@pytest.mark.parametrize("unit", ["s", "ns"])
def test_a_year_month_or_day_covers_its_span_as_in_pandas(step, low, high, unit):
    times = pd.date_range("2009-07", periods=2000, freq=step, unit=unit)
    y = pd.Series(np.random.default_rng(0).normal(size=2000), times)
    expected = summary(regression_test(y[low:high], y[low:high].index, scan=False))
    days = [pd.Period(high).end_time.date()]
    for end in [high, np.datetime64(high), pd.Period(high), *days]:
        assert summary(regression_test(y, times, interval=(low, end), scan=False)) == expected


def test_a_time_of_day_is_an_instant():
    times = pd.date_range("2001", periods=N, freq="20min")
    dates = [cftime.datetime(*time.timetuple()[:5], calendar="noleap") for time in times]
    for x in (times, dates):
        assert regression_test(Y, x, interval=(None, "2001-01-01T10"), scan=False).n == 31
        with pytest.raises(ValueError, match="interval must have low < high"):
            regression_test(Y, x, interval=("2001-01-02", "2001-01-01"))


def test_a_month_or_a_period_as_a_bound():
    assert regression_test(Y, MONTHS, interval=("2001", "2004-12")).n == 48
    assert regression_test(Y, MONTHS, interval=(pd.Period("2002"), pd.Period("2004"))).n == 36
    assert regression_test(Y, MONTHS, interval=(pd.Period("2002"), pd.Period("2002"))).n == 12


@pytest.mark.parametrize("wrap", [list, np.array, xr.DataArray, xr.CFTimeIndex, pd.Series])
@pytest.mark.parametrize(("calendar", "day"), [("noleap", 28), ("360_day", 30)])
def test_cftime_dates_are_tested_in_their_order(calendar, day, wrap):
    order = np.random.default_rng(2).permutation(N)
    dates = [cftime.datetime(2001 + k // 12, 1 + k % 12, day, calendar=calendar) for k in range(N)]
    y, x = Y[order], wrap([dates[k] for k in order])
    found, expected = regression_test(y, x), regression_test(Y)
    assert tuple(found) == pytest.approx(tuple(expected), rel=1e-12, abs=0)
    assert found.statistic_location == dates[expected.statistic_location]
    expected = pytest.approx(tuple(regression_test(Y[13:50])), rel=1e-12, abs=0)
    for interval in [(dates[13], dates[49]), (f"2002-02-{day}", f"2005-02-{day}")]:
        assert tuple(regression_test(y, x, interval=interval)) == expected
    assert regression_test(y, x, interval=("2002", None)).n == 48
    assert regression_test(y, x, interval=(None, "2004"), scan=False).n == 48
    assert regression_test(y, x, interval=("2004", "2004"), scan=False).n == 12


def test_dates_of_two_calendars_are_refused():
    dates = [cftime.datetime(2001, 1, 1, calendar=name) for name in ("noleap", "360_day")]
    with pytest.raises(ValueError, match="x must hold dates of one calendar"):
        regression_test([1, 2], dates, sigma=1)


# Histograms, and float32


def histogram_test(edges, counts, direction="decreasing"):
    return density_test(
        (edges[1:] + edges[:-1]) / 2,
        counts=counts,
        resolution=np.diff(edges),
        support=(edges[0], edges[-1]),
        direction=direction,
        method="asymptotic",
    )


def histogram_statistic(edges, counts, direction):
    sign = 1 if direction == "decreasing" else -1
    heights = sign * np.append(0, np.cumsum(counts))
    return (concave_majorant(edges, heights) - heights).max() / np.sqrt(np.sum(counts))


def test_a_float32_histogram_keeps_its_outer_bin():
    result = histogram_test(np.linspace(0, 0.05, 6, dtype="f4"), [500, 400, 300, 200, 600])
    assert result.n == 2000
    assert result.statistic == pytest.approx(5.21749, abs=5e-6)


@pytest.mark.parametrize("direction", ["decreasing", "increasing"])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize(
    ("bins", "is_even"), [(5, True), (37, True), (3000, True), (5, False), (100, False)]
)
def test_a_histogram_keeps_every_bin(bins, is_even, dtype, direction):
    rng = np.random.default_rng(bins)
    for _ in range(4):
        low, width = rng.choice([0, rng.uniform(-1, 3)]), rng.uniform(0.5, 2)
        widths = np.ones(bins) if is_even else rng.uniform(1, 5, bins)
        shares = np.append(0, widths.cumsum() / widths.sum())
        edges, counts = low + width * shares, rng.poisson(100 * widths)
        result = histogram_test(edges.astype(dtype), counts, direction)
        assert result.n == counts.sum()
        # An edge moves by an ulp or two, and the cdf with it.
        error = 4 * np.finfo(dtype).eps * np.abs(edges).max() / width * np.sqrt(result.n)
        expected = histogram_statistic(edges, counts, direction)
        assert result.statistic == pytest.approx(expected, abs=max(error, 1e-10))


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.parametrize("direction", ["decreasing", "increasing"])
@pytest.mark.parametrize(("dtype", "bins"), [("f8", 10), ("f4", 10), ("f4", 3000)])
def test_numpys_histogram_keeps_every_bin_though_some_are_empty(dtype, bins, direction):
    rng = np.random.default_rng(3)
    for centre in [0, 3, 30] * 10:
        counts, edges = np.histogram(rng.normal(centre, size=bins).astype(dtype), bins)
        assert histogram_test(edges, counts, direction).n == bins


@pytest.mark.parametrize("direction", ["decreasing", "increasing"])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_bins_of_one_width_may_have_others_between_them(dtype, direction):
    edges, counts = np.array([0, 0.2, 0.3, 0.5, 1, 1.2, 1.4]), [50, 10, 60, 20, 40, 5]
    result = histogram_test(edges.astype(dtype), counts, direction)
    assert result.n == 185
    assert result.statistic == pytest.approx(
        histogram_statistic(edges, counts, direction), rel=1e-6, abs=0
    )
    for scale in (0.7, 1.3):  # the cells would leave gaps, or overlap
        with pytest.raises(ValueError, match="not rounded"):
            density_test(
                (edges[1:] + edges[:-1]) / 2, resolution=scale * np.diff(edges), support=(0, 2)
            )


@pytest.mark.parametrize("high", [1, 50])
def test_float32_values_that_were_widened_are_still_rounded(high):
    values = np.random.default_rng(4).uniform(0, high, 500).round(4)
    options = {"resolution": 1e-4, "support": (0, high)}
    widened = values.astype("f4").astype("f8")
    assert summary(density_test(widened, **options)) == summary(density_test(values, **options))
    with pytest.raises(ValueError, match="not rounded"):
        density_test((values + np.arange(500) % 2 * 3e-5).astype("f4").astype("f8"), **options)


# Rules that both tests, or a sample and its batch, have in common


def test_a_constant_sample_has_no_pvalue_alone_or_in_a_batch():
    with pytest.warns(TiesWarning, match="sample is constant"):
        alone = density_test([0.5, 0.5], support=(0, 1))
    with pytest.warns(TiesWarning, match="in 1 of the 2 samples.*sample is constant"):
        batch = density_test([[0.5, 0.5], [0.2, 0.9]], support=(0, 1), axis=1)
    other = density_test([0.2, 0.9], support=(0, 1))
    assert alone.statistic == pytest.approx(np.sqrt(2), rel=1e-15, abs=0)
    assert np.isnan(alone.pvalue)
    assert_array_equal(np.transpose(summary(batch)), [summary(alone), summary(other)])


def test_what_is_missing_from_an_unused_row_is_of_no_account():
    sample, unit = np.random.default_rng(5).uniform(size=N), {"support": (0, 1)}
    counts = np.append(np.ones(N), 0)
    found = density_test(np.append(sample, np.nan), counts=counts, **unit)
    assert summary(found) == summary(density_test(sample, counts=counts[:-1], **unit))
    found = density_test(np.append(sample, 2), cluster=[*CLUSTER, None], **unit, **DRAWS)
    assert summary(found) == summary(density_test(sample, cluster=CLUSTER, **unit, **DRAWS))
    found = regression_test(np.append(Y, np.nan), weights=counts)
    assert summary(found) == summary(regression_test(Y, weights=counts[:-1]))
    found = regression_test(
        np.append(Y, 1), np.append(X, 99), interval=(0, 20), cluster=[*CLUSTER, None], **DRAWS
    )
    assert summary(found) == with_clusters(CLUSTER)


def test_a_grid_too_fine_to_simulate_is_refused_before_it_is_built():
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="10,000,000"):
            density_test([0.2, 0.9], support=(0, 1), grid=10**7 + 1, method="montecarlo")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10**6


@pytest.mark.parametrize(
    "x",
    [
        MONTHS.tz_localize("Asia/Tokyo"),
        pl.Series(pa.array(MONTHS.tz_localize("Europe/Paris"))),
        list(MONTHS.tz_localize("UTC").to_pydatetime()),
        MONTHS,
        MONTHS.date,
        MONTHS.to_period(),
        MONTHS - MONTHS[0],
        pd.interval_range(0, N),
        np.linspace(0, 1, N, dtype=np.float32),
        [cftime.datetime(2001 + k, 1, 30, calendar="360_day") for k in range(N)],
    ],
    ids=lambda x: type(x[0]).__name__,
)
def test_a_reported_window_can_be_passed_back(x):
    y = np.random.default_rng(0).normal(size=N) + 9 * (np.arange(N) >= N // 2)
    [rows], [window] = (
        regression_test(y, t, scan=True, n_resamples=99, rng=0).violations() for t in (None, x)
    )
    assert regression_test(y, x, interval=window[:2]).n == rows.high - rows.low + 1


def test_a_typed_date_is_not_taken_for_utc():
    with pytest.raises(ValueError, match="interval must give a time zone"):
        regression_test(Y, MONTHS.tz_localize("UTC"), interval=(np.datetime64("2002-01-01"), None))
    with pytest.raises(ValueError, match="interval must give a time zone"):
        regression_test(Y, MONTHS.tz_localize("Asia/Tokyo"), interval=(MONTHS.values[9], None))


@pytest.mark.parametrize(
    "times",
    [
        MONTHS,
        MONTHS.to_period(),
        MONTHS.date,
        MONTHS.strftime("%Y-%m-%d"),
        1900 + np.arange(N),
        MONTHS.strftime("%Y-%m"),
        [str(1900 + k) for k in range(N)],
        MONTHS - MONTHS[0],
        [cftime.datetime(2001 + k, 1, 30, calendar="360_day") for k in range(N)],
    ],
    ids=lambda times: type(times[0]).__name__,
)
@pytest.mark.parametrize(
    ("wrap", "axis"),
    [
        (lambda t: pd.Series(Y, t), None),
        (lambda t: pd.DataFrame({"a": Y, "b": -Y}, t), 0),
        (lambda t: xr.DataArray(Y, {"time": t}, "time"), None),
        (lambda t: xr.DataArray([Y, -Y], {"time": t}, ("site", "time")), -1),
    ],
)
def test_rows_that_are_not_in_order_of_time(times, wrap, axis):
    expected = regression_test(wrap(times), axis=axis)
    with pytest.raises(ValueError, match="y is labelled with times that are not in increasing"):
        regression_test(wrap(times[::-1]), axis=axis)
    result = regression_test(np.asarray(wrap(times[::-1])), axis=axis)
    assert_array_equal(result.pvalue, expected.pvalue)
    assert_array_equal(regression_test(wrap(times[::-1]), range(N), axis=axis)[1], expected[1])


def test_times_in_a_level_of_the_index():
    with pytest.raises(ValueError, match="times that are not in increasing order"):
        regression_test(pd.Series(Y, [["north"] * N, MONTHS[::-1]]))


def test_other_labels_may_come_in_any_order():
    for labels in (np.arange(N), [f"{k:04}" for k in range(N)], pd.MultiIndex.from_arrays([X, X])):
        assert regression_test(pd.Series(Y, labels[::-1])).pvalue == regression_test(Y).pvalue


@pytest.mark.parametrize("wrap", [pd.IntervalIndex, pd.Series, list, pd.Categorical])
def test_intervals_are_tested_in_their_order(wrap):
    result = regression_test([5, 4, 1, 3], wrap(pd.interval_range(0, 4)[[2, 0, 3, 1]]))
    assert tuple(result) == tuple(regression_test([4, 3, 5, 1]))
    assert result.statistic_location == pd.Interval(1, 2)
    with pytest.raises(ValueError, match=r"x has no order, as one of \(0, 9\] and \(1, 2\]"):
        regression_test([1, 2], wrap(pd.IntervalIndex.from_tuples([(0, 9), (1, 2)])))


BINS = pd.qcut(np.where(np.arange(N) == NULL_ROW, np.nan, X), 5)
QUARTERS = pd.PeriodIndex(
    [None if k == NULL_ROW else f"{2001 + X[k] // 4}Q1" for k in range(N)], freq="Q"
)


def in_arrow(column):
    """pyarrow 20 cannot convert a categorical of periods by itself."""
    if column.dtype != "category":
        return pa.array(column)
    codes, levels = column.cat.codes.to_numpy(), pa.array(column.cat.categories.array)
    indices = pa.array(codes, mask=codes < 0)
    return pa.DictionaryArray.from_arrays(indices, levels, ordered=column.cat.ordered)


def outcome(**columns):
    """The result, or the error, of a call with these columns."""
    try:
        result = regression_test(Y, **columns, nan_policy="omit", scan=True, **DRAWS)
    except TypeError as error:
        return str(error)
    return summary(result), result.summary()


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.parametrize("name", ["x", "cluster", "covariates"])
@pytest.mark.parametrize(
    "column",
    [
        BINS,
        BINS.as_unordered(),
        BINS.reorder_categories(BINS.categories[::-1]),
        pd.IntervalIndex(BINS),
        pd.Categorical(QUARTERS, ordered=True),
        pd.Categorical(QUARTERS),
        QUARTERS,
    ],
)
def test_arrows_intervals_and_periods_give_what_those_of_pandas_give(column, name):
    whole, expected = in_arrow(pd.Series(column)), outcome(**{name: pd.Series(column)})
    pieces = pa.chunked_array([whole[:3], whole[3:3], whole[3:40], whole[40:]])
    for given in (whole, pa.chunked_array([whole]), pieces, in_pandas(pieces)):
        assert outcome(**{name: given}) == expected


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.parametrize("name", ["x", "cluster"])
def test_intervals_from_a_file_that_was_read_without_the_types_of_pandas(name):
    plain, coded = pa.array(pd.IntervalIndex(BINS).array), pa.array(BINS)
    bare = pa.DictionaryArray.from_arrays(coded.indices, coded.dictionary.storage, ordered=True)
    for given in (through_parquet(plain), through_parquet(plain.storage), bare):
        assert outcome(**{name: given}) == outcome(**{name: BINS})


@pytest.mark.parametrize(
    "kind", [pa.int8(), pa.float64(), pa.dictionary(pa.int8(), pa.int8(), True)]
)
def test_an_arrow_column_of_no_chunks_is_empty(kind):
    assert concave_majorant(pa.chunked_array([], kind), []).size == 0


@pytest.mark.parametrize("scan", [False, True])
@pytest.mark.parametrize("name", ["counts", "weights"])
def test_one_number_stands_for_every_row(name, scan):
    options = {"sigma": 1, "scan": scan, "n_resamples": 99, "rng": 0}
    one, each = (regression_test([4, 3, 5, 1], **options, **{name: v}) for v in (8, [8] * 4))
    assert summary(one) == summary(each)
    with pytest.raises(TypeError, match=f"{name} must be a real number, not str"):
        regression_test([4, 3, 5, 1], sigma=1, **{name: "8"})


def test_one_count_stands_for_every_cell():
    options = {"support": (0, 1), "resolution": 0.1}
    one, each = (density_test([0.05, 0.55, 0.65], counts=c, **options) for c in (8, [8] * 3))
    assert summary(one) == summary(each)


@pytest.mark.parametrize("direction", ["decreasing", "increasing"])
def test_a_histograms_open_bins_are_dropped(direction):
    def histogram(edges, counts, support=(0, 40)):
        cells = {"counts": counts, "resolution": np.diff(edges), "support": support}
        return summary(
            density_test(np.add(edges[1:], edges[:-1]) / 2, direction=direction, **cells)
        )

    closed = histogram([0, 10, 20, 40], [30, 50, 20])
    assert histogram([0, 10, 20, 40, np.inf], [30, 50, 20, 7]) == closed
    assert histogram([-np.inf, 0, 10, 20, 40, np.inf], [3, 30, 50, 20, 7]) == closed
    # Here the open bin holds an unknown part of the dense end.
    with pytest.raises(ValueError, match="end the support at the last finite edge"):
        histogram([-np.inf, 0, 10, 20, 40, np.inf], [3, 30, 50, 20, 7], (-5, 45))


# Units


def astropy_column(values, unit):
    return pytest.importorskip("astropy.table").Column(values, unit=unit)


def astropy_quantity(values, unit):
    return pytest.importorskip("astropy.units").Quantity(values, unit, subok=True)


def pint_quantity(values, unit):
    return pytest.importorskip("pint").Quantity(np.array(values), unit)


def pint_series(values, unit):
    pytest.importorskip("pint_pandas")
    return pd.Series(values, dtype=f"pint[{unit}]")


def pint_in_xarray(values, unit):
    return xr.DataArray(pint_quantity(values, unit))


def pint_frame(values, unit):
    return pint_series(values, unit).to_frame()


@pytest.mark.parametrize(
    "given",
    [astropy_column, astropy_quantity, pint_quantity, pint_series, pint_frame, pint_in_xarray],
)
def test_arguments_are_put_into_the_unit_of_the_data(given):
    values, ones, bounds = [0.5, 1.5, 2.5], np.ones(3), {"support": (0, 3)}
    for test, name, column, power, options in [
        (regression_test, "sigma", ones, 1, {}),
        (regression_test, "weights", ones, -2, {"sigma": 1}),
        (density_test, "resolution", ones, 1, bounds),
        (density_test, "grid", np.array([0.0, 1, 3]), 1, bounds),
    ]:
        data, expected = given(values, "m"), test(values, **options, **{name: column})
        for unit, size in (("m", 1), ("mm", 1e3)):
            result = test(
                data, **options, **{name: given(column * size**power, f"{unit}**{power}")}
            )
            assert result[:] == pytest.approx(expected[:], rel=1e-12, abs=0)
        with pytest.raises(ValueError, match=f"{name} is in .*, which does not suit data in"):
            test(data, **options, **{name: given(column, "kg")})
    relative = regression_test(given(values, "m"), given(values, "s"), weights=given(ones, "kg"))
    assert relative[:] == regression_test(values, weights=ones)[:]


@pytest.mark.parametrize("count", [(), (3,)])
@pytest.mark.parametrize(
    ("given", "unit", "unit_of_sigma", "sigma"),
    [
        (astropy_quantity, "Jy", "mJy", 1000),
        (astropy_quantity, "Jy", "Jy", 1),
        (astropy_quantity, "mag(AB)", "mmag", 1000),
        (astropy_quantity, "deg_C", "K", 1),
        (astropy_quantity, "%", "", 0.01),
        (pint_quantity, "degC", "delta_degC", 1),
        (pint_quantity, "K", "degF", 1.8),
    ],
)
def test_sigma_is_a_difference(given, unit, unit_of_sigma, sigma, count):
    result = regression_test(
        given([1.0, 4, 2], unit), sigma=given(np.full(count, sigma), unit_of_sigma)
    )
    assert result[:] == pytest.approx(regression_test([1, 4, 2], sigma=1)[:], rel=1e-12, abs=0)


def test_a_frame_of_several_units_takes_sigma_in_the_same():
    frame = pd.DataFrame({"a": pint_series([1.0, 4, 2], "m"), "b": pint_series([1.0, 4, 2], "s")})
    expected = regression_test([1, 4, 2], sigma=[1, 4, 2]).pvalue
    assert_array_equal(regression_test(frame, sigma=frame, axis=0).pvalue, [expected] * 2)
    with pytest.raises(ValueError, match="sigma is in meter, which does not suit"):
        regression_test(frame, sigma=frame.a, axis=0)
