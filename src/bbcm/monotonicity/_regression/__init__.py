"""The test that a regression curve is monotone."""

from bbcm.monotonicity._regression._test import regression_test
