import itertools
import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import bbcm
from bbcm.scipy import maxgap

X = np.array([-1, 0, 1e-50, 0.08, 0.5, 1, 3, 19, 20, 1e50, math.inf, math.nan])
P = np.array([-1, 0, 1e-300, 0.3, 0.5, 1 - 1e-12, 1, 2])
NAMES = {
    "cdf": "cdf",
    "sf": "ccdf",
    "pdf": "pdf",
    "logcdf": "logcdf",
    "logsf": "logccdf",
    "logpdf": "logpdf",
    "ppf": "icdf",
    "isf": "iccdf",
}


@pytest.fixture
def variable():
    pytest.importorskip("scipy", "1.16")
    return bbcm.scipy.MaxGap()


def by_quadrature(function):
    return integrate.quad(
        lambda x: function(x) * bbcm.pdf(x), 0.1, 9, epsabs=1e-13, points=[0.5, 1, 2]
    )[0]


@pytest.mark.parametrize("name", NAMES)
def test_maxgap_is_served_by_the_ufuncs(name):
    x = P if name in ("ppf", "isf") else X
    assert_array_equal(getattr(maxgap, name)(x), getattr(bbcm, name)(x))


@pytest.mark.parametrize("name", NAMES)
def test_the_class_is_served_by_the_ufuncs(variable, name):
    x = P if name in ("ppf", "isf") else X
    assert_array_equal(getattr(variable, NAMES[name])(x), getattr(bbcm, name)(x))


def test_summaries():
    mean, variance, skewness, kurtosis = maxgap.stats(moments="mvsk")
    assert mean == bbcm.moment(1)
    central = [by_quadrature(lambda x, k=k: (x - mean) ** k) for k in (2, 3, 4)]
    expected = [central[0], central[1] / central[0] ** 1.5, central[2] / central[0] ** 2 - 3]
    assert_allclose([variance, skewness, kurtosis], expected, rtol=1e-11)
    assert maxgap.moment(7) == bbcm.moment(7)
    assert maxgap.entropy() == pytest.approx(-by_quadrature(bbcm.logpdf), abs=1e-12)
    assert maxgap(1, 2).mean() == 1 + 2 * mean


def test_the_classs_summaries(variable):
    summaries = [variable.mean(), variable.variance(), variable.skewness(), variable.kurtosis() - 3]
    assert_allclose(summaries, maxgap.stats(moments="mvsk"), rtol=1e-14)
    assert variable.moment(9) == bbcm.moment(9)
    assert variable.entropy() == maxgap.entropy()
    assert 1e200 < variable.moment(300, "central") < bbcm.moment(300)
    assert variable.median() == bbcm.ppf(0.5)
    assert (2 * variable + 1).ccdf(41.0) == bbcm.sf(20)


def test_quantiles_from_logarithms(variable):
    x = np.array([1e-150, 1e-9, 0.01, 0.07, 0.08, 0.3, 1, 4, 18, 19, 300, 1e150])
    assert_allclose(variable.ilogcdf(bbcm.logcdf(x[:9])), x[:9], rtol=2e-15)
    assert_allclose(variable.ilogccdf(bbcm.logsf(x[4:])), x[4:], rtol=2e-15)
    assert_array_equal(variable.ilogcdf([-math.inf, 0, 1]), [0, math.inf, math.nan])


def test_sampling(variable):
    expected = bbcm.rvs((2, 3), rng=4)
    assert_array_equal(maxgap.rvs(size=(2, 3), random_state=np.random.default_rng(4)), expected)
    assert_array_equal(variable.sample((2, 3), rng=np.random.default_rng(4)), expected)
    assert maxgap.rvs(random_state=1) == maxgap.rvs(size=1, random_state=1)[0]
    assert np.isscalar(variable.sample())


def test_quadrature_in_logarithms(variable):
    part = stats.truncate(variable, 1, 2)
    assert np.exp(part.logentropy()) == pytest.approx(part.entropy(), rel=1e-11, abs=0)
    by_logs = variable.logentropy(method="quadrature")
    assert np.exp(by_logs) == pytest.approx(variable.entropy(), rel=1e-11, abs=0)


@pytest.mark.parametrize("distribution", [maxgap, maxgap(), maxgap(loc=1, scale=2)])
def test_pickling_and_kstest(distribution):
    loaded = pickle.loads(pickle.dumps(distribution))
    assert loaded.sf(5) == distribution.sf(5)
    sample = loaded.rvs(size=2000, random_state=0)
    assert stats.kstest(sample, loaded.cdf).pvalue > 0.001
    assert stats.kstest(sample * 1.1, loaded.cdf).pvalue < 0.001


def test_the_class_pickles(variable):
    assert pickle.loads(pickle.dumps(variable)).ccdf(2.0) == bbcm.sf(2)


@pytest.mark.parametrize("name", NAMES)
def test_float32_arguments_get_all_the_digits_of_a_double(name):
    for x in (np.float32(0.3), np.array([0.3, 0.5], np.float32)):
        assert_array_equal(getattr(maxgap, name)(x), getattr(bbcm, name)(x.astype(float)))


def test_float32_arguments_of_the_class(variable):
    x = np.array([0.3, 0.5], np.float32)
    for name, method in NAMES.items():
        assert_array_equal(getattr(variable, method)(x), getattr(bbcm, name)(x.astype(float)))


@pytest.mark.parametrize("x", [1 + 1j, -1 + 1j, [1, 2j], np.complex64(1)])
def test_complex_numbers_are_refused(x):
    for call in (maxgap.cdf, maxgap(1, 2).logsf, maxgap.ppf, lambda loc: maxgap.pdf(1, loc=loc)):
        with pytest.raises(TypeError, match="complex"):
            call(x)


def test_maxgap_as_a_random_variable_refuses_them_too():
    pytest.importorskip("scipy", "1.16")
    variable = bbcm.scipy.MaxGap()
    for call in (variable.cdf, variable.pdf, variable.iccdf, (2 * variable).cdf):
        with pytest.raises(TypeError, match="complex"):
            call(0.5 + 1j)


@pytest.mark.parametrize(("lb", "ub"), [(4, None), (5, None), (30, None), (5, 5.1), (None, 0.1)])
def test_conditional_means_in_the_tails(lb, ub):
    """By parts: the mean is the near end, plus or less the integral of the conditional tail."""
    near, sign, log_tail = (lb, 1, bbcm.logsf) if lb else (ub, -1, bbcm.logcdf)
    far = ub if lb and ub else near + sign * min(2, near / 2)
    x = np.linspace(near, far, 200_001)
    tail = np.exp(log_tail(x) - log_tail(near))
    expected = near + integrate.simpson((tail - tail[-1]) / (1 - tail[-1]), x=x)
    assert maxgap.expect(lb=lb, ub=ub, conditional=True) == pytest.approx(expected, rel=1e-9, abs=0)


BOUNDS = [
    -math.inf,
    -1e9,
    0,
    1e-200,
    1e-4,
    0.002,
    0.1,
    0.9,
    1,
    1.1,
    3,
    18,
    40,
    1e3,
    1e4,
    1e200,
    math.inf,
]


@pytest.mark.parametrize(("loc", "scale"), [(0, 1), (-64, 2**10), (0, 2**-30)])
def test_the_mean_of_one_is_the_probability_between_any_bounds(loc, scale):
    for low, high in itertools.permutations(BOUNDS, 2):
        is_right = min(low, high) > 1
        mass = bbcm.sf(low) - bbcm.sf(high) if is_right else bbcm.cdf(high) - bbcm.cdf(low)
        found = maxgap.expect(lambda _: 1.0, (), loc, scale, loc + scale * low, loc + scale * high)
        assert found == pytest.approx(mass, rel=1e-9, abs=0), (low, high)


def test_a_conditional_mean_lies_between_its_bounds():
    narrow = [(1, 1 + 1e-13), (5, 5 + 1e-9), (0.2, 0.2 + 1e-12)]
    for low, high in [*itertools.combinations(BOUNDS[2:], 2), *narrow]:
        mean = maxgap.expect(lb=low, ub=high, conditional=True)
        assert low <= mean <= high
        # A far tail is nearly exponential, with the rate 4 x or pi^2 / x^3.
        if low >= 40:
            assert mean == pytest.approx(low + 1 / (4 * low), rel=1e-7, abs=0)
        if high <= 0.002:
            assert mean == pytest.approx(high - high**3 / math.pi**2, rel=1e-8, abs=0)
    with pytest.raises(ValueError, match="lb and ub must enclose some probability"):
        maxgap.expect(lb=-2, ub=-1, conditional=True)


@pytest.mark.parametrize("order", [-20, 2, 200])
def test_a_moment_whose_mass_is_far_out_with_distant_bounds(order):
    found = maxgap.expect(lambda x: x**order, lb=-1e4, ub=1e4)
    assert found == pytest.approx(bbcm.moment(order), rel=1e-9, abs=0)


def test_other_expectations():
    assert maxgap.expect(lb=4, conditional=True) == pytest.approx(4.06159, abs=5e-6)
    assert maxgap.expect(np.ones_like, lb=8) == pytest.approx(bbcm.sf(8), rel=1e-9, abs=0)
    assert maxgap(1, 2).expect(lb=11, conditional=True) == pytest.approx(11.09904, abs=1e-5)
    assert maxgap.expect(lambda x: 1 / x, ub=0) == maxgap.expect(lb=math.inf) == 0
    assert maxgap.expect(np.square) == pytest.approx(bbcm.moment(2), rel=1e-10, abs=0)
    assert maxgap.expect(lb=2, ub=1) == pytest.approx(-maxgap.expect(lb=1, ub=2), abs=1e-9)
