"""Many samples in one call give what a loop gives."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import bbcm
from bbcm import density_test, regression_test

RNG = np.random.default_rng(0)
M, N = 6, 40
VALUES, OTHERS = RNG.random((2, M, N))
HOLES = np.where(OTHERS < 0.03, np.nan, VALUES)
UNIT = {"support": (0, 1)}


def assert_like_a_loop(test, data, **options):
    def row(value, i):
        return np.broadcast_to(value, (M, N))[i] if np.ndim(value) == 2 else value

    alone = [
        test(row(data, i), **{name: row(v, i) for name, v in options.items()}) for i in range(M)
    ]
    turned = {name: v.T if np.ndim(v) == 2 else v for name, v in options.items()}
    for result in (test(data, axis=-1, **options), test(data.T, axis=0, **turned)):
        assert_allclose(list(result), np.transpose([tuple(one) for one in alone]), rtol=1e-13)
        assert_array_equal(result.n, [one.n for one in alone])
        assert_array_equal(result.statistic_location, [one.statistic_location for one in alone])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"x": np.arange(N)[::-1] // 3, "direction": "increasing"},
        {"x": OTHERS, "interval": (0.1, 0.9)},
        {"x": (OTHERS * 9).astype(int), "sigma": "replicates", "weights": OTHERS[0]},
        {"x": np.datetime64("2020-01-01") + np.arange(N)},
        {"sigma": OTHERS + 1},
        {"sigma": OTHERS[:, :1]},
        {"weights": OTHERS.round(), "x": np.arange(N) // 2},
        {"method": "montecarlo", "rng": 1},
    ],
)
def test_curves(options):
    assert_like_a_loop(regression_test, VALUES, **options)


@pytest.mark.parametrize("policy", ["omit", "propagate"])
def test_missing_values(policy):
    assert_like_a_loop(regression_test, HOLES, nan_policy=policy)
    assert_like_a_loop(regression_test, VALUES, x=HOLES, nan_policy=policy)
    assert_like_a_loop(density_test, HOLES, nan_policy=policy, **UNIT)


@pytest.mark.parametrize(
    ("sample", "options"),
    [
        (VALUES, {}),
        (VALUES.round(3), {"support": (0.2, 0.8), "direction": "increasing"}),
        (VALUES, {"grid": 11, "method": "montecarlo", "rng": 1}),
        (VALUES.round(1), {"resolution": 0.1}),
        (np.arange(N) + 0.5, {"counts": (9 * OTHERS).round(), "resolution": 1, "support": (0, N)}),
    ],
)
def test_densities(sample, options):
    if sample.ndim == 1:
        sample = np.broadcast_to(sample, (M, N))
    assert_like_a_loop(density_test, sample, **{**UNIT, **options})


def test_one_column_of_values_serves_many_tables():
    result = density_test([0.5, 1.5], counts=[[9, 0], [0, 9]], resolution=1, support=(0, 2), axis=1)
    assert_allclose(result.statistic, [0, 1.5])


def test_rows_on_one_design_share_one_simulation():
    for test, options in ((regression_test, {}), (density_test, UNIT)):
        many, one = np.random.default_rng(1), np.random.default_rng(1)
        test(VALUES, method="montecarlo", rng=many, axis=1, **options)
        test(VALUES[0], method="montecarlo", rng=one, **options)
        assert many.random() == one.random()


@pytest.mark.parametrize(
    "options", [{}, {"method": "autoregressive"}, {"cluster": np.arange(N) // 2}]
)
def test_an_empty_or_constant_row_gives_nan_and_one_warning(options):
    y = np.vstack([VALUES[:2], np.ones(N), np.full(N, np.nan)])
    with pytest.warns(RuntimeWarning, match="in 2 of the 4 samples: the result is nan") as caught:
        result = regression_test(y, axis=1, nan_policy="omit", n_resamples=9, **options)
    assert [warning.filename for warning in caught] == [__file__]
    for column in (*result, result.statistic_location):
        assert np.isnan(column).tolist() == [False, False, True, True]
    with pytest.warns(RuntimeWarning, match="in 2 of the 3 samples.*inside the support"):
        result = density_test([[0.5, 0.6], [7, 8], [0.5, 0.5]], axis=1, **UNIT)
    assert np.isnan(result.pvalue).tolist() == [False, True, True]


def test_ties_in_many_samples_warn_once():
    with pytest.warns(bbcm.TiesWarning, match="in 6 of the 6 samples") as caught:
        density_test(VALUES.round(1), axis=1, method="exact", **UNIT)
    assert len(caught) == 1


def test_chance_alone_raises_no_warning_in_a_large_batch():
    result = regression_test(RNG.normal(size=(5000, 200)), axis=1, method="asymptotic")
    assert result.pvalue.shape == (5000,)


@pytest.mark.parametrize(("test", "options"), [(regression_test, {}), (density_test, UNIT)])
def test_shapes(test, options):
    before = VALUES.copy()
    cube = test(VALUES.reshape(2, 3, N).transpose(0, 2, 1), axis=1, **options)
    assert_array_equal(
        cube.pvalue, test(pd.DataFrame(VALUES), axis=1, **options).pvalue.reshape(2, 3)
    )
    assert test(VALUES[0], axis=0, **options)._asdict() == test(VALUES[0], **options)._asdict()
    assert test(VALUES[:1], axis=1, **options).pvalue.shape == (1,)
    assert test(VALUES[:0], axis=1, **options).pvalue.shape == (0,)
    with pytest.warns(RuntimeWarning, match="the result is nan"):
        assert math.isnan(test(VALUES[:, :0], axis=1, **options).pvalue[0])
    assert_array_equal(VALUES, before)
    for more, message in [
        ({}, "must be one-dimensional.*pass axis"),
        ({"axis": 2}, "axis must be between -2 and 1"),
        ({"axis": 1, "cluster": OTHERS[1:]}, "must broadcast together"),
        ({"axis": 0, "cluster": OTHERS[0]}, "must have the same length"),
    ]:
        with pytest.raises(ValueError, match=message):
            test(VALUES, **options, **more)
