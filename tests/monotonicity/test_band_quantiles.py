"""The quantiles of a band, against Arb, in the far tails and at huge counts."""

import numpy as np
import pytest
import scipy
from flint import arb, ctx
from numpy.testing import assert_allclose
from scipy import special

from bbcm.monotonicity._contrasts._band_limits import beta_odds, student_isf

TAILS = np.array([0.49, 0.025, 1e-5, 1e-18])
# Until 1.17, SciPy's search for Student's quantile stopped at a relative error of 1e-11 in t.
STUDENT_ERROR = 1e-11 if np.lib.NumpyVersion(scipy.__version__) >= "1.17.0" else 1e-9


def odds_of(a, b):
    return beta_odds(TAILS, np.full(4, float(a)), np.full(4, float(b)))


@pytest.mark.parametrize("freedom", [0.5, 1, 2.3, 30, 1e6])
def test_students_quantiles(freedom):
    for tail, t in zip(TAILS, student_isf(TAILS, freedom), strict=True):
        with ctx.workprec(300):
            x = freedom / (freedom + arb(t) ** 2)
            true = x.beta_lower(freedom / 2, 0.5, regularized=True) / 2
        assert float(true) == pytest.approx(tail, rel=STUDENT_ERROR, abs=0)


@pytest.mark.parametrize(
    ("ones", "n"), [(1, 1), (1, 50), (29, 60), (49, 50), (40, 40), (5, 10**9), (1000, 10**9)]
)
def test_clopper_and_pearsons_limits(ones, n):
    for tail, odds in zip(TAILS, odds_of(ones, n - ones + 1), strict=True):
        with ctx.workprec(300):
            p = 1 / (1 + 1 / arb(odds))
            below = sum(arb.bin_uiui(n, k) * p**k * (1 - p) ** (n - k) for k in range(ones))
            assert float(1 - below) == pytest.approx(tail, rel=1e-11, abs=0)


def test_huge_counts_give_the_normal_limit():
    p = 1 / (1 + 1 / odds_of(4e14, 6e14))
    assert_allclose((p - 0.4) / np.sqrt(0.24e-15), special.ndtri(TAILS), atol=1e-5)


def test_the_expansion_takes_over_without_a_jump():
    assert_allclose(odds_of(1e8 + 1e-4, 1e9), odds_of(1e8, 1e9), rtol=1e-10)


def test_odds_near_infinity_keep_their_digits():
    assert_allclose(1 / odds_of(1e14, 1), np.expm1(-np.log(TAILS) / 1e14), rtol=1e-11)
