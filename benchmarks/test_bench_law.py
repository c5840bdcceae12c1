"""The ufuncs, on one thread, with `out=`."""

import numpy as np
import pytest
from scipy import special, stats

import bbcm

SIZE = 10**6
# The peers cost the same per element at any size, so a tenth as many keep the rounds short.
PEER_SIZE = SIZE // 10
RNG = np.random.default_rng(0)
CENTRAL = RNG.uniform(0.33, 2.54, SIZE)
UNIFORM = RNG.random(SIZE)


def against_scipy(versus, ufunc, x, floor=None, peer=special.kolmogorov, peer_x=CENTRAL, rounds=60):
    out, peer_x, peer_out = np.empty_like(x), peer_x[:PEER_SIZE], np.empty(PEER_SIZE)
    result = versus(
        lambda: ufunc(x, out=out),
        lambda: peer(peer_x, out=peer_out),
        f"scipy.special.{peer.__name__}",
        items=x.size,
        peer_items=PEER_SIZE,
        floor=floor,
        rounds=rounds,
    )
    assert result[-1] == ufunc(x[-1])


@pytest.mark.parametrize("name", ["cdf", "sf", "pdf", "logcdf", "logsf", "logpdf"])
def test_central(versus, name):
    against_scipy(versus, getattr(bbcm, name), CENTRAL, floor=4 if "log" in name else 10)


def test_cdf_log_uniform(versus):
    against_scipy(versus, bbcm.cdf, 0.075 * (19 / 0.075) ** UNIFORM, floor=4)


def test_cdf_ten_million(versus):
    against_scipy(versus, bbcm.cdf, np.tile(CENTRAL, 10), floor=10, rounds=20)


def test_cdf_float32(versus):
    against_scipy(versus, bbcm.cdf, CENTRAL.astype(np.float32))


@pytest.mark.parametrize("name", ["ppf", "isf"])
def test_quantile(versus, name):
    against_scipy(versus, getattr(bbcm, name), UNIFORM, 25, special.kolmogi, UNIFORM, rounds=25)


def test_cdf_scalar_call(versus):
    x = CENTRAL[:10_000].tolist()
    values = versus(
        lambda: list(map(bbcm.cdf, x)),
        lambda: list(map(special.kolmogorov, x)),
        "scipy.special.kolmogorov",
        items=len(x),
    )
    assert values == bbcm.cdf(x).tolist()


def test_rvs(versus):
    draws = versus(
        lambda: bbcm.rvs(SIZE, rng=RNG),
        lambda: stats.kstwobign.rvs(size=PEER_SIZE, random_state=RNG),
        "scipy.stats.kstwobign.rvs",
        items=SIZE,
        peer_items=PEER_SIZE,
    )
    assert draws.mean() == pytest.approx(bbcm.moment(1), abs=0.002)


def test_moment(versus):
    values = versus(
        lambda: [bbcm.moment(2) for _ in range(100)],
        lambda: stats.kstwobign.expect(np.square),
        "scipy.stats.kstwobign.expect",
        items=100,
        peer_items=1,
    )
    assert values[0] == pytest.approx(1.06025814223639, rel=1e-6, abs=0)
