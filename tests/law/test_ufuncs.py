import math
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from accuracy import both_sides, ulp_errors
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from support import printed, reference
from table_specs import TABLES

import bbcm

pytestmark = pytest.mark.kernel

LAW = ["cdf", "sf", "pdf", "logcdf", "logsf", "logpdf"]
every_ufunc = pytest.mark.parametrize(
    "ufunc", [getattr(bbcm, name) for name in [*LAW, "ppf", "isf"]], ids=lambda f: f.__name__
)
inf, nan = math.inf, math.nan


@pytest.fixture(scope="module", params=[np.float64, np.float32])
def mixed(request):
    """Every region of every function, shuffled, with random bit patterns among them."""
    rng = np.random.default_rng(0)
    parts = [
        np.exp(rng.uniform(-3, 3.2, 600)),
        np.exp(rng.uniform(-745, 709, 150)),
        1 - np.exp(rng.uniform(-36, 0, 100)),
        rng.integers(2**64, size=150, dtype=np.uint64).view(float),
        [0, -0.0, 1, inf, -inf, nan, 5e-324],
    ]
    with np.errstate(all="ignore"):
        return rng.permutation(np.concatenate(parts)).astype(request.param)


@pytest.mark.parametrize("name", LAW)
def test_reference_values(name):
    rows = reference("law")
    values = getattr(bbcm, name)([float(row["x"]) for row in rows])
    errors = ulp_errors(values, [printed(row[name]) for row in rows])
    assert np.abs(errors).max() < 1


def test_reference_quantiles():
    rows = reference("paper_quantiles")
    values = bbcm.isf([float(row["alpha"]) for row in rows])
    assert np.abs(ulp_errors(values, [printed(row["true"]) for row in rows])).max() < 1


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("cdf", 0, 1),
        ("sf", 1, 0),
        ("pdf", 0, 0),
        ("logcdf", -inf, 0),
        ("logsf", 0, -inf),
        ("logpdf", -inf, -inf),
    ],
)
def test_ends(name, low, high, dtype):
    x = np.array([-inf, -1, -0.0, 0, inf, nan], dtype)
    assert_array_equal(getattr(bbcm, name)(x), [low, low, low, low, high, nan])


def test_quantile_ends():
    p = [-inf, -0.1, -5e-324, 0, 1, 1 + 2e-16, 1.1, inf, nan]
    assert_array_equal(bbcm.ppf(p), [nan, nan, nan, 0, inf, nan, nan, nan, nan])
    assert_array_equal(bbcm.isf(p), [nan, nan, nan, inf, 0, nan, nan, nan, nan])


def test_logarithms_outlive_their_values():
    assert bbcm.logcdf(1e-100) == pytest.approx(-(math.pi**2) / 2e-200, rel=1e-15, abs=0)
    assert bbcm.logsf(1e100) == pytest.approx(-2e200, rel=1e-15, abs=0)


@every_ufunc
def test_no_floating_point_flags(ufunc, mixed):
    with np.errstate(all="raise"):
        assert ufunc(mixed).dtype == mixed.dtype


@every_ufunc
def test_position_and_neighbours_do_not_matter(ufunc, mixed):
    expected = np.array([ufunc(x) for x in mixed])
    for start in range(5):
        assert_array_equal(ufunc(mixed[start:]), expected[start:])
    order = np.argsort(mixed)
    assert_array_equal(ufunc(mixed[order]), expected[order])


@every_ufunc
def test_stretches_with_few_and_with_many_in_the_tails(ufunc, mixed):
    parts = [np.linspace(0.3, 0.9, 2048), np.tile(mixed, 4), [0.1] * 1500, [9.0] * 1500]
    x = np.concatenate(parts, dtype=mixed.dtype)
    expected = np.concatenate([ufunc(part) for part in np.array_split(x, 150)])
    assert_array_equal(ufunc(x), expected)
    assert_array_equal(ufunc(x, out=x), expected)


@every_ufunc
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_parts_meet_at_the_same_number_on_every_route(ufunc, dtype):
    """x - shift is rounded for some tables, so their seams lie a few numbers from their ends."""
    ends = np.unique([end for table in TABLES for end in (table.low, table.high)]).astype(dtype)
    x = (ends[:, None] + np.spacing(ends)[:, None] * np.arange(-40, 24)).ravel()
    x = np.random.default_rng(0).permutation(np.append(x, [nan, -nan] * 32)).astype(dtype)
    expected = np.concatenate([ufunc(part) for part in np.array_split(x, 50)])
    assert ufunc(x).tobytes() == expected.tobytes()


@every_ufunc
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_ordered_arrays_give_the_bits_of_shuffled_ones(ufunc, dtype):
    edges = np.array([centre - half for table in TABLES for centre, half in table.intervals()])
    near_edges = edges[edges < 30, None] * (1 + np.arange(-3, 4).repeat(8) * np.finfo(dtype).eps)
    grids = [np.linspace(-0.1, 1.1, 10**5), np.geomspace(0.01, 30, 10**5), near_edges.ravel()]
    rising = np.sort(np.concatenate(grids)).astype(dtype)
    rising[5::4001], rising[77::5003] = nan, 0.6  # strays within the runs
    order = np.random.default_rng(0).permutation(rising.size)
    expected = ufunc(rising[order])[order.argsort()]
    assert_array_equal(ufunc(rising), expected)
    assert_array_equal(ufunc(rising[::-1].copy()), expected[::-1])
    assert_array_equal(ufunc(rising, out=rising), expected)


@pytest.mark.parametrize("ufunc", [bbcm.ppf, bbcm.isf], ids=["ppf", "isf"])
def test_runs_in_rows_that_are_narrower_than_the_spacing_of_p(ufunc):
    p = 1 - np.arange(70) * 2.0**-53
    assert_array_equal(ufunc(p.repeat(1024)), ufunc(p).repeat(1024))


@every_ufunc
def test_strides_overlap_and_where(ufunc, mixed):
    expected = ufunc(mixed)
    assert_array_equal(ufunc(mixed[::-3]), expected[::-3])
    assert_array_equal(ufunc(np.broadcast_to(0.1, 700)), np.full(700, ufunc(0.1)))
    assert_array_equal(ufunc(mixed.astype(mixed.dtype.newbyteorder())), expected)
    assert_array_equal(ufunc(mixed, out=np.empty(2 * mixed.size, mixed.dtype)[::-2]), expected)
    for source, target in [(0, 0), (1, 0), (0, 1), (5, 0)]:
        shared, size = mixed.copy(), mixed.size - 5
        result = ufunc(shared[source : source + size], out=shared[target : target + size])
        assert_array_equal(result, expected[source : source + size])
    wanted = np.arange(mixed.size) % 3 == 0
    result = ufunc(mixed, out=np.full_like(mixed, 7), where=wanted)
    assert_array_equal(result, np.where(wanted, expected, 7))
    assert ufunc(np.empty((0, 3))).shape == (0, 3)


@every_ufunc
def test_float32_is_the_rounded_double_outside_its_own_tables(ufunc, mixed):
    with np.errstate(all="ignore"):
        x = mixed.astype(np.float32)
        expected = ufunc(x.astype(float)).astype(np.float32)
    own = [table for table in TABLES if table.name == f"{ufunc.__name__}_single"]
    is_inside = np.any([(table.low <= x) & (x < table.high) for table in own], axis=0)
    assert_array_equal(ufunc(x)[~is_inside], expected[~is_inside])


@every_ufunc
def test_is_a_ufunc_that_pickles_and_takes_pandas(ufunc):
    assert isinstance(ufunc, np.ufunc)
    assert pickle.loads(pickle.dumps(ufunc)) is ufunc
    series = pd.Series([0.3, 0.9], index=["a", "b"], name="t")
    pd.testing.assert_series_equal(ufunc(series), series.map(ufunc))


def test_no_allocation_beyond_the_output():
    x = np.geomspace(0.01, 30, 10**6)
    tracemalloc.start()
    bbcm.logpdf(x, out=x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000


@pytest.mark.parametrize("name", LAW)
def test_no_jump_between_rows(name):
    edges = [centre - half for table in TABLES for centre, half in table.intervals()]
    x = both_sides(edges).reshape(3, -1)
    before, at, after = getattr(bbcm, name)(x)
    # Over so short a range the function is a line, and the spacing halves below a power of two.
    predicted = at + (at - after) * ((x[1] - x[0]) / (x[2] - x[1]))
    size = np.maximum(np.abs(at), float(name == "logpdf"))
    assert (np.abs(before - predicted) <= 4 * np.spacing(size)).all()


@given(st.floats(1e-300, 0.5))
def test_quantiles_are_bracketed(p):
    nudge = np.array([1 - 5e-16, 1 + 5e-16])
    below, above = bbcm.cdf(bbcm.ppf(p) * nudge)
    assert below <= p <= above
    above, below = bbcm.sf(bbcm.isf(p) * nudge)
    assert below <= p <= above


def test_tails_add_to_one_and_are_monotone():
    x = np.geomspace(0.05, 25, 200_000)
    cdf, sf = bbcm.cdf(x), bbcm.sf(x)
    assert np.abs(cdf + sf - 1).max() <= 2**-52
    assert (np.diff(cdf) >= 0).all()
    assert (np.diff(sf) <= 0).all()
    assert cdf.max() == sf.max() == 1
