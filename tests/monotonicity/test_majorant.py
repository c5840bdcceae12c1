import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import isotonic_regression

from bbcm import concave_majorant


def highest_chord(points, x):
    heights = [Fraction(y) for at, y in points if at == x]
    heights += [
        y0 + Fraction((y1 - y0) * (x - x0), x1 - x0)
        for x0, y0 in points
        for x1, y1 in points
        if x0 < x < x1
    ]
    return float(max(heights))


@settings(max_examples=150)
@given(st.lists(st.tuples(st.integers(-20, 20), st.integers(-9, 9)), max_size=30))
def test_against_the_definition(points):
    result = concave_majorant([x for x, _ in points], [y for _, y in points])
    assert_allclose(result, [highest_chord(points, x) for x, _ in points], atol=1e-14)


@pytest.mark.parametrize("n", [9, 4095, 4097, 100_000])
@pytest.mark.parametrize("bend", [0, 1, 1e4, -1])
def test_against_isotonic_regression(n, bend):
    rng = np.random.default_rng(n)
    widths = rng.uniform(0.1, 1, n)
    slopes = rng.normal(size=n) - bend * np.linspace(0, 1, n)
    fitted = isotonic_regression(slopes, weights=widths, increasing=False).x
    x, y, expected = (np.cumsum([0, *(widths * rise)]) for rise in (1, slopes, fitted))
    result = concave_majorant(x, y)
    assert_allclose(result, expected, atol=1e-11 * np.ptp(y))
    assert (result >= y).all()


def test_a_concave_curve_is_its_own_majorant():
    x = np.arange(50_000.0)
    result = concave_majorant(x, y := -(x**2))
    assert_array_equal(result, y)
    assert not np.shares_memory(result, y)


@pytest.mark.parametrize("x_scale", [2.0**-1070, 2.0**-600, 1, 2.0**1022])
@pytest.mark.parametrize("y_scale", [2.0**-1070, 1, 2.0**1022])
def test_extreme_scales(x_scale, y_scale):
    x, y = np.array([-3, -1, 1, 3]), np.array([-3, -3, 3, 0])
    assert_array_equal(
        concave_majorant(x * x_scale, y * y_scale), np.array([-3, 0, 3, 0]) * y_scale
    )


def test_small_differences_beside_large_ones():
    x, y = [0, 1e-200, 2e-200, 3e-200, 1], [0, 2e-200, 0, 2.5e-200, -1]
    assert concave_majorant(x, y)[2] == pytest.approx(2.25e-200, rel=1e-15, abs=0)
    for start in (2**62, -(2**62)):
        assert_array_equal(concave_majorant(start + np.arange(3), [0, 0, 2]), [0, 1, 2])


@pytest.mark.parametrize(
    ("x", "y", "error", "message"),
    [
        ([1, 2], [1], ValueError, "same length"),
        ([1, math.nan], [1, 2], ValueError, "x must be finite"),
        ([1, 2], [None, 2], ValueError, "y must be finite"),
        ([1, 2], [1, -math.inf], ValueError, "y must be finite"),
        ([[1, 2]], [[1, 2]], ValueError, "x must be one-dimensional"),
        (["1"], [1], TypeError, "x must hold real numbers.*not text"),
    ],
)
def test_bad_input(x, y, error, message):
    with pytest.raises(error, match=message):
        concave_majorant(x, y)
