"""The law of M, the largest gap between a Brownian bridge and its least concave majorant.

>>> import bbcm
>>> bbcm.sf([1.0, 1.5, 3.0]).round(9)
array([4.39038487e-01, 4.02888160e-02, 5.90000000e-08])
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from bbcm._dispatch import kernel
from bbcm._law import cdf, isf, logcdf, logpdf, logsf, moment, pdf, ppf, rvs, set_workers, sf
from bbcm._versions import __version__ as __version__
from bbcm._versions import versions

# isort: split
# Only compiled code uses these, where a tool that freezes a program cannot see it.
from bbcm import _cyutility, _startup

if TYPE_CHECKING:
    from bbcm import certified as certified
    from bbcm import cython_special as cython_special
    from bbcm import finite as finite
    from bbcm import monotonicity as monotonicity
    from bbcm import montecarlo as montecarlo
    from bbcm import scipy as scipy
    from bbcm import stehfest as stehfest
    from bbcm.monotonicity import (
        AssumptionWarning,
        BandValues,
        Coefficient,
        ConfidenceBand,
        Contrast,
        MonotonicityResult,
        TiesWarning,
        Violation,
        concave_majorant,
        confidence_band,
        density_test,
        regression_test,
    )

__all__ = [
    "AssumptionWarning",
    "BandValues",
    "Coefficient",
    "ConfidenceBand",
    "Contrast",
    "MonotonicityResult",
    "TiesWarning",
    "Violation",
    "cdf",
    "concave_majorant",
    "confidence_band",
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
    "set_workers",
    "sf",
    "versions",
]

# These load on first use, and so do the names of `__all__` that come from bbcm.monotonicity.
_SUBMODULES = (
    "certified",
    "cython_special",
    "finite",
    "monotonicity",
    "montecarlo",
    "scipy",
    "stehfest",
)


if not TYPE_CHECKING:  # or a type checker would let any typo pass

    def __getattr__(name: str) -> Any:
        if name in _SUBMODULES:
            return importlib.import_module(f"bbcm.{name}")
        if name in __all__:
            item = globals()[name] = getattr(importlib.import_module("bbcm.monotonicity"), name)
            return item
        raise AttributeError(f"module 'bbcm' has no attribute {name!r}")


def __dir__() -> list[str]:
    # Not "scipy": help(bbcm) reads every name, and scipy.stats takes a second to load.
    return sorted({*globals(), *__all__, *_SUBMODULES} - {"scipy"})
