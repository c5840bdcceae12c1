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
from bbcm._extras import require

if TYPE_CHECKING:
    from scipy import stats

    from bbcm._max_gap import MaxGap
else:
    stats = require("scipy.stats", "scipy")

__all__ = ["MaxGap", "maxgap"]


class maxgap_gen(stats.rv_continuous):  # type: ignore[misc]
    """The largest gap between a Brownian bridge and its least concave majorant.

    %(before_notes)s

    Notes
    -----
    The limit law of the statistics of `bbcm.density_test` and `bbcm.regression_test`.

    %(after_notes)s
    """

    def _shape_info(self) -> list[Any]:
        return []

    def _pdf(self, x: Any) -> Any:
        return _law.pdf(x)

    def _logpdf(self, x: Any) -> Any:
        return _law.logpdf(x)

    def _cdf(self, x: Any) -> Any:
        return _law.cdf(x)

    def _logcdf(self, x: Any) -> Any:
        return _law.logcdf(x)

    def _sf(self, x: Any) -> Any:
        return _law.sf(x)

    def _logsf(self, x: Any) -> Any:
        return _law.logsf(x)

    def _ppf(self, q: Any) -> Any:
        return _law.ppf(q)

    def _isf(self, q: Any) -> Any:
        return _law.isf(q)

    def _munp(self, n: Any) -> Any:
        return _law.moment(n)

    def _stats(self) -> tuple[float, float, float, float]:
        variance, third, fourth = map(_law.central_moment, (2, 3, 4))
        return _law.moment(1), variance, third / variance**1.5, fourth / variance**2 - 3

    def _entropy(self) -> float:
        return _law.entropy()

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return _law.invert(np.asarray(random_state.uniform(size=size)))


maxgap = maxgap_gen(a=0.0, name="maxgap")


def _on_the_real_line(function: Callable[[Any], Any]) -> Any:
    """SciPy's quadrature in logarithms passes real points in a complex array."""
    return lambda _, x: function(np.real(x))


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

    pdf = _on_the_real_line(_law.pdf)
    logpdf = _on_the_real_line(_law.logpdf)
    cdf = _on_the_real_line(_law.cdf)
    logcdf = _on_the_real_line(_law.logcdf)
    ccdf = _on_the_real_line(_law.sf)
    logccdf = _on_the_real_line(_law.logsf)
    icdf = _on_the_real_line(_law.ppf)
    iccdf = _on_the_real_line(_law.isf)
    entropy = maxgap._entropy

    def ilogcdf(self, logp: Any) -> Any:
        return _law.log_quantile(np.real(logp), is_right=False)

    def ilogccdf(self, logp: Any) -> Any:
        return _law.log_quantile(np.real(logp), is_right=True)

    def median(self) -> Any:
        return _law.ppf(0.5)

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
    return made


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "MaxGap":
            return _max_gap_class()
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
