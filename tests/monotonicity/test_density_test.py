import math
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bbcm
from bbcm import density_test

THREE = [0.2, 0.9, 0.95]
UNIT = {"support": (0, 1)}


def uniforms(n, seed=0):
    return np.random.default_rng(seed).random(n)


@pytest.mark.filterwarnings("ignore::bbcm.TiesWarning")
@given(st.lists(st.integers(-2, 34), min_size=1, max_size=40).filter(lambda v: 0 <= v[0] <= 32))
def test_against_the_definition(values):
    inside = np.array([value for value in values if 0 <= value <= 32])
    t = np.arange(33)
    right, left = (inside <= t[:, None]).mean(axis=1), (inside < t[:, None]).mean(axis=1)
    majorant = bbcm.concave_majorant(t, right)
    root = math.sqrt(inside.size)

    result = density_test(values, support=(0, 32))
    assert result.n == inside.size
    assert result.statistic == pytest.approx(root * (majorant - left)[1:].max(), abs=1e-13)
    on_grid = density_test(values, support=(0, 32), grid=33)
    assert on_grid.statistic == pytest.approx(root * (majorant - right).max(), abs=1e-13)
    for grid, expected in ((None, result), (33, on_grid)):
        mirror = density_test(
            np.negative(values), support=(-32, 0), direction="increasing", grid=grid
        )
        assert tuple(mirror) == tuple(expected)
        assert mirror.statistic_location == -expected.statistic_location


MISSING = {
    "nan": [*THREE, *[math.nan] * 30],
    "None": [*THREE, None],
    "NA": [*THREE, pd.NA],
    "Decimal": [*map(Decimal, THREE), Decimal("nan")],
    "masked": np.ma.array([*THREE, 0.5], mask=[0, 0, 0, 1]),
    "masked item": [*THREE, np.ma.masked],
    "pandas": pd.Series([*THREE, None], dtype="Float64"),
    "polars": pl.Series([*THREE, None]),
}


@pytest.mark.parametrize("sample", MISSING.values(), ids=MISSING)
def test_missing_values(sample):
    with pytest.raises(ValueError, match=r"sample has \d+ missing value.*nan_policy"):
        density_test(sample, **UNIT)
    result = density_test(sample, nan_policy="omit", **UNIT)
    assert (result.n, result.method, result.statistic_location) == (3, "exact", 0.9)
    assert tuple(result) == pytest.approx((28 * math.sqrt(3) / 45, 0.233086419753), abs=1e-12)
    assert np.isnan(tuple(density_test(sample, nan_policy="propagate", **UNIT))).all()


def test_methods():
    sample = uniforms(10_001) ** 0.99
    results = {
        m: density_test(sample[1:], method=m, **UNIT) for m in ("auto", "asymptotic", "corrected")
    }
    t = results["auto"].statistic
    assert [result.method for result in results.values()] == ["exact", "asymptotic", "corrected"]
    expected = [bbcm.finite.sf(t, 10_000), bbcm.sf(t), bbcm.sf(t + 1 / 300)]
    assert [result.pvalue for result in results.values()] == expected
    assert density_test(sample, **UNIT).method == "corrected"


@pytest.mark.parametrize("sample", [[0.5], [0.0], [0.1, 0.3], [0.1, 0.3, 0.7]])
def test_the_smallest_statistic_has_p_one(sample):
    assert density_test(sample, **UNIT).pvalue == 1


def test_the_far_bound_may_be_infinite():
    sample = -np.log(uniforms(200))
    expected = tuple(density_test(sample, support=(0, 99)))
    assert tuple(density_test(sample, support=(0, math.inf))) == expected
    assert tuple(density_test(-sample, support=(-math.inf, 0), direction="increasing")) == expected


@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**1023])
def test_the_unit_of_measure_does_not_matter(scale):
    sample = 2 * uniforms(500) - 1
    result = density_test(sample * scale, support=(-scale, scale))
    assert tuple(result) == tuple(density_test(sample, support=(-1, 1)))


def test_float32_on_a_bound_is_inside():
    sample = [0.01, 0.02, 0.11, 0.15]
    result = density_test(np.float32(sample), support=(0.01, 0.15))
    assert result.n == 4
    assert tuple(result) == pytest.approx(
        tuple(density_test(sample, support=(0.01, 0.15))), rel=1e-6, abs=0
    )


def test_grid_points_in_any_order():
    sample, points = uniforms(300), np.linspace(0, 1, 50)
    result = density_test(sample, grid=50, **UNIT)
    assert tuple(density_test(sample, grid=[*points[::-1], 0], **UNIT)) == tuple(result)
    assert tuple(density_test(sample, grid=np.array(50), **UNIT)) == tuple(result)
    assert result.statistic_location in points
    assert result.statistic <= density_test(sample, **UNIT).statistic


@pytest.mark.parametrize(
    "sample",
    [uniforms(5000).round(2), [*uniforms(900), *[1e-6] * 100], [*uniforms(900), *[1] * 100]],
    ids=["rounded", "floored", "ones"],
)
@pytest.mark.parametrize("grid", [None, 1000])
def test_heavy_ties_warn(sample, grid):
    with pytest.warns(
        bbcm.TiesWarning, match=r"[\d,]+ of the [\d,]+ observations are ties.*resolution.*unrounded"
    ) as caught:
        result = density_test(sample, grid=grid, method="exact", **UNIT)
    assert caught[0].filename == __file__
    assert math.isfinite(result.statistic)


@pytest.mark.parametrize("grid", [None, 1000])
@pytest.mark.parametrize(("direction", "end"), [("decreasing", 0), ("increasing", 1)])
def test_a_heap_at_the_dense_end_is_harmless_and_hides_no_other(grid, direction, end):
    sample, options = [*uniforms(900), *[end] * 300], {"grid": grid, "direction": direction, **UNIT}
    assert density_test(sample, **options).pvalue > 0.05
    with pytest.warns(bbcm.TiesWarning, match="the value 0.05 alone occurs 40 times"):
        density_test([*sample, *[0.05] * 40, *[0.3] * 20], method="exact", **options)


@pytest.mark.parametrize("direction", ["decreasing", "increasing"])
@pytest.mark.parametrize(
    "grid", [15, np.linspace(0.01, 0.15, 15), np.float32(np.arange(1, 16) / 100)]
)
@pytest.mark.parametrize(
    "decimals",
    [
        np.arange(1, 16) / 100,
        np.arange(1, 16) * 0.01,
        np.cumsum([0.01] * 15),
        np.float32(np.arange(1, 16) / 100),
    ],
)
def test_a_value_and_a_point_that_stand_for_one_decimal_are_equal(decimals, grid, direction):
    sample = np.repeat(decimals[1:] if direction == "decreasing" else decimals[:-1], 100)
    result = density_test(sample, support=(0.01, 0.15), grid=grid, direction=direction)
    assert (result.n, result.pvalue) == (1400, 1)
    assert result.statistic == 0


def test_a_bound_with_rounding_in_it():
    assert density_test([0.3, 0.5, 0.1 * 7], support=(0.1 + 0.2, 0.7)).n == 3
    assert density_test([0.3 - 1e-14, 0.5, 0.7 + 1e-14], support=(0.3, 0.7)).n == 1
    times = 1.7e15 + np.array([1, 2, 3, 10])
    assert density_test(times, support=(1.7e15, math.inf)).statistic == 0.5


@pytest.mark.parametrize("n", [20, 2000])
def test_stray_ties_stay_quiet(n):
    sample = uniforms(n)
    assert density_test([*sample, *sample[:3]], **UNIT).n == n + 3


@pytest.mark.parametrize("method", ["exact", "asymptotic", "corrected"])
def test_a_strong_violation_has_a_positive_p(method):
    assert 1e-200 < density_test(uniforms(1000) ** 0.4, method=method, **UNIT).pvalue < 1e-30
    assert (
        density_test(uniforms(5000) ** 0.01, method=method, **UNIT).pvalue == np.finfo(float).tiny
    )


@pytest.mark.parametrize("column", [lambda v: np.array(v)[:, None], pd.DataFrame, pl.DataFrame])
def test_a_matrix_of_one_column(column):
    assert tuple(density_test(column(THREE), **UNIT)) == tuple(density_test(THREE, **UNIT))
    assert bbcm.concave_majorant(column([0, 1, 2]), column([0, 0, 2])).tolist() == [0, 1, 2]


def test_kinds_of_array():
    whole = np.random.default_rng(0).permutation(1000)[:100]
    frozen = whole.astype(float)
    frozen.flags.writeable = False
    kinds = [
        whole.tolist(),
        whole,
        np.float32(whole),
        frozen,
        np.repeat(frozen, 2)[::2],
        pd.Series(whole),
        pl.Series(whole),
        whole.astype(">f8"),
        whole.astype(object),
    ]
    for direction in ("decreasing", "increasing"):
        results = {tuple(density_test(v, support=(0, 999), direction=direction)) for v in kinds}
        assert len(results) == 1
    assert all(list(kind) == list(frozen) for kind in kinds)


@pytest.mark.parametrize(
    ("sample", "options", "error", "message"),
    [
        ([0.5, 0.6], {"support": (0, 0.15)}, ValueError, "no observations inside the support"),
        ([], {}, ValueError, "sample is empty"),
        (THREE, {"support": (1, 0)}, ValueError, "support must have low < high"),
        (THREE, {"support": (0, math.nan)}, ValueError, "support must not be nan"),
        (THREE, {"support": 1}, ValueError, "support must be a pair"),
        (THREE, {"support": (-math.inf, 1)}, ValueError, "finite lower bound"),
        ([1, math.inf], {"support": (0, math.inf)}, ValueError, "sample must be finite"),
        (["0.5"], {}, TypeError, "sample must hold real numbers, not text"),
        (pd.Series([0.5, "<0.001"]), {}, TypeError, "not text such as '<0.001'"),
        ([0.5j], {}, TypeError, "not complex numbers"),
        (0.5, {}, TypeError, "sample must be a sequence"),
        ([THREE, THREE], {}, ValueError, "sample must be one-dimensional"),
        ([[1], [1, 2]], {}, ValueError, "sample must be one-dimensional"),
        (THREE, {"direction": "up"}, ValueError, "direction must be one of"),
        (THREE, {"method": "permutation"}, ValueError, "method must be one of"),
        (THREE, {"nan_policy": None}, ValueError, "nan_policy must be one of"),
        (THREE, {"grid": 1}, ValueError, "grid must be between"),
        (THREE, {"grid": [0, 2]}, ValueError, "inside the support"),
        (THREE, {"grid": [0.5, 0.5]}, ValueError, "2 distinct points"),
        (THREE, {"grid": 9, "support": (0, math.inf)}, ValueError, "grid must list its points"),
        (uniforms(100_001), {"method": "exact"}, ValueError, "needs n <= 100,000"),
    ],
)
def test_bad_input(sample, options, error, message):
    with pytest.raises(error, match=message):
        density_test(sample, **{**UNIT, **options})


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.parametrize("direction", ["decreasing", "increasing"])
def test_a_short_array_gives_what_a_list_gives(direction):
    rng, options = np.random.default_rng(0), {"support": (0, 0.8), "direction": direction}
    for size in rng.integers(8, 60, 100):
        sample = (rng.random(size) ** rng.uniform(0.3, 3)).round(rng.choice([1, 15]))
        array, listed = (density_test(values, **options) for values in (sample, sample.tolist()))
        assert (repr(array), array.summary()) == (repr(listed), listed.summary())
        np.testing.assert_array_equal(array.fit(), listed.fit())
    with pytest.raises(ValueError, match="missing"):
        density_test(np.append(sample, np.nan), **options)
