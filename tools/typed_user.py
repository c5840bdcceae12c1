"""A user's script, which `make lint` gives to mypy and to pyright. It is not run."""

# pyright: reportUnnecessaryTypeIgnoreComment=true

from fractions import Fraction

import numpy as np
from flint import arb
from numpy.typing import NDArray
from typing_extensions import assert_type

import bbcm
from bbcm.scipy import MaxGap

Floats = NDArray[np.float64]


def use(x: Floats, matrix: Floats) -> None:
    assert_type(bbcm.sf(1.5), np.float64)
    assert_type(bbcm.sf(2), np.float64)
    assert_type(bbcm.sf(np.float32(1.5)), np.float32)
    assert_type(bbcm.logcdf(x), Floats)
    assert_type(bbcm.ppf([0.1, 0.9]), Floats)
    assert_type(bbcm.cdf(x, out=x), Floats)
    with bbcm.set_workers(-1):
        assert_type(bbcm.cdf(x), Floats)
    assert_type(bbcm.rvs(), float)
    assert_type(bbcm.rvs((2, 3), rng=0), Floats)
    assert_type(bbcm.moment(2), np.float64)
    assert_type(bbcm.moment([1, 2]), Floats)
    assert_type(bbcm.cython_special.sf(1), float)

    assert_type(bbcm.certified.cdf("0.33"), arb)
    assert_type(bbcm.certified.isf(Fraction(1, 20), digits=50), arb)
    assert_type(bbcm.certified.cdf(x, progress=True), list[arb])
    assert_type(bbcm.stehfest.cdf(1, K=10), arb)
    assert_type(bbcm.stehfest.quantile([0.9, 0.95]), list[float])
    assert_type(bbcm.finite.sf(1.4, 100), np.float64)
    assert_type(bbcm.finite.sf(x, 100), Floats)
    assert_type(bbcm.montecarlo.cdf(1).estimate, float)
    assert_type(bbcm.montecarlo.cdf(x).confidence_interval().low, Floats)
    assert_type(MaxGap().ccdf(1.0), np.float64)
    assert_type(MaxGap().sample(9), Floats)

    result: bbcm.MonotonicityResult = bbcm.density_test(x, support=(0, 1), resolution=0.01)
    assert_type(tuple(result), tuple[float, ...])
    assert_type(result.n, int)
    assert_type(bbcm.regression_test(x, sigma="replicates").pvalue, float)
    assert_type(bbcm.regression_test(matrix, axis=1).pvalue, Floats)

    # Each of these must be an error, or its comment is reported as unused.
    bbcm.set_workers("all")  # type: ignore[arg-type]
    bbcm.sff(1)  # type: ignore[attr-defined]
    bbcm.regression_test(x, method="exact")  # type: ignore[call-overload]
    bbcm.density_test(x, support=(0, 1), clusters=x)  # type: ignore[call-overload]
