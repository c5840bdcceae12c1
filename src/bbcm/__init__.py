"""The law of M, the largest gap between a Brownian bridge and its least concave majorant.

>>> import bbcm
>>> bbcm.sf([1.0, 1.5, 3.0]).round(9)
array([4.39038487e-01, 4.02888160e-02, 5.90000000e-08])
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from bbcm._dispatch import kernel
from bbcm._law import cdf, isf, logcdf, logpdf, logsf, moment, pdf, ppf, rvs, sf
from bbcm.monotonicity import (
    AssumptionWarning,
    MonotonicityResult,
    TiesWarning,
    concave_majorant,
    density_test,
    regression_test,
)

if TYPE_CHECKING:
    from bbcm import certified as certified
    from bbcm import cython_special as cython_special
    from bbcm import finite as finite
    from bbcm import montecarlo as montecarlo
    from bbcm import scipy as scipy
    from bbcm import stehfest as stehfest

__version__ = "0.1.0"

__all__ = [
    "AssumptionWarning",
    "MonotonicityResult",
    "TiesWarning",
    "cdf",
    "concave_majorant",
    "density_test",
    "isf",
    "kernel",
    "logcdf",
    "logpdf",
    "logsf",
    "moment",
    "pdf",
    "ppf",
    "regression_test",
    "rvs",
    "sf",
]

_SUBMODULES = ("certified", "cython_special", "finite", "montecarlo", "scipy", "stehfest")


if not TYPE_CHECKING:  # or a type checker would let any typo pass

    def __getattr__(name: str) -> Any:
        if name in _SUBMODULES:
            return importlib.import_module(f"bbcm.{name}")
        raise AttributeError(f"module 'bbcm' has no attribute {name!r}")


def __dir__() -> list[str]:
    # Not "scipy": help(bbcm) reads every name, and must work without that extra.
    return sorted({*globals(), *_SUBMODULES} - {"scipy"})
