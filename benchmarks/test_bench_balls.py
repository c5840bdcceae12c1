"""Ball arithmetic at x = 1. No answer is cached; zeta values and weights are."""

import numpy as np
import pytest
from peers import mpmath_inversion

from bbcm import certified, stehfest

MPMATH = "mpmath.invertlaplace, 15 digits"


@pytest.mark.parametrize(("digits", "floor"), [(15, 500), (60, 100)], ids=["15", "60"])
def test_certified_cdf(versus, digits, floor):
    value, seconds = mpmath_inversion()
    ball = versus(lambda: certified.cdf(1, digits=digits), seconds, MPMATH, floor=floor, rounds=200)
    assert float(ball) == pytest.approx(value, rel=1e-14)


def test_certified_ppf(versus):
    value, seconds = mpmath_inversion()
    ball = versus(lambda: certified.ppf(value, digits=15), seconds, MPMATH, rounds=100)
    assert float(ball) == pytest.approx(1, rel=1e-14)


def test_certified_sequence(versus):
    x = np.linspace(1, 1.2, 200)
    balls = versus(
        lambda: certified.cdf(x),
        lambda: [certified.cdf(point) for point in x[::20]],
        "one call a point",
        items=x.size,
        peer_items=10,
        rounds=10,
    )
    assert balls[0].overlaps(certified.cdf(1))


def test_stehfest_bessel(versus):
    value, seconds = mpmath_inversion()
    ball = versus(lambda: stehfest.cdf(1), seconds, MPMATH, floor=1, rounds=3)
    assert float(ball) == pytest.approx(value, rel=1e-14)


def test_stehfest_series(versus):
    balls = versus(
        lambda: [stehfest.cdf(1, transform="series") for _ in range(20)],
        lambda: stehfest.cdf(1),
        "the Bessel form",
        items=20,
        peer_items=1,
        floor=50,
        rounds=4,
    )
    assert float(balls[0]) == pytest.approx(0.5609615125716257, rel=1e-15)
