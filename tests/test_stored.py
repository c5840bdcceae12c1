"""Pickles of stored format 1, written by commit d514e04, open whole."""

import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ROOT

import bbcm

UFUNCS = ["cdf", "sf", "pdf", "logcdf", "logsf", "logpdf", "ppf", "isf"]


def stored(name):
    pytest.importorskip("numpy", "1.26")  # older ones cannot read the arrays of NumPy 2
    return pickle.loads((ROOT / "tests" / "data" / "stored_v1" / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("density", (1.0777205024873013, 0.23308641975308972, 0.9, 3, "exact", "decreasing")),
        ("grid", (0.769800358919501, 0.6419753086419839, 0.25, 3, "exact", "increasing")),
        (
            "regression",
            (
                1.3228756555322951,
                0.1068322740599603,
                np.datetime64("2020-01-04"),
                7,
                "asymptotic",
                "decreasing",
            ),
        ),
    ],
)
def test_results(name, fields):
    result = stored(name)
    assert type(result) is bbcm.MonotonicityResult
    assert (*result, result.statistic_location, result.n, result.method, result.direction) == fields
    assert f"T = {fields[0]:.4g}" in result.plot().get_title()
    plt.close("all")


def test_fits():
    assert_allclose(stored("density").fit(), [[0.2, 0.95], [5 / 3, 8 / 9]])
    with pytest.raises(ValueError, match="stored without its x and its mean"):
        stored("regression").fit()


def test_a_propagated_result_and_a_warning():
    assert math.isnan(stored("propagated").pvalue)
    assert type(stored("warning")) is bbcm.TiesWarning


def test_estimates():
    estimate = stored("estimate")
    assert_allclose(estimate.estimate, [0.5691386, 0.9623221], atol=1e-7)
    assert_allclose(estimate.confidence_interval(), stored("interval"), rtol=1e-15)
    assert estimate.samples == 1000


def test_ufuncs():
    assert stored("ufuncs") == [getattr(bbcm, name) for name in UFUNCS]


@pytest.mark.parametrize("module", ["bbcm._ufuncs", "bbcm._law._ufuncs"])
@pytest.mark.parametrize("name", UFUNCS)
def test_ufuncs_as_numpy_before_2_2_names_them(module, name):
    assert pickle.loads(f"c{module}\n{name}\n.".encode()) is getattr(bbcm, name)


def test_distributions():
    pytest.importorskip("scipy", "1.17")
    assert stored("frozen").sf(5) == bbcm.sf(2)
    assert stored("variable").ccdf(2.0) == bbcm.sf(2)
