"""The law of M as SciPy distributions. Needs the `scipy` extra.

`maxgap` is an `rv_continuous`, like ``scipy.stats.kstwobign``. `MaxGap` is a class from
``scipy.stats.make_distribution``, and needs SciPy 1.16 or later.

>>> round(float(maxgap.isf(0.05)), 8)
1.46279064
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bbcm import _law
from bbcm._dispatch import standard_floats
from bbcm._extras import require

if TYPE_CHECKING:
    from scipy import stats

    from bbcm._max_gap import MaxGap
else:
    stats = require("scipy.stats", "scipy")

__all__ = ["MaxGap", "maxgap"]


def _doubles(x: Any) -> Any:
    """The points as float64.

    SciPy returns float64 whatever it is given, so a float32 result would show false digits. And
    its quadrature in logarithms passes real points in a complex array.
    """
    return np.asarray(np.real(x), np.float64)


def _use_standard_floats(distribution: type, methods: str) -> None:
    """SciPy's own checks and scaling, around the ufuncs, would flush subnormals in some modes."""
    for name in methods.split():
        setattr(distribution, name, standard_floats()(getattr(distribution, name)))


class maxgap_gen(stats.rv_continuous):  # type: ignore[misc]
    """The largest gap between a Brownian bridge and its least concave majorant.

    %(before_notes)s

    Notes
    -----
    This is the limiting null distribution of the statistics of `bbcm.density_test`
    and `bbcm.regression_test`.

    %(after_notes)s
    """

    def _shape_info(self) -> list[Any]:
        return []

    def _pdf(self, x: Any) -> Any:
        return _law.pdf(_doubles(x))

    def _logpdf(self, x: Any) -> Any:
        return _law.logpdf(_doubles(x))

    def _cdf(self, x: Any) -> Any:
        return _law.cdf(_doubles(x))

    def _logcdf(self, x: Any) -> Any:
        return _law.logcdf(_doubles(x))

    def _sf(self, x: Any) -> Any:
        return _law.sf(_doubles(x))

    def _logsf(self, x: Any) -> Any:
        return _law.logsf(_doubles(x))

    def _ppf(self, q: Any) -> Any:
        return _law.ppf(_doubles(q))

    def _isf(self, q: Any) -> Any:
        return _law.isf(_doubles(q))

    def _munp(self, n: Any) -> Any:
        return _law.moment(n)

    def _stats(self) -> tuple[float, float, float, float]:
        variance, third, fourth = map(_law.central_moment, (2, 3, 4))
        return _law.moment(1), variance, third / variance**1.5, fourth / variance**2 - 3

    def _entropy(self) -> float:
        return _law.entropy()

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return _law.invert(np.asarray(random_state.uniform(size=size)))


_use_standard_floats(maxgap_gen, "cdf sf pdf logcdf logsf logpdf ppf isf rvs stats")
maxgap = maxgap_gen(a=0.0, name="maxgap")


def _formula(function: Callable[[Any], Any]) -> Any:
    return lambda _, x: function(_doubles(x))


class _MaxGap:
    """The law of M as a random variable of SciPy 1.16 or later. It has no parameters.

    See Also
    --------
    scipy.stats.make_distribution : Its methods, such as `cdf`, `ccdf`, `icdf` and `sample`.
    """

    # These are the formulas that make_distribution takes.
    __make_distribution_version__ = "1.16.0"
    parameters = ()
    support: ClassVar = {"endpoints": (0.0, math.inf), "inclusive": (False, False)}

    pdf = _formula(_law.pdf)
    logpdf = _formula(_law.logpdf)
    cdf = _formula(_law.cdf)
    logcdf = _formula(_law.logcdf)
    ccdf = _formula(_law.sf)
    logccdf = _formula(_law.logsf)
    icdf = _formula(_law.ppf)
    iccdf = _formula(_law.isf)
    entropy = maxgap._entropy

    def ilogcdf(self, logp: Any) -> Any:
        return _law.log_quantile(_doubles(logp), is_right=False)

    def ilogccdf(self, logp: Any) -> Any:
        return _law.log_quantile(_doubles(logp), is_right=True)

    def median(self) -> Any:
        return _law.ppf(0.5)

    @standard_floats()
    def moment(self, order: int, kind: str = "raw") -> Any:
        if kind == "raw":
            return _law.moment(order)
        scale = _law.central_moment(2) ** (order / 2) if kind == "standardized" else 1
        return _law.central_moment(order) / scale

    def sample(self, full_shape: Any, *, rng: np.random.Generator) -> Any:
        return _law.rvs(full_shape, rng=rng)[()]


@functools.cache
def _max_gap_class() -> Any:
    version = require("scipy", "scipy").__version__
    if tuple(map(int, version.split(".")[:2])) < (1, 16):
        raise ImportError(f"bbcm.scipy.MaxGap needs SciPy 1.16 or later, found {version}")
    made = stats.make_distribution(_MaxGap())
    made.__name__ = made.__qualname__ = "MaxGap"
    made.__module__, made.__doc__ = __name__, _MaxGap.__doc__
    _use_standard_floats(made, "cdf ccdf pdf logcdf logccdf logpdf icdf iccdf ilogcdf ilogccdf")
    return made


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "MaxGap":
            return _max_gap_class()
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
