"""`confidence_band`: its quantiles, its limits, and its coverage."""

import math
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from designs import times
from flint import arb, ctx
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import bbcm
from bbcm.monotonicity._regression._contrasts._distributions import least_log_odds, student_isf

T = times(300)
Y = np.random.default_rng(0).normal(size=300) - 3 * T**2
TAILS = np.array([0.49, 0.025, 1e-5, 1e-18])


@pytest.mark.parametrize("freedom", [0.5, 1, 2.3, 30, 1e6])
def test_students_quantiles(freedom):
    for tail, t in zip(TAILS, student_isf(TAILS, np.full(4, float(freedom))), strict=True):
        with ctx.workprec(300):
            x = freedom / (freedom + arb(t) ** 2)
            true = x.beta_lower(freedom / 2, 0.5, regularized=True) / 2
        assert float(true) == pytest.approx(tail, rel=1e-11, abs=0)


@pytest.mark.parametrize(("ones", "n"), [(1, 1), (1, 50), (29, 60), (49, 50), (40, 40), (5, 10**9)])
def test_clopper_and_pearsons_limits(ones, n):
    found = least_log_odds(TAILS, np.full(4, float(ones)), np.full(4, float(n)))
    for tail, log_odds in zip(TAILS, found, strict=True):
        with ctx.workprec(300):
            p = 1 / (1 + arb(-log_odds).exp())
            below = sum(math.comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(ones))
            assert float(1 - below) == pytest.approx(tail, rel=1e-11, abs=0)


def test_huge_counts_give_the_normal_limit():
    p = special.expit(least_log_odds(TAILS, np.full(4, 4e14), np.full(4, 1e15)))
    assert_allclose((0.4 - p) / math.sqrt(0.24e-15), stats.norm.isf(TAILS), atol=1e-5)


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
    groups = Y.reshape(6, 50)
    means, deviations = groups.mean(axis=1), groups.std(axis=1, ddof=1)
    table = bbcm.confidence_band(means, sigma=deviations, counts=50)
    rows = bbcm.confidence_band(Y, np.arange(300) // 50)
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
    with pytest.warns(bbcm.AssumptionWarning, match="limits cross.*scan=True"):
        bbcm.confidence_band(-Y)
    with pytest.warns(bbcm.AssumptionWarning, match="band is too narrow"):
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
