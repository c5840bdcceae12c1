"""A `grid` that `density_test` accepts fits in memory."""

import tracemalloc

import numpy as np
import pytest

import bbcm


@pytest.mark.parametrize("grid", [10**8, np.broadcast_to(0.5, 10**7 + 1)], ids=["count", "points"])
def test_a_grid_that_is_too_fine_is_refused(grid):
    with pytest.raises(ValueError, match=r"grid must .* 10,000,000"):
        bbcm.density_test([0.2, 0.9], support=(0, 1), grid=grid)


def test_many_samples_do_not_all_hold_a_fine_grid_at_once(monkeypatch):
    samples = np.random.default_rng(0).random((50, 30))
    options = {"support": (0, 1), "grid": 10**5, "axis": 1, "method": "asymptotic"}
    expected = bbcm.density_test(samples, **options)
    monkeypatch.setattr("bbcm.monotonicity._density._batch.MAX_GRID", 3 * 10**5)
    tracemalloc.start()
    try:
        found = bbcm.density_test(samples, **options)
        assert tracemalloc.get_traced_memory()[1] < 8 * 50 * 10**5 / 2
    finally:
        tracemalloc.stop()
    assert found.pvalue.tolist() == expected.pvalue.tolist()
