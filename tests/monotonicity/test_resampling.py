"""The loop that resamples: its seeds, its threads, its progress bar, and its compiled parts."""

import os
import re
import sys
import threading
import tracemalloc
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from seeded_calls import calls, thousandths
from support import assert_interruptible, output_of

import bbcm
from bbcm._progress import Bar
from bbcm.monotonicity._curve._compiled import autoregress, innovations_of
from bbcm.monotonicity._density._compiled import multinomial_sums
from bbcm.monotonicity._gap._compiled import in_random_orders, work_array
from bbcm.monotonicity._gap._diagram import Diagram
from bbcm.monotonicity._gap._resampling import Resampling
from bbcm.monotonicity._gap._scan import Scan, Windows

CALLS = calls()
# Of release 0.1.0; but there the last bits gave the clustered scan's window any of 192 to 195.
OF_VERSION_0_1 = {
    "Gaussian": [1],
    "Gaussian table": [122],
    "wild": [108],
    "replicates": [3],
    "clusters": [3],
    "long memory": [4],
    "season": [155],
    "max_lag": [27],
    "scan": [6, 358],
    "binary scan": [95, 486, 243],
    "weighted scan": [2, 288, 383, 371, 263, 358, 123],
    "scan with sigma": [6, 365],
    "scan of a table": [341, 341],
    "many curves": [30, 618, 478],
    "uniform": [10],
    "rounded": [10],
    "clustered": [13],
    "density scan": [18, 51],
    "rounded scan": [41, 314],
    "coarse scan": [534],
    "clustered scan": [36, 195],
    "many densities": [66, 537, 126],
}
Y = np.random.default_rng(0).normal(size=(3, 200))


@pytest.mark.kernel
@pytest.mark.parametrize("name", OF_VERSION_0_1)
def test_a_seed_gives_what_it_always_gave_on_any_number_of_threads(name):
    for workers in (1, 3):
        with bbcm.set_workers(workers):
            assert thousandths(CALLS[name]()) == OF_VERSION_0_1[name]


@pytest.mark.parametrize(
    "options",
    [
        {"method": "montecarlo"},
        {"method": "montecarlo", "sigma": 2, "counts": np.full(200, 4)},
        {"cluster": np.arange(200) % 40},
    ],
)
def test_threads_change_no_scan_and_leave_the_generator_in_the_same_state(options):
    def run(workers):
        rng = np.random.default_rng(0)
        with bbcm.set_workers(workers):
            result = bbcm.regression_test(Y, axis=1, scan=True, n_resamples=999, rng=rng, **options)
        return [*result.pvalue, rng.random()]

    assert run(1) == run(2) == run(5)


class Blocks:
    size = 120_000  # so a block is one draw

    def draw(self, rng, count):
        return rng.random(count)


def test_threads_measure_at_once_and_end_with_the_call():
    all_three, before = threading.Barrier(3, timeout=60), threading.active_count()

    def measure(noise):
        all_three.wait()
        return noise

    with bbcm.set_workers(3):
        found = Resampling(1, np.random.default_rng(0), Bar()).extra(Blocks(), 9, measure)
    assert_array_equal(found, np.random.default_rng(0).random(9))
    assert threading.active_count() == before


def test_an_error_on_another_thread_stops_them_all():
    def measure(noise):
        if threading.current_thread() is not caller:
            raise MemoryError

    caller, resampling = threading.current_thread(), Resampling(1, np.random.default_rng(0), Bar())
    with bbcm.set_workers(2), pytest.raises(MemoryError):
        resampling.run(Blocks(), 10**9, measure, lambda found: None)


@pytest.mark.parametrize(("workers", "limit"), [(1, 2e6), (2, 4e6)])
def test_memory_does_not_grow_with_the_draws(workers, limit):
    test = bbcm.set_workers(workers)(bbcm.regression_test)
    test(Y[0], scan=True, method="montecarlo", n_resamples=9, rng=0)  # which imports what it needs
    tracemalloc.start()
    test(Y[0], scan=True, method="montecarlo", n_resamples=50_000, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < limit  # the draws alone would take 80 MB


@pytest.mark.skipif(
    sys.platform != "linux" or "LD_PRELOAD" in os.environ,
    reason="counts the page faults of glibc's malloc",
)
@pytest.mark.parametrize("workers", [1, 2])
def test_page_faults_do_not_grow_with_the_draws(workers):
    faults = output_of(
        "import bbcm, numpy as np, resource\n"
        "test, y = bbcm.regression_test, np.random.default_rng(0).normal(size=(10, 3000))\n"
        "before = resource.getrusage(0).ru_minflt\n"
        f"with bbcm.set_workers({workers}):\n"
        "    test(y, method='bootstrap', axis=1, n_resamples=2999, rng=0)\n"
        "print(resource.getrusage(0).ru_minflt - before)"
    )
    assert int(faults) < 15_000  # with new arrays for each block, over 100,000


def test_blocks_reuse_a_work_array_but_never_one_that_is_in_use():
    def measure(noise):
        kept, dropped = work_array((2, 100)), work_array((2, 200))
        kept[:] = noise
        owners.append(weakref.ref(dropped if dropped.base is None else dropped.base))
        return kept[0, :1]

    owners, resampling = [], Resampling(1, np.random.default_rng(0), Bar())
    assert_array_equal(resampling.extra(Blocks(), 9, measure), np.random.default_rng(0).random(9))
    assert all(owner() is owners[0]() is not None for owner in owners)
    del resampling
    assert owners[0]() is None


def test_no_work_array_is_kept_outside_the_loop_even_after_an_error():
    with pytest.raises(ZeroDivisionError):
        Resampling(1, 0, Bar()).extra(Blocks(), 1, lambda noise: 1 / 0)
    dropped = weakref.ref(work_array((2, 100)))
    assert dropped() is None


ON_THREADS = """
import sys, bbcm
from seeded_calls import calls, thousandths
call = bbcm.set_workers(2)(calls()["wild"])
def run():
    estimate = bbcm.montecarlo.cdf(1, 10**6, rng=0, workers=2, progress=True).estimate
    print(thousandths(call(progress=True)), round(float(estimate), 2))
"""


@pytest.mark.parametrize(
    "ending",
    [
        "sys.stderr = None; run()",
        "sys.stderr.close(); run()",
        "import os; r, w = os.pipe(); os.close(r); sys.stderr = open(w, 'w'); run()\n"
        "import threading; (t := threading.Thread(target=run)).start(); t.join()\n"
        "sys.stderr = None",
        "import threading\n"
        'def refuse(self): raise RuntimeError("can\'t start new thread")\n'
        "threading.Thread.start = refuse; run()",
        "import threading, tqdm.auto; main = threading.current_thread(); bbcm.montecarlo\n"
        "threading.Thread(target=lambda: (main.join(), run())).start()",
    ],
    ids=["no stderr", "closed stderr", "broken pipe", "no threads", "main thread gone"],
)
def test_neither_the_bar_nor_the_threads_can_stop_the_work(ending):
    printed = output_of(ON_THREADS + ending, PYTHONPATH=os.pathsep.join(sys.path))
    assert set(printed.splitlines()) == {"[108] 0.56"}


def test_only_the_calling_thread_advances_the_bar():
    class Watched(Bar):
        def advance(self, count):
            seen.append((threading.current_thread(), count))

    seen = []
    with bbcm.set_workers(3):
        Resampling(1, 0, Watched()).extra(Blocks(), 500, np.sin)
    assert {thread for thread, _ in seen} == {threading.current_thread()}
    assert sum(count for _, count in seen) == 500


def test_a_notebooks_bar_grows_with_its_total():
    pytest.importorskip("ipywidgets")
    printed = output_of(
        "import tqdm.auto, tqdm.notebook; tqdm.auto.tqdm = tqdm.notebook.tqdm\n"
        "from bbcm._progress import Bar\n"
        "with Bar(True, 100, mininterval=0) as bar:\n"
        "    bar.advance(100); bar.expect(300); bar.advance(100)\n"
        "    widget = bar._shown.container.children[1]\n"
        "    print(widget.value, widget.max)"
    )
    assert printed.endswith("200.0 400.0")


def test_curves_with_tied_x_and_the_same_weights_share_a_simulation(capsys):
    x, w = np.arange(200) // 5, np.random.default_rng(1).lognormal(size=200)
    options = {"weights": w, "method": "montecarlo", "n_resamples": 999, "rng": 0}
    y = Y / w**0.5
    many = bbcm.regression_test(y, x, axis=1, progress=True, **options)
    assert " 999/999 " in capsys.readouterr().err.rpartition("\r")[2]
    alone = [bbcm.regression_test(one, x, **options) for one in y]
    assert_allclose(many.statistic, [result.statistic for result in alone], rtol=1e-13)
    assert_allclose(many.pvalue, [result.pvalue for result in alone], atol=0.06)


def test_ctrl_c_on_threads():
    test = "bbcm.set_workers(3)(bbcm.regression_test)"
    assert_interruptible(f"{test}(np.random.rand(999), method='bootstrap', n_resamples=10**9)")


@pytest.mark.parametrize(
    ("name", "draws"),
    [
        ("Gaussian", "999"),
        ("long memory", "2.10k"),  # with its second model, and the draws for the bias
        ("many curves", "4.00k"),  # one of the three has a second model
        ("clustered scan", "1.20k"),
        ("many densities", "999"),  # they share a simulation
    ],
)
def test_one_bar_counts_every_draw(capsys, name, draws):
    with bbcm.set_workers(2):
        assert thousandths(CALLS[name](progress=True)) == OF_VERSION_0_1[name]
    printed = capsys.readouterr().err
    assert printed.count("\n") == 1
    assert re.search(rf"100%.* {draws}/{draws} ", printed.rpartition("\r")[2])


@pytest.mark.parametrize(
    ("rng", "error"), [("junk", TypeError), (-1, ValueError), (0.5, TypeError)]
)
@pytest.mark.parametrize("options", [{}, {"scan": True}, {"axis": 0}, {"method": "montecarlo"}])
def test_a_bad_seed_is_refused_with_or_without_draws(rng, error, options):
    with pytest.raises(error, match="rng must be None, a seed or a numpy Generator"):
        bbcm.regression_test(Y[0, :30], rng=rng, **options)
    with pytest.raises(error, match="rng must be None, a seed or a numpy Generator"):
        bbcm.density_test(Y[0, :30], support=(0, 9), rng=rng, **options)


def test_no_bar_unless_it_is_asked_for_and_there_are_draws(capsys):
    CALLS["Gaussian"]()
    bbcm.regression_test(Y[0], progress=True)
    bbcm.regression_test(Y[0], scan=True, progress=True)
    bbcm.density_test(Y[0], support=(0, 9), progress=True)
    assert capsys.readouterr() == ("", "")
    for name in ("Gaussian", "uniform"):
        with pytest.raises(TypeError, match="progress must be True or False"):
            CALLS[name](progress="yes")


@pytest.mark.kernel
@pytest.mark.parametrize("n", [2, 5, 6, 9, 40, 700])
@pytest.mark.parametrize("kind", ["walk", "steps", "crowded", "concave"])
def test_a_draw_reaches_the_thresholds_that_its_evidence_does(kind, n):
    rng, ranks = np.random.default_rng(n), np.arange(n + 1.0)
    windows = Windows.of(ranks, 2)
    x, y = rng.exponential(size=(20, n + 1)).cumsum(axis=1), rng.normal(size=(20, n + 1))
    x *= 1e-312 if kind == "crowded" else 1
    y = y.cumsum(axis=1) - (kind == "concave") * x**2 / n
    scan, draws = (
        Scan(windows, windows.shares_of(ranks), windows.shortfalls()),
        Diagram(x, y, np.full(20, n**0.5)),
    )
    if kind == "steps":
        scan, draws = (
            Scan(windows, None, windows.shortfalls()),
            Diagram(x, ranks[None], np.ones(20), step=1),
        )
    evidence = scan.find(draws, draws).evidence
    thresholds = np.sort([evidence - 1e-9, evidence + 1e-9], axis=None)
    assert_array_equal(scan.ranking(thresholds)(draws), thresholds.searchsorted(evidence))


@pytest.mark.parametrize("n", [1, 2, 3, 64, 65, 1000])
def test_shuffles_are_numpys(n):
    values, (ours, theirs) = np.arange(float(n)), map(np.random.default_rng, [n, n])
    assert_array_equal(in_random_orders(ours, 5, values), theirs.permuted([values] * 5, axis=1))
    assert ours.random() == theirs.random()


@pytest.mark.kernel
@pytest.mark.parametrize(("order", "n"), [(31, 90), (32, 33), (32, 64), (45, 200), (100, 101)])
def test_a_long_autoregression_gives_back_its_innovations(order, n):
    rng = np.random.default_rng(n)
    partials, innovations = rng.uniform(-0.2, 0.2, order), rng.normal(size=(3, n))
    autoregress(series := innovations.copy(), partials)
    assert_allclose([innovations_of(one, partials) for one in series], innovations, atol=1e-11)


@pytest.mark.parametrize("n", [1, 7, 300, 20_000, 10**10])
@pytest.mark.parametrize(("cells", "evenness"), [(1, 1), (2, 1), (50, 0.05), (1000, 30)])
def test_the_counts_are_those_of_numpy(n, cells, evenness):
    """Old NumPy rounds 1 - p before its logarithm, so is no reference near n = 10**15."""
    if len({bbcm.versions()[key].rpartition(".")[0] for key in ("numpy", "numpy at build")}) > 1:
        pytest.skip("the binomial sampler is that of the build's NumPy")
    chances = np.append(0, np.random.default_rng(0).dirichlet(np.full(cells, evenness)))
    ours, theirs = np.random.default_rng(1), np.random.default_rng(1)
    expected = theirs.multinomial(n, chances, 200).cumsum(axis=1)
    assert_array_equal(multinomial_sums(ours, 200, n, chances), expected)
    assert ours.random() == theirs.random()
