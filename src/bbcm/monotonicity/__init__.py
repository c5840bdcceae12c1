"""Tests that a density or a regression curve is monotone (docs/monotonicity.md)."""

from bbcm import _dispatch

with _dispatch.standard_floats():  # constants are computed as the modules load
    from bbcm.monotonicity._confidence_band import confidence_band
    from bbcm.monotonicity._density import density_test
    from bbcm.monotonicity._majorant import concave_majorant
    from bbcm.monotonicity._regression_test import regression_test
    from bbcm.monotonicity._report import (
        BandValues,
        Coefficient,
        ConfidenceBand,
        Contrast,
        MonotonicityResult,
        Violation,
    )
    from bbcm.monotonicity._warnings import AssumptionWarning, TiesWarning

__all__ = [
    "AssumptionWarning",
    "BandValues",
    "Coefficient",
    "ConfidenceBand",
    "Contrast",
    "MonotonicityResult",
    "TiesWarning",
    "Violation",
    "concave_majorant",
    "confidence_band",
    "density_test",
    "regression_test",
]
