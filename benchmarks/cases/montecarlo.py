from functools import partial

import numpy as np
import peers

import bbcm
from cases.case import Case, Peer, case, near


@case()
def montecarlo_cdf():
    peer = partial(peers.numpy_cdf, 1, 4000, np.random.default_rng(0))
    return Case(
        partial(bbcm.montecarlo.cdf, 1, 10**6, rng=0),
        lambda result: near(result.estimate, peer(), 0.02),
        [Peer("the estimator in NumPy, J = 38", peer, 4000, 100)],
        10**6,
    )


@case()
def montecarlo_sample():
    peer = partial(peers.numpy_sample, 100, 10_000, np.random.default_rng(0))
    return Case(
        partial(bbcm.montecarlo.sample, 300, rng=0),
        lambda draws: near(draws.mean(), 1, 0.07),
        [Peer("NumPy, sorting each sample", peer, 1, 30)],
        300,
    )


@case()
def montecarlo_two_workers():
    run = partial(bbcm.montecarlo.cdf, 1, 1 << 23, rng=0)
    return Case(
        partial(run, workers=2),
        lambda result: near(result.estimate, bbcm.cdf(1), 0.001),
        [Peer("workers=1", run, floor=1.7)],
        1 << 23,
    )
