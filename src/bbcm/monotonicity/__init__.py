"""Tests that a density or a regression curve is monotone (docs/monotonicity.md)."""

from bbcm import _dispatch

with _dispatch.standard_floats():  # constants are computed as the modules load
    from bbcm.monotonicity._band_result import BandValues, ConfidenceBand
    from bbcm.monotonicity._density import density_test
    from bbcm.monotonicity._majorant import concave_majorant
    from bbcm.monotonicity._regression import confidence_band, regression_test
    from bbcm.monotonicity._result import Coefficient, MonotonicityResult
    from bbcm.monotonicity._stored import Contrast, Violation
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
