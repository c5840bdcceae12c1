"""The quick ways to order many rows agree with a sort."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from bbcm import regression_test
from bbcm.monotonicity._ordering import in_order

RNG, N = np.random.default_rng(0), 40_000
NORMALS = RNG.normal(size=N)
SPECIAL = [0.0, -0.0, np.inf, -np.inf, 5e-324, -5e-324]
COLUMNS = {
    "distinct": NORMALS,
    "few": np.append(NORMALS.round(1), SPECIAL),
    "many, with ties": np.append(NORMALS.round(4), SPECIAL),
    "equal in their leading bits": np.append(1 + RNG.integers(30_000, size=N) * 2.0**-52, -1e300),
    "float32": NORMALS.astype(np.float32),
    "long double": 1 + NORMALS.astype(np.longdouble) * 1e-17,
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
    order, starts = in_order(x)
    assert_array_equal(np.sort(order), np.arange(x.size))
    assert_array_equal(x[order], np.sort(x))
    expected = np.unique(np.sort(x), return_index=True)[1]
    assert_array_equal(np.arange(x.size) if starts is None else starts, expected)


@pytest.mark.parametrize("name", ["few", "many, with ties"])
def test_the_row_order_changes_no_bit(name):
    x = COLUMNS[name]
    y, order = RNG.normal(size=x.size), x.argsort()
    assert tuple(regression_test(y, x)) == tuple(regression_test(y[order], x[order]))
