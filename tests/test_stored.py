"""Pickles of every stored format open whole. tests/data/README.md says what wrote them."""

import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ROOT

import bbcm

UFUNCS = ["cdf", "sf", "pdf", "logcdf", "logsf", "logpdf", "ppf", "isf"]


def stored(name, version=1):
    pytest.importorskip("numpy", "1.26")  # older ones cannot read the arrays of NumPy 2
    folder = ROOT / "tests" / "data" / f"stored_v{version}"
    return pickle.loads((folder / f"{name}.pickle").read_bytes())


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
    pytest.importorskip("numpy", "2")  # NumPy 1 cannot read the random state that SciPy keeps
    pytest.importorskip("scipy", "1.17")
    assert stored("frozen").sf(5) == bbcm.sf(2)
    assert stored("variable").ccdf(2.0) == bbcm.sf(2)


DAYS = np.arange("2020-01-01", "2020-01-08", dtype="M8[D]")


@pytest.mark.parametrize(
    ("name", "statistic", "location", "ends", "levels"),
    [
        ("steps", 1.0777205024873013, 0.9, [0.2, 0.95], [5 / 3, 8 / 9]),
        ("increasing", 0.5773502691896258, 0.9, [0.2, 0.8, 1], [0, 5 / 9, 10 / 3]),
        ("grid", 0, 0, [0.5, 1], [4 / 3, 2 / 3]),
        ("cells", 0.31622776601683794, 0.5, [0.25, 0.75], [2.4, 0.8]),
        ("curve", 1.3228756555322951, 3, [0, 1, 5, 6], [5, 4, 2.75, 0]),
        ("dates", 0.7071067811865475, DAYS[1], [DAYS[3], DAYS[6]], [8 / 3, 3.5]),
        ("levels", 1.1547005383792517, "m", ["l", "h"], [1.5, 4.5]),
    ],
)
def test_results_that_keep_their_fit(name, statistic, location, ends, levels):
    result = stored(name, version=2)
    assert (result.statistic, result.statistic_location) == (statistic, location)
    assert list(result.fit()[0]) == ends
    assert_allclose(result.fit()[1], levels, atol=1e-14)
    assert f"T = {statistic:.4g}" in result.plot().get_title()
    plt.close("all")


def test_a_result_with_axis_and_a_ball():
    many = stored("axis", version=2)
    assert (many.statistic_location.tolist(), many.n.tolist()) == ([3, 4], [7, 7])
    assert_allclose(many.pvalue, 0.1068322740599603, rtol=1e-15)
    ball = stored("ball", version=2)
    assert ball.overlaps(bbcm.certified.cdf(1, digits=40))
    assert ball.rad() < 1e-30


TOKYO = np.array(["2020-01-06T15", "2020-01-09T15"], "M8[h]")


@pytest.mark.parametrize(
    ("name", "window", "last_level"),
    [
        ("curve", (60, 90, 5.95), 8.4),
        ("dates", (*TOKYO, -5.95), -8.4),
        ("table", ("m", "h", -3), 3.5),
        ("cells", (10, 30, 0.02), 0.02),
        ("steps", (0.6520689655172414, 0.7105263157894737, 18.165467625899222), 29 / 49),
    ],
)
def test_results_of_scans(name, window, last_level):
    result = stored(name, version=3)
    assert (result.pvalue, result.method) == (0.005, "montecarlo")
    assert result.violations() == [(*window[:2], 0.005, window[2])]
    assert result.fit()[1][-1] == pytest.approx(last_level, rel=1e-12, abs=0)
    assert "p = 0.005" in result.plot().get_title()
    plt.close("all")


def test_violations_and_scans_with_axis():
    assert stored("violations", version=3) == [bbcm.Violation(60, 90, 0.005, 5.95)]
    assert stored("axis", version=3).pvalue.tolist() == [0.005, 0.405]


@pytest.mark.parametrize(
    ("name", "method", "window", "labels"),
    [
        (
            "local",
            "bootstrap",
            (*np.array(["2020-01-09T15", "2020-01-14T15"], "M8[h]"), 5.352545522803907),
            ("day (Asia/Tokyo)", "sales"),
        ),
        ("table", "bootstrap", (30, 100, -5.5), ("x, evenly spaced", "y")),
        ("clusters", "bootstrap", (2, 3, 4.386935672340333), ("x", "y")),
        ("density", "montecarlo", (10, 30, 0.02), ("age", "density")),
    ],
)
def test_scans_that_keep_their_draws_names_and_zone(name, method, window, labels):
    result = stored(name, version=4)
    assert (result.pvalue, result.method) == (0.005, method)
    assert result.violations() == [(*window[:2], 0.005, window[2])]
    with pytest.warns(bbcm.AssumptionWarning, match="n_resamples=199"):
        result.violations(0.001)
    ax = result.plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == labels
    plt.close("all")


def test_the_errors_of_a_stored_scan_and_the_local_bootstrap_with_axis():
    [bars] = stored("table", version=4).plot().collections
    lengths = [np.ptp(bar[:, 1]) for bar in bars.get_segments()]
    assert_allclose(lengths, np.array([2.1, 2.6, 2.4, 3, 2.8, 3.1]) * 2 / 8**0.5)
    plt.close("all")
    assert stored("axis", version=4).pvalue.tolist() == [0.005, 0.495]


def test_a_scan_by_contrasts_with_coefficients():
    result = stored("contrasts", version=5)
    assert (*result, result.method) == (3.1869626564457607, 6.400172058322417e-20, "contrasts")
    assert {
        (40, 50, 2.7534048749928436e-07, 4.357674018899823),
        (100, 110, 1.9346218933791643e-06, 3.149315573610911),
    } <= set(result.violations())
    assert list(result.coefficients()) == ["z", "site=b", "site=c"]
    assert result.coefficients()["z"] == stored("coefficient", version=5)
    assert stored("coefficient", version=5).standard_error == 0.0852284922811743
    assert_allclose(result.fit(), [[60, 110], [10.04554782, 5.28823852]], rtol=1e-8)
    assert "site=c" in result.summary()
    assert "means compared" in [line.get_label() for line in result.plot().lines]
    plt.close("all")
    assert_allclose(stored("axis", version=5).pvalue, [7.1520457e-18, 1], rtol=1e-7)


def test_bands():
    band, shares = stored("band", version=5), stored("shares", version=5)
    limits = band.low[20], band.fit[20], band.high[20]
    assert limits == (-4.139967809391422, -2.281891843229862, -0.38632470751186543)
    assert (band.confidence_level, band.x[0]) == (0.9, np.datetime64("2019-12-31T15"))
    assert band.plot().get_xlabel() == "day (Asia/Tokyo)"
    assert_allclose(shares.high, [0.32626819, 0.51876311, 0.77557986, 0.97294089], rtol=1e-7)
    assert "increasing" in shares.plot().get_title()
    assert np.isnan(stored("propagated", version=5).at(1)).all()
    assert band.at(band.x[20]) == (limits[1], limits[0], limits[2])
    for name in ("band", "shares", "propagated"):
        assert stored(name, version=5).summary().startswith("Assumed: the ")
    plt.close("all")


def test_a_scan_that_keeps_its_deciding_contrast():
    result = stored("contrast", version=6)
    assert tuple(result) == (4.25252383490553, 8.010027001648933e-13)
    assert result.contrast == stored("deciding", version=6)
    assert result.contrast[:3] == ((20, 40), (60, 80), 2.4194801050837773)
    assert result.violations() == [(50, 60, 3.947936607920922e-06, 3.018820216477579)]
    assert result._asdict()["contrast"]["df"] == 105
    assert "dose 60 to 80 against 20 to 40" in result.plot().get_title()
    assert "T = 2.46" in stored("plain", version=6).plot(kind="diagram").get_title()
    plt.close("all")
    assert "in 24 clusters by unit" in stored("clusters", version=6).summary()
    assert stored("short", version=6).violations() == [(2, 5, 0.005, 3.5), (6, 7, 0.005, 9)]
    assert_allclose(stored("axis", version=6).pvalue, [1.90057297e-06, 1], rtol=1e-8)


@pytest.mark.parametrize(
    ("name", "pvalue", "cause"),
    [("warned", 3.8048591375092734e-05, "copies"), ("ties", 0.00033092090720169214, "are ties")],
)
def test_a_result_that_was_warned_of_keeps_its_pvalue(name, pvalue, cause):
    result = stored(name, version=6)
    assert result.pvalue == pvalue
    assert cause in result.summary()
    assert "is rejected" in result.summary()


def test_bands_with_covariates_or_clusters():
    adjusted, clustered = (stored(f"band_{name}", version=6) for name in ("covariates", "clusters"))
    assert adjusted.at(35) == (-1.0040217803147435, -2.0821936599966873, -0.09779855625502532)
    assert "0.9612" in adjusted.summary()
    assert clustered.at(35) == stored("values", version=6)
    assert "in 24 clusters by unit" in clustered.summary()
    assert adjusted.plot().get_ylabel() == "response, adjusted"
    plt.close("all")


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5, 6])
def test_every_stored_result_has_a_summary(version):
    names = {path.stem for path in (ROOT / "tests" / "data" / f"stored_v{version}").iterdir()}
    found = [stored(name, version) for name in names - {"frozen", "variable"}]
    results = [item for item in found if isinstance(item, bbcm.MonotonicityResult)]
    assert len(results) > (1 if version == 5 else 3)
    for result in results:
        assert "Null hypothesis: the " in result._repr_html_()
