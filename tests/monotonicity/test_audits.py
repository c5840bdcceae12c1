"""A small, seeded part of each audit of `make sizes`."""

import numpy as np
import pytest
from sizes import band_designs, far_tail, real_data, tuned_bands, tuned_defaults
from sizes.case import default_row


@pytest.mark.parametrize("design", [d for d in far_tail.DESIGNS if d.n <= 600], ids=str)
def test_flat_data_give_no_tiny_pvalue(design, at_size):
    samples, most_far, most = at_size(quick=(125, 0.01, 0.09), full=(500, 0.006, 0.07))
    row = far_tail.row(design, samples)
    assert row["Error at 1e-6"] == 0
    assert row["Error at 0.1%"] <= most_far
    assert row["Error at 5%"] <= most


@pytest.mark.parametrize("case", list(tuned_defaults.flat()), ids=lambda case: case.data)
def test_a_default_call_holds_its_level(case, at_size):
    few, many, most = at_size(quick=(8, 40, 0.1), full=(20, 100, 0.07))
    row = default_row(case, few if "copies" in case.data else many)
    assert row["Error at 5%"] <= most
    assert row["Error at 1e-6"] == 0


def test_real_pairs_of_columns():
    rows = [real_data.pair_row(number, 100, count=15) for number in range(15)]
    columns = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    assert columns["Shuffled: error at 5%"].mean() < 0.05
    assert not columns["Shuffled: error at 1e-6"].any()
    assert np.median(columns["In cells: error at 5%"]) <= 0.05
    assert np.median(columns["Power"]) > 0.8


def test_a_real_panel(at_size):
    samples, most = at_size(quick=(50, 0.13), full=(200, 0.09))
    row = real_data.panel_row(real_data.PANELS[0], 30, is_within=True, samples=samples)
    assert row["Error at 5%"] <= most
    assert row["Power"] > 0.9


def test_real_weights():
    row = real_data.weights_row(real_data.WEIGHTED[-1], 200)
    assert row["Error at 5%"] <= 0.07
    assert row["Power"] > 0.9


@pytest.mark.parametrize(
    ("name", "draw"),
    [one for one in band_designs.DESIGNS if not one[0].endswith("n = 100")],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_band_covers_with_weights_covariates_and_clusters(name, draw, at_size):
    samples, least = at_size(quick=(20, 0.8), full=(100, 0.9))  # a true 95% passes each 99 in 100
    assert tuned_bands.row(name, draw, samples)["Covered"] >= least


def test_the_band_covers_real_pairs_and_a_real_panel(at_size):
    samples, least = at_size(quick=(10, 0.91), full=(40, 0.93))
    rows = [band_designs.pair_row(number, samples, count=15) for number in range(15)]
    assert np.mean([row["Covered"] for row in rows]) > least
    samples, least = at_size(quick=(50, 0.89), full=(200, 0.92))
    assert band_designs.panel_row(real_data.PANELS[0], 20, False, samples)["Covered"] > least
