import numpy as np
import peers
import pytest

import bbcm
from bbcm import montecarlo

RNG = np.random.default_rng(0)


def test_montecarlo_cdf(versus):
    result = versus(
        lambda: montecarlo.cdf(1, 10**6, rng=0),
        lambda: peers.numpy_cdf(1, 4000, RNG),
        "the estimator in NumPy, J = 38",
        items=10**6,
        peer_items=4000,
        floor=100,
    )
    assert result.estimate == pytest.approx(peers.numpy_cdf(1, 20_000, RNG), abs=0.01)


def test_montecarlo_sample(versus):
    draws = versus(
        lambda: montecarlo.sample(300, rng=0),
        lambda: peers.numpy_sample(100, 10_000, RNG),
        "NumPy, sorting each sample",
        items=300,
        peer_items=1,
        floor=30,
    )
    assert draws.mean() == pytest.approx(bbcm.moment(1), abs=0.07)


def test_montecarlo_two_workers(versus):
    samples = 1 << 24
    result = versus(
        lambda: montecarlo.cdf(1, samples, rng=0, workers=2),
        lambda: montecarlo.cdf(1, samples, rng=0),
        "workers=1",
        items=samples,
        floor=1.7,
        rounds=11,
    )
    assert result.estimate == pytest.approx(bbcm.cdf(1), abs=0.001)
