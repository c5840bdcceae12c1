"""The ufuncs, on one thread, with `out=`. SciPy's peers are for Kolmogorov's law, M's sister."""

from functools import partial

import numpy as np
from scipy import special, stats

import bbcm
from cases.case import Case, Peer, case, near

SIZE = 10**6
# The peers cost the same per element at any size.
PEER_SIZE = SIZE // 10


def uniform(low=0.33, high=2.54):
    return np.random.default_rng(0).uniform(low, high, SIZE)


def on_array(name, x, peers):
    ufunc = getattr(bbcm, name)
    run = partial(ufunc, x, out=np.empty_like(x))
    return Case(run, lambda values: values[-1] == ufunc(x[-1]), peers, x.size)


def sister(function, x, floor=None):
    run = partial(function, x[:PEER_SIZE], out=np.empty(PEER_SIZE))
    return Peer(f"scipy.special.{function.__name__}", run, PEER_SIZE, floor)


def limits(x):
    out = np.empty_like(x)
    return [
        Peer("numpy.exp", partial(np.exp, x, out=out)),
        Peer("a copy", partial(np.copyto, out, x)),
    ]


@case(**{name: (name, 10) for name in ("cdf", "sf", "pdf")})
@case(**{name: (name, 4) for name in ("logcdf", "logsf", "logpdf")})
def central(name, floor):
    x = uniform()
    return on_array(name, x, [sister(special.kolmogorov, x, floor), *limits(x)])


@case(ppf=("ppf",), isf=("isf",))
def quantile(name):
    p = uniform(0, 1)
    return on_array(name, p, [sister(special.kolmogi, p, 25), *limits(p)])


@case()
def cdf_log_uniform():
    x = 0.075 * (19 / 0.075) ** uniform(0, 1)
    on_centre = sister(special.kolmogorov, uniform(), 10)._replace(
        name="kolmogorov, on [0.33, 2.54]"
    )
    return on_array("cdf", x, [on_centre, sister(special.kolmogorov, x)])


@case()
def cdf_ten_million():
    x = np.tile(uniform(), 10)
    return on_array("cdf", x, [sister(special.kolmogorov, x, 10), *limits(x)])


@case()
def cdf_float32():
    doubles = Peer("cdf on float64", on_array("cdf", uniform(), []).run, floor=1)
    return on_array("cdf", uniform().astype(np.float32), [doubles])


@case()
def cdf_scalar_call():
    x = uniform()[:10_000].tolist()
    peer = Peer("scipy.special.kolmogorov", lambda: list(map(special.kolmogorov, x)))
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
        lambda: stats.kstwobign.rvs(size=PEER_SIZE, random_state=rng),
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
    peer = Peer("scipy.stats.kstwobign.expect", lambda: stats.kstwobign.expect(np.square), 1)
    return Case(
        lambda: [bbcm.moment(2) for _ in range(100)],
        lambda values: near(values[0], 1.06025814223639, 1e-14),
        [peer],
        100,
    )
