"""The numbers and arrays of other libraries give the right value, or an error with its cause."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from flint import arf, ctx
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, special

import bbcm
from bbcm import certified, density_test, regression_test

Y = np.random.default_rng(0).normal(size=60).round(1)


class Tensor:
    """As PyTorch's: its items are equal by value and hashed by identity, and NumPy cannot read one
    that has a gradient or the type bfloat16."""

    def __init__(self, values, is_readable=True):
        self._values, self._is_readable = np.asarray(values), is_readable
        self.ndim, self.tolist = self._values.ndim, self._values.tolist

    def __array__(self, dtype=None, copy=None):
        if not self._is_readable:
            raise TypeError("Got unsupported ScalarType BFloat16")
        return np.asarray(self._values, dtype)

    def __len__(self):
        return len(self._values)

    def __getitem__(self, index):
        return Tensor(self._values[index], self._is_readable)

    def __float__(self):
        return float(self._values)

    def __eq__(self, other):
        return self._values == other._values

    __hash__ = object.__hash__

    def to(self, device):
        return self


@pytest.mark.parametrize("is_readable", [True, False])
def test_tensors_serve_as_data_labels_and_numbers(is_readable):
    def tensor(values):
        return Tensor(values, is_readable)

    labels, options = np.arange(60) // 2, {"n_resamples": 99, "rng": 0}
    expected = regression_test(Y, cluster=labels, **options)
    for given in (list(tensor(labels)), list(zip(tensor(labels), tensor(0 * labels), strict=True))):
        assert regression_test(tensor(Y), cluster=given, **options)[:] == expected[:]
    result = regression_test(list(tensor(Y)), sigma=tensor(2.0), interval=tensor([3, 50]))
    assert result[:] == regression_test(Y, sigma=2, interval=(3, 50))[:]
    assert density_test([0.2, 0.9, 3], support=(tensor(0), tensor(1.0))).n == 2
    assert certified.cdf(tensor([[0.5, 1]]))[0][1].overlaps(certified.cdf(1))
    assert certified.cdf(tensor(0.5)).overlaps(certified.cdf(0.5))
    assert bbcm.finite.sf(tensor([1.0]), tensor(9)) == bbcm.finite.sf(1, 9)


def test_the_narrow_floats_of_jax():
    bfloat16 = pytest.importorskip("ml_dtypes").bfloat16
    narrow = Y.astype(bfloat16)
    assert regression_test(narrow)[:] == regression_test(narrow.astype(float))[:]


def test_a_cluster_for_each_row_is_warned_of():
    for test, options in ((regression_test, {}), (density_test, {"support": (0, 1)})):
        with pytest.warns(bbcm.AssumptionWarning, match="every row is its own cluster"):
            test(np.linspace(0.01, 1, 60) ** 2, cluster=range(60), n_resamples=9, **options)


@pytest.fixture(params=["astropy", "pint"])
def quantity(request):
    if request.param == "pint":
        return pytest.importorskip("pint").get_application_registry().Quantity
    return pytest.importorskip("astropy.units").Quantity


def test_no_unit_is_dropped(quantity):
    for sigma in (quantity(500.0, "g"), quantity(np.full(60, 500.0), "g"), [quantity(5, "g")] * 60):
        with pytest.raises(TypeError, match=r"sigma is in g.*data have no unit"):
            regression_test(Y, sigma=sigma)
    with pytest.raises(TypeError, match="resolution is in"):
        density_test(Y, support=(0, 9), resolution=quantity(np.full(60, 0.1), "g"))
    for other in (quantity(1000 * Y, "g"), list(quantity(1000 * Y, "g")), Y, list(Y)):
        with pytest.raises(ValueError, match="y mixes"):
            regression_test([quantity(Y, "kg"), other], axis=1)
    expected = regression_test(Y, sigma=0.5).pvalue
    found = [
        regression_test(quantity(Y, "percent"), sigma=[quantity(0.5, "percent")] * 60).pvalue,
        regression_test(list(quantity(Y, "kg")), sigma=[quantity(500, "g")] * 60).pvalue,
        *regression_test([quantity(Y, "kg")] * 2, sigma=quantity(500, "g"), axis=1).pvalue,
    ]
    assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.kernel
@pytest.mark.parametrize("kind", "?bBhHiIlLqQ")
def test_integers_of_any_width_are_doubles(kind):
    x = np.array([1, 8, 0, 100, 3], kind)
    assert_array_equal(bbcm.sf(x), bbcm.sf(x.astype(float)), strict=True)
    assert_array_equal(bbcm.logpdf(x[::-2], out=np.empty(6)[::2]), bbcm.logpdf(1.0 * x[::-2]))
    assert type(bbcm.sf(x[1])) is np.float64


def test_ufuncs_on_objects():
    x = np.array([Decimal("1.5"), Fraction(1, 2), 10**30, None, Decimal("NaN")])
    assert_array_equal(bbcm.sf(x), bbcm.sf([1.5, 0.5, 1e30, math.nan, math.nan]), strict=True)
    assert bbcm.ppf(Decimal("0.5")) == bbcm.ppf(0.5)
    for bad in ("1.5", 1j):
        with pytest.raises(TypeError, match="must be a real number"):
            bbcm.sf(np.array([1] * 20_000 + [bad, 1], object))
    for bad in (1j, "1.5", np.datetime64("2020")):
        with pytest.raises(TypeError):
            bbcm.sf(bad)


@pytest.mark.parametrize(
    "call",
    [
        lambda matrix: regression_test(matrix, axis=1),
        lambda matrix: regression_test([1, 2, 3], covariates=matrix),
        lambda matrix: regression_test([1, 2, 3], weights=matrix),
        certified.cdf,
        bbcm.moment,
        bbcm.sf,
    ],
)
def test_a_sparse_matrix_is_told_what_to_do(call):
    with pytest.raises(TypeError, match=r"\.toarray\(\)"):
        call(sparse.csr_matrix(np.eye(3)))


@pytest.mark.parametrize("library", ["mpmath", "gmpy2", "sympy", "flint"])
def test_multiprecision_floats_are_taken_exactly(library):
    module, exact = pytest.importorskip(library), 1 + Fraction(1, 2**100)
    with pytest.importorskip("mpmath").workprec(200), ctx.workprec(200):
        make = {
            "mpmath": lambda v: module.mpf(v),
            "gmpy2": lambda v: module.mpfr(v, 200),
            "sympy": lambda v: module.Float(v, precision=200),
            "flint": arf,
        }[library]
        x, zero, negative = make(2**100 + 1), make(0), make(-3)
        x = module.mpfr(module.mpq(exact), 200) if library == "gmpy2" else x / 2**100
    ball = certified.cdf(x, digits=50)
    assert ball.overlaps(certified.cdf(exact, digits=50))
    assert not ball.overlaps(certified.cdf(1, digits=50))
    assert certified.cdf([zero, negative]) == [0, 0]
    assert bbcm.stehfest.cdf(x, K=4).overlaps(bbcm.stehfest.cdf(exact, K=4))
    if library != "sympy":
        assert certified.cdf(make(math.inf)) == 1
        with pytest.raises(ValueError, match="nan"):
            certified.cdf(make(math.nan))


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_balls_of_a_matrix_and_of_a_data_array():
    xarray, values = pytest.importorskip("xarray"), [[0.5, 1.0]]
    for given in (np.matrix(values), xarray.DataArray(values)):
        assert certified.cdf(given)[0][1].overlaps(certified.cdf(1))


@pytest.mark.parametrize("options", [{}, {"scan": True}, {"grid": 11}])
def test_a_sample_that_is_constant_inside_the_support(options):
    with pytest.warns(bbcm.TiesWarning) as caught:
        result = density_test([0.5] * 30 + [2], support=(0, 1), n_resamples=9, **options)
    assert math.isnan(result.pvalue)
    assert any("constant" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("printed", ["{!r}", "{:.15g}"])
@pytest.mark.parametrize("options", [{}, {"cluster": np.arange(20_000) // 20}])
def test_pvalues_computed_as_one_less_the_cdf(options, printed):
    z = np.abs(np.random.default_rng(0).normal(0, 4, 20_000))
    p = np.array([float(printed.format(v)) for v in (2 * (1 - special.ndtr(z))).tolist()])
    call = {"support": (0, 0.15), "scan": True, "n_resamples": 199, "rng": 0} | options
    honest = density_test(p, **call)
    assert (honest.pvalue > 0.1, honest.n) == (True, np.count_nonzero(p <= 0.15))
    hacked = density_test(np.where((p > 0.05) & (p < 0.06), p - 0.01, p), **call)
    assert hacked.violations()
    assert min(window.low for window in hacked.violations()) > 0.02
