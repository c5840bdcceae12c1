"""Ball arithmetic. Zeta values and weights stay cached, by bbcm and by a peer; contours do not."""

import sys
from functools import partial

import numpy as np
import peers

import bbcm
from cases.case import Case, Peer, case, near, sized

MPMATH = "mpmath with gmpy2, on our series"


def cold(function, *arguments, **options):
    """A call that starts with no contours, in a release that keeps them."""

    def run():
        if bins := sys.modules.get("bbcm.certified._bins"):
            bins.forget_contours()
        return function(*arguments, **options)

    return run


@case(
    certified_cdf_15=("cdf", 1, 15), certified_cdf_60=("cdf", 1, 60), certified_sf_30=("sf", 3, 30)
)
def certified_point(name, x, digits):
    peer = partial(getattr(peers, f"mpmath_{name}"), x, digits)
    run = cold(getattr(bbcm.certified, name), x, digits=digits)
    return Case(run, lambda ball: peers.agree(ball, peer(), digits), [Peer(MPMATH, peer)])


@case()
def certified_sf_tail():
    peer = partial(peers.mpmath_expected_sticks, 20, 600)
    run = partial(bbcm.certified.sf, 20, digits=600)
    return Case(
        run, lambda ball: peers.agree(ball, peer(), 600), [Peer("mpmath, the tail's formula", peer)]
    )


@case()
def certified_ppf():
    peer = partial(peers.mpmath_ppf, "0.95", 15)
    run = cold(bbcm.certified.ppf, "0.95", digits=15)
    return Case(run, lambda ball: peers.agree(ball, peer(), 15), [Peer(MPMATH, peer)])


@case(certified_loop=(0.33, 2.54), certified_loop_nearby=(1.4, 1.5))
def certified_loop(low, high):
    """Single calls, as a quadrature makes over the whole range, or a root finder near its root."""
    x = np.random.default_rng(0).uniform(low, high, sized(300, 3)).tolist()
    peer = Peer(MPMATH, partial(peers.mpmath_cdf, x[0], 30), items=1)
    run = cold(lambda: [bbcm.certified.cdf(point) for point in x])
    return Case(run, lambda balls: peers.agree(balls[0], peer.run(), 30), [peer], len(x))


@case(**{f"certified_{name}_batch": (name,) for name in ("cdf", "sf", "pdf")})
def certified_batch(name):
    function, x = (
        getattr(bbcm.certified, name),
        np.linspace(0.33, 2.54, 10_000)[-sized(10_000, 300) :],
    )
    peer = Peer("one call a point", lambda: [function(point) for point in x[::50]], 200)
    return Case(
        lambda: function(x), lambda balls: balls[-1].overlaps(function(2.54)), [peer], x.size
    )


@case()
def stehfest_bessel():
    """At K = 100 the peer takes hours."""
    peer = partial(peers.mpmath_stehfest, 1, 4, 15)
    run = partial(bbcm.stehfest.cdf, 1, K=4, digits=15)
    return Case(
        run,
        lambda ball: peers.agree(ball, peer(), 14),
        [Peer("the same sum in mpmath, K = 4", peer, floor=1)],
    )


@case(
    stehfest_default=([1], sized(100, 15)),
    stehfest_table=(np.linspace(0.33, 2.54, 6), sized(25, 4)),
)
def stehfest_bessel_points(x, K):
    """The Bessel form at 60 digits: one point at the paper's K, and several in one call."""
    series = partial(bbcm.stehfest.cdf, x, K=K, transform="series")
    return Case(
        partial(bbcm.stehfest.cdf, x, K=K),
        lambda balls: all(a.overlaps(b) for a, b in zip(balls, series(), strict=True)),
        [Peer("the series form", series)],
        len(x),
    )


@case()
def stehfest_series():
    peer = Peer("the Bessel form, K = 100", partial(bbcm.stehfest.cdf, 1))
    run = partial(bbcm.stehfest.cdf, 1, K=sized(100, 40), transform="series")
    return Case(run, lambda ball: near(ball, 0.5609615125716257, 2e-16), [peer])
