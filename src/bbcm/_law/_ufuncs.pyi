from collections.abc import Sequence
from contextvars import ContextVar
from typing import Any, TypeVar, overload, type_check_only

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Out = TypeVar("_Out", bound=NDArray[Any])

@type_check_only
class _Ufunc(np.ufunc):  # type: ignore[misc]
    @overload
    def __call__(self, x: ArrayLike, /, out: _Out | tuple[_Out], **options: Any) -> _Out: ...
    @overload
    def __call__(self, x: float | np.integer[Any], /) -> np.float64: ...
    @overload
    def __call__(self, x: np.float32, /) -> np.float32: ...
    @overload
    def __call__(self, x: NDArray[np.float64] | Sequence[Any], /) -> NDArray[np.float64]: ...
    @overload
    def __call__(self, x: NDArray[Any], /) -> NDArray[np.floating[Any]]: ...
    @overload  # pandas and Dask give their own types, and options may change it
    def __call__(self, x: ArrayLike, /, out: None = None, **options: Any) -> Any: ...

WORKERS: ContextVar[int]

cdf: _Ufunc
sf: _Ufunc
pdf: _Ufunc
logcdf: _Ufunc
logsf: _Ufunc
logpdf: _Ufunc
ppf: _Ufunc
isf: _Ufunc
