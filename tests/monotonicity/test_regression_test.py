import datetime
import math
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_interruptible

import bbcm
from bbcm import regression_test

plain = partial(regression_test, scan=False)
Y = np.random.default_rng(0).normal(size=60).round(3)


def by_definition(y, x):
    groups = [y[x == value] for value in np.unique(x)]
    sizes, means = np.array([g.size for g in groups]), np.array([g.mean() for g in groups])
    within = sum(((g - g.mean()) ** 2).sum() for g in groups)
    between = (np.diff(means) ** 2 / (1 / sizes[1:] + 1 / sizes[:-1])).sum()
    ranks, sums = np.cumsum([0, *sizes]), np.cumsum([0, *(sizes * means)])
    gaps = bbcm.concave_majorant(ranks, sums) - sums
    return gaps.max(), math.sqrt((within + between) / (y.size - 1)), np.unique(x)[gaps.argmax() - 1]


@given(st.integers(0, 10**6), st.integers(3, 60), st.sampled_from([4, 30, 10**9]))
def test_against_the_definition_in_any_row_order(seed, n, levels):
    rng = np.random.default_rng(seed)
    x, y = np.array([-1, *rng.integers(levels, size=n - 1)]), rng.normal(size=n)
    gap, sigma, location = by_definition(y, x)
    result = plain(y, x)
    assert result.statistic == pytest.approx(gap / sigma / math.sqrt(n), abs=1e-12)
    assert result.pvalue == bbcm.sf(result.statistic)
    assert gap < 1e-9 or result.statistic_location == location
    known = plain(y, x, sigma=2).statistic
    assert known == pytest.approx(gap / 2 / math.sqrt(n), abs=1e-12)
    order = rng.permutation(n)
    assert tuple(plain(y[order], x[order])) == tuple(result)
    assert tuple(regression_test(y[order], x[order])) == tuple(regression_test(y, x))
    mirror = plain(-y, x, direction="increasing")
    assert mirror.statistic == pytest.approx(result.statistic, abs=1e-12)


def test_offsets_and_scales():
    y = np.round(Y * 1024) / 1024
    expected = regression_test(y).statistic
    for changed in (y + 1e9, y + 1e12, y * 1e200, y * 1e-200, y * 5e307, y * 2.0**-1060):
        assert regression_test(changed).statistic == pytest.approx(expected, rel=1e-13, abs=0)
    known = regression_test(y, sigma=1).statistic
    assert regression_test(y * 1e-200, sigma=1e-200).statistic == pytest.approx(
        known, rel=1e-13, abs=0
    )


def test_interval():
    x = np.arange(60) / 2
    y = np.where(x < 1, np.nan, Y)  # missing rows outside the interval do not count
    result = regression_test(y, x, interval=(5, 20))
    assert (result.n, *result) == (31, *regression_test(Y[10:41]))
    assert regression_test(Y, interval=(10, 40)).statistic_location == 2 * result.statistic_location
    assert regression_test(Y, x, interval=(-math.inf, math.inf)).n == 60


DAYS = pd.date_range("2020-01-01", periods=60)
TIMES = {
    "datetime64": DAYS.to_numpy().astype("M8[D]"),
    "pandas": pd.Series(DAYS),
    "periods": pd.Series(DAYS.to_period()),
    "dates": list(DAYS.date),
    "polars": pl.Series(list(DAYS.date)),
}


@pytest.mark.parametrize("x", TIMES.values(), ids=TIMES)
def test_dates(x):
    expected = regression_test(Y[9:31])
    result = regression_test(Y, x, interval=("2020-01-10", datetime.date(2020, 1, 31)))
    assert tuple(result) == tuple(expected)
    assert result.statistic_location == np.datetime64("2020-01-10") + np.timedelta64(
        expected.statistic_location, "D"
    )


@pytest.mark.parametrize("unit", ["D", "us", "ns"])
def test_date_bounds_in_any_unit(unit):
    x = DAYS.to_numpy().astype(f"M8[{unit}]")
    counts = {
        ("1000", "2600"): 60,
        (None, datetime.date.max): 60,
        ("2020-01-10", math.inf): 51,
        ("2020-01-10T00:00:00.000000001", "2020-01-20T23:59"): 10,
    }
    assert {bounds: regression_test(Y, x, interval=bounds).n for bounds in counts} == counts


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_time_zones(library):
    x = pd.Series(DAYS.tz_localize("Asia/Tokyo"))
    if library == "polars":
        x = pl.Series(DAYS.to_numpy().astype("M8[us]")).dt.replace_time_zone("Asia/Tokyo")
    for bounds in ((x[9], x[30]), ("2020-01-10T00:00+09:00", "2020-01-30T15:00Z")):
        assert tuple(regression_test(Y, x, interval=bounds)) == tuple(regression_test(Y[9:31]))
    with pytest.raises(ValueError, match="interval must give a time zone"):
        regression_test(Y, x, interval=("2020-01-10", "2020-01-31"))


def test_numeric_bounds_meet_x_in_its_own_type():
    assert regression_test(Y, np.float32(np.arange(60) / 10), interval=(0.1, 0.6)).n == 6
    assert regression_test(Y, np.arange(60, dtype="u1"), interval=(-5, 10**400)).n == 60
    assert regression_test(Y, 2**62 + np.arange(60), interval=(2**62 + 1, 2**62 + 7)).n == 7
    assert regression_test(Y, interval=(0.5, 7.5)).n == 7
    assert regression_test(Y, np.arange(60) * 0.1, interval=(0.1 * 3, 0.7)).n == 5


def test_rounding_that_matters_warns():
    with pytest.warns(RuntimeWarning, match="rounding moves the statistic"):
        plain([*Y, -1e17], sigma=1)


@pytest.mark.parametrize(
    "y",
    [
        [0.3] * 30 + [0.1 + 0.2] * 30,
        1e16 + 2 * np.arange(60),
        np.float32(0.3) + np.float32([0] * 30 + [3e-8] * 30),
    ],
)
def test_y_that_varies_only_by_rounding_warns(y):
    with pytest.warns(RuntimeWarning, match="y varies only by rounding") as caught:
        regression_test(y)
    assert [warning.filename for warning in caught] == [__file__]


def test_only_the_order_of_x_matters():
    x = np.array([-math.inf, *np.log(np.arange(1, 19)), math.inf]).repeat(3)
    expected = tuple(regression_test(Y, np.arange(60) // 3))
    for column in (x, x[:, None], pd.DataFrame({"x": x}), pl.DataFrame({"x": x})):
        assert tuple(regression_test(Y[:, None], column)) == expected


LEVELS = ["none", "low", "mid", "high"]
DOSES = [*np.repeat(LEVELS, 15).tolist(), None]
CATEGORIES = {
    "Categorical": pd.Categorical(DOSES, LEVELS, ordered=True),
    "Series": pd.Series(pd.Categorical(DOSES, LEVELS, ordered=True)),
    "frame": pd.DataFrame({"x": pd.Categorical(DOSES, LEVELS, ordered=True)}),
    "Enum": pl.Series(DOSES, dtype=pl.Enum(LEVELS)),
    "cut": pd.cut([*range(60), 99], [-1, 14, 29, 44, 59]),
    "numbers in another order": pd.Categorical(
        [*np.repeat([9, 7, 8, 0], 15), None], [9, 7, 8, 0], True
    ),
}


@pytest.mark.parametrize("x", CATEGORIES.values(), ids=CATEGORIES)
def test_ordered_categories(x):
    y, expected = [*Y, 50], regression_test(Y, np.arange(60) // 15)
    with pytest.raises(ValueError, match="x has 1 missing value"):
        regression_test(y, x)
    result = regression_test(y, x, nan_policy="omit")
    assert tuple(result) == tuple(expected)
    assert (
        result.statistic_location
        == np.ravel(np.asarray(x, object))[15 * expected.statistic_location]
    )
    assert math.isnan(regression_test(y, x, nan_policy="propagate").pvalue)


def test_an_interval_of_categories():
    options = {"x": CATEGORIES["Series"], "nan_policy": "omit"}
    assert regression_test([*Y, 0], interval=("low", None), **options).n == 45
    with pytest.raises(ValueError, match="interval must hold categories of x, got 1"):
        regression_test([*Y, 0], interval=(1, 2), **options)


def test_durations_and_large_integers_keep_their_order():
    for x in (DAYS - DAYS[0], 2**62 + np.arange(60), range(60)):
        assert tuple(regression_test(Y, x)) == tuple(regression_test(Y))


@pytest.mark.parametrize(
    ("y", "x", "name"),
    [
        ([*Y, math.nan], None, "y"),
        ([*Y, None], range(61), "y"),
        (np.ma.array([*Y, 1], mask=[0] * 60 + [1]), None, "y"),
        ([*Y, 1], [*range(60), pd.NA], "x"),
        ([*Y, 1], pd.Series([*DAYS, pd.NaT]), "x"),
        ([*Y, 1], [*DAYS.date, None], "x"),
        ([*Y, 1], [*(DAYS - DAYS[0]).to_numpy(), None], "x"),
        ([*Y, 1], [*range(2**62, 2**62 + 60), math.nan], "x"),
        ([*Y, 1], pd.Series([*range(2**62, 2**62 + 60), None], dtype="Int64"), "x"),
        ([*Y, 1], pl.Series([*range(2**62, 2**62 + 60), None]), "x"),
    ],
)
def test_missing_values(y, x, name):
    with pytest.raises(ValueError, match=f"{name} has 1 missing value"):
        regression_test(y, x)
    assert tuple(regression_test(y, x, nan_policy="omit")) == tuple(regression_test(Y))
    assert math.isnan(regression_test(y, x, nan_policy="propagate").pvalue)


def test_kinds_of_array():
    whole = np.round(Y * 1000).astype(int)
    frozen = whole.astype(float)
    frozen.flags.writeable = False
    unaligned = np.frombuffer(b"\0" + frozen.tobytes(), offset=1)
    kinds = [
        whole.tolist(),
        whole,
        np.float32(whole),
        frozen,
        unaligned,
        np.repeat(frozen, 2)[::2],
        pd.Series(whole),
        pl.Series(whole),
    ]
    assert len({tuple(regression_test(y)) for y in kinds}) == 1
    assert len({tuple(regression_test(Y, x)) for x in kinds}) == 1
    assert all(list(kind) == list(frozen) for kind in kinds)


def test_strong_violations_and_none():
    rising = np.linspace(0, 1, 5000) + np.random.default_rng(0).normal(0, 0.01, 5000)
    assert plain(rising).pvalue == np.finfo(float).tiny
    assert regression_test(rising).pvalue < 1e-200
    assert regression_test(rising, method="montecarlo", n_resamples=99).pvalue == 0.01
    assert plain(rising, direction="increasing").pvalue > 0.99
    for method in ("asymptotic", "montecarlo"):
        assert tuple(regression_test([0.1] * 9, sigma=1, method=method)) == (0, 1)


@pytest.mark.parametrize("sigma", [None, 3])
@pytest.mark.parametrize("x", [None, [0] * 7 + [1, 2, 2, 3, 4, 5, 5, 5]])
def test_montecarlo_is_the_test_run_on_normals(sigma, x):
    y = 3 * Y[:15]
    result = regression_test(y, x, sigma=sigma, method="montecarlo", n_resamples=300, rng=1)
    nulls = 3 * np.random.default_rng(1).standard_normal((300, 15))
    count = sum(plain(null, x, sigma=sigma).statistic >= result.statistic for null in nulls)
    assert (result.method, result.pvalue) == ("montecarlo", (1 + count) / 301)


def test_montecarlo_has_its_size():
    rng = np.random.default_rng(2)
    options = {"method": "montecarlo", "n_resamples": 99, "rng": rng}
    rejected = sum(regression_test(y, **options).pvalue <= 0.1 for y in rng.normal(size=(3000, 20)))
    assert stats.binomtest(rejected, 3000, 0.1).pvalue > 0.001


def test_montecarlo_counts_an_atom_whole():
    assert regression_test([9, 9, 2, 2, 2], method="montecarlo", rng=0).pvalue == 1
    # With two points and an estimated sigma, every rising pair has the same statistic.
    assert regression_test([0.1, 0.7], method="montecarlo", rng=0).pvalue == pytest.approx(
        0.5, abs=0.02
    )


@pytest.mark.parametrize(
    ("y", "options", "error", "message"),
    [
        ([1], {}, ValueError, "at least 2 observations"),
        (Y, {"interval": (100, 200)}, ValueError, "at least 2 observations inside interval"),
        ([0.1] * 7, {}, ValueError, "y is constant"),
        ([0.1] * 7, {"x": [1, 1, 1, 2, 2, 3, 3]}, ValueError, "y is constant"),
        ([1, 2, 3], {"x": [1, 2]}, ValueError, "same length"),
        ([1, 2], {"x": [4, 4]}, ValueError, "2 distinct values"),
        ([1, math.inf], {}, ValueError, "y must be finite"),
        (["1", "2"], {}, TypeError, "y must hold real numbers, not text"),
        ([1, 2], {"x": ["a", "b"]}, TypeError, "x must hold real numbers or dates, not text"),
        (DAYS, {}, TypeError, "y must hold real numbers, not dates"),
        (np.eye(3), {}, ValueError, "y must be one-dimensional"),
        (Y, {"interval": (9, 1)}, ValueError, "interval must have low < high"),
        (Y, {"x": DAYS, "interval": (1, 9)}, TypeError, "interval must hold times"),
        (Y, {"x": DAYS, "interval": ("2021", "2020-05")}, ValueError, "low < high"),
        (Y, {"x": Y, "interval": (0, 10**400)}, ValueError, "interval is too large"),
        (Y, {"interval": (np.timedelta64(1, "D"), None)}, TypeError, "must hold numbers"),
        ([1, 2], {"x": pd.Categorical(["a", "b"])}, TypeError, "x must hold real numbers"),
        (Y, {"sigma": 0}, ValueError, "sigma must"),
        (Y, {"n_resamples": 0}, ValueError, "n_resamples must"),
        (Y, {"method": "exact"}, ValueError, "method must be one of"),
    ],
)
def test_bad_input(y, options, error, message):
    with pytest.raises(error, match=message):
        regression_test(y, **options)


def test_ctrl_c():
    assert_interruptible("bbcm.regression_test(range(999), method='montecarlo', n_resamples=10**9)")
