"""Ball arithmetic at x = 1. No answer is cached; zeta values and weights are."""

from functools import partial

import numpy as np
import pytest
from peers import mpmath_inversion, mpmath_terms

from bbcm import certified, stehfest


def against_mpmath(versus, ours, terms=1, **options):
    """Returns the result of `ours`, and mpmath's F(1)."""
    value, seconds = mpmath_inversion()
    name = "mpmath.invertlaplace, 15 digits"
    return versus(ours, lambda: mpmath_terms(terms), name, timed_once=seconds, **options), value


@pytest.mark.parametrize(("digits", "floor"), [(15, 500), (60, 100)], ids=["15", "60"])
def test_certified_cdf(versus, digits, floor):
    ours = partial(certified.cdf, 1, digits=digits)
    ball, value = against_mpmath(versus, ours, floor=floor, rounds=60)
    assert float(ball) == pytest.approx(value, rel=1e-14, abs=0)


def test_certified_ppf(versus):
    ball, _ = against_mpmath(versus, lambda: certified.ppf("0.95", digits=15), rounds=60)
    assert float(ball) == pytest.approx(1.4627906422675825, rel=1e-14, abs=0)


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
    ball, value = against_mpmath(versus, lambda: stehfest.cdf(1), terms=50, floor=1, rounds=3)
    assert float(ball) == pytest.approx(value, rel=1e-14, abs=0)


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
    assert float(balls[0]) == pytest.approx(0.5609615125716257, rel=1e-15, abs=0)
