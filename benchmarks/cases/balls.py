"""Ball arithmetic. No answer is cached, by bbcm or by a peer; zeta values and weights are."""

from functools import partial

import numpy as np
import peers

import bbcm
from cases.case import Case, Peer, case, near

MPMATH = "mpmath with gmpy2, on our series"


@case(
    certified_cdf_15=("cdf", 1, 15), certified_cdf_60=("cdf", 1, 60), certified_sf_30=("sf", 3, 30)
)
def certified_point(name, x, digits):
    peer = partial(getattr(peers, f"mpmath_{name}"), x, digits)
    run = partial(getattr(bbcm.certified, name), x, digits=digits)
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
    run = partial(bbcm.certified.ppf, "0.95", digits=15)
    return Case(run, lambda ball: peers.agree(ball, peer(), 15), [Peer(MPMATH, peer)])


@case(**{f"certified_{name}_batch": (name,) for name in ("cdf", "sf", "pdf")})
def certified_batch(name):
    function, x = getattr(bbcm.certified, name), np.linspace(0.33, 2.54, 10_000)
    peer = Peer("one call a point", lambda: [function(point) for point in x[250::500]], 20, 100)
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


@case()
def stehfest_series():
    peer = Peer("the Bessel form, K = 100", partial(bbcm.stehfest.cdf, 1), floor=50)
    run = partial(bbcm.stehfest.cdf, 1, transform="series")
    return Case(run, lambda ball: near(ball, 0.5609615125716257, 2e-16), [peer])
