import math

import numpy as np
import pytest
from flint import arb, arb_series, ctx
from numpy.testing import assert_array_equal
from scipy import stats
from support import assert_interruptible

import bbcm
from bbcm import finite
from bbcm.finite import _arrays, _tails


def by_scale_functions(t, n):
    """The cdf from another formula, whose terms alternate and so need many bits.

    For the queue's two-sided exit, sum_k Q_k k^(k-1) z^k / k! = z P(d - 1) / P(d), where
    P(d) = sum_{j <= d} ((j - d) z)^j / j!. And sum_n p_n z^n = exp(sum_k Q_k z^k / k).
    """
    cap, ctx.cap = ctx.cap, n + 1
    try:
        with ctx.workprec(2500 + 4 * n):
            d = t * arb(n).sqrt()
            top, bottom = (
                arb_series([(j - x) ** j / arb.fac_ui(j) for j in range(int(float(x)) + 1)])
                for x in (d - 1, d)
            )
            ratio = top / bottom
            terms = [ratio[k - 1] * arb.fac_ui(k) / arb(k) ** k for k in range(1, n + 1)]
            cdf = arb_series([0, *terms]).exp()[n]
            assert cdf.rad() < arb("1e-330")
            return float(cdf), float(1 - cdf)
    finally:
        ctx.cap = cap


def both_tails(t, n):
    return finite.cdf(t, n), finite.sf(t, n)


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("n", "gaps"),
    [
        (3, [1.001, 1.5, 2.2, 2.999]),
        (7, [1.2, 2.999999, 3.000001, 6.5]),
        (30, [1.01, 2.5, 8.1, 21.3, 29.9]),
        (150, [1.3, 3.3, 17.7, 75.2, 120.6, 140.5, 148.5]),
        (600, [1.9, 9.4, 35.5, 200.2, 425.7]),
    ],
)
def test_against_another_formula(n, gaps):
    for t in np.divide(gaps, math.sqrt(n)):
        expected = by_scale_functions(t, n)
        assert min(expected) > 1e-305
        assert both_tails(t, n) == pytest.approx(expected, rel=1e-11, abs=0)


def test_closed_forms():
    d = np.linspace(1.01, 1.99, 9)
    assert finite.cdf(d / math.sqrt(2), 2) == pytest.approx(d / 2, rel=1e-14, abs=0)
    # For n = 3: Q_2 = d - 1 and Q_3 = 2 (d - 1)^2 / 3, for d under 2.
    expected = 1 / 6 + (d - 1) / 2 + 2 * (d - 1) ** 2 / 9
    assert finite.cdf(d / math.sqrt(3), 3) == pytest.approx(expected, rel=1e-14, abs=0)
    for n in (3, 4, 25, 60):
        # Over n - 1 there is one face, and its points lie in one short arc.
        top = finite.sf((n - 2 + d) / math.sqrt(n), n)
        assert top == pytest.approx(((2 - d) / n) ** (n - 1), rel=1e-10, abs=0)


@pytest.mark.parametrize("n", [1, 2, 3, 10, 49, 160])
def test_the_atom_and_the_ends(n):
    low, high = 1 / math.sqrt(n), math.sqrt(n)
    assert finite.cdf(low, n) == pytest.approx(1 / math.factorial(n), rel=1e-10, abs=0)
    t = [-math.inf, 0, low * (1 - 1e-9), high, 1e300, math.inf, math.nan]
    assert_array_equal(finite.cdf(t, n), [0, 0, 0, 1, 1, 1, math.nan])
    assert_array_equal(
        finite.isf([-1, 0, 1, 2, math.nan], n), [math.nan, high, low, math.nan, math.nan]
    )


@pytest.mark.kernel
def test_known_values():
    expected = [0.041718815232, 0.047118657239, 0.049059805047]
    assert finite.sf(1.4627905, [100, 1000, 10_000]) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("t", [0.2, 0.9, 3, 18])
def test_the_poisson_weights_left_out_do_not_matter(monkeypatch, t):
    expected = both_tails(t, 2000)
    monkeypatch.setattr(_tails, "_width", lambda *_: _tails._WIDEST)
    assert both_tails(t, 2000) == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize("n", [2, 3, 7, 30])
def test_against_simulation(n):
    samples = np.random.default_rng(n).random((5000, n))
    t = bbcm.density_test(samples, support=(0, 1), method="asymptotic", axis=1).statistic
    edges = np.linspace(1.0001 / math.sqrt(n) if n < 7 else 0.6, 1.3, 6)
    counts = np.bincount(np.searchsorted(edges, t), minlength=7)
    assert stats.chisquare(counts, 5000 * np.diff([0, *finite.cdf(edges, n), 1])).pvalue > 0.001


@pytest.mark.parametrize("n", [2, 3, 5, 40, 1000])
@pytest.mark.parametrize("p", [1e-300, 1e-30, 1e-6, 0.05, 0.5, 0.9, 1 - 1e-12])
def test_critical_values_are_bracketed(n, p):
    t = finite.isf(p, n)
    if p < 0.5:
        assert finite.sf(t * (1 + 1e-11), n) <= p < finite.sf(t * (1 - 1e-11), n)
    else:
        assert finite.cdf(t * (1 - 1e-11), n) < 1 - p <= finite.cdf(t * (1 + 1e-11), n)


@pytest.fixture
def passes(monkeypatch):
    """The largest n of each pass of the recursion."""
    sizes, scaled_tails = [], _tails.scaled_tails
    for module in (_arrays, _tails):
        monkeypatch.setattr(
            module, "scaled_tails", lambda *args: sizes.append(args[-1]) or scaled_tails(*args)
        )
    return sizes


def assert_like_single_values(t, n, count=12):
    with np.errstate(all="raise"):
        together = np.transpose(both_tails(t, n))
    for i in range(count):
        alone = _tails.tails(t[i], int(n[i]))
        assert together[i] == pytest.approx(alone, rel=1e-13, abs=1e-305)


@pytest.mark.kernel
@pytest.mark.parametrize("spread", [0, 0.2], ids=["one n", "many n"])
@pytest.mark.parametrize(
    ("n", "level"),
    [
        *[(5, level) for level in (1, 2, 3, 4)],
        *[(50, level) for level in (1, 2, 4, 6, 7, 16, 17, 42, 48, 49)],
        *[(600, level) for level in (1, 3, 12, 22, 23, 61, 416, 450)],
    ],
)
def test_an_array_agrees_with_its_values_alone(n, level, spread):
    rng = np.random.default_rng(level)
    sizes = rng.integers(round(n * (1 - spread)), n + 1, 120)
    gaps = level + np.r_[0, 1e-12, 1 - 1e-12, 1, rng.random(116)]
    assert_like_single_values(gaps / np.sqrt(sizes), sizes)


@pytest.mark.kernel
@pytest.mark.parametrize(("least", "most"), [(24, 24), (20, 40), (100, 100), (300, 400)])
def test_an_array_over_the_whole_support(least, most):
    rng = np.random.default_rng(most)
    n = rng.integers(least, most + 1, 600)
    assert_like_single_values(n ** rng.uniform(-0.52, 0.52, 600), n, count=80)


@pytest.mark.parametrize("n", [59, 70, 96])
def test_no_polynomial_spans_kinks_that_show(n):
    assert_like_single_values(np.linspace(16.1, 23.9, 40) / math.sqrt(n), np.full(40, n), count=40)


@pytest.mark.parametrize("varies", [False, True])
def test_many_values_share_few_passes(passes, varies):
    rng = np.random.default_rng(0)
    n = rng.binomial(2000, 0.15, 5000) if varies else np.full(5000, 300)
    assert_like_single_values(bbcm.rvs(5000, rng=rng), n)
    assert len(passes) < 2 * 300


def test_one_large_n_lengthens_no_shared_pass(passes):
    n = np.r_[3000, np.full(99, 100)]
    finite.cdf(np.linspace(5.1, 5.9, 100) / np.sqrt(n), n)
    assert passes.count(3000) == 1
    assert len(passes) < 30


def test_a_polynomial_that_has_not_converged_is_not_used(monkeypatch):
    monkeypatch.setattr(_arrays.Band, "nodes", 6)
    assert_like_single_values(np.linspace(1.61, 1.69, 30), np.full(30, 100))


def test_repeated_and_special_values_in_an_array(passes):
    t = np.array([1.2, math.nan, -1, 1.2, math.inf, math.nan, 1.2] * 20)
    p = finite.sf(1.2, 50)
    passes.clear()
    expected = [p, math.nan, 1, p, 0, math.nan, p] * 20
    assert_array_equal(finite._upper_tails(t, np.full(t.size, 50)), expected)
    assert passes == [50]


def test_broadcasting():
    table = finite.sf([[1], [1.5]], [5, 20, 5])
    assert table.shape == (2, 3)
    assert table[1, 1] == finite.sf(1.5, 20)
    assert isinstance(finite.sf(1, 5), float)
    assert_array_equal(finite.sf([9, None], 5), [0, math.nan])
    assert finite.cdf([], 5).shape == (0,)


@pytest.mark.parametrize(
    ("t", "n", "error", "message"),
    [
        (1, 0, ValueError, "n must be between 1 and 100,000"),
        (1, [5, 100_001], ValueError, "n must be between 1 and 100,000"),
        (1, 2.5, ValueError, "n must be an integer"),
        (1, math.nan, ValueError, "n must be an integer"),
        ("1", 5, TypeError, "t must hold real numbers"),
        ([1, 2], [3, 4, 5], ValueError, "t and n must broadcast"),
    ],
)
def test_bad_input(t, n, error, message):
    with pytest.raises(error, match=message):
        finite.sf(t, n)


def test_ctrl_c():
    assert_interruptible("bbcm.finite.sf(np.linspace(15, 18, 99), 100_000)")
