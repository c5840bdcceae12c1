"""resolution, counts and Monte Carlo in the density test."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import assert_interruptible

import bbcm
from bbcm import density_test

WINDOW = {"support": (0, 0.15)}
RNG = np.random.default_rng(0)
UNIFORM = RNG.uniform(0, 0.2, 3000)


def by_definition(rows, near, far, grid):
    """In exact arithmetic. Returns n and the statistic."""
    cells = [(max(v - h / 2, near), v + h / 2, m) for v, h, m in rows if near < v + h / 2 <= far]
    x = grid or sorted({near, *(end for cell in cells for end in cell[:2])})
    y = [float(sum(m * min(max((t - a) / (b - a), 0), 1) for a, b, m in cells)) for t in x]
    n = sum(m for *_, m in cells)
    return n, (bbcm.concave_majorant(x, y) - y).max() / math.sqrt(n)


ROW = st.tuples(st.integers(-5, 200), st.sampled_from([1, 10, 20]), st.integers(0, 9))


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@given(
    st.lists(ROW, max_size=30),
    st.sampled_from([0, 5, 10, 13]),
    st.sampled_from([145, 150]),
    st.booleans(),
)
def test_against_the_definition(rows, near, far, has_grid):
    rows = [(Fraction(v // h * h, 1000), Fraction(h, 1000), m) for v, h, m in [*rows, (50, 10, 1)]]
    near, far = Fraction(near, 1000), Fraction(far, 1000)
    grid = [near + (far - near) * k / 7 for k in range(8)] if has_grid else None
    n, statistic = by_definition(rows, near, far, grid)
    values, steps, counts = np.array(rows, float).T
    options = {"resolution": steps, "counts": counts, "grid": grid and 8}
    for result in (
        density_test(values, support=(near, far), **options),
        density_test(-values, support=(-far, -near), direction="increasing", **options),
        density_test(
            np.float32(values), support=(near, far), **{**options, "resolution": np.float32(steps)}
        ),
    ):
        assert (result.n, result.statistic) == (n, pytest.approx(statistic, abs=1e-12))


@pytest.mark.filterwarnings("ignore::bbcm.TiesWarning")
@pytest.mark.parametrize(
    "options", [{}, {"grid": 40}, {"resolution": 0.001}, {"direction": "increasing"}]
)
def test_counts_are_the_expanded_sample(options):
    sample = UNIFORM.round(3)
    values, counts = np.unique(sample, return_counts=True)
    table = density_test([*values[::-1], 0.0705], counts=[*counts[::-1], 0], **WINDOW, **options)
    assert table._asdict() == density_test(sample, **WINDOW, **options)._asdict()


def test_a_huge_table_is_not_expanded():
    counts = [10**12, 10**12, 10**12 + 6 * 10**6]
    result = density_test(
        [0.5, 1.5, 2.5], counts=counts, resolution=1, support=(0, 3), method="montecarlo", rng=0
    )
    assert result.statistic == pytest.approx(4e6 / math.sqrt(sum(counts)), rel=1e-9, abs=0)
    assert result.pvalue < 0.001


@pytest.mark.parametrize("offset", [0, 0.5, 0.123])
def test_any_one_lattice_will_do(offset):
    values = (np.arange(10) + offset) * 0.3
    result = density_test(
        values, counts=range(1, 11), resolution=0.3, support=(values[0] - 0.15, values[-1] + 0.15)
    )
    assert (result.n, result.statistic) == (55, pytest.approx(12.5 / math.sqrt(55), abs=1e-12))


def test_a_step_finer_than_the_doubles_changes_nothing():
    fine = density_test(UNIFORM, resolution=1e-320, **WINDOW)
    assert fine.statistic == pytest.approx(density_test(UNIFORM, **WINDOW).statistic, abs=1e-9)


def exact_pvalue(probabilities, n, statistic, test):
    tables = [t for t in itertools.product(range(n + 1), repeat=len(probabilities)) if sum(t) == n]
    return sum(
        stats.multinomial.pmf(t, n, probabilities)
        for t in tables
        if test(t).statistic >= statistic - 1e-9
    )


@pytest.mark.filterwarnings("ignore::bbcm.TiesWarning")
@pytest.mark.parametrize("counts", [(0, 1, 0, 2), (0, 2, 1, 4)], ids=["few", "many"])
@pytest.mark.parametrize(
    ("values", "options", "widths"),
    [
        ([0, 1, 2, 3], {"resolution": 1}, [1, 2, 2, 2]),
        ([0, 1, 2, 3], {"resolution": 1, "support": (0, math.inf)}, [1, 2, 2, 2]),
        ([0.5, 1.5, 2.5, 3.5], {"grid": 5}, [1, 1, 1, 1]),
        ([0.5, 1.5, 2.5, 3.5], {"grid": 4, "resolution": 1}, [1, 1, 1, 1]),
    ],
)
def test_monte_carlo_against_every_table(values, options, widths, counts):
    def test(table, **more):
        return density_test(values, counts=table, **{"support": (0, 4), **options}, **more)

    result = test(counts, method="montecarlo", n_resamples=200_000, rng=1)
    expected = exact_pvalue(np.divide(widths, sum(widths)), sum(counts), result.statistic, test)
    assert result.pvalue == pytest.approx(expected, abs=4 * math.sqrt(expected / 200_000))


@pytest.mark.parametrize("resolution", [None, 1e-9])
def test_monte_carlo_without_rounding_meets_the_exact_law(resolution):
    sample = UNIFORM[:40].round(9)
    simulated = density_test(
        sample, resolution=resolution, method="montecarlo", n_resamples=10**5, rng=1, **WINDOW
    )
    assert simulated.pvalue == pytest.approx(density_test(sample, **WINDOW).pvalue, abs=0.006)
    assert density_test([0.01, 0.05], method="montecarlo", rng=0, **WINDOW).pvalue == 1


@pytest.mark.parametrize("places", [[2], [3], [2, 3, 4]])
def test_false_alarms_on_rounded_values(places, at_size):
    count, most, margin = at_size(quick=(125, 0.13, 0.08), full=(500, 0.1, 0.05))
    rng = np.random.default_rng(3)
    steps = 10.0 ** -rng.choice(places, 400)
    samples = np.rint(rng.uniform(0, 0.155, (count, 400)) / steps) * steps
    options = {"resolution": steps, "axis": 1, **WINDOW}
    assert (density_test(samples, **options).pvalue <= 0.1).mean() < most
    simulated = density_test(samples, method="montecarlo", n_resamples=99, rng=rng, **options)
    assert 0.1 - margin < (simulated.pvalue <= 0.1).mean() < 0.1 + margin


def test_an_uneven_grid_holds_its_level_where_uniform_is_not_least_favourable():
    samples, grid = (
        np.random.default_rng(4).uniform(0, 0.01, (200, 300)),
        [*np.linspace(0, 0.01, 11), 1],
    )
    result = density_test(
        samples, support=(0, 1), grid=grid, method="montecarlo", n_resamples=99, rng=0, axis=1
    )
    assert 0.02 < (result.pvalue <= 0.1).mean() < 0.16


def test_a_coarser_step_than_stated_warns():
    with pytest.warns(bbcm.TiesWarning, match=r"pass resolution=0\.01\. To see"):
        density_test(UNIFORM.round(2), resolution=0.001, **WINDOW)


def test_significant_digits_need_their_true_edges():
    values = np.array([float(f"{v:.2g}") for v in UNIFORM if v > 0.05])
    with pytest.warns(bbcm.AssumptionWarning, match="true edges as grid"):
        density_test(values, resolution=np.where(values < 0.1, 0.001, 0.01), **WINDOW)
    edges = [*np.arange(50.5, 100) / 1000, *np.arange(10.5, 15) / 100]
    assert density_test(values, support=(edges[0], edges[-1]), grid=edges).pvalue > 0.05


@pytest.mark.parametrize("name", ["resolution", "counts", "cluster"])
@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
def test_a_missing_entry_follows_the_policy(name):
    values, column = (
        [0.01, 0.02, 0.09, 0.1],
        [0.01, 0.001, 0.01] if name == "resolution" else [1, 2, 3],
    )
    options = {name: [*column, None], "rng": 0, **WINDOW}
    with pytest.raises(ValueError, match=f"{name} has 1 missing value"):
        density_test(values, **options)
    expected = density_test(values[:3], **{**options, name: column})
    assert tuple(density_test(values, nan_policy="omit", **options)) == tuple(expected)
    result = density_test(values, nan_policy="propagate", **options)
    assert (math.isnan(result.pvalue), result.n) == (True, expected.n)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (
            {"resolution": 0.01},
            ValueError,
            "the value 0.033 is not a whole number of steps from 0.02",
        ),
        ({"resolution": 0}, ValueError, "resolution must satisfy"),
        ({"resolution": "0.01"}, TypeError, "resolution must be a real number"),
        (
            {"resolution": [0.01, -1, 0.01]},
            ValueError,
            "resolution must be positive and finite, but holds -1",
        ),
        (
            {"resolution": [0.001]},
            ValueError,
            "resolution and sample must have the same length, got 1 and 3",
        ),
        ({"resolution": 1, "counts": [1, 0, 0]}, ValueError, "no observations inside the support"),
        (
            {"counts": [1, -2, 3]},
            ValueError,
            "counts must be finite and not negative, but holds -2",
        ),
        ({"counts": [1, 0.5, 3]}, ValueError, "counts must be whole numbers, but holds 0.5"),
        ({"counts": [1, 1e18, 3]}, ValueError, "counts must sum to at most"),
        ({"counts": [1, 2]}, ValueError, "counts and sample must have the same length"),
        ({"counts": "2"}, TypeError, "counts must be a real number"),
        (
            {"counts": [10**9] * 3, "method": "montecarlo"},
            ValueError,
            "at most 10,000,000 observations",
        ),
        ({"method": "bootstrap"}, ValueError, "needs cluster"),
        ({"n_resamples": 0}, ValueError, "n_resamples must be between"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        density_test([0.02, 0.033, 0.05], **WINDOW, **options)


def test_too_many_steps_are_refused():
    with pytest.raises(ValueError, match="at most 1,000 distinct steps"):
        density_test(UNIFORM, resolution=UNIFORM / 100, **WINDOW)


def test_ctrl_c():
    assert_interruptible(
        "bbcm.density_test(range(999), support=(0, 999), method='montecarlo', n_resamples=10**9)"
    )


def test_monte_carlo_on_a_histogram_with_unequal_bins():
    edges = np.array([0, 18, 25, 35, 45, 65, 100])
    widths, rng = np.diff(edges), np.random.default_rng(5)
    options = {"resolution": widths, "support": (0, 100), "method": "montecarlo", "n_resamples": 99}
    counts = rng.multinomial(1000, widths / 100, size=1500)
    result = density_test(edges[:-1] + widths / 2, counts=counts, rng=rng, axis=1, **options)
    assert 0.025 < (result.pvalue <= 0.05).mean() < 0.065


@pytest.mark.parametrize("habit", ["more digits when small", "zeros dropped"])
def test_a_step_that_depends_on_the_value_warns(habit):
    if habit == "zeros dropped":
        values = UNIFORM.round(3)
        steps = np.where(values == values.round(2), 0.01, 0.001)
    else:
        is_fine = np.random.default_rng(6).random(3000) < np.where(UNIFORM < 0.05, 0.9, 0.1)
        steps = np.where(is_fine, 0.001, 0.01)
        values = np.rint(UNIFORM / steps) * steps
    with pytest.warns(bbcm.AssumptionWarning, match="resolution depends on the value"):
        density_test(values, resolution=steps, support=(0.03, 0.07), method="exact")


def test_counts_are_checked_beside_a_missing_one():
    with pytest.raises(ValueError, match="counts must be finite"):
        density_test([0.1, 0.2], counts=[math.inf, math.nan], nan_policy="propagate", **WINDOW)
