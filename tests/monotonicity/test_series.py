"""The sieve bootstrap, its second null model, and max_lag."""

import warnings
from functools import partial

import numpy as np
import pytest
from designs import autoregression, long_memory, seasonal, times
from numpy.testing import assert_allclose
from scipy import linalg

from bbcm import regression_test
from bbcm._progress import Bar
from bbcm.monotonicity._curve._compiled import (
    autocovariances,
    autoregress,
    innovations_of,
    partial_autocorrelations,
)
from bbcm.monotonicity._curve._curves import Design
from bbcm.monotonicity._curve._series import (
    _Autoregression,
    _AutoregressionUnderNoise,
    _slow_noise,
    fit,
)
from bbcm.monotonicity._gap._resampling import Resampling

pytestmark = pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")


def rejected(noise, samples, n, rise=0, **options):
    """With 19 draws, the least p-value is 0.05."""
    rng = np.random.default_rng(0)
    y = np.array([noise(rng, n) for _ in range(samples)]) + rise * times(n)
    options = {"method": "autoregressive", "n_resamples": 19, "rng": 0, **options}
    return np.mean(regression_test(y, axis=1, **options).pvalue <= 0.05)


def ar(*coefficients):
    return partial(autoregression, coefficients=coefficients)


@pytest.mark.kernel
def test_the_recursion_solves_the_yule_walker_equations():
    y = autoregression(np.random.default_rng(0), 70, [0.5, -0.3])
    covariances = autocovariances(y[None], 40)
    assert_allclose(covariances[0], np.correlate(y, y, "full")[69:110] / 70, atol=1e-14)
    c = covariances[0]
    expected = [linalg.solve_toeplitz(c[:k], c[1 : k + 1])[-1] for k in range(1, 41)]
    assert_allclose(partial_autocorrelations(covariances)[0], expected, atol=1e-12)


@pytest.mark.kernel
def test_each_lane_has_its_own_series_and_a_degenerate_one_stops():
    covariances = autocovariances(np.random.default_rng(0).normal(size=(7, 50)), 12)
    covariances[1], covariances[6] = 0, [1, 0.5, 1, *[0.1] * 10]
    together = partial_autocorrelations(covariances)
    assert together.tolist() == [partial_autocorrelations(c[None])[0].tolist() for c in covariances]
    assert together[[1, 6]].tolist() == [[0] * 12, [0.5] + [0] * 11]


def test_a_process_is_stationary_from_its_start_and_gives_back_its_innovations():
    partials, responses = np.array([0.8, 0, -0.4]), np.eye(9)
    autoregress(responses, partials)
    covariance = responses.T @ responses
    assert_allclose(covariance, linalg.toeplitz(covariance[0]), atol=1e-14)
    assert_allclose(partial_autocorrelations(covariance[:1])[0, :4], [*partials, 0], atol=1e-14)
    assert_allclose(innovations_of(responses[2], partials), np.eye(9)[2], atol=1e-14)


def test_a_late_lag_is_kept_only_if_it_stands_out():
    rng, design = np.random.default_rng(0), Design.of(np.arange(301.0))
    assert fit(design, autoregression(rng, 300, seasonal(52, 0.6))[None]).kept[0, 51] > 0.3
    assert fit(design, rng.normal(size=(200, 300))).kept[:, 8:].any(axis=1).mean() < 0.15


@pytest.mark.parametrize(
    ("noise", "n"),
    [
        (ar(*seasonal(4, 0.7)), 100),
        (ar(*seasonal(12, 0.7)), 100),
        (ar(0.95), 100),
        (partial(long_memory, d=0.3), 200),
    ],
    ids=["lag 4", "lag 12", "near a unit root", "long memory"],
)
def test_the_level_on_hard_noise(noise, n):
    assert rejected(noise, 400, n) <= 0.07


@pytest.mark.parametrize("rho", [0, 0.4])
def test_the_level_on_a_slow_autoregression_under_noise(rho):
    def noise(rng, n):
        return autoregression(rng, n, [0.98]) + 7 * autoregression(rng, n, [rho])

    assert rejected(noise, 300, 2000) <= 0.07


def test_long_memory_is_still_simulated_where_the_other_family_fits_better():
    rng, design = np.random.default_rng(0), Design.of(np.arange(401.0))
    fitted = fit(design, np.array([long_memory(rng, 400, 0.3) for _ in range(50)]))
    models = [
        _slow_noise(design, residuals, np.trim_zeros(kept, "b"))
        for residuals, kept in zip(fitted.residuals, fitted.kept, strict=True)
    ]
    assert sum(bool(model and model.second_model()) for model in models) >= 5


def test_the_spectrum_under_noise_is_that_of_its_two_autoregressions():
    n, slow, height, quick = 50, 0.9, 3, -0.4
    lag = np.exp(1j * np.pi * np.arange(1, n) / n)
    expected = (1 + height * abs((1 - slow) / (1 - slow * lag)) ** 2) / abs(1 - quick * lag) ** 2
    family = _AutoregressionUnderNoise(n, expected[1:])
    parameters = np.array([[(1 - slow) / slow**0.5, height, quick]])
    assert_allclose(family.amplitudes(parameters, np.empty((1, n - 1)))[0] ** 2, expected)


def test_the_bias_of_the_fit_is_added_back():
    rng, design, partials = np.random.default_rng(0), Design.of(np.arange(101.0)), np.array([0.8])
    process = _Autoregression(design, np.zeros(100), rng.normal(size=100), partials)
    assert 0.83 < process.without_bias(Resampling(1, rng, Bar())).partials[0] < 0.9


def test_a_rising_line_is_not_taken_for_noise():
    assert rejected(ar(0.8), 100, 100, rise=8) > 0.5


def test_a_changing_variance_needs_no_other_call():
    noise = lambda rng, n: autoregression(rng, n, [0.5]) * np.exp(3 * times(n))  # noqa: E731
    assert rejected(noise, 300, 100) <= 0.07


@pytest.mark.parametrize("terms", [[1], [1, 1, 1, 1, 1], [1, 0, 0, 0, 1]])
def test_max_lag_holds_for_any_such_moving_average(terms):
    lag = len(terms) - 1
    noise = lambda rng, n: np.convolve(rng.normal(size=n + lag), terms, "valid")  # noqa: E731
    assert 0.005 < rejected(noise, 1000, 150, max_lag=lag) <= 0.065


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_lag": -1}, "max_lag must be between"),
        ({"max_lag": 8}, "max_lag=8 needs 64 rows, got 60"),
        ({"max_lag": 1, "method": "bootstrap"}, 'max_lag needs method="autoregressive"'),
        ({"max_lag": 1, "cluster": range(60)}, "no method takes max_lag with cluster"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        regression_test(np.sin(np.arange(60)), **options)


@pytest.mark.parametrize(
    "noise",
    [
        ar(0.5),
        lambda rng, n: rng.standard_t(4, n),
        lambda rng, n: rng.normal(0, np.exp(2 * times(n))),
    ],
)
def test_sound_noise_is_seldom_called_a_jump(noise):
    rng = np.random.default_rng(1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(60):
            regression_test(noise(rng, 300), method="autoregressive", n_resamples=19, rng=0)
    assert len(caught) <= 4


@pytest.mark.parametrize(("step", "n"), [(7, 365), (30, 720)])
def test_the_level_and_the_power_on_an_interpolated_series(step, n):
    def interpolated(rng, n):
        knots = np.arange(n // step + 2)
        return np.interp(np.arange(n) / step, knots, rng.normal(size=knots.size))

    assert rejected(interpolated, 200, n) <= 0.075
    assert rejected(interpolated, 30, n, rise=3) > 0.7
