import math

import numpy as np
import pytest
from flint import arb, ctx
from numpy.testing import assert_array_equal
from scipy import stats

import bbcm
from bbcm import certified
from bbcm._law import invert
from bbcm.stehfest._product import products


def test_known_moments():
    inverse_square = math.exp(2 + 2 * np.euler_gamma) / (2 * math.pi**2)
    assert bbcm.moment(-2) == pytest.approx(inverse_square, rel=1e-15, abs=0)
    assert bbcm.moment(0) == 1
    assert bbcm.moment([1, 2]) == pytest.approx([0.99941044583786, 1.06025814223639], abs=1e-14)


def test_moments_against_the_transform():
    with ctx.workprec(200):
        t = [(arb(step) / 12).exp() for step in range(-160, 48)]
        g = [products(value, [170], None, True, "t")[0] for value in t]
        ctx.prec = 200
        for order in (3.5, 10):
            total = sum(v**order * (1 - value) for v, value in zip(t, g, strict=True)) / 12
            expected = order * total / arb(1 + order / 2).gamma()
            assert bbcm.moment(order) == pytest.approx(float(expected), rel=1e-13, abs=0)


@pytest.mark.parametrize(("order", "low", "high"), [(-300.5, 0.1, 0.27), (380, 6, 14)])
def test_extreme_orders(order, low, high):
    with ctx.workprec(100):
        grid = [low + (arb(high) - low) * i / 160 for i in range(161)]
        densities = certified.pdf([point.mid() for point in grid], digits=17)
        total = sum(v**order * f for v, f in zip(grid, densities, strict=True))
        expected = float(total * (grid[1] - grid[0]))
    assert bbcm.moment(order) == pytest.approx(expected, rel=1e-13, abs=0)


def test_moment_ends():
    orders = [[-math.inf, -1e9, -480], [450, math.inf, math.nan]]
    assert_array_equal(bbcm.moment(orders), [[math.inf] * 3, [math.inf, math.inf, math.nan]])
    with pytest.raises(TypeError, match="order must hold real numbers"):
        bbcm.moment("2")


def test_variates_follow_the_law():
    assert stats.kstest(bbcm.rvs(200_000, rng=0), bbcm.cdf).pvalue > 0.001


def test_variates_are_inverted_uniforms():
    expected = bbcm.ppf(np.random.default_rng(5).random((300, 400)))
    assert_array_equal(bbcm.rvs((300, 400), rng=5), expected)
    assert_array_equal(bbcm.rvs(3, rng=np.random.default_rng(5)), expected[0, :3])
    assert isinstance(bbcm.rvs(), float)
    assert bbcm.rvs(0).shape == (0,)
    assert bbcm.rvs(1e3).shape == (1000,)
    assert bbcm.rvs(np.array([2, 1])).shape == (2, 1)
    assert invert(np.zeros(1))[0] > 0


@pytest.mark.parametrize(
    ("size", "rng", "error", "name"),
    [
        (-1, 0, ValueError, "size"),
        (2.5, 0, ValueError, "size"),
        (10**18, 0, ValueError, "size"),
        (1, "a", TypeError, "rng"),
        (1, -1, ValueError, "rng"),
    ],
)
def test_bad_variates(size, rng, error, name):
    with pytest.raises(error, match=f"{name} must be"):
        bbcm.rvs(size, rng=rng)
