"""A `grid` that `density_test` accepts fits in memory."""

import tracemalloc

import numpy as np
import pytest

import bbcm


@pytest.mark.parametrize("grid", [10**8, np.broadcast_to(0.5, 10**7 + 1)], ids=["count", "points"])
def test_a_grid_that_is_too_fine_is_refused(grid):
    with pytest.raises(ValueError, match=r"grid must .* 10,000,000"):
        bbcm.density_test([0.2, 0.9], support=(0, 1), grid=grid)
