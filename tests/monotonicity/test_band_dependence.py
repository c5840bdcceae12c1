"""What a band does about rows that are not independent."""

import warnings

import numpy as np
import pytest
from designs import autoregression
from numpy.testing import assert_allclose
from sizes import tuned_bands

import bbcm

ROWS = np.arange(400)


def is_flagged(y, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        bbcm.confidence_band(y, **options)
    return any("8 runs" in str(one.message) for one in caught)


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


def test_runs_cover_an_autoregression():
    assert tuned_bands.row("AR", tuned_bands.dependent_errors, 60)["Covered"] >= 0.93


RNG = np.random.default_rng(1)
SERIES, NOISE, Z = autoregression(RNG, 400, [0.8]), *RNG.normal(size=(2, 400))


@pytest.mark.parametrize(
    ("y", "options", "cause"),
    [
        (SERIES, {}, "the errors are dependent"),
        (SERIES > 0, {}, "the errors are dependent"),
        (SERIES + Z, {"covariates": Z}, "the errors are dependent"),
        (SERIES, {"weights": 1 + ROWS % 2}, "the errors are dependent"),
        (SERIES, {"sigma": 1 + 0 * Z, "counts": 5}, "the errors are dependent"),
        (NOISE[ROWS // 5], {}, "many rows are copies"),
        (NOISE + Z[ROWS // 10], {"x": ROWS // 10}, "rows with the same x share an error"),
    ],
)
def test_dependent_rows_get_the_band_of_eight_runs_and_one_warning(y, options, cause):
    with pytest.warns(
        bbcm.AssumptionWarning, match=f"^{cause}, so the band takes 8 runs"
    ) as caught:
        band = bbcm.confidence_band(y, **options)
    assert len(caught) == 1
    assert "in 8 clusters by runs of neighbouring rows" in band.summary()
    with pytest.warns(bbcm.AssumptionWarning, match="only 8 clusters"):
        declared = bbcm.confidence_band(y, cluster=ROWS // 50, **options)
    assert_allclose([band.low, band.high], [declared.low, declared.high], rtol=1e-12)


def test_spells_of_a_binary_y_are_dependence():
    rng = np.random.default_rng(0)
    assert sum(is_flagged(autoregression(rng, 400, [0.9]) > 0) for _ in range(20)) >= 18


def test_far_limits_add_no_digits_to_the_summary():
    with pytest.warns(bbcm.AssumptionWarning, match="8 runs"):
        band = bbcm.confidence_band(autoregression(np.random.default_rng(0), 400, [0.8]))
    assert f" {band.fit[0]:.4g} " in str(band.summary())
