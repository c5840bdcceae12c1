"""The type of bbcm.scipy.MaxGap, which SciPy makes at run time."""

from typing import Any, Literal, Protocol, overload

import numpy as np
from numpy.typing import ArrayLike

from bbcm._arguments import Floats, Real, Seed

class _Elementwise(Protocol):
    @overload
    def __call__(self, x: Real, /, *, method: str | None = None) -> np.float64: ...
    @overload
    def __call__(self, x: ArrayLike, /, *, method: str | None = None) -> Floats: ...

class _Cumulative(Protocol):
    @overload
    def __call__(
        self, x: Real, y: Real | None = None, /, *, method: str | None = None
    ) -> np.float64: ...
    @overload
    def __call__(
        self, x: ArrayLike, y: ArrayLike | None = None, /, *, method: str | None = None
    ) -> Floats: ...

class _Summary(Protocol):
    def __call__(self, *, method: str | None = None) -> np.float64: ...

class MaxGap:
    pdf: _Elementwise
    logpdf: _Elementwise
    icdf: _Elementwise
    iccdf: _Elementwise
    ilogcdf: _Elementwise
    ilogccdf: _Elementwise
    cdf: _Cumulative
    ccdf: _Cumulative
    logcdf: _Cumulative
    logccdf: _Cumulative
    mean: _Summary
    median: _Summary
    mode: _Summary
    variance: _Summary
    standard_deviation: _Summary
    skewness: _Summary
    entropy: _Summary
    def __init__(
        self,
        *,
        tol: float = ...,
        validation_policy: str | None = None,
        cache_policy: str | None = None,
    ) -> None: ...
    def kurtosis(
        self,
        *,
        method: str | None = None,
        convention: Literal["non-excess", "excess"] = "non-excess",
    ) -> np.float64: ...
    def moment(
        self, order: int = 1, kind: str = "raw", *, method: str | None = None
    ) -> np.float64: ...
    def support(self) -> tuple[np.float64, np.float64]: ...
    @overload
    def sample(  # type: ignore[overload-overlap]
        self, shape: tuple[()] = (), *, method: str | None = None, rng: Seed = None
    ) -> np.float64: ...
    @overload
    def sample(
        self, shape: int | tuple[int, ...], *, method: str | None = None, rng: Seed = None
    ) -> Floats: ...
    # What these give are SciPy's own classes, which it does not type.
    def __add__(self, other: ArrayLike) -> Any: ...
    def __radd__(self, other: ArrayLike) -> Any: ...
    def __sub__(self, other: ArrayLike) -> Any: ...
    def __rsub__(self, other: ArrayLike) -> Any: ...
    def __mul__(self, other: ArrayLike) -> Any: ...
    def __rmul__(self, other: ArrayLike) -> Any: ...
    def __truediv__(self, other: ArrayLike) -> Any: ...
    def __rtruediv__(self, other: ArrayLike) -> Any: ...
    def __pow__(self, other: ArrayLike) -> Any: ...
    def __rpow__(self, other: ArrayLike) -> Any: ...
    def __neg__(self) -> Any: ...
    def __abs__(self) -> Any: ...
    def __getattr__(self, name: str) -> Any: ...
