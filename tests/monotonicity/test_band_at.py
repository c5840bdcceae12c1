"""A float that arithmetic left a few ulps from a fitted x is that x."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from bbcm import confidence_band


def band_on(x, direction="decreasing"):
    slope = -10 if direction == "decreasing" else 10
    return confidence_band(slope * np.arange(len(x)), x, sigma=1, direction=direction)


def at_its_own_x(band):
    return [band.fit, band.low, band.high]


@pytest.mark.parametrize("direction", ["decreasing", "increasing"])
@pytest.mark.parametrize("given", ["f4", "f8"])
@pytest.mark.parametrize("fitted", ["f4", "f8"])
@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_a_few_ulps_on_either_side(scale, fitted, given, direction):
    doses = scale * np.array([-0.7, 0.1, 0.2, 0.3, 0.4])
    band, x = band_on(doses.astype(fitted), direction), doses.astype(given)
    for ulps in (-3, -1, 0, 1, 3):
        assert_array_equal(band.at(x + ulps * np.spacing(x)), at_its_own_x(band))


def test_arithmetic_on_decimals_and_on_integers():
    band = band_on([0.1, 0.2, 0.3, 0.4])
    assert band.at(0.1 * 3) == band.at(0.3) == (-20, band.low[2], band.high[2])
    assert band.at(0.3 + 1e-14) == (-30, band.low[3], band.high[2])
    assert band.at(0.3 - 1e-14) == (-20, band.low[2], band.high[1])
    whole = band_on([1, 2, 3, 4])
    assert whole.at(0.1 * 3 * 10) == whole.at(3)


def test_fitted_x_that_are_an_ulp_apart_stay_apart():
    band = band_on(1 + np.arange(4) * 2.0**-52)
    assert_array_equal(band.at(band.x), at_its_own_x(band))


def test_infinity_is_near_no_finite_x():
    band = band_on([1.0, 2.0])
    assert_array_equal(
        band.at([-np.inf, np.inf])[1:], [[band.low[0], -np.inf], [np.inf, band.high[1]]]
    )
