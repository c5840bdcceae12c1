import math
import pickle
import pickletools

import matplotlib.pyplot as plt
import numpy as np
import pytest

import bbcm

VALUES = np.random.default_rng(0).random(50)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_conventions():
    result = bbcm.density_test([0.2, 0.9, 0.95], support=(0, 1))
    statistic, pvalue = result
    assert (statistic, pvalue) == (result[0], result[-1]) == (result.statistic, result.pvalue)
    assert len(result) == 2
    assert repr(result).endswith(
        "statistic_location=0.9, n=3, method='exact', direction='decreasing')"
    )


def test_pickles_name_only_public_things():
    result = bbcm.regression_test(VALUES)
    stored = pickle.dumps(result, protocol=2)
    names = [name for code, name, _ in pickletools.genops(stored) if code.name == "GLOBAL"]
    assert [name for name in names if "bbcm" in name] == ["bbcm MonotonicityResult"]
    loaded = pickle.loads(stored)
    assert repr(loaded) == repr(result)
    assert len(loaded.plot().lines) == 3


@pytest.mark.parametrize("direction", ["decreasing", "increasing"])
@pytest.mark.parametrize("kind", ["steps", "grid", "sums"])
def test_the_plot_shows_the_statistic(kind, direction):
    if kind == "sums":
        result, unit = bbcm.regression_test(VALUES, direction=direction), 1
    else:
        grid = 20 if kind == "grid" else None
        result = bbcm.density_test(VALUES, support=(0, 1), direction=direction, grid=grid)
        unit = math.sqrt(50)
    given = plt.subplots()[1]
    assert result.plot(given) is given
    curve, hull, gap = (line.get_xydata() for line in given.lines)
    sign = 1 if direction == "decreasing" else -1
    assert sign * (gap[1, 1] - gap[0, 1]) * unit == pytest.approx(result.statistic, rel=1e-6, abs=0)
    assert gap[0, 0] == result.statistic_location + (kind == "sums")
    hull = hull[hull[:, 0].argsort()]
    assert (sign * (np.interp(curve[:, 0], *hull.T) - curve[:, 1]) > -1e-12).all()
    assert given.get_xlabel()
    assert given.get_ylabel()


def test_a_propagated_result_has_no_plot():
    with pytest.raises(ValueError, match="nothing to plot"):
        bbcm.regression_test([1, None], nan_policy="propagate").plot()
