import numpy as np
import pytest
from scipy import stats
from scipy.optimize import isotonic_regression

import bbcm

SIZES = pytest.mark.parametrize(("n", "rounds"), [(10**6, 25), (10**7, 5)], ids=["1e6", "1e7"])


def isotonic_sums(y):
    return np.cumsum(isotonic_regression(y, increasing=False).x)


@SIZES
def test_regression_test(versus, n, rounds):
    y = np.random.default_rng(0).normal(size=n)
    result = versus(
        lambda: bbcm.regression_test(y),
        lambda: isotonic_sums(y),
        "isotonic_regression, cumsum",
        items=n,
        floor=1,
        rounds=rounds,
    )
    assert result.n == n


@SIZES
def test_density_test(versus, n, rounds):
    sample = np.random.default_rng(0).random(n)
    result = versus(
        lambda: bbcm.density_test(sample, support=(0, 1)),
        lambda: isotonic_sums(np.diff(np.sort(sample))),
        "sort, isotonic_regression, cumsum",
        items=n,
        floor=1,
        rounds=rounds,
    )
    assert result.n == n


def test_concave_majorant(versus):
    steps = np.random.default_rng(0).normal(size=10**6)
    x, y = np.arange(steps.size + 1.0), np.cumsum(np.append(0, steps))
    majorant = versus(
        lambda: bbcm.concave_majorant(x, y),
        lambda: isotonic_sums(steps),
        "isotonic_regression, cumsum",
        items=steps.size,
        floor=1,
    )
    assert np.allclose(majorant[1:], isotonic_sums(steps))


def test_regression_montecarlo(versus):
    rng = np.random.default_rng(0)
    y = rng.normal(size=100)
    result = versus(
        lambda: bbcm.regression_test(y, method="montecarlo", rng=0),
        lambda: [isotonic_sums(null) for null in rng.normal(size=(1000, 100))],
        "a loop of isotonic_regression",
        items=9999,
        peer_items=1000,
    )
    assert result.pvalue >= bbcm.sf(result.statistic + 0.3)


def test_finite_sf(versus):
    value = versus(
        lambda: bbcm.finite.sf(1.4627905, 10_000),
        lambda: stats.kstwo.sf(0.014627905, 10_000),
        "scipy.stats.kstwo.sf, n = 10,000",
    )
    assert value == pytest.approx(0.049059805047, rel=1e-6, abs=0)
