"""What a band does about rows that are not independent."""

import warnings

import numpy as np
import pytest
from designs import autoregression

import bbcm

ROWS = np.arange(400)


def is_flagged(y, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        bbcm.confidence_band(y, **options)
    return any("dependent" in str(one.message) for one in caught)


@pytest.mark.parametrize(("sign", "direction"), [(-1, "decreasing"), (1, "increasing")])
@pytest.mark.parametrize(
    "steps",
    [
        lambda rng: 5 * (ROWS % 10 == 0),
        lambda rng: 20 * (ROWS % 4 == 0),
        lambda rng: 10 * (rng.random(400) < 0.5),
        lambda rng: rng.exponential(5, 400) * (rng.random(400) < 0.3),
        lambda rng: rng.uniform(0, 8, 400),
    ],
    ids=["even", "short", "of random lengths", "of random heights", "at every row"],
)
def test_a_steep_staircase_is_not_dependence(steps, sign, direction):
    rng = np.random.default_rng(0)
    samples = [sign * steps(rng).cumsum() + rng.normal(size=400) for _ in range(20)]
    assert sum(is_flagged(y, direction=direction) for y in samples) <= 1


@pytest.mark.parametrize(
    "curve", [0, -0.6 * ROWS, -5 * (ROWS // 25)], ids=["flat", "line", "stairs"]
)
def test_dependence_is_found_on_a_steep_curve_too(curve):
    rng = np.random.default_rng(0)
    assert sum(is_flagged(curve + autoregression(rng, 400, [0.8])) for _ in range(20)) >= 18
