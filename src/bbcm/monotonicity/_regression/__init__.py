"""The test that a regression curve is monotone, and a band for it."""

from bbcm.monotonicity._regression._band import confidence_band
from bbcm.monotonicity._regression._regression_test import regression_test
