"""A real cluster of two processes on the loopback address gives the bits of a local run."""

import doctest

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import ROOT

import bbcm

distributed = pytest.importorskip("distributed")
dask_array = pytest.importorskip("dask.array")

LOOPBACK = "127.0.0.1"


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            host=LOOPBACK,
            n_workers=2,
            threads_per_worker=1,
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
        ) as cluster,
        distributed.Client(cluster) as connection,
    ):
        yield connection


@pytest.mark.parametrize("ufunc", [bbcm.cdf, bbcm.logsf, bbcm.isf], ids=lambda f: f.__name__)
def test_ufuncs_on_a_dask_array(client, ufunc):
    x = np.random.default_rng(0).lognormal(-0.5, 1.5, 50_000)
    lazy = ufunc(dask_array.from_array(x, chunks=7001))
    assert isinstance(lazy, dask_array.Array)
    assert_array_equal(client.compute(lazy).result(), ufunc(x))


def test_monte_carlo_through_workers(client):
    workers = client.get_executor().map
    remote, local = (bbcm.montecarlo.cdf([0.8, 1.3], rng=3, workers=w) for w in (workers, 1))
    assert_array_equal(remote.estimate, local.estimate)
    assert_array_equal(remote.standard_error, local.standard_error)
    assert_array_equal(*(bbcm.montecarlo.sample(500, rng=3, workers=w) for w in (workers, 1)))


def test_the_manuals_grid_of_series(client):
    text = (ROOT / "docs" / "large.md").read_text("utf-8").partition("## A grid of series")[2]
    names = {"bbcm": bbcm, "np": np}
    with distributed.get_task_stream(client) as stream:
        for example in doctest.DocTestParser().get_examples(text.replace("```", "\n")):
            exec(example.source, names)
    assert any("pvalue_of" in str(task["key"]) for task in stream.data)
    series = names["values"].reshape(12, -1)
    assert names["pvalue"].values.ravel().tolist() == list(
        map(names["pvalue_of"], series, range(12))
    )
