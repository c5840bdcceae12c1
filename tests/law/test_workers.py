"""bbcm.set_workers."""

import asyncio
import os
import sys
import sysconfig
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.lib.stride_tricks import as_strided
from numpy.testing import assert_array_equal
from seeded_calls import calls
from support import output_of

import bbcm
from bbcm._law import current_workers as workers

NAMES = ["cdf", "sf", "pdf", "logcdf", "logsf", "logpdf", "ppf", "isf"]


@pytest.fixture(scope="module")
def x():
    """Enough for five threads, and a count that none of 2, 3 and 5 divides."""
    values = np.exp(np.random.default_rng(0).uniform(-4, 3.2, 5 * 2**16 + 3))
    values[::1000] = np.nan
    values.flags.writeable = False
    return values


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("name", NAMES)
def test_the_same_bits(x, name, dtype):
    ufunc, x = getattr(bbcm, name), x.astype(dtype)
    expected = ufunc(x).tobytes()
    for count in (2, 3, 1024):
        with bbcm.set_workers(count), np.errstate(all="raise"):
            assert ufunc(x, out=np.full_like(x, 7)).tobytes() == expected


def test_strides_and_overlap(x):
    expected = bbcm.sf(x)
    with bbcm.set_workers(4):
        assert_array_equal(bbcm.sf(x[::-2]), expected[::-2])
        assert_array_equal(bbcm.sf(x, out=np.empty(2 * x.size)[::-2]), expected)
        assert_array_equal(bbcm.sf(np.broadcast_to(x[1], x.size)), np.full(x.size, expected[1]))
        assert bbcm.sf(x, out=as_strided(np.empty(1), x.shape, [0]))[0] == expected[-1]
        size = x.size - 50_000
        for source, target in [(0, 0), (1, 0), (0, 1), (50_000, 0), (0, 50_000)]:
            shared = x.copy()
            result = bbcm.sf(shared[source : source + size], out=shared[target : target + size])
            assert_array_equal(result, expected[source : source + size])


def test_other_threads_do_their_part_of_a_large_array():
    """By the caller's share of the processor time, which a busy machine does not change."""
    program = """
import time, numpy as np, bbcm
x, out = np.ones((2, 10**6))
for source, target in ((x, out), (x, x), (x[:100_000], out[:100_000])):
    thread, process = time.thread_time(), time.process_time()
    with bbcm.set_workers(5):
        while time.process_time() - process < 0.2:
            bbcm.pdf(source, out=target)
    print((time.thread_time() - thread) / (time.process_time() - process))
"""
    large, in_place, small = map(float, output_of(program, OPENBLAS_NUM_THREADS="1").split())
    assert max(large, in_place) < 0.6
    assert small > 0.8


def test_the_setting_nests_and_belongs_to_one_thread():
    inherits = getattr(sys.flags, "thread_inherit_context", False)
    with bbcm.set_workers(3), ThreadPoolExecutor(1) as pool:
        assert (workers(), pool.submit(workers).result()) == (3, 3 if inherits else 1)
        with pytest.raises(KeyError), bbcm.set_workers(-1):
            raise KeyError
        assert workers() == 3
    assert workers() == 1


def test_interleaved_tasks_keep_their_own_settings():
    async def task(count, turns):
        with bbcm.set_workers(count):
            for _ in range(turns):
                await asyncio.sleep(0)
            inside = workers()
        return inside, workers()

    async def both():
        return await asyncio.gather(task(2, 1), task(3, 2))

    assert asyncio.run(both()) == [(2, 1), (3, 1)]
    assert workers() == 1


def test_negative_counts_and_the_decorator():
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    assert bbcm.set_workers(-1)(workers)() == cores
    assert bbcm.set_workers(-cores)(workers)() == 1


@pytest.mark.parametrize(
    ("count", "error"),
    [(0, ValueError), (1025, ValueError), (-(10**6), ValueError), (1.5, ValueError)]
    + [(bad, TypeError) for bad in ("2", None, True)],
)
def test_bad_counts(count, error):
    with pytest.raises(error, match="workers must"):
        bbcm.set_workers(count)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_while_another_thread_is_at_work():
    program = """
import os, signal, threading, numpy as np, bbcm
x = np.linspace(0, 5, 10**6)
expected, done = bbcm.cdf(x), threading.Event()
@bbcm.set_workers(3)
def is_right():
    return np.array_equal(bbcm.cdf(x), expected)
def keep_busy():
    while not done.is_set():
        is_right()
threading.Thread(target=keep_busy).start()
for _ in range(3):
    if is_right() and os.fork() == 0:
        signal.alarm(60)
        os._exit(not is_right())
    print(os.wait()[1], end="")
done.set()
"""
    assert output_of(program) == "000"


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="needs free threading")
def test_no_module_turns_the_gil_back_on():
    program = "import sys, bbcm._core, bbcm.cython_special; from bbcm import *"
    assert output_of(f"{program}; print(sys._is_gil_enabled())") == "False"


def test_many_threads_may_test_at_once():
    def run(call):
        with bbcm.set_workers(2):
            return np.ravel(call().pvalue).tolist()

    with warnings.catch_warnings():  # for all the threads, whose own calls of this may interleave
        warnings.simplefilter("ignore", bbcm.AssumptionWarning)
        tests = list(calls().values())
        with ThreadPoolExecutor(6) as pool:
            assert list(pool.map(run, tests * 3)) == list(map(run, tests)) * 3
