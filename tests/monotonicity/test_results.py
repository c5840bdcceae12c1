import dataclasses
import json
import pickle
import pickletools
import typing

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import isotonic_regression

import bbcm

VALUES = np.random.default_rng(0).random(50)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_conventions():
    result = bbcm.density_test([0.2, 0.9, 0.95], support=(0, 1))
    statistic, pvalue = result
    assert (statistic, pvalue) == (result[0], result[-1]) == (result.statistic, result.pvalue)
    assert len(result) == 2
    assert repr(result).endswith(
        "statistic_location=0.9, n=3, method='exact', direction='decreasing')"
    )


def test_pickles_name_only_public_things():
    result = bbcm.regression_test(VALUES)
    stored = pickle.dumps(result, protocol=2)
    names = [name for code, name, _ in pickletools.genops(stored) if code.name == "GLOBAL"]
    assert [name for name in names if "bbcm" in name] == ["bbcm MonotonicityResult"]
    loaded = pickle.loads(stored)
    assert repr(loaded) == repr(result)
    assert len(loaded.plot(kind="diagram").lines) == 3


DAYS = np.datetime64("2020-01-01") + np.arange(50)
RESULTS = {
    "density": lambda: bbcm.density_test(VALUES, support=(0, 1)),
    "regression": lambda: bbcm.regression_test(VALUES, scan=False),
    "dates": lambda: bbcm.regression_test(VALUES, DAYS, scan=False),
    "bins": lambda: bbcm.regression_test(VALUES, pd.cut(range(50), 5), scan=False),
    "propagated": lambda: bbcm.regression_test([1, None], nan_policy="propagate"),
    "estimate": lambda: bbcm.montecarlo.cdf(1, 1000, rng=0),
}


@pytest.mark.parametrize("x", [None, DAYS, pd.cut(range(50), 5)])
def test_a_default_result_makes_tables_and_json_with_its_contrast(x):
    result = bbcm.regression_test(VALUES, x)
    plain = result._asdict()
    assert list(plain) == ["contrast", *typing.get_type_hints(type(result))]
    assert json.loads(json.dumps(plain)) == plain
    for frame in (pd.DataFrame([result]), pl.DataFrame([result]), pd.json_normalize(plain)):
        assert frame["pvalue"][0] == result.pvalue


@pytest.mark.parametrize("make", RESULTS.values(), ids=RESULTS)
def test_results_make_tables_and_json(make):
    result = make()
    plain = result._asdict()
    assert list(plain) == list(typing.get_type_hints(type(result)))
    assert {type(value) for value in plain.values()} <= {int, float, str}
    assert repr(json.loads(json.dumps(plain))) == repr(plain)
    first = next(iter(plain))
    assert pl.DataFrame([result, result]).columns == list(plain)
    for frame in (pd.DataFrame([result, result]), pl.DataFrame([result, result])):
        assert list(frame.columns)[:2] == list(plain)[:2]
        assert_array_equal(frame[first], [getattr(result, first)] * 2)


def test_arrays_become_lists():
    many = bbcm.regression_test(VALUES.reshape(2, 25), DAYS[:25], axis=1)._asdict()
    assert json.loads(json.dumps(many))["n"] == [25, 25]
    assert all(day.startswith("2020-01") for day in many["statistic_location"])
    assert (
        len(json.loads(json.dumps(bbcm.montecarlo.cdf([1, 2], 999, rng=0)._asdict()))["estimate"])
        == 2
    )


def test_a_changed_copy_still_plots():
    assert "p = 0.5," in dataclasses.replace(RESULTS["density"](), pvalue=0.5).plot().get_title()


@pytest.mark.parametrize("direction", ["decreasing", "increasing"])
@pytest.mark.parametrize("weights", [None, VALUES[::-1]])
def test_the_isotonic_fit(direction, weights):
    x, y = (
        np.arange(50) * 1.5,
        1e3 + VALUES + np.linspace(0, 1, 50) * (1 if direction == "increasing" else -1),
    )
    result = bbcm.regression_test(y, x, weights=weights, direction=direction)
    expected = isotonic_regression(y, weights=weights, increasing=direction == "increasing").x
    x += 1  # the result must not notice
    ends, levels = result.fit()
    assert_allclose(levels[ends.searchsorted(x - 1)], expected, rtol=1e-14)


@pytest.mark.parametrize(
    ("sample", "options", "ends", "levels"),
    [
        ([0.1, 0.2, 0.8], {}, [0.2, 0.8], [10 / 3, 5 / 9]),
        ([0.9, 0.8, 0.2], {"direction": "increasing"}, [0.2, 0.8, 1], [0, 5 / 9, 10 / 3]),
        ([0.1, 0.2, 0.8], {"grid": 3}, [0.5, 1], [4 / 3, 2 / 3]),
        (
            [0.125, 0.375, 0.625],
            {"resolution": 0.25, "counts": [6, 1, 3]},
            [0.25, 0.75],
            [2.4, 0.8],
        ),
    ],
)
def test_grenanders_estimate(sample, options, ends, levels):
    assert_allclose(bbcm.density_test(sample, support=(0, 1), **options).fit(), [ends, levels])


def test_many_samples_keep_no_diagram():
    with pytest.raises(ValueError, match="test one sample to fit it"):
        bbcm.regression_test(VALUES.reshape(2, 25), axis=1).fit()
