"""Irregular swings are taken for dependent errors, and the few features of a curve are not."""

import numpy as np
import pytest
from designs import autoregression, bump, times
from scipy import fft

import bbcm
from bbcm.monotonicity._curve import _swings

pytestmark = pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")


def pvalues(draw, samples=100):
    rng = np.random.default_rng(0)
    return bbcm.regression_test([draw(rng) for _ in range(samples)], axis=1).pvalue


@pytest.mark.parametrize(
    ("draw", "most"),
    [
        (lambda r: 0.05 * autoregression(r, 8000, [0.99]) + r.normal(size=8000), 0.1),
        (lambda r: 0.2 * r.normal(size=2000).cumsum() + r.normal(size=2000), 0.05),
        (lambda r: r.normal(size=100).cumsum(), 0.06),
        (lambda r: 30 * np.exp(-12 * times(100)) + autoregression(r, 100, [0.8]), 0.12),
    ],
    ids=["slow errors under noise", "a walk under noise", "a short walk", "errors on a decay"],
)
def test_swings_that_neighbours_hardly_show_give_few_false_alarms(draw, most):
    assert np.mean(pvalues(draw) <= 0.05) <= most


def peak(n, centre, width):
    return np.exp(-(((times(n) - centre) / width) ** 2))


@pytest.mark.parametrize(
    "curve",
    [
        30 * (peak(40, 0.3, 0.03) + peak(40, 0.7, 0.06)),
        30 * np.exp(-3 * times(40)) * np.cos(14 * times(40)),
        30 * bump(5000, 0.02),
        sum(30 / (1 + ((times(1000) - centre) / 0.005) ** 2) for centre in (0.2, 0.3, 0.5, 0.9)),
        50 * np.sin(30 * times(300)),
        40 * (np.arange(400) > 200) - 10 * (np.arange(400) // 5),
        8 * np.floor(5 * times(100)),
        np.random.default_rng(1).lognormal(size=50).cumsum().repeat(12),
    ],
    ids=[
        "two peaks",
        "a damped wave",
        "a bump",
        "a spectrum",
        "five waves",
        "a jump on stairs",
        "even steps",
        "uneven steps",
    ],
)
def test_the_features_of_a_curve_are_not_withheld(curve):
    assert np.mean(pvalues(lambda r: curve + r.normal(size=curve.size)) <= 0.05) >= 0.98


@pytest.mark.parametrize("x", [None, np.arange(400) // 4], ids=["no x", "tied x"])
@pytest.mark.parametrize("most", [1, 6], ids=["binary", "ratings"])
def test_copies_of_a_discrete_y_are_withheld(most, x):
    y = np.random.default_rng(0).integers(most + 1, size=(50, 100)).repeat(4, axis=1)
    assert np.isnan(bbcm.regression_test(y, x, axis=1).pvalue).all()


def test_a_rounded_curve_with_little_noise_is_not_dependent():
    rounded = lambda curve, rng: np.rint(curve + rng.normal(0, 0.1, curve.size))  # noqa: E731
    assert (pvalues(lambda r: rounded(4 * np.sin(7 * times(1000)), r)) < 1e-6).all()
    band = bbcm.confidence_band(rounded(-20 * times(1000), np.random.default_rng(0)))
    assert np.median(band.high - band.low) < 2


def test_binary_rows_that_change_in_one_stretch_have_no_season():
    chance = 1 / (1 + np.exp(10 - 20 * times(100)))
    assert np.isnan(pvalues(lambda r: r.random(100) < chance, samples=400)).mean() <= 0.01


def test_each_step_of_the_search_is_the_best_least_squares_fit():
    cosines, shapes, _ = _swings._models(32)
    y = np.random.default_rng(0).normal(size=32).cumsum()
    data, chosen = cosines @ y, [0]
    np.testing.assert_allclose(data, fft.dct(y, norm="ortho")[1:], atol=1e-12)

    def residuals(columns):
        return data - shapes[columns].T @ np.linalg.lstsq(shapes[columns].T, data, rcond=1e-9)[0]

    path = _swings._forward_selection(data, shapes, 0)
    assert len(path) > 3
    for found in path:
        np.testing.assert_allclose(found, residuals(chosen), atol=1e-9)
        chosen.append(min(range(len(shapes)), key=lambda k: np.sum(residuals([*chosen, k]) ** 2)))
