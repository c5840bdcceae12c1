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
        both = np.add.outer([0, start], np.arange(3))
        assert_array_equal(concave_majorant(both, [0, 0, 2], axis=1), [[0, 1, 2]] * 2)


@pytest.mark.parametrize("axis", [0, 1, -1])
@pytest.mark.parametrize("x_kind", ["rising", "tied", "one for each", "broadcast"])
def test_axis_gives_the_bits_of_single_calls(axis, x_kind):
    rng, shape = np.random.default_rng(0), (5, 6, 7)
    y = rng.normal(size=shape) * 10.0 ** rng.integers(-300, 300, shape).max(axis, keepdims=True)
    x = {
        "rising": np.arange(shape[axis]),
        "tied": rng.integers(4, size=shape[axis]),
        "one for each": rng.integers(5, size=shape) * 1e200,
        "broadcast": rng.random(shape[1:]) if axis else rng.random((5, 1, 7)),
    }[x_kind]
    found, ys = (np.moveaxis(a, axis, -1) for a in (concave_majorant(x, y, axis=axis), y))
    xs = np.broadcast_to(x if x.ndim == 1 else np.moveaxis(x + 0 * y, axis, -1), ys.shape)
    for index in np.ndindex(ys.shape[:-1]):
        assert_array_equal(found[index], concave_majorant(xs[index], ys[index]))


def test_axis_on_long_or_empty_samples_and_a_bad_axis():
    x, y = np.random.default_rng(0).normal(size=(2, 3, 5000)).round(2)
    assert_array_equal(concave_majorant(x, y, axis=1), list(map(concave_majorant, x, y)))
    assert concave_majorant([1, 2], np.empty((2, 0)), axis=0).shape == (2, 0)
    assert concave_majorant([], np.empty((2, 0)), axis=1).shape == (2, 0)
    with pytest.raises(ValueError, match="axis must be between -2 and 1"):
        concave_majorant(x, y, axis=2)


@pytest.mark.parametrize(
    ("x", "y", "error", "message"),
    [
        ([1, 2], [1], ValueError, "same length"),
        ([1, math.nan], [1, 2], ValueError, "x must be finite"),
        ([1, 2], [None, 2], ValueError, "y must be finite"),
        ([1, 2], [1, -math.inf], ValueError, "y must be finite"),
        ([[1, 2]], [1, 2], ValueError, "x must be one-dimensional.*pass axis"),
        (["1"], [1], TypeError, "x must hold real numbers.*not text"),
    ],
)
def test_bad_input(x, y, error, message):
    with pytest.raises(error, match=message):
        concave_majorant(x, y)
