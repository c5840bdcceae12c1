"""polars chooses a ufunc's loop itself, and passes None for a column that NumPy cannot view."""

import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import bbcm

pl = pytest.importorskip("polars")

NAMES = ["cdf", "sf", "pdf", "logcdf", "logsf", "logpdf", "ppf", "isf"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("item", [Decimal("0.5"), "0.5", True])
@pytest.mark.parametrize("length", [1, 3])
def test_a_column_that_polars_withholds_is_refused(name, item, length):
    ufunc, column = getattr(bbcm, name), pl.Series([item] * length)
    error, message = TypeError, r"\.cast\(polars\.Float64\)"
    if pl.__version__.startswith("0.20."):  # it refuses the column itself
        error, message = NotImplementedError, "conversion of polars data type"
    with pytest.raises(error, match=message):
        ufunc(column)
    assert ufunc(column.cast(pl.Float64)).to_list() == [ufunc(float(item))] * length


@pytest.mark.parametrize("dtype", [pl.Int8, pl.UInt16, pl.Int64, pl.Float32, pl.Float64])
def test_numbers_get_every_digit_of_the_type_that_comes_back(dtype):
    result = bbcm.sf(pl.Series([1, None, 8], dtype=dtype))
    assert result.dtype == pl.Float64
    assert result.to_list() == [bbcm.sf(1.0), None, bbcm.sf(8.0)]


def test_a_none_among_objects_is_still_missing():
    for missing in ([None], [[None]], [None, None], pd.Series([None]), pd.DataFrame([None])):
        assert_array_equal(bbcm.sf(missing), np.full(np.shape(missing), math.nan))
