from functools import partial

import numpy as np
import peers

import bbcm
from cases.case import Case, Peer, case, near, sized
from cases.threads import thread_peers


@case()
def montecarlo_cdf():
    draws = sized(10**6, 10**5)
    peer = partial(peers.numpy_cdf, 1, 4000, np.random.default_rng(0))
    return Case(
        partial(bbcm.montecarlo.cdf, 1, draws, rng=0),
        lambda result: near(result.estimate, peer(), 0.02),
        [Peer("the estimator in NumPy, J = 38", peer, 4000, 100)],
        draws,
    )


@case()
def montecarlo_sample():
    draws = sized(300, 20)
    peer = partial(peers.numpy_sample, 100, 10_000, np.random.default_rng(0))
    return Case(
        partial(bbcm.montecarlo.sample, draws, rng=0),
        lambda draws: near(draws.mean(), 1, 0.07),
        [Peer("NumPy, sorting each sample", peer, 1, 30)],
        draws,
    )


@case()
def montecarlo_two_workers():
    run = partial(bbcm.montecarlo.cdf, 1, 1 << 23, rng=0)
    return Case(
        partial(run, workers=2),
        lambda result: near(result.estimate, bbcm.cdf(1), 0.001),
        thread_peers(run),
        1 << 23,
    )
