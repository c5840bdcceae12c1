"""The test that a density is monotone."""

from bbcm.monotonicity._density._test import density_test
