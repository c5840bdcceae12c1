"""Labels that contradict the pairing by position are refused, and no others."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from bbcm import concave_majorant, confidence_band, density_test, regression_test

pytestmark = pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")

RNG, N = np.random.default_rng(0), 24
NAMES, DOSE = [f"s{k}" for k in range(N)], np.arange(N) // 6
Y, SQUARE, POSITIVE = RNG.normal(size=N), RNG.normal(size=(N, N)), RNG.uniform(1, 2, (N, N))
COUNTS, CLUSTER = RNG.integers(2, 6, N), np.arange(N) % 8
DRAWS = {"n_resamples": 9, "rng": 0}


def plain_test(*columns, **options):
    return regression_test(*columns, scan=False, **DRAWS, **options)[:]


def rounded_test(**columns):
    return density_test(**columns, support=(0, 1), **DRAWS)[:]


def band(**columns):
    return confidence_band(**columns).high


def refused(first, second, cause="labels in common at different positions"):
    names = re.escape(f"{first} and {second} have ")
    return pytest.raises(ValueError, match=f"^{names}{cause}.*by label.*by position")


ROWS = {"y": Y, "x": DOSE, "weights": POSITIVE[0], "cluster": CLUSTER, "covariates": SQUARE[0]}
MEANS = {"y": Y, "x": DOSE, "sigma": POSITIVE[0], "counts": COUNTS}
CELLS = {"sample": (DOSE + 1) / 10, "resolution": [0.1] * N, "counts": COUNTS, "cluster": CLUSTER}


@pytest.mark.parametrize(
    "wrap",
    [
        lambda values: pd.Series(values, NAMES),
        lambda values: pd.Series(values),
        lambda values: pd.DataFrame({"a": values}, NAMES),
        lambda values: xr.DataArray(values, {"sample": NAMES}),
    ],
    ids=["Series", "default index", "frame", "xarray"],
)
@pytest.mark.parametrize(
    ("call", "columns"),
    [
        (plain_test, ROWS),
        (plain_test, MEANS),
        (band, ROWS),
        (band, MEANS),
        (rounded_test, CELLS),
        (concave_majorant, {"x": DOSE, "y": Y}),
    ],
)
def test_every_argument_is_checked(call, columns, wrap):
    labelled, expected = {name: wrap(values) for name, values in columns.items()}, call(**columns)
    assert_array_equal(call(**labelled), expected)
    for name, column in labelled.items():
        with pytest.raises(ValueError, match=rf"^(\S+ and )?{name}\b.* labels in common"):
            call(**{**labelled, name: column[::-1]})


def test_a_wide_table_and_its_sheet_of_doses():
    dose, wide = pd.Series(DOSE, NAMES), pd.DataFrame(SQUARE[:3] - 3 * DOSE, columns=NAMES)
    backward = wide[NAMES[::-1]]
    for table in (backward, pl.DataFrame(backward), pa.table(backward)):
        with refused("y", "x", "labels in common .*'s23' in y would be paired with 's0' in x"):
            plain_test(table, dose, axis=1)
    with refused("x", "y[1]"):
        plain_test([wide.loc[0], backward.loc[1]], dose, axis=1)
    by_label = plain_test(backward, dose.reindex(backward.columns), axis=1)
    assert_array_equal(by_label, plain_test(wide, dose, axis=1))
    assert by_label[1].min() > 0.1 > 1e-6 > plain_test(backward, np.asarray(dose), axis=1)[1].max()


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
def test_frames_whose_columns_differ_in_order(frame):
    y, sigma = frame({"a": Y, "b": -Y}), {"a": POSITIVE[0], "b": POSITIVE[1]}
    expected = plain_test(np.array([Y, -Y]), sigma=POSITIVE[:2], axis=1)
    assert_array_equal(plain_test(y, sigma=frame(sigma), axis=0), expected)
    with refused("y", "sigma"):
        plain_test(y, sigma=frame({"b": sigma["b"], "a": sigma["a"]}), axis=0)
    one_for_all = plain_test(y, sigma=frame({"b": sigma["b"]}), axis=0)
    assert one_for_all[0][1] == expected[0][1]


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(
    "wrap",
    [
        lambda values: xr.DataArray(values, dims=["site", "dose"]),
        xr.DataArray,
        lambda values: pd.DataFrame(values, columns=NAMES),
        lambda values: pd.DataFrame(values).rename_axis(index="site", columns="dose"),
    ],
    ids=["xarray", "default dimensions", "labels", "named indexes"],
)
def test_a_square_array_that_is_transposed(wrap, axis):
    y, sigma = wrap(SQUARE), wrap(POSITIVE)
    expected = plain_test(SQUARE, sigma=POSITIVE, axis=axis)
    assert_array_equal(plain_test(y, sigma=sigma, axis=axis), expected)
    with refused("y", "sigma", ".* along different axes"):
        plain_test(y, sigma=sigma.T, axis=axis)


def test_a_vector_that_belongs_to_another_axis():
    y = xr.DataArray(SQUARE, dims=["site", "dose"])
    with refused("y", "sigma", "the dimension 'site' along different axes"):
        plain_test(y, sigma=y.std("dose"), axis=1)
    with refused("y", "x", "the same labels along different axes"):
        plain_test(pd.DataFrame(SQUARE, columns=NAMES), pd.Series(DOSE, NAMES), axis=0)
    cube = xr.DataArray(np.reshape(SQUARE, (4, 4, -1)), dims=["lat", "lon", "time"])
    with refused("y", "weights", "the dimension 'lat'"):
        plain_test(cube, weights=abs(cube).mean("lon"), axis=-1)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (range(1, N + 1), range(N)),
        (DOSE, DOSE[::-1]),
        ([pd.NA, *NAMES[1:]], [*NAMES[1:], pd.NA]),
        (pd.date_range("2001", periods=N), pd.date_range("2001-01-02", periods=N)),
        (pd.MultiIndex.from_arrays([DOSE, NAMES]), pd.MultiIndex.from_arrays([DOSE, NAMES])[::-1]),
        (
            pd.MultiIndex.from_arrays([DOSE, NAMES], names=["dose", "sample"]),
            pd.Index(NAMES[::-1], name="sample"),
        ),
    ],
    ids=["shifted", "repeated", "missing", "lagged", "two levels", "one of the levels"],
)
def test_labels_that_are_only_partly_shared(first, second):
    with refused("y", "x"):
        plain_test(pd.Series(Y, first), pd.Series(DOSE, second))


def test_any_two_arguments_are_compared():
    x, weights = pd.Series(DOSE, NAMES), pd.Series(POSITIVE[0], NAMES[::-1])
    for y in (Y, pd.Series(Y)):
        with refused("x", "weights"):
            plain_test(y, x, weights=weights)
        with refused("x", "covariates['b']"):
            plain_test(y, x, covariates={"a": pd.Series(SQUARE[0]), "b": weights})
    with refused("y[0]", "x[0]"):
        plain_test([weights, x], [x, x], axis=1)


def test_labels_are_kept_when_a_unit_is_converted():
    pytest.importorskip("pint_pandas")
    y, sigma = pd.Series(Y, NAMES, "pint[m]"), pd.Series(POSITIVE[0], NAMES[::-1], "pint[mm]")
    with refused("y", "sigma"):
        plain_test(y, sigma=sigma)


@pytest.mark.parametrize(
    ("y", "x"),
    [
        (pd.DataFrame(SQUARE), DOSE),
        (pd.DataFrame(SQUARE), pd.Series(DOSE)),
        (pd.DataFrame(SQUARE, columns=NAMES), pd.Series(DOSE)),
        (pd.DataFrame(SQUARE, NAMES, NAMES), pd.Series(DOSE, NAMES)),
        (pd.DataFrame(SQUARE, columns=NAMES), pd.Series(DOSE, ["S0", *NAMES[1:]])),
        (pd.DataFrame(SQUARE), pd.Series(DOSE, range(N, 2 * N))),
        (pd.DataFrame(SQUARE), pd.Series(DOSE, pd.date_range("2001", periods=N)[::-1])),
        (pd.DataFrame(SQUARE), pd.Series(DOSE, [DOSE, NAMES])),
        (pl.DataFrame(SQUARE), pd.Series(DOSE, NAMES)),
        (xr.DataArray(SQUARE), xr.DataArray(DOSE)),
        (xr.DataArray(SQUARE, dims=["site", "time"]), xr.DataArray(DOSE, dims="dose")),
        ([pd.Series(row, range(k, k + N)) for k, row in enumerate(SQUARE)], DOSE),
    ],
)
def test_labels_that_contradict_nothing(y, x):
    assert_array_equal(plain_test(y, x, axis=1), plain_test(SQUARE, DOSE, axis=1))


def test_a_series_that_is_indexed_newest_first():
    days = pd.date_range("2001", periods=N)
    newest_first = pd.Series(Y - 3 * np.arange(N), days)[::-1]
    by_day = pl.DataFrame({str(day.date()): [value] for day, value in newest_first.items()})
    for call in (
        lambda: plain_test(newest_first),
        lambda: band(y=newest_first),
        lambda: plain_test([newest_first], axis=1),
        lambda: plain_test(by_day, axis=1),
    ):
        with pytest.raises(ValueError, match=r"not in increasing order.*sort_index.*order given"):
            call()
    assert plain_test(newest_first.sort_index())[1] == 1
    assert plain_test(newest_first, newest_first.index)[1] == 1


@pytest.mark.parametrize(
    "wrap",
    [
        lambda order: pd.Series(Y, (1990 + np.arange(N) / 12)[order]),
        lambda order: pd.Series(Y, pd.interval_range(pd.Timestamp("2001"), periods=N)[order]),
        lambda order: xr.DataArray(
            Y, {"time": ("row", pd.date_range("2001", periods=N)[order])}, "row"
        ),
    ],
    ids=["decimal years", "ranges of dates", "a coordinate"],
)
def test_other_times_that_run_backwards(wrap):
    assert plain_test(wrap(slice(None))) == plain_test(Y)
    with pytest.raises(ValueError, match="not in increasing order"):
        plain_test(wrap(slice(None, None, -1)))


def test_samples_that_share_x_must_be_in_one_order():
    first, second = (pd.Series(row, NAMES) for row in SQUARE[:2])
    with pytest.raises(ValueError, match=r"y\[0\] and y\[1\] have labels in common"):
        plain_test([first, second[::-1]], DOSE, axis=1)


def test_numbers_in_a_header_are_text():
    wide, dose = pd.DataFrame(SQUARE, columns=list(map(str, range(N)))), pd.Series(DOSE)
    assert_array_equal(plain_test(wide, dose, axis=1), plain_test(SQUARE, DOSE, axis=1))
    with pytest.raises(ValueError, match="y and x have labels in common at different positions"):
        plain_test(wide.iloc[:, ::-1], dose, axis=1)
