"""The law of M as SciPy distributions.

`maxgap` is an `rv_continuous`, like ``scipy.stats.kstwobign``. `MaxGap` is a class from
``scipy.stats.make_distribution``, and needs SciPy 1.16 or later.

>>> round(float(maxgap.isf(0.05)), 8)
1.46279064
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import scipy
from scipy import integrate, stats

from bbcm import _law
from bbcm._dispatch import standard_floats

if TYPE_CHECKING:
    from bbcm._max_gap import MaxGap

__all__ = ["MaxGap", "maxgap"]

# Beyond a point with this log density, the tail lies within a relative 1e-8 of that point on
# average, and the rounding of the log density would be more than quadrature allows.
_POINT_MASS = -5e7


def _doubles(x: Any) -> Any:
    """The points as float64.

    SciPy returns float64 whatever it is given, so a float32 result would show false digits. And
    its quadrature in logarithms passes real points in a complex array.
    """
    if np.iscomplexobj(x) and (np.abs(np.imag(x)) > 0).any():
        raise TypeError("the points of this distribution must be real, not complex")
    return np.asarray(np.real(x), np.float64)


def _guard(distribution: type, methods: str) -> None:
    """SciPy's own checks and scaling, around the ufuncs, would drop an imaginary part, and flush
    subnormals in some modes."""

    def guarded(method: Any) -> Any:
        @functools.wraps(method)
        def with_real_arguments(self: Any, *arguments: Any, **options: Any) -> Any:
            if any(map(np.iscomplexobj, (*arguments, *options.values()))):
                raise TypeError(f"the arguments of {method.__name__} must be real, not complex")
            return method(self, *arguments, **options)

        return standard_floats()(with_real_arguments)

    for name in methods.split():
        setattr(distribution, name, guarded(getattr(distribution, name)))


def _scaled_integral(
    func: Callable[[float], Any], low: float, peak: float, high: float, options: dict[str, Any]
) -> tuple[Any, float]:
    """The integral of func times the density, in a unit that keeps it from underflowing; and the
    logarithm of that unit."""
    log_peak = float(_law.logpdf(peak))
    # Quadrature would miss the mass in a long range. So cut it where the tails have fallen by these
    # factors, and end it where the density underflows.
    falls = np.array([3, 18, 70, 250, 800])
    left = _law.log_quantile(_law.logcdf(peak) - falls, is_right=False)
    right = _law.log_quantile(_law.logsf(peak) - falls, is_right=True)
    points = np.unique(np.clip([*left, *right], low, high))
    width = min(right[0], high) - max(left[0], low)

    def integrand(z: float) -> Any:
        density = math.exp(_law.logpdf(z) - log_peak) / width
        return func(z) * density if density else 0

    pieces = (integrate.quad(integrand, *piece, **options) for piece in itertools.pairwise(points))
    return sum(piece[0] for piece in pieces), log_peak + math.log(width)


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

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        args: tuple[Any, ...] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Any:
        """Return the mean of func(X) between lb and ub, as `scipy.stats.rv_continuous.expect` does.

        Here the bounds may lie anywhere, even where the cdf rounds to 0 or 1.
        """
        ends = [-math.inf if lb is None else lb, math.inf if ub is None else ub]
        if args or not scale > 0 or np.isnan([*ends, loc]).any():
            return super().expect(func, args, loc, scale, lb, ub, conditional, **kwds)
        low, high = sorted(max((end - loc) / scale, 0) for end in ends)
        if conditional and low == high:
            raise ValueError(f"lb and ub must enclose some probability, got {lb} and {ub}")

        def of_standard(z: float) -> Any:
            return loc + scale * z if func is None else func(loc + scale * z)

        peak = min(max(1, low), high)  # roughly where the density is greatest in the range
        if low == high or _law.logpdf(peak) < _POINT_MASS:
            return np.asarray(of_standard(peak) if conditional else 0.0)[()]
        integral, log_unit = _scaled_integral(of_standard, low, peak, high, kwds)
        if conditional:
            return np.asarray(integral / _scaled_integral(lambda _: 1, low, peak, high, {})[0])[()]
        sign = 1 if ends[0] <= ends[1] else -1
        return np.asarray(sign * integral * math.exp(log_unit))[()]

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return _law.invert(np.asarray(random_state.uniform(size=size)))


_guard(maxgap_gen, "cdf sf pdf logcdf logsf logpdf ppf isf rvs stats expect")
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
    version = scipy.__version__
    if tuple(map(int, version.split(".")[:2])) < (1, 16):
        raise ImportError(f"bbcm.scipy.MaxGap needs SciPy 1.16 or later, found {version}")
    made = stats.make_distribution(_MaxGap())
    made.__name__ = made.__qualname__ = "MaxGap"
    made.__module__, made.__doc__ = __name__, _MaxGap.__doc__
    _guard(made, "cdf ccdf pdf logcdf logccdf logpdf icdf iccdf ilogcdf ilogccdf")
    return made


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "MaxGap":
            return _max_gap_class()
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
