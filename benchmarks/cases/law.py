"""The ufuncs, with `out=`, and the import. SciPy's peers are for Kolmogorov's law, M's sister."""

import os
import subprocess
import sys
import weakref
from functools import partial
from pathlib import Path

import libmvec
import numpy as np
import scipy  # its modules load on first use, so a case pays only for its own

import bbcm
from cases.case import Case, Peer, case, near, sized
from cases.threads import thread_peers

SIZE = sized(10**6, 10**5)
# The peers cost the same per element at any size.
PEER_SIZE = SIZE // 10


def uniform(low=0.33, high=2.54):
    return np.random.default_rng(0).uniform(low, high, SIZE)


def on_array(name, x, peers):
    def is_right(values):
        """Against proved balls, at some elements."""
        law = getattr(bbcm.certified, name.removeprefix("log"))
        places = np.linspace(0, x.size - 1, 7).astype(int)
        balls = [law(float(point), digits=40) for point in x[places]]
        true = [float(ball.log() if name.startswith("log") else ball) for ball in balls]
        return np.allclose(values[places], true, rtol=2 * np.finfo(x.dtype).eps, atol=0)

    return Case(partial(getattr(bbcm, name), x, out=np.empty_like(x)), is_right, peers, x.size)


def sister(function, x, floor=None):
    run = partial(function, x[:PEER_SIZE], out=np.empty(PEER_SIZE))
    return Peer(f"scipy.special.{function.__name__}", run, PEER_SIZE, floor)


def limits(x):
    out = np.empty_like(x)
    return [
        Peer("numpy.exp", partial(np.exp, x, out=out)),
        Peer("a copy", partial(np.copyto, out, x)),
    ]


def vectorised(x):
    """Peers of our own kind, where the machine has them."""
    out, name = np.empty_like(x), "erfcf" if x.dtype == np.float32 else "erfc"
    return [
        Peer(f"libmvec's {name}, with {one}", partial(libmvec.erfc, one, x, out))
        for one in libmvec.instruction_sets()
    ]


@case(**{name: (name, 10) for name in ("cdf", "sf", "pdf")})
@case(**{name: (name, 4) for name in ("logcdf", "logsf", "logpdf")})
def central(name, floor):
    x = uniform()
    peers = [sister(scipy.special.kolmogorov, x, floor), *limits(x)]
    return on_array(name, x, peers + (vectorised(x) if name == "cdf" else []))


@case(**{f"{name}_grid": (name, SIZE, 1.8) for name in ("cdf", "sf", "pdf")})
@case(**{f"{name}_grid_1e5": (name, 10**5, 1.5) for name in ("cdf", "sf", "pdf")})
def grid(name, size, floor):
    x = np.linspace(0.33, 2.54, size)
    shuffled = on_array(name, np.random.default_rng(0).permutation(x), []).run
    return on_array(
        name, x, [Peer("the same values, shuffled", shuffled, floor=floor), limits(x)[1]]
    )


@case(ppf=("ppf",), isf=("isf",))
def quantile(name):
    p = uniform(0, 1)
    return on_array(name, p, [sister(scipy.special.kolmogi, p, 25), *limits(p)])


@case(ppf_log_uniform=("ppf",), isf_log_uniform=("isf",))
def small_quantile(name):
    """As after a correction for many tests."""
    even = Peer("the same, on (0, 1)", on_array(name, uniform(0, 1), []).run, floor=1 / 1.3)
    return on_array(name, 1e-15 ** uniform(0, 1), [even])


@case()
def cdf_log_uniform():
    x = 0.075 * (19 / 0.075) ** uniform(0, 1)
    on_centre = sister(scipy.special.kolmogorov, uniform(), 10)._replace(
        name="kolmogorov, on [0.33, 2.54]"
    )
    return on_array("cdf", x, [on_centre, sister(scipy.special.kolmogorov, x)])


@case(cdf_left_tail=("cdf", 0.075, 0.24), sf_right_tail=("sf", 4.3, 19))
def tail(name, low, high):
    centre = Peer("the same, on [0.33, 2.54]", on_array(name, uniform(), []).run, floor=1 / 4)
    return on_array(name, uniform(low, high), [centre])


@case()
def cdf_ten_million():
    x = np.tile(uniform(), 10)
    return on_array("cdf", x, [sister(scipy.special.kolmogorov, x, 10), *limits(x)])


@case()
def cdf_two_workers():
    x = np.tile(uniform(), 10)
    alone = on_array("cdf", x, [])
    peers = thread_peers(alone.run, size=x.size, passes=1)  # as short, and as large
    return alone._replace(run=bbcm.set_workers(2)(alone.run), peers=peers)


@case(**{f"{name}_float32": (name,) for name in ("cdf", "sf", "pdf")})
def singles(name):
    x = uniform().astype(np.float32)
    doubles = Peer("the same, on float64", on_array(name, uniform(), []).run, floor=2.5)
    return on_array(name, x, [doubles, *limits(x), *(vectorised(x) if name == "cdf" else [])])


@case()
def cdf_scalar_call():
    x = uniform()[: sized(10_000, 2000)].tolist()
    peer = Peer("scipy.special.kolmogorov", lambda: list(map(scipy.special.kolmogorov, x)))
    return Case(
        lambda: list(map(bbcm.cdf, x)),
        lambda values: values == bbcm.cdf(x).tolist(),
        [peer],
        len(x),
    )


@case()
def rvs():
    rng = np.random.default_rng(0)
    peer = Peer(
        "scipy.stats.kstwobign.rvs",
        lambda: scipy.stats.kstwobign.rvs(size=PEER_SIZE, random_state=rng),
        PEER_SIZE,
    )
    return Case(
        lambda: bbcm.rvs(SIZE, rng=rng),
        lambda draws: near(draws.mean(), 0.9994, 0.002),
        [peer],
        SIZE,
    )


@case()
def moment():
    peer = Peer("scipy.stats.kstwobign.expect", lambda: scipy.stats.kstwobign.expect(np.square), 1)
    return Case(
        lambda: [bbcm.moment(2) for _ in range(100)],
        lambda values: near(values[0], 1.06025814223639, 1e-14),
        [peer],
        100,
    )


# Each line of input is run in a new fork of a process that has imported NumPy and nothing else.
FORKING = """
import os, sys, numpy
channel = os.fdopen(os.dup(1), 'w')
os.dup2(2, 1)
for statement in sys.stdin:
    if os.fork() == 0:
        try:
            exec(statement)
            os._exit(0)
        finally:
            os._exit(1)
    print(os.wait()[1], file=channel, flush=True)
"""


def after_numpy(statement):
    """A function that runs `statement` in a fresh process, and returns its exit status.

    NumPy's own import, which takes many times longer than ours, is not timed. The fork is.
    """
    environment = {
        **os.environ,
        "PYTHONPATH": str(Path(bbcm.__file__).parents[1]),
        "PYTHONDONTWRITEBYTECODE": "",  # an installed package has its bytecode
        "OPENBLAS_NUM_THREADS": "1",
    }
    parent = subprocess.Popen(
        [sys.executable, "-c", FORKING],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=environment,
    )

    def run():
        print(statement, file=parent.stdin, flush=True)
        return int(parent.stdout.readline())

    weakref.finalize(run, parent.communicate)
    return run


@case()
def import_bbcm():
    peers = [
        Peer("with the monotonicity tests", after_numpy("from bbcm import *"), floor=3),
        Peer("import scipy.special", after_numpy("import scipy.special")),
    ]
    return Case(after_numpy("import bbcm"), lambda status: status == 0, peers)
