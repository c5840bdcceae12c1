import math
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb, ctx
from hypothesis import given
from hypothesis import strategies as st
from support import assert_interruptible, printed, reference

from bbcm import certified, stehfest
from bbcm.stehfest import _bessel, _product


def papers_weights(K):
    return tuple(
        Fraction((-1) ** (k + K), math.factorial(K))
        * sum(
            j ** (K + 1) * math.comb(K, j) * math.comb(2 * j, j) * math.comb(j, k - j)
            for j in range((k + 1) // 2, min(k, K) + 1)
        )
        for k in range(1, 2 * K + 1)
    )


def mpmath_product(t, N):
    arguments = [mpmath.sqrt(8) * t * n for n in range(1, N + 1)]
    return mpmath.exp(-4 * sum(z * mpmath.besselk(1, z) - mpmath.besselk(0, z) for z in arguments))


def holds(ball, value, digits):
    with ctx.workprec(400):
        return ball.rad() < arb(10) ** -digits and ball.overlaps(arb(value, 1e-45))


@pytest.mark.parametrize("K", [1, 2, 7, 100])
def test_weights(K):
    weights = stehfest.weights(K)
    assert weights == papers_weights(K)
    assert sum(weights) == 0
    assert sum(xi / k for k, xi in enumerate(weights, 1)) == 1


@pytest.mark.parametrize(
    ("x", "K", "transform", "error"),
    [
        ("1", 100, "bessel", "-2.14e-45"),
        ("1", 60, "bessel", "-3.10e-28"),
        ("0.33", 100, "series", "7.38e-44"),
    ],
)
def test_the_ball_holds_the_approximant_not_the_cdf(x, K, transform, error):
    ball = stehfest.cdf(x, K=K, transform=transform)
    with ctx.workprec(300):
        assert ball.rad() < arb("1e-60")
        assert printed(error).contains(ball - certified.cdf(x, digits=70))


@given(st.floats(0.2, 12), st.integers(1, 14), st.integers(1, 50), st.integers(1, 50))
def test_the_bessel_and_series_forms_overlap(x, K, bessel_digits, series_digits):
    bessel = stehfest.cdf(x, K=K, digits=bessel_digits)
    series = stehfest.cdf(x, K=K, digits=series_digits, transform="series")
    assert bessel.overlaps(series)
    assert bessel.rad() < 10.0**-bessel_digits
    assert series.rad() < 10.0**-series_digits


def test_the_points_of_a_call_share_their_bessel_functions(monkeypatch):
    centres, series = [], _bessel.bessel_series
    monkeypatch.setattr(
        _bessel, "bessel_series", lambda *args: centres.append(float(args[0])) or series(*args)
    )
    x, options = np.linspace(0.33, 2.54, 40), {"K": 10, "digits": 15}
    first = stehfest.cdf(1, **options)
    centres.clear()
    balls = stehfest.cdf(x, **options)
    assert 0 < len(centres) == len(set(centres)) < 100
    assert all(map(arb.overlaps, balls, stehfest.cdf(x, transform="series", **options)))
    assert all(ball.rad() < 1e-15 for ball in balls)
    again = stehfest.cdf(1, **options)
    assert (again.mid(), again.rad()) == (first.mid(), first.rad())


def test_the_forms_overlap_at_400_digits():
    bessel = stehfest.cdf(6, K=2, digits=400)
    assert bessel.overlaps(stehfest.cdf(6, K=2, digits=400, transform="series"))


@pytest.mark.parametrize(("t", "N"), [(1e-5, 2), (0.125, 1), (0.5, 5), (3, 4)])
def test_the_truncated_product(t, N):
    with mpmath.workdps(90):
        assert holds(stehfest.G(t, N=N, digits=40), mpmath_product(mpmath.mpf(t), N), 40)


def test_the_whole_product():
    with mpmath.workdps(50):
        assert holds(stehfest.G(4, digits=40), mpmath_product(4, 11), 40)
    assert float(stehfest.G("1e-9")) == pytest.approx(1.1874692686311284e-18, rel=1e-15, abs=0)
    assert stehfest.G("1e1000").contains(1)


@pytest.mark.parametrize("transform", ["bessel", "series"])
def test_the_truncated_approximant(transform):
    with mpmath.workdps(60):
        expected = sum(
            mpmath.mpf(xi.numerator)
            / xi.denominator
            / k
            * mpmath_product(mpmath.sqrt(k * mpmath.ln2), 3)
            for k, xi in enumerate(papers_weights(3), 1)
        )
    for digits in (3, 40):
        assert holds(
            stehfest.cdf(1, K=3, N=3, digits=digits, transform=transform), expected, digits
        )


@pytest.mark.parametrize("transform", ["bessel", "series"])
def test_a_huge_n_costs_nothing(transform):
    assert stehfest.cdf(1, K=8, N=10**15, transform=transform).overlaps(stehfest.cdf(1, K=8))


def test_terms_needed():
    rate = math.sqrt(2 * math.log(2)) * 0.7
    bound = (math.log(1e20 / (1 - math.exp(-rate))) + 21 * math.log(10) + 32) / rate
    count = stehfest.terms_needed(0.7, 10, 1e-20)
    assert count == math.floor(bound) + 1
    with ctx.workprec(300):
        assert abs(stehfest.cdf(0.7, K=10, N=count) - stehfest.cdf(0.7, K=10)) < 1e-20


def test_the_papers_table():
    rows = reference("paper_cdf")
    balls = stehfest.cdf([row["x"] for row in rows], N=3200, digits=32, transform="series")
    wrong = []
    for row, ball in zip(rows, balls, strict=True):
        assert printed(row["true"]).contains(ball)
        if not printed(row["printed"]).contains(ball):
            wrong.append(row["x"])
    assert len(rows) == 222
    assert wrong == [f"0.{hundredths}" for hundredths in range(33, 59)]


@pytest.mark.parametrize(
    ("x", "value"),
    [("0.30", "9.8605317729e-14"), ("0.31", "1.10482969e-12"), ("0.32", "9.67030359e-12")],
)
def test_the_papers_small_values(x, value):
    assert printed(value).contains(stehfest.cdf(x, K=60, N=3200, transform="series"))


def test_the_papers_quantiles():
    rows = reference("paper_quantiles")
    levels = [1 - Decimal(row["alpha"]) for row in rows]
    for row, p, ours in zip(rows, levels, stehfest.quantile(levels), strict=True):
        assert isinstance(ours, float)
        for x in (ours, row["printed"]):
            assert abs(float(certified.cdf(x)) - float(p)) < 1e-7


@pytest.mark.parametrize(
    ("p", "K", "tol"), [(1e-9, 1, 1e-15), (0.5, 4, 1e-15), (0.999999, 3, 1e-9)]
)
def test_quantile_meets_its_tolerance(p, K, tol):
    assert abs(stehfest.cdf(stehfest.quantile(p, K=K, tol=tol), K=K, transform="series") - p) < tol


def test_quantile_on_the_bessel_form():
    assert stehfest.quantile(0.9, K=5, transform="bessel") == stehfest.quantile(0.9, K=5)


def test_kinds_of_input():
    values = ["1.5", Decimal("1.5"), Fraction(3, 2), np.float32(1.5), arb(1.5)]
    expected = stehfest.cdf(1.5, K=4)
    assert all(ball.overlaps(expected) for ball in stehfest.cdf(values, K=np.int64(4)))
    assert stehfest.cdf(np.full((1, 2), 1.5), K=4)[0][1].overlaps(expected)


@pytest.mark.parametrize(("K", "N", "growth"), [(100, None, 100), (20, 3200, 100), (2, 2, 1e4)])
@pytest.mark.parametrize("radius", [1e-12, 0.01])
def test_an_interval_holds_each_of_its_points(K, N, growth, radius):
    options = {"K": K, "N": N, "digits": 20, "transform": "series"}
    ball = stehfest.cdf(arb(1, radius), **options)
    assert all(map(ball.contains, stehfest.cdf([1 - 0.99 * radius, 1 + 0.99 * radius], **options)))
    assert ball.rad() < growth * radius
    assert stehfest.G(arb(1, radius), N=N).contains(stehfest.G(1 - 0.99 * radius, N=N))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stehfest.cdf(1, K=0), "K must be between 1 and 500"),
        (lambda: stehfest.cdf(1, K=501), "K must be between 1 and 500"),
        (lambda: stehfest.weights(1.5), "K must be an integer"),
        (lambda: stehfest.cdf(1, N=0), "N must be between"),
        (lambda: stehfest.cdf([1, 0]), "x must be positive"),
        (lambda: stehfest.cdf(math.inf), "x must be positive and finite"),
        (lambda: stehfest.cdf(math.nan), "x must not be nan"),
        (lambda: stehfest.cdf(1, transform="talbot"), "transform must be one of"),
        (lambda: stehfest.cdf(1e-6), 'x is too small.*transform="series"'),
        (lambda: stehfest.G(1e-30, N=50), "t is too small for N = 50"),
        (lambda: stehfest.G(-1), "t must be positive"),
        (lambda: stehfest.quantile(1), "p must satisfy"),
        (lambda: stehfest.quantile(0.5, tol=0), "tol must"),
        (lambda: stehfest.quantile(0.5, tol=1e-30), "tol must be at least"),
        (lambda: stehfest.terms_needed(1, 5, 0), "eps must"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stehfest.G("1e-7", N=2 * 10**6), "t is too small for N"),
        (lambda: stehfest.G([1, "1e-7"], N=10**8), "t is too small for the Bessel sum"),
        (lambda: stehfest.cdf([1, arb(1e-5, 1e-9)], K=3, N=10**5), "x is too small for N"),
        (lambda: stehfest.cdf([0.01, 1e-6]), "x is too small for the Bessel sum"),
    ],
)
def test_a_refusal_comes_before_any_work(monkeypatch, call, message):
    monkeypatch.delattr(_product, "bessel_sums")
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("t", "N"), [(1e-30, 2), (1e-3, 30), (0.002, 400), (0.01, 100)])
def test_the_size_of_a_huge_product_is_foreseen(t, N):
    size = float(stehfest.G(t, N=N, digits=1).log_base(2))
    assert _product.size_in_bits(arb(t), N) == pytest.approx(size, abs=3)


def test_an_interval_takes_the_lesser_bound():
    assert stehfest.G(arb(1, 0.1), N=10**14).rad() < 0.11
    assert stehfest.cdf(arb(1, 0.1), K=3, N=10**15).rad() < 0.4


def test_a_small_t_is_quick_at_any_digits():
    assert stehfest.G(0.01, digits=1000).overlaps(stehfest.G(0.01, N=5000, digits=9))


def test_threads_share_the_precision_with_certified():
    calls = [lambda: stehfest.cdf(2, K=6), lambda: certified.cdf(2, digits=5)] * 4
    with ctx.workprec(20), ThreadPoolExecutor(4) as pool:
        balls = list(pool.map(lambda call: call(), calls))
        assert ctx.prec == 20
    assert all(ball.rad() < 1e-60 and ball.overlaps(balls[0]) for ball in balls[::2])


def test_ctrl_c():
    assert_interruptible("bbcm.stehfest.cdf([0.1] * 9, K=300)")


def test_a_tiny_interval_with_few_terms_gives_a_tight_ball():
    """Near 0 the Bessel term is huge, so its polynomial needs more terms than the bits asked."""
    ball = stehfest.G(arb("1e-70") * arb(1, 1e-12), N=1, digits=10)
    assert ball.rel_accuracy_bits() > 20
    assert ball.overlaps(stehfest.G("1e-70", N=1, digits=10))
