"""The quick ways to order many rows agree with a sort."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from bbcm import density_test, regression_test
from bbcm.monotonicity._columns._ordering import (
    distinct_pairs,
    in_order,
    numbered,
    stable_order,
    tally,
)

RNG, N = np.random.default_rng(0), 40_000
NORMALS = RNG.normal(size=N)
SPECIAL = [0.0, -0.0, np.inf, -np.inf, 5e-324, -5e-324]
COLUMNS = {
    "distinct": NORMALS,
    "few": np.append(NORMALS.round(1), SPECIAL),
    "many, with ties": np.append(NORMALS.round(4), SPECIAL),
    "equal in their leading bits": np.append(1 + RNG.integers(30_000, size=N) * 2.0**-52, -1e300),
    "float32": NORMALS.astype(np.float32),
    "long double": 1 + NORMALS.astype(np.longdouble) * np.finfo(np.longdouble).eps * 100,
    "strided, byte-swapped": NORMALS.astype(">f8")[::-2],
    "int8": RNG.integers(-128, 128, N, np.int8),
    "int64": RNG.integers(-(2**63), 2**63, N),
    "uint64": RNG.integers(2**64, size=N, dtype=np.uint64),
    "few uint64": RNG.integers(4, size=N, dtype=np.uint64) << np.uint64(62),
    "bool": NORMALS > 0,
    "dates": RNG.integers(-9000, 9000, N).astype("M8[D]"),
}


@pytest.mark.parametrize("x", COLUMNS.values(), ids=COLUMNS)
def test_against_a_sort(x):
    arrange, starts, firsts = in_order(x)
    rows = np.arange(float(x.size))
    order, negated = arrange(np.column_stack([rows, -rows]).T).astype(int)
    assert_array_equal(negated, -order)
    assert_array_equal(x[firsts], np.unique(x))
    assert_array_equal(np.sort(order), np.arange(x.size))
    assert_array_equal(x[order], np.sort(x))
    expected = np.unique(np.sort(x), return_index=True)[1]
    assert_array_equal(np.arange(x.size) if starts is None else starts, expected)


@pytest.mark.parametrize("x", COLUMNS.values(), ids=COLUMNS)
@pytest.mark.parametrize("samples", [1, 2, 100])
def test_stable_orders_and_numbers_are_numpys(x, samples):
    first = x[:20_000].reshape(samples, -1)
    keys = np.broadcast_arrays(RNG.integers(3, size=first.shape[1]), first, first[:, ::-1])
    assert_array_equal(stable_order(*keys), np.lexsort(keys))
    for ours, theirs in zip(numbered(x), np.unique(x, True, True)[1:], strict=True):
        assert_array_equal(ours, theirs)


def test_distinct_pairs():
    pairs = RNG.integers(150, size=(2, N)) / 7
    assert_array_equal(distinct_pairs(*pairs), np.unique(pairs, axis=1))


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
def test_no_long_sort_keeps_ctrl_c_waiting(monkeypatch):
    """These took up to 20 s on 10**7 rows: NumPy's lexsort, and its unique on pairs or text."""

    def checked(name, is_quick):
        def call(array, *more, **options):
            assert np.size(array) < N or is_quick(np.asarray(array)), name
            return function(array, *more, **options)

        function = getattr(np, name)
        monkeypatch.setattr(np, name, call)

    checked("lexsort", lambda array: False)
    checked("unique", lambda array: array.ndim == 1 and array.dtype.kind in "iuf")
    x, few = RNG.integers(50, size=N), {"n_resamples": 1, "rng": 0}
    regression_test(NORMALS, x, weights=1 + x % 3)
    regression_test(NORMALS, x, cluster=RNG.integers(500, size=N).astype(str), **few)
    density_test(x, support=(0, 50), resolution=1, cluster=np.arange(N) % 99, **few)
    with pytest.raises(ValueError, match="not rounded"):
        density_test(RNG.random(N), support=(0, 1), resolution=0.01 * (1 + x % 2))


@pytest.mark.parametrize("name", ["few", "many, with ties"])
def test_the_row_order_changes_no_bit(name):
    x = COLUMNS[name]
    y, order = RNG.normal(size=x.size), x.argsort()
    assert tuple(regression_test(y, x)) == tuple(regression_test(y[order], x[order]))


def test_weights_and_labels_follow_their_rows():
    x = RNG.integers(50, size=N)
    y, weights, labels = RNG.normal(size=(2, N)), RNG.random(N), RNG.integers(100, size=N)
    results = [
        regression_test(
            y[:, rows],
            x[rows],
            weights=weights[rows],
            cluster=labels[rows],
            axis=1,
            rng=0,
            n_resamples=99,
        )
        for rows in (slice(None), x.argsort(kind="stable"))
    ]
    assert_array_equal(*(result.statistic for result in results))
    assert_array_equal(*(result.pvalue for result in results))


@pytest.mark.parametrize("name", ["distinct", "few", "many, with ties"])
def test_a_tally_agrees_with_a_sort(name):
    x = COLUMNS[name][::-1]
    assert_array_equal(tally(x), np.unique(x, return_counts=True))


def test_a_long_rounded_sample_gives_the_result_of_its_table():
    sample, options = RNG.random(N).round(2), {"support": (0, 1), "resolution": 0.01}
    values, counts = np.unique(sample, return_counts=True)
    assert tuple(density_test(sample, **options)) == tuple(
        density_test(values, counts=counts, **options)
    )
