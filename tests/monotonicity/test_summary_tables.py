"""Means with their SDs and counts give what the raw rows give."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bbcm
from bbcm import regression_test

COUNTS = np.array([5, 1, 8, 3, 6, 4])
DOSES = np.array([0, 1, 3, 10, 30, 100])
RAW = pd.DataFrame({"x": DOSES.repeat(COUNTS)})
RAW["y"] = np.random.default_rng(0).normal(size=len(RAW)) + 0.01 * RAW.x
TABLE = RAW.groupby("x").y.agg(["mean", "std", "count"])


def of_table(table=TABLE, **options):
    columns = {"sigma": table["std"], "counts": table["count"]}
    return regression_test(table["mean"], table.index, **columns, **options)


@pytest.mark.parametrize("direction", ["decreasing", "increasing"])
@pytest.mark.parametrize("method", ["asymptotic", "montecarlo", "bootstrap"])
def test_a_table_gives_what_its_rows_give(method, direction):
    options = {"method": method, "direction": direction, "rng": 0, "n_resamples": 999}
    raw = regression_test(RAW.y, RAW.x, sigma="replicates", **options)
    for table in (TABLE, TABLE[::-1]):
        result = of_table(table, **options)
        assert tuple(result) == pytest.approx(tuple(raw), rel=1e-12, abs=1e-14)
        assert (result.n, result.statistic_location) == (raw.n, raw.statistic_location)
        assert_allclose(result.fit(), raw.fit())


@pytest.mark.filterwarnings("ignore:there are only")
def test_several_rows_at_a_dose_and_clusters_of_them():
    raw = RAW.assign(site=np.arange(len(RAW)) % 2 + 2 * (RAW.x > 3))
    table = raw.groupby(["x", "site"]).y.agg(["mean", "std", "count"]).reset_index("site")
    options = {"method": "bootstrap", "rng": 0, "n_resamples": 20_000}
    expected = regression_test(raw.y, raw.x, sigma="replicates", cluster=raw.site, **options)
    result = of_table(table, cluster=table.site, **options)
    assert result.statistic == pytest.approx(expected.statistic, rel=1e-12, abs=0)
    assert result.pvalue == pytest.approx(expected.pvalue, abs=0.015)


@pytest.mark.parametrize("method", ["montecarlo", "bootstrap"])
def test_a_huge_table_is_not_expanded(method):
    """Two means give a one-sided z-test."""
    n = 10**12
    result = regression_test(
        [0, 1.6448536 * math.sqrt(2 / n)], sigma=1, counts=[n, n], method=method, rng=0
    )
    assert (result.n, result.pvalue) == (2 * n, pytest.approx(0.05, abs=0.007))


def test_many_tables():
    rng = np.random.default_rng(1)
    means, sds, counts = (
        rng.normal(size=(5, 4)),
        1 + rng.random((5, 4)),
        rng.integers(4, size=(5, 4)) + 2,
    )
    many = regression_test(means, sigma=sds, counts=counts, axis=1)
    alone = [
        regression_test(m, sigma=s, counts=c) for m, s, c in zip(means, sds, counts, strict=True)
    ]
    assert_allclose(many.pvalue, [result.pvalue for result in alone], rtol=1e-13)
    assert many.n.tolist() == counts.sum(axis=1).tolist()


def test_means_of_three_hold_their_level():
    rows = np.random.default_rng(2).normal(size=(4000, 20, 3))
    table = {"sigma": rows.std(axis=2, ddof=1), "counts": [3] * 20}
    result = regression_test(rows.mean(axis=2), method="montecarlo", rng=0, axis=1, **table)
    assert np.mean(result.pvalue <= 0.05) == pytest.approx(0.05, abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": None}, "counts needs sigma"),
        ({"sigma": "replicates"}, "counts needs sigma"),
        ({"sigma": [1, -1, 1]}, "sigma must be finite and not negative"),
        ({"sigma": [1, None, 1]}, "sigma has 1 missing value"),
        ({"sigma": [0, 0, 0]}, "sigma is 0 in every row"),
        ({"counts": [1, 1, 1]}, "counts must be over 1 somewhere"),
        ({"counts": [2, 2.5, 2]}, "counts must be whole numbers"),
        ({"counts": [2, 1e18, 2]}, "counts must sum to at most"),
        ({"method": "autoregressive"}, "takes no weights or sigma"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        regression_test([1, 2, 3], **{"sigma": [1, 1, 1], "counts": [3, 3, 3], **options})


RESPONDERS, TRIALS = np.array([2, 6, 13, 21, 7, 0, 9]), np.array([25, 25, 25, 25, 25, 1, 9])
DOSE = np.array([0, 1, 3, 10, 30, 100, 3])
BINOMIAL = {"sigma": "binomial", "counts": TRIALS, "direction": "increasing"}


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({}, 1e-10),
        ({"scan": True}, 1e-10),
        ({"scan": True, "weights": np.arange(1.0, 8)}, 1e-10),
        ({"method": "montecarlo", "rng": 0}, 1e-10),
        ({"cluster": np.arange(7), "rng": 0}, 0.1),
    ],
)
def test_proportions_are_tested_as_their_rows(options, tolerance):
    rows = np.concatenate([np.arange(n) < k for k, n in zip(RESPONDERS, TRIALS, strict=True)])
    of_rows = {k: np.repeat(v, TRIALS) if np.ndim(v) else v for k, v in options.items()}
    expected = bbcm.regression_test(rows, DOSE.repeat(TRIALS), direction="increasing", **of_rows)
    result = bbcm.regression_test(RESPONDERS / TRIALS, DOSE, **BINOMIAL, **options)
    assert (result.n, result.method) == (expected.n, expected.method)
    assert result.statistic_location == expected.statistic_location
    assert result.statistic == pytest.approx(expected.statistic, rel=1e-12, abs=0)
    assert result.pvalue == pytest.approx(expected.pvalue, rel=tolerance, abs=0)
    assert np.allclose(result.fit(), expected.fit())


@pytest.mark.parametrize("scan", [False, True])
def test_proportions_with_huge_counts_or_with_axis(scan):
    shares = np.array([[0.1, 0.2, 0.2, 0.3], [0.1, 0.2, 0.19999, 0.3], [0, 0, 0, 0]])
    with pytest.warns(RuntimeWarning, match="y is 0 in every row"):
        result = bbcm.regression_test(shares, axis=1, scan=scan, **BINOMIAL | {"counts": 10**12})
    assert result.pvalue[0] > 0.5
    assert result.pvalue[1] < (1e-20 if scan else 1e-10)
    assert np.isnan(result.pvalue[2])


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (RESPONDERS, {}, "y must be responders / counts"),
        ((RESPONDERS / TRIALS + 0.01) / 2, {}, "y must be responders / counts"),
        (RESPONDERS / TRIALS, {"counts": None}, "needs counts"),
        (RESPONDERS / TRIALS, {"sigma": None}, 'or sigma="binomial"'),
        (RESPONDERS / TRIALS, {"scan": True, "method": "montecarlo"}, "leave method out"),
    ],
)
def test_bad_proportions(y, options, message):
    with pytest.raises(ValueError, match=message):
        bbcm.regression_test(y, **BINOMIAL | options)
