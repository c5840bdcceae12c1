"""The exact law on arrays."""

import numpy as np

import bbcm
from cases.case import Case, Peer, case, sized


@case(
    exact_law_array=(4000, 1000, 1.0),
    exact_law_array_varying=(4000, 4000, 0.15),
    exact_law_array_small=(20_000, 50, 1.0),
)
def exact_law_array(count, observations, share):
    """p-values of `count` samples, of whose observations a random `share` is tested."""
    count, observations = sized(count, count // 100), sized(observations, min(observations, 400))
    rng = np.random.default_rng(0)
    n = rng.binomial(observations, share, count)
    t = bbcm.rvs(count, rng=rng)

    def one_by_one():
        return [bbcm.finite.sf(*pair) for pair in zip(t[:50], n[:50], strict=True)]

    return Case(
        lambda: bbcm.finite.sf(t, n),
        lambda p: np.allclose(p[:50], one_by_one(), rtol=1e-13, atol=0),
        [Peer("one call a value", one_by_one, items=50)],
        count,
    )
