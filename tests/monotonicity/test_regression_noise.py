"""Weights, replicates, unequal variances and dependence in the test without a scan."""

import itertools
import math
import tracemalloc
import warnings
from functools import partial

import numpy as np
import pytest
from designs import autoregression, bump
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats
from support import assert_interruptible

import bbcm
from bbcm.monotonicity._curve._error_models import studentised_sf

regression_test = partial(bbcm.regression_test, scan=False)
Y = np.random.default_rng(0).normal(size=60)
DOSES = np.repeat([0, 1, 3, 10, 30], 3)
RESPONSES = np.repeat([0, 30, 60, 100, 0], 3) + np.tile([-1.0, 0, 1], 5)


def rejected(y, **options):
    return (regression_test(y, axis=1, n_resamples=99, rng=0, **options).pvalue <= 0.05).mean()


@given(st.integers(0, 10**6), st.integers(4, 60), st.sampled_from([3, 30, 10**9]))
def test_weights_against_the_definition_in_any_row_order(seed, n, levels):
    rng = np.random.default_rng(seed)
    x, y, w = (
        np.array([-1, -1, *rng.integers(levels, size=n - 2)]),
        rng.normal(size=n),
        rng.lognormal(size=n),
    )
    group = np.unique(x, return_inverse=True)[1]
    sizes, sums = np.bincount(group, w), np.bincount(group, w * y)
    heights = np.cumsum([0, *sums])
    gap = (bbcm.concave_majorant(np.cumsum([0, *sizes]), heights) - heights).max() / math.sqrt(
        w.sum()
    )
    within = w @ (y - (sums / sizes)[group]) ** 2
    between = (np.diff(sums / sizes) ** 2 / (1 / sizes[1:] + 1 / sizes[:-1])).sum()
    order = rng.permutation(n)
    for sigma, value in [
        (None, math.sqrt((within + between) / (n - 1))),
        ("replicates", math.sqrt(within / (n - sizes.size))),
        (2, 2),
    ]:
        result = regression_test(y, x, weights=w, sigma=sigma)
        assert result.statistic == pytest.approx(gap / value, rel=1e-9, abs=1e-12)
        assert tuple(regression_test(y[order], x[order], weights=w[order], sigma=sigma)) == tuple(
            result
        )
    assert regression_test(y, x, sigma=w**-0.5).statistic == pytest.approx(gap, abs=1e-12)
    assert regression_test(y, x, sigma=w, weights=w**3).statistic == pytest.approx(gap, abs=1e-12)


def test_means_with_their_errors_are_the_rows_behind_them():
    x = np.repeat(np.arange(5), [3, 20, 7, 29, 1])
    sizes = np.bincount(x)
    means, whole = np.bincount(x, Y) / sizes, regression_test(Y, x, sigma=1).statistic
    for scale in (1, 1e-200, 1e200):
        result = regression_test(means * scale, sigma=scale / np.sqrt(sizes))
        assert result.statistic == pytest.approx(whole, rel=1e-13, abs=0)


def test_equal_weights_change_nothing_and_zero_drops_a_row():
    assert tuple(regression_test(Y, weights=[3] * 60)) == pytest.approx(
        tuple(regression_test(Y)), abs=1e-14
    )
    result = regression_test([*Y, math.nan], weights=[1] * 60 + [0])
    assert (result.n, result.statistic) == (
        60,
        pytest.approx(regression_test(Y).statistic, abs=1e-14),
    )


def test_replicates_see_a_drop_that_the_steps_hide():
    with pytest.warns(bbcm.AssumptionWarning, match='sigma="replicates"'):
        assert regression_test(RESPONSES, DOSES, direction="increasing").pvalue > 0.3
    result = regression_test(RESPONSES, DOSES, direction="increasing", sigma="replicates")
    assert result.statistic == pytest.approx(41.3118, abs=5e-5)
    assert result.pvalue < 1e-13
    assert regression_test(RESPONSES[:12], DOSES[:12], direction="increasing").pvalue == 1


@pytest.mark.parametrize("freedom", [1, 4, 29, 30, 1000])
def test_the_studentised_law(freedom):
    t = np.array([0.3, 1.5, 4, 12])
    expected = [
        integrate.quad(
            lambda m, t=value: bbcm.pdf(m) * stats.chi2.cdf(freedom * (m / t) ** 2, freedom),
            0.1,
            16,
            epsabs=0,
            epsrel=1e-10,
            points=[0.3, 1, 2, 4, 8, 10],
            limit=200,
        )[0]
        for value in t
    ]
    assert_allclose(studentised_sf(t, freedom), expected, rtol=1e-6)
    assert studentised_sf(np.array([0, math.inf]), freedom)[0] == 1
    assert_allclose(studentised_sf(t, 10**12), bbcm.sf(t), rtol=1e-6)


@pytest.mark.parametrize("sigma", [None, "replicates", 1])
def test_monte_carlo_with_weights_is_exact(sigma):
    w, x = np.geomspace(0.01, 1, 12), np.arange(12) // 2
    y = np.random.default_rng(1).normal(size=(20_000, 12)) / np.sqrt(w)
    result = regression_test(
        y, x, weights=w, sigma=sigma, method="montecarlo", n_resamples=10**5, rng=0, axis=1
    )
    assert (result.pvalue <= 0.05).mean() == pytest.approx(0.05, abs=0.006)
    assert (regression_test(y, x, weights=w, sigma=sigma, axis=1).pvalue <= 0.05).mean() < 0.056


@pytest.mark.parametrize("x", [None, np.arange(200) // 4])
def test_the_bootstrap_allows_for_unequal_variances(x):
    y = np.random.default_rng(2).normal(size=(1000, 200)) * np.exp(np.linspace(0, 4, 200))
    with pytest.warns(
        bbcm.AssumptionWarning, match=r"of the 1,000 samples: the variance.*default scan"
    ):
        assert rejected(y, x=x, method="asymptotic") > 0.085
    assert 0.03 < rejected(y, x=x, method="bootstrap") < 0.07
    assert rejected(y, x=x, weights=np.exp(np.linspace(0, -8, 200)), method="asymptotic") < 0.05


@pytest.mark.parametrize("coefficients", [[0.6], [0.3, 0.3]])
def test_the_autoregression_allows_for_dependence(coefficients, at_size):
    rng, (samples, most) = np.random.default_rng(3), at_size(quick=(125, 0.1), full=(500, 0.075))
    y = np.array([autoregression(rng, 300, coefficients) for _ in range(samples)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bbcm.AssumptionWarning)
        assert rejected(y, method="asymptotic") > 0.7
    assert rejected(y, method="autoregressive") < most
    assert rejected(y[:100] + np.linspace(0, 1.5, 300), method="autoregressive") > 0.5


@pytest.mark.parametrize("method", ["asymptotic", "montecarlo", "bootstrap"])
@pytest.mark.parametrize("coefficients", [[0.5], [0.4, 0.4]])
def test_dependence_warns(method, coefficients):
    with pytest.warns(bbcm.AssumptionWarning, match='method="autoregressive"') as caught:
        regression_test(
            autoregression(np.random.default_rng(4), 2000, coefficients),
            method=method,
            n_resamples=9,
        )
    assert [warning.filename for warning in caught] == [__file__]
    assert issubclass(bbcm.TiesWarning, bbcm.AssumptionWarning)


@pytest.mark.parametrize(("n", "height"), [(100, 5), (100, 50), (500, 5), (500, 1e6)])
def test_the_bootstrap_does_not_take_a_large_smooth_violation_for_noise(n, height):
    y = np.random.default_rng(5).normal(size=(60, n)) + height * bump(n)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore" if height > 100 else "error", bbcm.AssumptionWarning)
        assert rejected(y, method="bootstrap") >= 0.9


@pytest.mark.parametrize(
    "options",
    [{"method": "bootstrap"}, {"method": "autoregressive"}, {"cluster": np.arange(40) // 2}],
)
def test_curves_without_noise(options):
    for y in (-np.arange(40.0), np.repeat([1.0, 0], 20)):
        assert tuple(regression_test(y, rng=0, **options)) == (0, 1)
    assert regression_test(np.repeat([0.7, 0.3, 0.1, 0], 10), rng=0, **options).pvalue == 1
    assert regression_test(np.arange(40.0), rng=0, **options).pvalue < 0.01


def test_jumps_in_the_curve_are_not_taken_for_dependence():
    y = np.random.default_rng(6).normal(size=(200, 2000)) + 8 * (np.arange(2000) // 40 % 2)
    assert (regression_test(y, axis=1, method="asymptotic").pvalue < 0.001).all()


def test_the_small_plain_test_is_the_general_one():
    for n, direction in itertools.product(range(2, 66, 3), ("decreasing", "increasing")):
        y = np.random.default_rng(n).normal(size=n)
        for x in (None, np.arange(n) ** 2.0, np.arange(n, dtype="u1"), -np.arange(n)):
            quick, general = (regression_test(v, x, direction=direction) for v in (y, list(y)))
            assert repr(quick) == repr(general)
            assert repr(quick.fit()) == repr(general.fit())


@pytest.mark.parametrize("x", [None, np.arange(200) // 4])
@pytest.mark.parametrize(
    "mean", [0, 5 * bump(200), 30 * (np.arange(200) // 40 % 2), np.arange(200) // 4]
)
def test_clean_data_seldom_warn(x, mean, at_size):
    rng, (each, too_many) = np.random.default_rng(6), at_size(quick=(125, 4), full=(500, 10))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for noise in (*rng.normal(size=(each, 200)), *rng.standard_t(3, (each, 200))):
            regression_test(mean + noise, x)
    assert len(caught) < too_many


@pytest.mark.parametrize("method", ["montecarlo", "bootstrap", "autoregressive"])
def test_seeds_and_flat_memory(method):
    def peak(resamples):
        tracemalloc.start()
        regression_test(Y[:20], method=method, n_resamples=resamples, rng=0)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    pvalues = [regression_test(Y, method=method, rng=seed).pvalue for seed in (1, 1, 2, 3)]
    assert pvalues[0] == pvalues[1]
    assert len(set(pvalues)) > 1
    assert peak(204_000) < peak(12_000) + 10_000  # both are whole blocks of draws


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": [1, -1] * 30}, "weights must be finite and not negative, but holds -1"),
        ({"weights": [1, math.inf] * 30}, "weights must be finite"),
        ({"weights": [1, None] * 30}, "weights has 30 missing values"),
        ({"weights": [1, 1e-200] * 30}, "within a factor of"),
        ({"weights": [0] * 60}, "at least 2 observations"),
        ({"weights": [1]}, "weights and y must have the same length"),
        ({"sigma": [1, 0] * 30}, "sigma must be positive and finite, but holds 0"),
        ({"sigma": "rice"}, 'sigma must be a number, one for each row, "replicates" or'),
        ({"sigma": "replicates"}, "needs tied x"),
        ({"sigma": 1, "method": "autoregressive"}, "takes no weights or sigma"),
        ({"weights": [1] * 60, "method": "autoregressive"}, "takes no weights or sigma"),
        ({"x": np.arange(60) // 2, "method": "autoregressive"}, "x has ties"),
        ({"interval": (0, 5), "method": "autoregressive"}, "needs 10 rows, got 6"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        regression_test(Y, **options)


def test_equal_replicates_give_no_sigma():
    with pytest.raises(ValueError, match="constant within each group"):
        regression_test(np.repeat([0.1, 0.7, 0.3], 3), np.arange(9) // 3, sigma="replicates")


@pytest.mark.parametrize("method", ["bootstrap", "autoregressive"])
def test_ctrl_c(method):
    assert_interruptible(
        f"bbcm.regression_test(np.random.rand(999), method={method!r}, n_resamples=10**9)"
    )


@pytest.mark.parametrize("slope", [3, 10])
def test_a_steep_monotone_trend_is_no_violation(slope, at_size):
    rng, (samples, most) = np.random.default_rng(7), at_size(quick=(200, 0.09), full=(800, 0.07))
    y = np.array([autoregression(rng, 200, [0.8]) for _ in range(samples)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bbcm.AssumptionWarning)
        assert (
            rejected(y - slope * np.maximum(np.arange(200) - 100, 0), method="autoregressive")
            < most
        )


def test_the_bootstrap_with_a_small_group_at_an_end():
    rng = np.random.default_rng(8)
    assert (
        rejected(rng.normal(size=(1000, 102)), x=np.arange(102) >= 100, method="bootstrap") < 0.075
    )
    assert (
        rejected(rng.random((1000, 110)) < 0.85, x=np.arange(110) >= 100, method="bootstrap") < 0.09
    )
    # One order in six of these four values rises as much.
    result = regression_test([0, 0, 1, 1], [0, 0, 1, 1], method="bootstrap", rng=0)
    assert result.pvalue == pytest.approx(1 / 6, abs=0.015)


def test_weights_lost_in_their_sum_give_no_fit():
    with pytest.raises(ValueError, match="weights differ too much"):
        regression_test([3, 2, 1], sigma=[1e-9, 1, 1]).fit()


def test_extreme_scales_raise_no_floating_point_error():
    with np.errstate(all="raise"), pytest.warns(RuntimeWarning, match="sigma is so small"):
        regression_test([1e300, -1e300], sigma=1e-300)
    with np.errstate(all="raise"):
        assert bbcm.density_test([5e-324], support=(0, 2e-323), grid=3).pvalue == 1
