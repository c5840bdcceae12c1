"""The test that a density is monotone."""

from bbcm.monotonicity._density._density_test import density_test
