"""Runs each entry of the law in each floating-point mode, for test_float_modes.py.

Its arguments are the library built from float_modes.c, and the file to write.
"""

import contextlib
import ctypes
import importlib.util
import math
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import bbcm
import bbcm.scipy
from bbcm import _law, cython_special, montecarlo
from bbcm._dispatch import standard_floats

MODES = ("standard", "flush", "upward", "downward", "toward_zero")
NAMES = ("cdf", "sf", "pdf", "logcdf", "logsf", "logpdf", "ppf", "isf")
# With subnormal arguments, and arguments whose results are subnormal, in both precisions.
X = np.concatenate(
    [np.geomspace(0.07, 20, 700), [5e-324, 1e-310, 1e-40, 0.0755, 7, 19, 1e100, np.inf, np.nan]]
)
SINGLES = np.where(X == 1e100, 1, X).astype(np.float32)
TINY, THREE = 1e-310, 3.0
SUBNORMALS = np.array([5, 3, 4, 1, 9]) * TINY


def arithmetic():
    """Each mode changes one of these. The C library rounds long doubles by the x87 unit's mode."""
    return [TINY / THREE, 1 / THREE, 5 / THREE, float(np.longdouble(1) / 10), math.exp(THREE)]


def in_a_block():
    with standard_floats():
        return arithmetic()


def after_errors():
    with contextlib.suppress(ValueError), standard_floats():
        bbcm.rvs(-1)
    with contextlib.suppress(ValueError):
        bbcm.rvs(-1)


def one_at_a_time(function):
    return [function(x) for x in X]


def monte_carlo(workers):
    result = montecarlo.cdf([0.8, 1.2], 5000, J=30, rng=0, workers=workers)
    draws = montecarlo.sample(50, N=100, rng=0, workers=workers)
    return [*result._asdict().values(), *result.confidence_interval(), draws]


@bbcm.set_workers(2)
def threaded_draws():
    """Were a thread to flush subnormals, its draws would have no width."""
    sample = np.sort(np.random.default_rng(0).integers(1, 2**30, 400)).view(np.float64)
    options = {"support": (0, sample[-1]), "cluster": np.arange(400) % 40, "rng": 0}
    return bbcm.density_test(sample, n_resamples=3000, **options).pvalue


def fitted():
    result = bbcm.regression_test(SUBNORMALS, sigma=TINY, scan=True, n_resamples=99, rng=0)
    return result.fit(), result.violations(0.5), bbcm.density_test(X[:9], support=(0, 1)).fit()


def calls(pool):
    """`pool` has one thread, which is in the mode under test too."""
    yield "unguarded arithmetic", arithmetic
    yield "a block", in_a_block
    yield "a decorated function", standard_floats()(arithmetic)
    yield "errors", after_errors
    for name in NAMES:
        ufunc = getattr(bbcm, name)
        yield name, partial(ufunc, X)
        yield f"{name} of float32", partial(ufunc, SINGLES)
        yield f"{name} with a stride", partial(ufunc, X[::-1])
        yield f"cython_special.{name}", partial(one_at_a_time, getattr(cython_special, name))
        yield f"maxgap.{name}", partial(getattr(bbcm.scipy.maxgap, name), X)
    yield "threads", partial(bbcm.set_workers(2)(bbcm.sf), np.tile(X, 200))
    yield "threads that resample", threaded_draws
    yield "fit", fitted
    yield "rvs", partial(bbcm.rvs, 100, rng=0)
    yield "moment", lambda: (_law._moments._quadrature.cache_clear(), bbcm.moment([-400, 1, 380]))
    yield "summaries", lambda: [*bbcm.scipy.maxgap.stats(moments="mvsk"), _law.entropy()]
    yield "log_quantile", partial(_law.log_quantile, -X * 100, is_right=True)
    yield "montecarlo", partial(monte_carlo, 1)
    yield "montecarlo on the caller's pool", partial(monte_carlo, pool.map)
    yield "bridge", partial(montecarlo.bridge, 6, rng=0)
    yield "factors_needed", partial(montecarlo.factors_needed, TINY, 0.1)
    with contextlib.suppress(ImportError):  # of an old SciPy
        variable = bbcm.scipy.MaxGap()
        yield "MaxGap", lambda: [variable.iccdf(X), variable.ccdf(X), variable.ilogcdf(-X)]
    if importlib.util.find_spec("numba"):
        import numba

        compiled = numba.njit(lambda x: (bbcm.sf(x), bbcm.isf(x)))
        for x in (X, SINGLES):
            yield f"Numba on {x.dtype}", partial(compiled, x)


def main(library, target):
    modes, outcomes = ctypes.CDLL(library), {}
    with ThreadPoolExecutor(1) as pool:
        every_call = dict(calls(pool))
        for mode in MODES:
            for step in (modes.standard, getattr(modes, mode)):
                step()
                pool.submit(step).result()
            before, outcomes[mode] = (modes.control_bits(), modes.rounding()), {}
            for name, call in every_call.items():
                outcomes[mode][name] = pickle.dumps(call())
                assert (modes.control_bits(), modes.rounding()) == before, f"{name} changed {mode}"
    Path(target).write_bytes(pickle.dumps(outcomes))


if __name__ == "__main__":
    main(*sys.argv[1:])
