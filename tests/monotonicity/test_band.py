"""`confidence_band`: its limits and its coverage."""

import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from designs import times
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sizes.band_designs import undersampled_zeros

import bbcm
from bbcm.monotonicity._contrasts import _band_limits
from bbcm.monotonicity._curve._compiled import cluster_sandwich

T = times(300)
Y = np.random.default_rng(0).normal(size=300) - 3 * T**2


@pytest.fixture
def no_unseen_row(monkeypatch):
    """For the corrections of Student's interval, whose loss the unseen row would partly hide."""
    monkeypatch.setattr(
        _band_limits,
        "with_an_unseen_row",
        lambda _, __, t, ___: _band_limits._fixed(t + np.inf, t - np.inf),
    )


def holds(band, curve):
    return ((band.low <= curve) & (curve <= band.high)).all()


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.parametrize(
    ("errors", "widest"),
    [
        (lambda rng: rng.normal(size=300), 1.3),
        (lambda rng: rng.lognormal(size=300) - math.exp(0.5), 2.9),
        (lambda rng: 1 - rng.exponential(size=300), 1.6),
        (lambda rng: 7.0 * (rng.random(300) < 0.04) - 0.28, 3.3),
    ],
    ids=["normal", "log-normal", "left-skewed", "rare"],
)
@pytest.mark.parametrize("ties", [1, 2, 20])
def test_it_holds_a_flat_curve_and_is_not_needlessly_wide(errors, widest, ties):
    rng, x = np.random.default_rng(1), np.arange(300) // ties
    bands = [bbcm.confidence_band(errors(rng), x) for _ in range(200)]
    assert np.mean([holds(band, 0) for band in bands]) >= 0.9
    assert np.median([band.high - band.low for band in bands]) < widest


def test_the_fit_the_direction_the_units_and_the_order_of_the_rows():
    band = bbcm.confidence_band(Y, T)
    assert holds(band, -3 * T**2)
    assert (band.low[-1], band.high[0]) == (-np.inf, np.inf)
    assert_allclose(np.unique(band.fit)[::-1], bbcm.regression_test(Y, T).fit()[1])
    order = np.random.default_rng(1).permutation(300)
    other = bbcm.confidence_band(5 - 1e3 * Y[order], T[order], direction="increasing")
    assert_array_equal(other.x, T)
    expected = 5 - 1e3 * np.array([band.high, band.fit, band.low])
    assert_allclose([other.low, other.fit, other.high], expected, rtol=1e-9)
    wider = bbcm.confidence_band(Y, T, confidence_level=0.999)
    assert (wider.high[5:] > band.high[5:]).all()


def test_a_binary_band_is_clopper_and_pearsons_for_rows_and_for_proportions():
    rows = bbcm.confidence_band(np.repeat([1, 0, 1, 0], [9, 1, 2, 8]), np.arange(20) // 10)
    table = bbcm.confidence_band([0.9, 0.2], sigma="binomial", counts=10)
    assert_allclose([rows.low, rows.high], [table.low, table.high], rtol=1e-13)
    tails = stats.binom.sf([8, 1], 10, rows.low), stats.binom.cdf([9, 2], 10, rows.high)
    assert_allclose(tails, tails[0][0], rtol=1e-9)
    assert 0.005 < tails[0][0] < 0.0125
    none = bbcm.confidence_band(np.zeros(100))
    assert (none.low.max(), none.high[0]) == (0, 1)
    assert 0.03 < none.high[-1] < 0.1


def test_a_summary_table_and_a_known_sigma():
    # A table does not show its extremes, and is taken to have those of normal scores.
    scores = np.outer(np.linspace(1, 1.2, 6), stats.norm.ppf(times(50)))
    groups = Y.reshape(6, 50).mean(axis=1, keepdims=True) + scores
    means, deviations = groups.mean(axis=1), groups.std(axis=1, ddof=1)
    table = bbcm.confidence_band(means, sigma=deviations, counts=50)
    rows = bbcm.confidence_band(groups.ravel(), np.arange(300) // 50)
    assert_allclose([table.low, table.high], [rows.low, rows.high], atol=0.04)
    known = bbcm.confidence_band([30.0, 20], sigma=[1, 2])
    assert_allclose((known.high - known.fit) / [1, 2], known.high[0] - 30, rtol=1e-9)
    assert 1.96 < known.high[0] - 30 < 3


def test_an_event_of_little_weight_does_not_narrow_the_band():
    y, weights = np.eye(100)[0], np.append(0.1, np.ones(99))
    assert bbcm.confidence_band(y, weights=weights).high[20] > bbcm.confidence_band(0 * y).high[20]


def test_a_known_sigma_does_not_make_many_errors_gaussian():
    y = np.where(np.arange(300) == 150, 7, Y)
    assert holds(bbcm.confidence_band(y, sigma=1), -3 * T**2)


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.usefixtures("no_unseen_row")
@pytest.mark.parametrize("sign", [-1, 1])
def test_students_interval_allows_for_skewness(sign):
    samples = sign * (np.random.default_rng(1).lognormal(size=(100, 300)) - math.exp(0.5))
    assert np.mean([holds(bbcm.confidence_band(y), 0) for y in samples]) >= 0.9


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.usefixtures("no_unseen_row")
def test_skewness_may_change_its_sign():
    rng, curve = np.random.default_rng(3), np.where(T < 0.5, 0.95, 0.05)
    bands = (bbcm.confidence_band(rng.beta(2 * curve, 2 - 2 * curve)) for _ in range(200))
    assert np.mean([holds(band, curve) for band in bands]) > 0.9


def test_a_long_curve_and_a_small_group_among_large_ones():
    rng, t = np.random.default_rng(2), times(10**5)
    band = bbcm.confidence_band(rng.normal(size=t.size) - t)
    assert holds(band, -t)
    assert np.median(band.high - band.low) < 0.2
    x = np.repeat([0, 1, 2], [50_000, 10, 50_000])
    band = bbcm.confidence_band(rng.normal(size=x.size) - 100 * x, x)
    assert band.high[1] - band.low[1] < 3


def test_warnings_and_bad_input():
    with pytest.warns(bbcm.AssumptionWarning, match="limits cross.*violations"):
        bbcm.confidence_band(-Y)
    with pytest.warns(bbcm.AssumptionWarning, match="8 runs of neighbouring rows"):
        bbcm.confidence_band(np.convolve(Y - 90 * T, np.ones(3), "valid"))
    gappy = np.append(Y, np.nan)
    assert np.isnan(bbcm.confidence_band(gappy, nan_policy="propagate").low).all()
    assert bbcm.confidence_band(gappy, nan_policy="omit").x.size == 300
    for y, options, message in [
        (gappy, {}, "missing"),
        (Y, {"confidence_level": 95}, "confidence_level"),
        ([2, 2, 2], {}, "constant"),
        ([], {}, "at least 2"),
        ([1, np.inf], {}, "finite"),
    ]:
        with pytest.raises(ValueError, match=message):
            bbcm.confidence_band(y, **options)


def test_it_pickles_and_plots_under_the_users_names():
    band = bbcm.confidence_band(pd.Series(Y, name="yield"), pd.date_range("2020", periods=300))
    ax = pickle.loads(pickle.dumps(band)).plot()
    assert ax.get_ylabel() == "yield"
    assert np.isin(band.high[100:-1], ax.collections[0].get_paths()[0].vertices[:, 1]).all()
    assert np.isfinite(ax.get_ylim()).all()
    plt.close("all")


def test_a_weighted_share_has_the_limits_of_two_gamma_variables():
    y, x = np.tile([1, 1, 1, 0, 0], 2), np.arange(10) // 5
    w = np.tile([1.0, 2, 4, 20, 3], 2)
    equal, band = bbcm.confidence_band(y, x), bbcm.confidence_band(y, x, weights=w)
    u = stats.beta.ppf(stats.binom.sf(2, 5, equal.low[1]), 7**2 / 21, 43**2 / 809)
    assert band.low[1] == pytest.approx(u * 3 / (u * 3 + (1 - u) * 809 / 43), rel=1e-9, abs=0)
    assert_allclose(bbcm.confidence_band(y, x, weights=7).high, equal.high, rtol=1e-13)


@pytest.mark.usefixtures("no_unseen_row")
def test_covariates_are_fitted_as_in_the_test_and_their_error_widens_the_band():
    z = np.random.default_rng(1).normal(size=300) + 30 * T
    band = bbcm.confidence_band(Y + 2 * z, T, covariates={"z": z})
    b = bbcm.regression_test(Y + 2 * z, T, covariates=z, scan=True).coefficients()["column 0"][0]
    by_hand = bbcm.confidence_band(Y + 2 * z - b * (z - z.mean()), T)
    assert_allclose(band.fit, by_hand.fit, rtol=1e-12)
    assert holds(band, 2 * z.mean() - 3 * T**2)
    assert (band.high - band.low)[50] > 1.5 * (by_hand.high - by_hand.low)[50]
    assert f"z {b:.4g}" in " ".join(band.summary().split())
    with pytest.raises(ValueError, match="covariates takes no sigma"):
        bbcm.confidence_band(Y, covariates=z, sigma=1)


def test_the_cluster_sandwich_is_its_definition():
    rng, blocks = np.random.default_rng(0), np.array([[0, 300], [7, 40], [100, 103]], np.intp)
    w, labels = rng.lognormal(size=300), rng.integers(25, size=300).astype(np.intp)
    pulls, levers = rng.normal(size=(25, 2)) / 10, rng.normal(size=(3, 2))
    variances, counts = cluster_sandwich(Y, w, labels, blocks, pulls, levers)
    for block, rows in enumerate(slice(*ends) for ends in blocks):
        parts = w[rows] / w[rows].sum()
        shares = np.bincount(labels[rows], parts, 25)
        moves = np.bincount(labels[rows], parts * (Y[rows] - parts @ Y[rows]), 25)
        through_b = pulls @ levers[block]
        expected = np.sum((moves / np.sqrt(1 - shares) - through_b) ** 2), 1 / (shares @ shares)
        assert_allclose([variances[block] + through_b @ through_b, counts[block]], expected, 1e-11)


def test_clusters_only_widen_the_band_and_a_few_are_warned_of(monkeypatch):
    labels = np.arange(300) // 10
    y = Y + np.random.default_rng(2).normal(size=30)[labels]
    with pytest.warns(bbcm.AssumptionWarning) as caught:
        bbcm.confidence_band(y, labels)
    assert "pass as cluster" in str(caught[0].message)
    band = bbcm.confidence_band(y, labels, cluster=pd.Series(labels, name="site"))
    monkeypatch.setattr("bbcm.monotonicity._confidence_band.dependence_in_a_band", lambda _: "")
    with pytest.warns(bbcm.AssumptionWarning, match="limits cross"):
        plain = bbcm.confidence_band(y, labels)
    assert (band.low <= plain.low).all()
    assert (band.high >= plain.high).all()
    assert (band.low[-1], band.high[0]) == (-np.inf, np.inf)  # one cluster gives no limit
    assert "300, in 30 clusters by site" in band.summary()
    with pytest.warns(bbcm.AssumptionWarning, match="only 19 clusters, so the band cannot"):
        few = bbcm.confidence_band(Y, cluster=np.arange(300) % 19)
    assert "Warning: there are only 19" in pickle.loads(pickle.dumps(few))._repr_html_()


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
def test_the_fit_lies_in_a_band_that_does_not_cross_and_a_share_in_its_range():
    rng = np.random.default_rng(0)
    for _ in range(200):
        band = bbcm.confidence_band(rng.normal(size=100), np.arange(100) // 5)
        assert holds(band, band.fit) or (band.low > band.high).any()
        fit = bbcm.confidence_band(rng.random(300) < 1.5 - 2 * T).fit
        assert 0 <= fit.min() < fit.max() <= 1


def test_a_known_sigma_gives_a_constant_y_a_width_and_a_matrix_is_not_told_of_axis():
    band = bbcm.confidence_band(np.full(100, 3.0), sigma=1)
    assert 3.2 < band.high[-1] < 3.5
    with pytest.raises(ValueError, match=r"one-dimensional, got shape \(3, 100\)$"):
        bbcm.confidence_band(Y.reshape(3, 100))


@pytest.mark.parametrize(("direction", "sign"), [("decreasing", 1), ("increasing", -1)])
def test_the_limits_at_any_x(direction, sign):
    band = bbcm.confidence_band(sign * Y, np.arange(300) // 100 * 10, direction=direction)
    assert_array_equal(band.at(band.x), [band.fit, band.low, band.high])
    fit, *limits = band.at([[-1, 5], [25, np.nan]])
    assert_array_equal(fit, [band.fit[:2], [band.fit[2], np.nan]])
    (low, high), (lows, highs) = limits[::sign], (band.low, band.high)[::sign]
    assert_array_equal(low, [lows[:2], [-sign * np.inf, np.nan]])
    assert_array_equal(high, [[sign * np.inf, highs[0]], [highs[2], np.nan]])
    assert band.at(10) == (band.fit[1], band.low[1], band.high[1])
    assert type(band.at(10).low) is float
    assert bbcm.confidence_band(Y > -1).at([-1, 400])[1:] == (
        pytest.approx([bbcm.confidence_band(Y > -1).low[0], 0], abs=0),
        pytest.approx([1, bbcm.confidence_band(Y > -1).high[-1]], abs=0),
    )


ROWS = np.arange(300) // 100
DAYS = pd.date_range("2020-01-01", periods=3, freq="2D")
GRADES = pd.Categorical.from_codes(2 * ROWS, list("edcba"), ordered=True)


@pytest.mark.parametrize(
    ("x", "between", "wrong"),
    [
        (np.float32([0.1, 0.2, 0.3])[ROWS], [0.15, 0.2], "0.2"),
        (DAYS[ROWS], ["2020-01-02", DAYS[1].date()], 3),
        (DAYS[ROWS], pd.Series(DAYS[0] + pd.to_timedelta([1, 48], "h")), "2020-01-02T00:00Z"),
        (DAYS.as_unit("ns")[ROWS], np.array(["2020-01-02", "2020-01-03"], "M8[D]"), "3000-01-01"),
        (DAYS.tz_localize("Asia/Tokyo")[ROWS], ["2020-01-02T00Z", "2020-01-02T15Z"], "2020-01-02"),
        ((DAYS - DAYS[0])[ROWS], pd.to_timedelta([1, 2], "D"), DAYS[0]),
        (DAYS[ROWS], ["2020-01-02", "2020-01-03"], "20200102"),
        (DAYS[ROWS], ["2020-01-02", "2020-01-03"], ["2020-01-02T00:00+09:00", "2020-01-02"]),
        (2**60 + 2 * ROWS, np.array([2**60 + 1, 2**60 + 2], np.uint64), DAYS[0]),
        (GRADES, ["d", "c"], "z"),
    ],
)
def test_at_takes_the_kind_of_x_that_was_fitted(x, between, wrong):
    band = bbcm.confidence_band(Y, x)
    assert_array_equal(band.at(between).high, band.high[:2])
    assert_array_equal(band.at(band.x).low, band.low)
    assert_array_equal(band.at(x).fit, band.fit[ROWS])
    with pytest.raises((TypeError, ValueError), match=r"^x "):
        band.at(wrong)


def test_at_converts_units():
    metre = pytest.importorskip("astropy.units").m
    band = bbcm.confidence_band(Y, ROWS * metre)
    assert band.at((1.0 * metre).to("cm")) == band.at(1)
    with pytest.raises(TypeError, match="no unit"):
        bbcm.confidence_band(Y, ROWS).at(1 * metre)


def test_a_band_makes_a_data_frame_and_a_summary():
    band = bbcm.confidence_band(pd.Series(Y, name="sales"), DAYS[ROWS].rename("day"))
    assert_array_equal(pd.DataFrame(band._asdict())["x"], DAYS)
    assert pl.DataFrame(band._asdict()).columns == ["x", "fit", "low", "high"]
    lines = band.summary().splitlines()
    assert lines[0] == "Assumed: the mean of sales never rises as day grows"
    assert lines[-1].split() == ["2020-01-05", *(f"{v:.4g}" for v in band.at(DAYS[2]))]


def labels_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_calibration_plot_is_to_scale_and_crossed_limits_are_marked():
    rng = np.random.default_rng(0)
    scores = rng.beta(0.1, 8, 2000)
    ax = bbcm.confidence_band(rng.random(2000) < scores, scores, direction="increasing").plot()
    assert ax.get_xscale() == "linear"
    assert "perfect calibration" in labels_of(ax)
    with pytest.warns(bbcm.AssumptionWarning, match="cross"):
        ax = bbcm.confidence_band(Y, T, direction="increasing").plot()
    assert ax.get_title() == "Not increasing: the limits cross"
    assert labels_of(ax)[-2:] == ["no band", "limits cross"]
    plt.close("all")


def test_weights_that_depend_on_y_are_no_shared_error():
    rng = np.random.default_rng(0)
    for _ in range(20):
        y, options, curve = undersampled_zeros(1000, 100, rng)
        assert holds(bbcm.confidence_band(y, **options), curve)


@pytest.mark.parametrize(("low", "step", "has_covariate"), [(1, 1, 0), (0, 100, 0), (0, 1, 1)])
def test_a_weighted_share_in_any_coding_or_with_a_covariate(low, step, has_covariate):
    rng = np.random.default_rng(0)
    for _ in range(20):
        y, options, curve = undersampled_zeros(1000, 100, rng)
        options["covariates"] = rng.normal(size=y.size) if has_covariate else None
        assert holds(bbcm.confidence_band(low + step * y, **options), low + step * curve)


def test_clusters_that_agree_by_chance_do_not_narrow_the_band():
    rng, labels = np.random.default_rng(0), np.arange(400) // 8
    samples = rng.random((100, 400)) < rng.beta(0.2, 0.6, (100, 50))[:, labels]
    bands = [bbcm.confidence_band(y, labels, cluster=labels) for y in samples]
    assert np.mean([holds(band, 0.25) for band in bands]) > 0.85


def test_indicators_of_the_clusters_do_not_hide_the_error_of_the_level():
    rng, unit, x = np.random.default_rng(0), np.arange(240) // 6, np.arange(240) % 6
    walks = rng.normal(size=(100, 40, 6)).cumsum(axis=2).reshape(100, -1)
    bands = [bbcm.confidence_band(y, x, cluster=unit, covariates=unit.astype(str)) for y in walks]
    assert np.mean([holds(band, 0) for band in bands]) > 0.9


@pytest.mark.parametrize(("level", "unit"), [(101_325, 1), (1e12, 1), (1e-200, 1e-209), (0, 1e300)])
def test_the_summary_has_the_digits_that_tell_its_values_apart(level, unit):
    band = bbcm.confidence_band(level + unit * Y, 1 + 1e-9 * ROWS)
    x, *values = np.array([line.split() for line in band.summary().splitlines()[-3:]], float).T
    assert_array_equal(x, band.x)
    assert_allclose(values, [band.fit, band.low, band.high], rtol=0, atol=0.01 * unit)
